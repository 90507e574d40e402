"""The fit of sweeps on outside data: traced rooms and cities, and one measured line.

The traced sweeps are scored by `tools/score_sweeps.py` beside the outside data. A folder of other
sweeps from the same generator may be given as the argument. With pyroomacoustics installed, its
wideband estimators run on the measured line too.
"""

import csv
import sys
import time
import warnings
from contextlib import suppress
from importlib import import_module

import numpy as np
from common import NO_DATA, OUTSIDE_DATA, print_table

from rulact import Scan, load_scan, synthesize
from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S

LINE = OUTSIDE_DATA / "line"
PEERS = ("SRP", "MUSIC", "NormMUSIC", "CSSM", "WAVES", "TOPS")


def traced(folder: str) -> None:
    sys.path.append(str(OUTSIDE_DATA.parent / "tools"))
    scorer = import_module("score_sweeps")
    rows = []
    for how in ("as-traced", "cable", "resonant", "unlocked"):
        for rig, mean in scorer.by_rig(folder, "*" if how == "as-traced" else "*_8_*", how).items():
            rows.append(
                [
                    f"{rig}, {how}",
                    f"{mean['found']:.1%}",
                    f"{mean['false']:.2f}",
                    f"{mean['degrees']:.2f}°, {mean['ns']:.2f} ns",
                    *(
                        f"{mean[name]:.0%}"
                        for name in ("covered", "delay_spread", "azimuth_spread")
                    ),
                    f"{mean['k_factor_db']:.1f} dB",
                ]
            )
    heading = ["Found", "False", "Error", "Covered", "Delay spread", "Azimuth spread", "K-factor"]
    print_table(["Rig", *heading], rows)


def ours(scan: Scan, fusion: str) -> np.ndarray:
    return np.array(
        [
            (path.cone_deg, path.range_m or path.delay_s * SPEED_OF_LIGHT_M_S)
            for path in synthesize(scan, fusion).paths[:12]
        ]
    )


def peer(scan: Scan, name: str) -> np.ndarray:
    """Its two directions, from the sweep as one snapshot. It has no ranges."""
    step_hz = np.diff(scan.frequencies_hz).mean()
    bins = np.rint(scan.frequencies_hz / step_hz).astype(int)
    snapshot = np.zeros((scan.elements, 513, 1), complex)
    snapshot[:, bins, 0] = scan.samples[0]
    places_m = np.outer([1, 0], scan.geometry.offsets * scan.wavelength_m)
    estimator = import_module("pyroomacoustics").doa.algorithms[name](
        places_m,
        1024 * step_hz,
        1024,
        c=SPEED_OF_LIGHT_M_S,
        num_src=2,
        azimuth=np.radians(np.arange(0, 180.1, 0.25)),
    )
    estimator.locate_sources(snapshot, freq_bins=bins)
    return np.array([(angle, np.nan) for angle in np.degrees(estimator.azimuth_recon)])


def measured() -> None:
    with open(LINE / "truth.csv") as file:
        truth = {
            (row["file"], row["path"]): np.array([row["cone_deg"], row["range_m"]], float)
            for row in csv.DictReader(file)
        }
    scans = {file.name: load_scan(file) for file in sorted(LINE.glob("*.npz"))}
    methods = {fusion: ours for fusion in ("sparse", "min")}
    with suppress(ImportError):
        import_module("pyroomacoustics")
        methods |= dict.fromkeys(PEERS, peer)
    rows = []
    for name, method in methods.items():
        start, direct, reflections = time.process_time(), [], 0
        for file, scan in scans.items():
            try:
                found = method(scan, name)
            except np.linalg.LinAlgError:
                continue
            if method is peer:  # it does not rank its directions, so the better one counts
                found = found[np.argsort(np.abs(found[:, 0] - truth[file, "direct"][0]))]
            direct.append(np.abs(found[0] - truth[file, "direct"]))
            apart = np.nan_to_num(np.abs(found[1:] - truth[file, "reflector_a"]))
            reflections += np.all(apart < [2.5, 0.04], axis=1).any()
        degrees, metres = np.transpose(direct or [(np.nan, np.nan)])
        rows.append(
            [
                name,
                f"{np.sum(degrees < 1)} of {len(direct)}",
                f"{np.median(degrees):.1f}°, {degrees.max():.1f}°",
                "none" if method is peer else f"{1e3 * metres.max():.0f} mm",
                reflections,
                f"{(time.process_time() - start) / len(scans):.1f}",
            ]
        )
    heading = ["Direct path within 1°", "Median, worst", "Worst range", "Reflections", "Seconds"]
    print_table(["Method", *heading], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if OUTSIDE_DATA.exists():
        traced(sys.argv[1] if len(sys.argv) > 1 else str(OUTSIDE_DATA / "sweeps"))
        measured()
    else:
        print(NO_DATA)
