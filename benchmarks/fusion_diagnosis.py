"""Faults against first findings: three paths at 25 dB, half the scans with no noise_power.

With --sweeps, the faults are added to simulated sweeps of six paths, or to ray-traced ones.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from common import NO_DATA, OUTSIDE_DATA, print_table

from rulact import Scan, load_scan
from rulact.core.pipeline import fuse
from rulact.core.spectrum.grid import Grid

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import sweep_faults
from support.faults import CODES, faulty

RIGS = {
    "5": (5, "locked"),
    "8": (8, "locked"),
    "unlocked": (8, "unlocked"),
    "power": (8, "power only"),
    "real": (8, "real"),
}
SWEEPS = (
    "simulated",
    "office_5ghz_8",
    "office_28ghz_33",
    "office_3ghz_4",
    "city_2ghz_8",
    "city_3ghz_4",
)
FIRST_SEED = 1000


def scans_of(fault: str, rig: str, count: int) -> Iterable[Scan]:
    for number, seed in enumerate(range(FIRST_SEED, FIRST_SEED + count), 1):
        if rig in RIGS:
            elements, kind = RIGS[rig]
            yield faulty(fault, elements, seed, kind, floor=seed % 4 < 2)[1]
        elif rig == "simulated":
            yield sweep_faults.with_fault(sweep_faults.simulated(seed)[1], fault, seed)
        elif (file := OUTSIDE_DATA / "sweeps" / f"{rig}_{number}.npz").exists():
            yield sweep_faults.with_fault(load_scan(file), fault, seed)


def tally(scans: Iterable[Scan]) -> tuple[Counter, float]:
    """The first findings' codes, and the mean processor time."""
    codes, start = Counter(), time.process_time()
    for scan in scans:
        findings = fuse(scan, "sparse", Grid.from_step(15)).findings
        codes[findings[0].code if findings else None] += 1
    if not codes:
        sys.exit(NO_DATA)
    return codes, (time.process_time() - start) / codes.total()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=20, help="for each cell")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--rigs", nargs="+", choices=RIGS, default=list(RIGS))
    choice.add_argument("--sweeps", nargs="+", choices=SWEEPS)
    args = parser.parse_args()
    rigs, right_codes = (args.sweeps, sweep_faults.CODES) if args.sweeps else (args.rigs, CODES)
    sound_s: dict[str, float] = {}

    def cell(fault: str, rig: str) -> str:
        codes, time_s = tally(scans_of(fault, rig, args.scans * (5 if fault == "sound" else 1)))
        total = codes.total()
        right = f"{codes.pop(right_codes[fault], 0)}/{total}"
        others = "".join(f", {count} {code or 'none'}" for code, count in codes.most_common())
        return f"{right}{others} ({time_s / sound_s.setdefault(rig, time_s):.0f}×)"

    rows = (
        [fault, code, *(cell(fault, rig) for rig in rigs)] for fault, code in right_codes.items()
    )
    print_table(["Fault", "Right", *(f"{rig} (time over a sound scan's)" for rig in rigs)], rows)


if __name__ == "__main__":
    main()
