"""Faults against first findings: three paths at 25 dB, half the scans with no noise_power."""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

from common import print_table

from rulact.core.pipeline import fuse
from rulact.core.spectrum.grid import Grid

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.faults import CODES, faulty

RIGS = {
    "5": (5, "locked"),
    "8": (8, "locked"),
    "unlocked": (8, "unlocked"),
    "power": (8, "power only"),
    "real": (8, "real"),
}
FIRST_SEED = 1000


def tally(fault: str, rig: str, scans: int) -> tuple[Counter, float]:
    """The first findings' codes, and the mean processor time."""
    (elements, kind), codes, start = RIGS[rig], Counter(), time.process_time()
    for seed in range(FIRST_SEED, FIRST_SEED + scans):
        _, scan = faulty(fault, elements, seed, kind, floor=seed % 4 < 2)
        findings = fuse(scan, "sparse", Grid.from_step(15)).findings
        codes[findings[0].code if findings else None] += 1
    return codes, (time.process_time() - start) / scans


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=20, help="for each cell")
    parser.add_argument("--rigs", nargs="+", choices=RIGS, default=list(RIGS))
    args = parser.parse_args()
    sound_s: dict[str, float] = {}

    def cell(fault: str, rig: str) -> str:
        scans = args.scans * (5 if fault == "sound" else 1)
        codes, time_s = tally(fault, rig, scans)
        right = f"{codes.pop(CODES[fault], 0)}/{scans}"
        others = "".join(f", {count} {code or 'none'}" for code, count in codes.most_common())
        return f"{right}{others} ({time_s / sound_s.setdefault(rig, time_s):.0f}×)"

    rows = (
        [fault, code, *(cell(fault, rig) for rig in args.rigs)] for fault, code in CODES.items()
    )
    print_table(
        ["Fault", "Right", *(f"{rig} (time over a sound scan's)" for rig in args.rigs)], rows
    )


if __name__ == "__main__":
    main()
