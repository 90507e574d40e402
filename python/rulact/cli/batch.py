"""What the offline commands share: tables of numeric flags, where jobs run, and progress."""

import argparse
import sys
import time
from typing import Any, Self

from rulact.cli import report

BAR_WIDTH = 30
QUIET_S = 2.0  # work that ends sooner shows no status; in a log, lines are this far apart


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


def add_numbers(group: Any, *rows: tuple[str, type, float | None, str, str]) -> None:
    """Add a flag for each (flag, type, default, metavar, help). The help states any default.

    A flag written "--snr as snr_db" is stored under that second name.
    """
    for flag, kind, default, metavar, text in rows:
        text += "" if default is None else " (default: %(default)g)"
        name, _, dest = flag.partition(" as ")
        group.add_argument(
            name, dest=dest or None, type=kind, default=default, metavar=metavar, help=text
        )


class _Progress:
    """A line on stderr, which on a terminal is redrawn in place."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._live = sys.stderr.isatty()
        self._shown = -1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live and self._shown >= 0:
            print(file=sys.stderr)

    def _show(self, line: str) -> None:
        print(f"\r{line}\033[K" if self._live else f"{line}\n", end="", file=sys.stderr, flush=True)


class ProgressBar(_Progress):
    """For counted work. A log gets a line for each tenth."""

    def __call__(self, done: int, total: int) -> None:
        mark = done * (1000 if self._live else 10) // max(total, 1)
        if not total or mark == self._shown:
            return
        self._shown, elapsed = mark, time.monotonic() - self._started
        line = f"[{'#' * (BAR_WIDTH * done // total):.<{BAR_WIDTH}}] {done}/{total}"
        line += f"  {_clock(elapsed)}"
        if 0 < done < total:
            line += f", about {_clock(elapsed * (total - done) / done)} left"
        self._show(line)


class StatusLine(_Progress):
    """For work of unknown length, once it has taken a while."""

    def __call__(self, text: str) -> None:
        elapsed = time.monotonic() - self._started
        mark = int(elapsed / QUIET_S)
        if mark and (self._live or mark != self._shown):
            self._shown = mark
            self._show(f"{text}  {_clock(elapsed)}")


def _clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(round(seconds), 60))
