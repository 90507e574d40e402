"""What `study` and `dataset` share: where their jobs run, and a progress bar."""

import argparse
import os
import sys
import time
from pathlib import Path

from rulact.cli import report
from rulact.core.errors import InputError

BAR_WIDTH = 30


def add_batch_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one for each core)"
    )
    place.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on a Dask cluster, as tcp://HOST:8786"
    )
    report.add_json_flag(parser)


def output_folder(name: str) -> Path:
    """Refuse now what would otherwise fail after the work."""
    folder = Path(name)
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, but --out needs a folder: choose another name")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to: choose another --out")
    return folder


class ProgressBar:
    """On stderr: redrawn in place on a terminal, and a line for each tenth in a log."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._live = sys.stderr.isatty()
        self._shown = -1

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._live and self._shown >= 0:
            print(file=sys.stderr)

    def __call__(self, done: int, total: int) -> None:
        mark = done * (1000 if self._live else 10) // max(total, 1)
        if not total or mark == self._shown:
            return
        self._shown, elapsed = mark, time.monotonic() - self._started
        line = f"[{'#' * (BAR_WIDTH * done // total):.<{BAR_WIDTH}}] {done}/{total}"
        line += f"  {_clock(elapsed)}"
        if 0 < done < total:
            line += f", about {_clock(elapsed * (total - done) / done)} left"
        print(f"\r{line}\033[K" if self._live else f"{line}\n", end="", file=sys.stderr, flush=True)


def _clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(round(seconds), 60))
