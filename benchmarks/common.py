"""Timing and tables for the benchmarks."""

import os
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

OUTSIDE_DATA = Path(
    os.environ.get("GR_RULACT_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data"
)
NO_DATA = "The outside data are absent: name their folder in GR_RULACT_DATA.\n"


def best_times_s(*works: Callable[[], object], rounds: int = 7, inner: int = 3) -> list[float]:
    """Each work's least time. They take turns, so that a busy moment hits them alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            for _ in range(inner):
                start = time.perf_counter()
                work()
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (heading, ["---"] * len(heading), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
