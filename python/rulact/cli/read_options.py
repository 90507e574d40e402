"""The options that say how to read a scan, shared by the commands that take one."""

import argparse
import warnings
from typing import Any, NamedTuple

from rulact.cli import report
from rulact.cli.batch import ProgressBar
from rulact.core.array.mounting import MOUNTINGS
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import RulactWarning
from rulact.core.findings import Finding
from rulact.core.model.scan import DELAY_REFERENCES, Scan
from rulact.files.scan.file import load_scan, read_scan
from rulact.files.scan.read_options import ANGLE_KINDS, PIVOTS, ReadOptions

SCAN_HELP = (
    "a scan (.npz, .mat), or a table of measurements or of Touchstone files (.csv, .xlsx, .ods)"
)
MANY_FILES = 50


class Reading(NamedTuple):
    """A scan, how its file was understood, and the caveats that reading it gave."""

    scan: Scan
    understood: str
    findings: list[Finding]


def add_scan_arguments(parser: argparse.ArgumentParser) -> Any:
    """Returns the first group, for a command's own options of that kind."""
    array = parser.add_argument_group("reading the file: these replace what it says")
    spacing = array.add_mutually_exclusive_group()
    spacing.add_argument("--spacing", type=float, metavar="WAVELENGTHS", help="element spacing")
    spacing.add_argument("--spacing-m", type=float, metavar="METRES", help="needs the carrier")
    add = array.add_argument
    add(
        "--carrier",
        dest="carrier_hz",
        type=float,
        metavar="HZ",
        help="for example 2.4e9; alone, it picks one frequency of a sweep",
    )
    add(
        "--band",
        dest="band_hz",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the part of a sweep to use, in Hz (default: all of it)",
    )
    add(
        "--delay-reference",
        choices=DELAY_REFERENCES,
        help="a sweep's delays run from the transmitter, share one unknown delay (the default), "
        "or have one in each orientation",
    )
    add(
        "--through",
        metavar="FILE",
        help="divide by a through, which makes delays absolute: an analyser's file, or a list or "
        "an array with one for each element",
    )
    add(
        "--through-distance-m",
        type=float,
        metavar="METRES",
        help="the through was measured over the air, between antennas this far apart",
    )
    add("--parameter", metavar="S21", help="which S-parameter (default: S21)")
    add("--sheet", metavar="NAME", help="of a workbook (default: the first with a table)")
    add("--conjugate", action="store_true", help="the element nearer the source lags in phase")
    add(
        "--not-phase-locked",
        dest="phase_locked",
        action="store_false",
        default=None,
        help="each orientation has an unknown phase",
    )

    add = parser.add_argument_group(
        "how the array sits on the head",
        f"A DIRECTION is {', '.join(MOUNTINGS)}, or FORWARD,LEFT,UP.",
    ).add_argument
    add(
        "--angles",
        choices=ANGLE_KINDS,
        help="a table has the line's own angles, or the positioner's, which run clockwise "
        "(default: as it is headed)",
    )
    direction: dict[str, Any] = {"type": head_direction, "metavar": "DIRECTION"}
    degrees: dict[str, Any] = {"type": float, "metavar": "DEG"}
    add("--mounting", **direction, help="of the line, first element to last (default: along)")
    add("--tilt", dest="tilt_deg", **degrees, help="of a line on a turntable, above level")
    add("--north-offset", dest="north_offset_deg", **degrees, help="the compass angle of +x")
    add(
        "--offset-m",
        type=float,
        nargs=3,
        metavar=("FORWARD", "LEFT", "UP"),
        help="from the axles to the line's middle; needs the carrier",
    )
    add("--pivot", choices=PIVOTS, help="the element on the axles, or that --offset-m runs to")
    add("--polarization", **direction, help="of the elements' electric field")
    add("--element-pattern", choices=PATTERNS, help="default: the file's, or isotropic")
    add("--boresight", **direction, help="where patches face")
    return array


def scan_from(args: argparse.Namespace, path: str) -> Reading:
    """Read a scan and print its caveats. Each of `load_scan`'s keywords has a flag of its name."""
    keywords = {name: getattr(args, name, None) for name in load_scan.__kwdefaults__ or ()}
    with ProgressBar() as bar, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RulactWarning)
        keywords["progress"] = lambda done, total: bar(done, total) if total >= MANY_FILES else None
        scan, understood = read_scan(path, ReadOptions(**keywords))
    findings = [item.message.finding for item in caught if hasattr(item.message, "finding")]
    report.print_findings(findings)
    return Reading(scan, understood, findings)


def head_direction(text: str) -> str | list[str]:
    """A direction's name, or its components. `Mounting` checks either."""
    parts = text.replace(",", " ").split()
    return parts if len(parts) > 1 else text
