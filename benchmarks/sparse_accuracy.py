"""Sparse fusion's accuracy: hard cases, the Cramer-Rao bound, dense scenes and outside data."""

import argparse
import csv
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from common import NO_DATA, OUTSIDE_DATA, print_table

from rulact import load_scan, random_scene, synthesize
from rulact.channel.array_model import Impairments
from rulact.channel.cdl import CDL_MODELS, cdl_scene
from rulact.channel.measure import measure
from rulact.channel.scene import Scene
from rulact.core.array.geometry import (
    Array,
    beamwidth_deg,
    separation_deg,
    standard_axes,
    unit_vector,
)
from rulact.core.estimation.cramer_rao import cramer_rao_deg
from rulact.core.model.scan import Scan
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid
from rulact.files.scene.file import load_scene
from rulact.study.metrics import match_paths, roi_ssim

FIRST_SEED = 10_000  # the fit was tuned on seeds below 1,000
REGION_95 = np.sqrt(3)  # in units of std_deg
DWELL_SAMPLES = 256
UNLOCKED = Impairments(orientation_phase=True)
CASES: dict[str, dict] = {
    "20 dB": {},
    "0 dB": {"snr_db": 0},
    "unknown phase per orientation": {"impairments": UNLOCKED},
    "power only, 2U−1 beams": {"power_only": True},
    "U = 17": {"elements": 17},
    "U = 8, K = 4": {"elements": 8, "paths": 4},
    "K = 40": {"paths": 40},
    "element errors, 1 dB and 10° rms": {
        "impairments": Impairments(gain_error_db=1, phase_error_deg=10)
    },
    "pointing error, 0.5° rms": {"impairments": Impairments(pointing_error_deg=0.5)},
    "dipoles": {"element_pattern": "dipole"},
    "patches": {"element_pattern": "patch"},
    "U = 8, K = 3, power only, 7 bits, 25 dB": {
        "elements": 8,
        "paths": 3,
        "snr_db": 25,
        "power_only": True,
        "impairments": Impairments(phase_bits=7),
    },
    "U = 5, K = 3, unknown phases, 25 dB": {
        "elements": 5,
        "paths": 3,
        "snr_db": 25,
        "impairments": UNLOCKED,
    },
}


@dataclass
class Scores:
    """Means over trials; `covered` is the share of found paths inside their 95% region."""

    min_ssim: float
    ssim: float
    found: float
    false: float
    covered: float
    too_rich: float
    warned: float


def scored(trials: Iterable[tuple[Scene, Scan]]) -> Scores:
    rows, inside = [], []
    for scene, scan in trials:
        cube = cube_power(scene.directions, scene.gains, scan.elements, scan.spacing, Grid(180))
        result = synthesize(scan, "sparse")
        tolerance_deg = beamwidth_deg(scan.elements, scan.spacing) / 2
        match = match_paths(result.paths, scene.paths, tolerance_deg)
        stds_deg = np.array([result.paths[index].std_deg for index in match.nearest[match.found]])
        inside += list(match.errors_deg[match.found] <= REGION_95 * stds_deg)
        ssims = roi_ssim(synthesize(scan, "min"), cube), roi_ssim(result, cube)
        rows.append([*ssims, match.recall, match.false, result.too_rich, bool(result.warnings)])
    min_ssim, ssim, found, false, too_rich, warned = np.mean(rows, axis=0)
    return Scores(min_ssim, ssim, found, false, np.mean(inside or [0]), too_rich, warned)


def paper_trials(
    seeds: range, floor: bool, paths: int = 12, **options: Any
) -> Iterator[tuple[Scene, Scan]]:
    for seed in seeds:
        scene = random_scene(paths, seed)
        yield scene, measured(scene, standard_axes(), seed, floor, **options)


def measured(scene: Scene, axes: Array, seed: int, floor: bool, **options: Any) -> Scan:
    scan = measure(scene, axes, seed=seed, dwell_samples=DWELL_SAMPLES, **options)
    return scan if floor else replace(scan, noise_power=None)


def cases(seeds: range, floor: bool) -> None:
    def row(name: str) -> list[str]:
        s = scored(paper_trials(seeds, floor, **CASES[name]))
        figures = f"{s.min_ssim:.2f}", f"{s.ssim:.3f}", f"{s.found:.1%}", f"{s.false:.2f}"
        return [name, *figures, f"{s.covered:.1%}", f"{s.too_rich:.0%}"]

    heading = ["Case", "Min", "Sparse", "Found", "False", "In 95% region", "Too rich"]
    rows = [row(name) for name in CASES]
    print_table(heading, rows)


