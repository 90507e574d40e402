"""The flowgraph and hardware tests twenty times over, while every core is kept busy."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from common import print_table

ROOT = Path(__file__).resolve().parents[1]
FLOWGRAPH_TESTS = [
    "tests/blocks",
    "tests/calibration/test_calibrator.py",
    "tests/hardware",
    "tests/live",
    "tests/recording/test_replay.py",
    "tests/soapy",
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tests", nargs="*", default=FLOWGRAPH_TESTS)
    parser.add_argument("--rounds", type=int, default=20)
    args = parser.parse_args()
    spin = [
        sys.executable,
        "-c",
        "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass",
    ]
    spinners = [subprocess.Popen(spin) for _ in range(os.cpu_count() or 2)]
    failed, summary = 0, ""
    try:
        for _ in range(args.rounds):
            command = [sys.executable, "-m", "pytest", "-q", "-n", "4", *args.tests]
            done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
            summary = done.stdout.strip().rpartition("\n")[2]
            print(summary, file=sys.stderr)
            if done.returncode:
                failed += 1
                print(done.stdout, done.stderr, file=sys.stderr)
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()
    print_table(["Rounds", "With a failure", "The last round"], [[args.rounds, failed, summary]])
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
