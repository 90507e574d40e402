"""Runs the benchmarks, each in a process of its own with one BLAS thread."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

QUICK = (
    "fusion_speed",
    "fusion_growth",
    "fusion_delays",
    "sparse_speed",
    "stream_speed",
    "replay_memory",
    "read_speed",
    "scan_cost",
    "peak_accuracy",
)
LONG = (
    "sparse_accuracy",
    "real_waves",
    "wideband_accuracy",
    "wideband_speed",
    "fusion_diagnosis",
    "auto_scans",
    "calibration_and_emitters",
    "routes",
    "lost_samples",
    "soak",
    "flakiness",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./gr-rulact bench", description=__doc__)
    names = ", ".join(QUICK)
    parser.add_argument("names", nargs="*", help=f"default: {names}. Also: {', '.join(LONG)}, all")
    chosen = parser.parse_args().names or QUICK
    chosen = (*QUICK, *LONG) if "all" in chosen else chosen
    for name in set(chosen) - {*QUICK, *LONG}:
        parser.error(f"there is no benchmark {name!r}")
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    failed = 0
    for name in chosen:
        print(f"## {name}\n", flush=True)
        script = Path(__file__).with_name(f"{name}.py")
        failed += subprocess.run([sys.executable, script], env=one_thread).returncode != 0
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