def noise_alone(seeds: range, floor: bool) -> None:
    kinds = {"locked": {}, "unknown phases": {"impairments": UNLOCKED}}
    kinds["power only"] = {"power_only": True}
    rows = []
    for name, options in kinds.items():
        trials = paper_trials(seeds, floor, snr_db=-100, **options)
        alarms = sum(bool(synthesize(scan, "sparse", 10).paths) for _, scan in trials)
        rows.append([name, f"{alarms} of {len(seeds)}"])
    print_table(["Noise alone", "Scans with a path"], rows)


def against_the_bound(seeds: range, floor: bool) -> None:
    rows = []
    for snr_db in (10, 20, 30):
        errors, bounds = [], []
        for scene, scan in paper_trials(seeds, floor, snr_db=snr_db):
            found = np.array([path.direction for path in synthesize(scan, "sparse", 10).paths])
            errors += list(separation_deg(scene.directions[:, None], found).min(axis=1))
            geometry = scan.axes, scan.elements, scan.spacing, scene.noise_power(snr_db)
            bounds += list(cramer_rao_deg(scene.directions, scene.gains, *geometry))
        error, bound = np.sqrt(np.mean(np.square([errors, bounds]), axis=1))
        rows.append([f"{snr_db} dB", f"{error:.4f}°", f"{bound:.4f}°", f"{error / bound:.2f}"])
    print_table(["SNR", "Rms error, all paths", "Cramér–Rao bound", "Ratio"], rows)


def dense_scenes(seeds: range, floor: bool) -> None:
    rows = []
    for name in CDL_MODELS:
        scenes = {seed: cdl_scene(name, seed) for seed in seeds}
        s = scored(
            (scene, measured(scene, standard_axes(), k, floor)) for k, scene in scenes.items()
        )
        rows.append([name.upper(), f"{s.min_ssim:.2f}", f"{s.ssim:.2f}", f"{s.too_rich:.0%}"])
    print_table(["Scene", "Min", "Sparse", "Too rich"], rows)


def outside_data(seeds: range, floor: bool) -> None:
    if not OUTSIDE_DATA.is_dir():
        print(NO_DATA)
        return
    rows, ssims = [], []
    for file in sorted((OUTSIDE_DATA / "raytraced").glob("*.csv")):
        scene = load_scene(file)
        s = scored((scene, measured(scene, standard_axes(), seed, floor)) for seed in seeds)
        ssims.append([s.min_ssim, s.ssim])
        figures = f"{s.min_ssim:.2f}", f"{s.ssim:.3f}", f"{s.warned:.0%}"
        rows.append([file.stem, len(scene.gains), *figures])
    low, high = np.mean(ssims, axis=0)
    rows.append(["mean", "", f"{low:.2f}", f"{high:.3f}", ""])
    print_table(["Ray-traced link", "Rays", "Min", "Sparse", "Warned"], rows)

    errors = []
    with open(OUTSIDE_DATA / "measured" / "truth.csv", newline="") as truths:
        for truth in csv.DictReader(truths):
            result = synthesize(load_scan(OUTSIDE_DATA / "measured" / truth["file"]), "sparse")
            source = unit_vector(float(truth["azimuth_deg"]), float(truth["elevation_deg"]))
            errors.append(separation_deg(result.paths[0].direction, source))
    row = [len(errors), f"{np.median(errors):.2f}°", f"{np.max(errors):.2f}°"]
    print_table(["Measured scans", "Median error of the strongest path", "Worst"], [row])


def main(arguments: list[str] | None = None) -> None:
    # Each table, and its seeds as a share of --seeds: dense scenes take seconds each.
    tables = {
        cases: 1.0,
        noise_alone: 3.0,
        against_the_bound: 1.0,
        dense_scenes: 0.1,
        outside_data: 0.2,
    }
    names = [table.__name__ for table in tables]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--no-floor", action="store_true", help="scans without noise_power")
    options = parser.parse_args(arguments or [])
    for table, share in tables.items():
        if table.__name__ in options.only:
            count = max(1, round(share * options.seeds))
            table(range(FIRST_SEED, FIRST_SEED + count), not options.no_floor)


if __name__ == "__main__":
    main(sys.argv[1:])
