"""How far each fusion's strongest path is from the truth, on outside data."""

import csv

import numpy as np
from common import OUTSIDE_DATA, print_table

from rulact import Scan, load_scan, load_scene, simulate
from rulact.core.fusion import RULES, fuse
from rulact.core.geometry import Array, separation_deg, unit_vector
from rulact.core.grid import Grid


def errors_deg(scan: Scan, truth: Array) -> list[float]:
    tops = [fuse(scan, rule, Grid.from_step(1)).paths[0] for rule in RULES]
    return [float(separation_deg(top.direction, truth)) for top in tops]


def main() -> None:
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
