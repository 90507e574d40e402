"""Sparse fusion on spherical, polarised waves from outside solvers, and on a measured horn."""

import argparse
import csv
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import NO_DATA, OUTSIDE_DATA, print_table

from rulact import Scan, load_scan, random_scene, synthesize
from rulact.channel.measure import measure
from rulact.core.array.geometry import (
    beamwidth_deg,
    normalized,
    separation_deg,
    standard_axes,
    unit_vector,
)
from rulact.core.array.mounting import Mounting
from rulact.study.metrics import match_paths

FIRST_SEED = 10_000
RAY_RANGE_DB, FALSE_RANGE_DB = 15, 20
Change = Callable[[Scan, np.random.Generator], Scan]


def misplaced(scan: Scan, rng: np.random.Generator) -> Scan:
    error = 0.15 * normalized(rng.standard_normal(3))
    return replace(scan, centers=scan.centers + error @ scan.geometry.head_frames)


CHANGES: dict[str, Change] = {
    "as it is": lambda scan, _: scan,
    "offset 0.15 λ wrong": misplaced,
    "no offset or polarisation": lambda scan, _: replace(scan, centers=None, polarizations=None),
}


def scores(scan: Scan, rays: np.ndarray) -> list[float]:
    """Found, false, false at any level, the median power error, the first ray's range error."""
    paths = synthesize(scan, step_deg=30).paths
    powers_db = np.array([path.power_db for path in paths])
    apart_deg = separation_deg(
        unit_vector(rays[:, :1], rays[:, 1:2]), [path.direction for path in paths]
    )
    near = apart_deg < beamwidth_deg(scan.elements, scan.spacing) / 2
    strong, found, false = rays[:, 2] > rays[0, 2] - RAY_RANGE_DB, near.any(1), ~near.any(0)
    errors_db = np.abs(powers_db[apart_deg.argmin(axis=1)] - rays[:, 2])[strong & found]
    range_m = paths[apart_deg[0].argmin()].range_m or np.nan
    loud = powers_db > powers_db[0] - FALSE_RANGE_DB
    counts = found[strong].mean(), np.sum(false & loud), false.sum()
    return [*counts, np.median(errors_db), abs(range_m / rays[0, 3] - 1)]


def traced(folder: Path) -> None:
    rows = defaultdict(list)
    for name, change in CHANGES.items():
        for seed, file in enumerate(sorted(folder.glob("*.npz"))):
            rig = file.stem.rpartition("_")[0]
            rays = np.loadtxt(file.with_suffix(".csv"), delimiter=",", skiprows=1, ndmin=2)
            rows[name, rig].append(
                scores(change(load_scan(file), np.random.default_rng(seed)), rays)
            )
    table = []
    for (name, rig), scans in rows.items():
        found, false, any_false, error_db, share = np.mean(scans, axis=0)
        ranges = "" if np.isnan(share) else f"{share:.1%}, worst {np.max(scans, axis=0)[4]:.1%}"
        figures = f"{found:.0%}", f"{false:.1f}", f"{any_false:.1f}", f"{error_db:.2f} dB", ranges
        table.append([name, rig, len(scans), *figures])
    heading = ["Stated", "Rig", "Scans", "Found", "False", "At any level", "Power", "Range"]
    print_table(heading, table)


def horn() -> None:
    errors = []
    with open(OUTSIDE_DATA / "horn" / "truth.csv", newline="") as truths:
        for truth in csv.DictReader(truths):
            top = synthesize(load_scan(OUTSIDE_DATA / "horn" / truth["file"]), step_deg=30).paths[0]
            source = unit_vector(float(truth["azimuth_deg"]), float(truth["elevation_deg"]))
            errors.append(separation_deg(top.direction, source))
    row = [len(errors), f"{np.median(errors):.1f}°", f"{np.max(errors):.1f}°"]
    print_table(["Horn scans", "Median error of the strongest path", "Worst"], [row])


def powers_alone(seeds: range) -> None:
    pose = Mounting(polarization="upright").pose_toward(standard_axes())
    rows = []
    for seed in seeds:
        scene = random_scene(3, seed, polarized=True)
        offset = 3 * normalized(np.random.default_rng(seed).standard_normal(3))
        rig = {"centers": offset @ pose.frame, "polarizations": pose.polarization}
        scan = measure(
            scene, pose.axis, 8, snr_db=25, seed=seed, power_only=True, dwell_samples=256, **rig
        )
        paths = synthesize(scan, step_deg=30).paths
        match = match_paths(paths, scene.paths, beamwidth_deg(8, scan.spacing) / 2)
        rows.append([match.recall, match.false])
    found, false = np.mean(rows, axis=0)
    heading = ["U = 8, 3 polarised paths, 3 λ off, powers alone: scans", "Found", "False"]
    print_table(heading, [[len(seeds), f"{found:.1%}", f"{false:.2f}"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traced", type=Path, default=OUTSIDE_DATA / "traced", metavar="FOLDER")
    folder = parser.parse_args().traced
    powers_alone(range(FIRST_SEED, FIRST_SEED + 100))
    if not OUTSIDE_DATA.is_dir():
        return print(NO_DATA)
    traced(folder)
    horn()


if __name__ == "__main__":
    main()
