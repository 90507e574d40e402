"""How commands print results: a table for people, or JSON with --json."""

import argparse
import json
import sys
from collections.abc import Iterable
from typing import Any

from rulact.core.findings import Finding, with_uncoded
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.net.result_fields import result_fields as result_fields  # commands use it from here
from rulact.view import wording
from rulact.view.progress import finding_line

SHOWN_PATHS = 20
_DIRECTION_DECIMALS = {"azimuth_deg": 2, "elevation_deg": 2, "power_db": 1, "std_deg": 3}
_CONE_DECIMALS = {"cone_deg": 2, "power_db": 1, "cone_std_deg": 3}
printed_warnings: set[str] = set()


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False, default=lambda item: item.tolist()))


def print_findings(findings: Iterable[Finding]) -> None:
    """Each once per command, since a block's Python warning comes again in the result."""
    for finding in findings:
        if finding.text not in printed_warnings:
            printed_warnings.add(finding.text)
            print(f"gr-rulact: warning: {finding_line(finding)}", file=sys.stderr)


def print_warnings(warnings: Iterable[str], findings: Iterable[Finding] = ()) -> None:
    """For texts with no code: Python's warnings, and those of a user's own fusion rule."""
    print_findings(with_uncoded(list(findings), warnings))


def print_result_json(result: Result, **more: Any) -> None:
    """The result without its picture, beside what `more` a command has to tell."""
    print_warnings(result.warnings, result.findings)
    print_json(more | result_fields(result))


def print_result(result: Result) -> None:
    count = len(result.paths)
    summary = f"{result.fusion} fusion: {count} {'path' if count == 1 else 'paths'}"
    if result.explained is not None and result.noise_db is not None:
        summary += f", {result.explained:.1%} of the energy; noise {result.noise_db:.1f} dB"
    print(summary)
    print_paths(result.paths)
    if result.paths and result.delay_reference:
        print(f"delays are {wording.DELAY_ORIGINS[result.delay_reference]}")
    if result.paths and result.paths[0].cone_deg is not None:
        print("cone_deg is the angle from the line's axis")
    statistics = result.statistics
    for texts in (wording.power_texts(statistics), wording.spread_texts(statistics, " deg")):
        if texts:
            print(", ".join(texts))
    if offset := wording.offset_text(result):
        print(f"{offset} from the axles: forward, left, up")
    sys.stdout.flush()
    print_warnings(result.warnings, result.findings)


def print_paths(paths: list[Path]) -> None:
    if not paths:
        return
    shown = paths[:SHOWN_PATHS]
    columns = {"   #": [str(rank) for rank in range(1, len(shown) + 1)]}
    decimals = _DIRECTION_DECIMALS if shown[0].cone_deg is None else _CONE_DECIMALS
    for name, places in decimals.items():
        values = [getattr(path, name) for path in shown]
        columns[name] = ["" if value is None else f"{value:.{places}f}" for value in values]
    columns["delay_ns"] = [wording.delay_text(path, " +- ") for path in shown]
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
