"""How commands print results: a table for people, or JSON with --json."""

import argparse
import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from rulact.view import wording

if TYPE_CHECKING:
    from rulact.core.findings import Finding
    from rulact.core.model.path import Path
    from rulact.core.model.result import Result

SHOWN_PATHS = 20
printed_warnings: set[str] = set()


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False, default=lambda item: item.tolist()))


def print_warnings(warnings: Iterable[str], findings: "Iterable[Finding]" = ()) -> None:
    """Each once per command, though a block and then its result may both give it."""
    fresh = [text for text in dict.fromkeys(warnings) if text not in printed_warnings]
    printed_warnings.update(fresh)
    for line in wording.coded(fresh, findings):
        print(f"gr-rulact: warning: {line}", file=sys.stderr)


def result_fields(result: "Result") -> dict[str, Any]:
    """A result without its picture, for --json."""
    from rulact.files.results import rig_fields

    return {
        "fusion": result.fusion,
        "paths": [asdict(path) for path in result.paths],
        "noise_db": result.noise_db,
        "explained": result.explained,
        "too_rich": result.too_rich,
        "warnings": result.warnings,
        **rig_fields(result),
    }


def print_result(result: "Result") -> None:
    summary = f"{result.fusion} fusion: {len(result.paths)} path" + "s" * (len(result.paths) != 1)
    if result.explained is not None and result.noise_db is not None:
        summary += f", {result.explained:.1%} of the energy; noise {result.noise_db:.1f} dB"
    print(summary)
    print_paths(result.paths)
    if offset := wording.offset_text(result):
        print(f"{offset} from the axles: forward, left, up")
    sys.stdout.flush()
    print_warnings(result.warnings, result.findings)


def print_paths(paths: "list[Path]") -> None:
    if not paths:
        return
    shown = paths[:SHOWN_PATHS]
    columns = {
        "   #": [str(rank) for rank in range(1, len(shown) + 1)],
        "azimuth_deg": [f"{path.azimuth_deg:.2f}" for path in shown],
        "elevation_deg": [f"{path.elevation_deg:.2f}" for path in shown],
        "power_db": [f"{path.power_db:.1f}" for path in shown],
        "std_deg": ["" if path.std_deg is None else f"{path.std_deg:.3f}" for path in shown],
    }
    if unit := wording.range_unit(shown):
        columns[f"range_{unit}"] = [wording.range_text(path, unit, " +- ") for path in shown]
    columns["vertical_share"] = [wording.share_text(path, " +- ") for path in shown]
    print(*table_lines([name, *cells] for name, cells in columns.items() if any(cells)), sep="\n")
    if len(paths) > SHOWN_PATHS:
        print(f"      and {len(paths) - SHOWN_PATHS} weaker")


def table_lines(columns: Iterable[list[str]]) -> list[str]:
    """The rows of columns that are set flush right, two spaces apart."""
    padded = [[cell.rjust(max(map(len, cells))) for cell in cells] for cells in columns]
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
