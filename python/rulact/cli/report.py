"""How commands print results: a table for people, or JSON with --json."""

import argparse
import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rulact.core.paths import Path
    from rulact.core.result import Result

SHOWN_PATHS = 20
printed_warnings: set[str] = set()


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False, default=lambda item: item.tolist()))


def print_warnings(warnings: Iterable[str]) -> None:
    """Each once per command, though a block and then its result may both give it."""
    for warning in warnings:
        if warning not in printed_warnings:
            printed_warnings.add(warning)
            print(f"gr-rulact: warning: {warning}", file=sys.stderr)


def result_fields(result: "Result") -> dict[str, Any]:
    """A result without its picture, for --json."""
    return {
        "fusion": result.fusion,
        "paths": [asdict(path) for path in result.paths],
        "noise_db": result.noise_db,
        "explained": result.explained,
        "too_rich": result.too_rich,
        "warnings": result.warnings,
    }


def print_result(result: "Result") -> None:
    summary = f"{result.fusion} fusion: {len(result.paths)} path" + "s" * (len(result.paths) != 1)
    if result.explained is not None and result.noise_db is not None:
        summary += f", {result.explained:.1%} of the energy; noise {result.noise_db:.1f} dB"
    print(summary)
    print_paths(result.paths)
    print_warnings(result.warnings)


def print_paths(paths: "list[Path]") -> None:
    if not paths:
        return
    with_std = any(path.std_deg is not None for path in paths)
    print("   #  azimuth_deg  elevation_deg  power_db" + "  std_deg" * with_std)
    for rank, path in enumerate(paths[:SHOWN_PATHS], 1):
        std = "" if path.std_deg is None else f"{path.std_deg:9.3f}"
        angles = f"{path.azimuth_deg:13.2f}{path.elevation_deg:15.2f}"
        print(f"{rank:4d}{angles}{path.power_db:10.1f}{std}")
    if len(paths) > SHOWN_PATHS:
        print(f"      and {len(paths) - SHOWN_PATHS} weaker")
