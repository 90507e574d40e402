"""The paths that min and joint list, and each fusion's strongest path on outside data."""

import csv
from typing import Any

import numpy as np
from common import OUTSIDE_DATA, print_table

from rulact import Scan, load_scan, load_scene, random_scene, simulate
from rulact.channel.array_model import Impairments
from rulact.channel.measure import measure
from rulact.core.array.geometry import (
    Array,
    beamwidth_deg,
    separation_deg,
    standard_axes,
    unit_vector,
)
from rulact.core.pipeline import RULES, fuse
from rulact.core.spectrum.grid import Grid
from rulact.study.metrics import match_paths

SEEDS = range(100, 200)


def errors_deg(scan: Scan, truth: Array) -> list[float]:
    tops = [fuse(scan, rule, Grid.from_step(1)).paths[0] for rule in RULES]
    return [float(separation_deg(top.direction, truth)) for top in tops]


def listed(fusion: str, elements: int, paths: int, **options: Any) -> str:
    matches = []
    for seed in SEEDS:
        scene = random_scene(paths, seed)
        scan = measure(scene, standard_axes(), elements, seed=seed, dwell_samples=64, **options)
        found = fuse(scan, fusion, Grid.from_step(1)).paths
        matches.append(match_paths(found, scene.paths, beamwidth_deg(elements, scan.spacing) / 2))
    recall, false = np.mean([(match.recall, match.false) for match in matches], axis=0)
    return f"{recall:.1%} found, {false:.2f} false"


def main() -> None:
    unlocked = Impairments(orientation_phase=True)
    print_table(
        ["Scene, 20 dB", "Joint", "Min", "Min, unlocked", "Min, power only"],
        (
            [
                f"U = {size[0]}, {size[1]} paths",
                listed("joint", *size),
                listed("min", *size),
                listed("min", *size, impairments=unlocked),
                listed("min", *size, power_only=True),
            ]
            for size in ((65, 12), (17, 6), (8, 3))
        ),
    )
    if not OUTSIDE_DATA.is_dir():
        print("The outside data is absent, so this benchmark is left out.\n")
        return
    rows = []
    for link in sorted((OUTSIDE_DATA / "raytraced").glob("*.csv")):
        scene = load_scene(link)
        errors = errors_deg(simulate(scene), scene.paths[0].direction)
        rows.append([f"{link.stem}, {len(scene.gains)} rays", *(f"{e:.2f}°" for e in errors)])
    folder = OUTSIDE_DATA / "measured"
    measured = [
        errors_deg(
            load_scan(folder / row["file"]),
            unit_vector(float(row["azimuth_deg"]), float(row["elevation_deg"])),
        )
        for row in csv.DictReader((folder / "truth.csv").read_text().splitlines())
    ]
    medians = np.median(measured, axis=0)
    rows.append([f"Pyramic, median of {len(measured)} scans", *(f"{e:.2f}°" for e in medians)])
    print_table(["Scene", *RULES], rows)


if __name__ == "__main__":
    main()
