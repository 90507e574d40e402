"""Time and memory to read a list of 455 Touchstone files of 16,001 points, beside scikit-rf."""

import os
import resource
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from common import print_table
from skrf.io.touchstone import Touchstone

from rulact import design_orientations, load_scan

ORIENTATIONS, ELEMENTS, POINTS = 7, 65, 16_001
PEER_FILES = 20  # scikit-rf's time for these is scaled to all


def write_list(folder: Path) -> Path:
    """Every name is a link to one file of two ports, with an analyser's line ends."""
    values = np.random.default_rng(0).normal(0, 1e-3, (POINTS, 8))
    numbers = np.c_[np.linspace(5e9, 6e9, POINTS), values]
    first = folder / "trace.txt"
    np.savetxt(first, numbers, "%.9e", newline="\r\n", header="Hz S RI R 50")
    rows = ["x,y,z,position_mm,file"]
    for line, (x, y, z) in enumerate(design_orientations(ORIENTATIONS)):
        for element in range(ELEMENTS):
            os.link(first, folder / f"{line}_{element}.s2p")
            rows.append(f"{x},{y},{z},{24 * element},{line}_{element}.s2p")
    (folder / "list.csv").write_text("\n".join(rows))
    return folder / "list.csv"


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        path = write_list(Path(folder))
        start = time.process_time()
        for _ in range(PEER_FILES):
            Touchstone(path.with_name("0_0.s2p")).get_sparameter_arrays()
        peer_s = (time.process_time() - start) * ORIENTATIONS * ELEMENTS / PEER_FILES
        rows = [["scikit-rf's parser alone", f"{peer_s:.1f}", "1×", ""]]
        for name, carrier_hz in (("One frequency", 5.5e9), ("The whole sweep", None)):
            start = time.process_time()
            load_scan(path, carrier_hz=carrier_hz)
            took_s = time.process_time() - start
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            rows.append([name, f"{took_s:.1f}", f"{peer_s / took_s:.1f}×", f"{peak_mb:.0f}"])
    print_table(["Reading", "Seconds", "Speed", "Peak memory of the process, MB"], rows)


if __name__ == "__main__":
    main()
