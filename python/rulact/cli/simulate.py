"""`gr-rulact simulate`: scan a simulated channel through the real flowgraph."""

import argparse
import time
from typing import Any

from rulact.cli import report
from rulact.cli.batch import ProgressBar
from rulact.cli.scene_options import add_scene_arguments, add_wave_arguments, waves_from
from rulact.core.array.geometry import DEFAULT_SPACING
from rulact.core.array.patterns import PATTERNS
from rulact.settings.sweep import RECEIVERS

QUIET_S = 3.0  # a simulation that takes longer shows its progress

# Flag, the simulator's keyword, type, unit, meaning.
IMPAIRMENTS = (
    ("--carrier-offset", "carrier_offset_hz", float, "HZ", "of an unlocked transmitter"),
    ("--phase-bits", "phase_bits", int, "N", "of the phase shifters"),
    ("--gain-error", "gain_error_db", float, "DB", "rms, per element"),
    ("--phase-error", "phase_error_deg", float, "DEG", "rms, per element"),
    ("--pointing-error", "pointing_error_deg", float, "DEG", "rms, per orientation"),
)


def add_array_arguments(parser: argparse.ArgumentParser, snr_db: float) -> None:
    """The options that `demo` has too."""
    group = parser.add_argument_group("array")
    group.add_argument("--elements", type=int, default=65, metavar="U", help="default: 65")
    group.add_argument(
        "--orientations",
        type=lambda text: int(text) if text.lstrip("-").isdecimal() else text,
        default=7,
        metavar="R",
        help="a count, auto (until the picture holds), or a design or axes file (default: 7)",
    )
    group.add_argument(
        "--spacing", type=float, default=DEFAULT_SPACING, help="wavelengths (default: %(default)g)"
    )
    group.add_argument("--receiver", choices=RECEIVERS, default="analog", help="default: analog")
    group.add_argument(
        "--snr",
        type=float,
        default=snr_db,
        metavar="DB",
        help="per element, after a dwell; inf for no noise (default: %(default)g)",
    )


def array_settings(args: argparse.Namespace) -> dict:
    names = ("elements", "orientations", "spacing", "receiver", "seed")
    return {name: getattr(args, name) for name in names} | {"snr_db": args.snr}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="SCAN.npz", help="the scan to write")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing scan")
    report.add_json_flag(parser)
    add_scene_arguments(parser)
    add_array_arguments(parser, snr_db=20)
    add_wave_arguments(parser)
    group = parser.add_argument_group("a less than perfect rig")
    for flag, keyword, kind, unit, meaning in IMPAIRMENTS:
        group.add_argument(flag, dest=keyword, type=kind, default=0, metavar=unit, help=meaning)
    group.add_argument(
        "--orientation-phase", action="store_true", help="an unknown phase at each orientation"
    )
    group.add_argument("--reference", action="store_true", help="add a fixed reference antenna")
    group.add_argument("--element-pattern", choices=PATTERNS, default="isotropic")
    group = parser.add_argument_group("faults of which the scan says nothing")
    group.add_argument(
        "--dead", type=int, action="append", default=[], metavar="N", help="a dead element, from 0"
    )
    group.add_argument(
        "--swap", type=int, nargs=2, default=(), metavar=("N", "M"), help="two swapped cables"
    )
    group.add_argument(
        "--leak", type=float, metavar="DB", help="past the array, against the scene's power"
    )
    group.add_argument(
        "--offset-error",
        type=float,
        nargs=3,
        metavar=("FORWARD", "LEFT", "UP"),
        help="from the line's stated middle to its true one, in wavelengths",
    )


def run(args: argparse.Namespace) -> None:
    from rulact.files.atomic import refuse_existing
    from rulact.files.scan.file import save_scan
    from rulact.simulation import simulate

    scene, waves = waves_from(args)
    if not args.overwrite:
        refuse_existing(args.out)
    names = [row[1] for row in IMPAIRMENTS] + ["orientation_phase", "reference", "element_pattern"]
    settings = array_settings(args) | waves | {name: getattr(args, name) for name in names}
    started_s = time.monotonic()
    with ProgressBar() as bar:

        def show_progress(scan: Any, view: Any) -> None:
            if time.monotonic() - started_s > QUIET_S:
                bar(scan.orientations, view.setup.orientations)

        scan = simulate(
            scene,
            **settings,
            dead_elements=args.dead,
            swapped_elements=args.swap,
            leak_db=args.leak,
            offset_error_wavelengths=args.offset_error,
            on_view=show_progress,
        )
    save_scan(scan, args.out, args.overwrite)
    report.print_warnings(scan.metadata["warnings"])
    dwells = scan.orientations * scan.metadata["settings"]["beams"]
    if args.json:
        sizes = {"orientations": scan.orientations, "elements": scan.elements, "dwells": dwells}
        report.print_json({"scan": args.out, **sizes, "warnings": scan.metadata["warnings"]})
    else:
        print(
            f"wrote {args.out}: {scan.orientations} orientations of {scan.elements} elements, "
            f"{dwells} dwells"
        )
