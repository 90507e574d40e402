"""`gr-rulact calibrate`: measure a rig's element gains and phases, or its latency."""

import argparse
import os
import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rulact.cli import report
from rulact.cli.live import running_hardware
from rulact.core import checks
from rulact.core.errors import InputError, RulactWarning

if TYPE_CHECKING:
    from rulact.acquire.view import View
    from rulact.hardware.rig import Rig

DEFAULT_NAME = "calibration.json"
LEAST_MAX_LATENCY_S = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG.toml", help="the rig file")
    what = parser.add_argument_group("what to measure").add_mutually_exclusive_group(required=True)
    what.add_argument(
        "--source",
        type=float,
        nargs=2,
        metavar=("AZ", "EL"),
        help="gains and element order, from one transmitter at this direction in degrees "
        "(azimuth from +x towards +y, as in every result)",
    )
    what.add_argument(
        "--splitter", action="store_true", help="gains, from a splitter that feeds every element"
    )
    what.add_argument(
        "--latency", action="store_true", help="how long a change of beam takes to show"
    )
    report.add_json_flag(parser)

    gains = parser.add_argument_group("gains")
    gains.add_argument(
        "--out",
        metavar="FILE",
        help=f"default: the rig file's calibration, or else {DEFAULT_NAME} beside it",
    )
    gains.add_argument("--overwrite", action="store_true", help="replace an existing calibration")
    gains.add_argument(
        "--views",
        type=int,
        metavar="N",
        help="sweeps to use (default: one per orientation of the rig, or one of a splitter)",
    )
    gains.add_argument(
        "--assume-reversed",
        action="store_true",
        help="where the order is undecidable, take channel 0 as the last element",
    )
    parser.add_argument_group("latency").add_argument(
        "--max-latency",
        type=float,
        metavar="S",
        help=f"the longest to allow for (default: twice the rig file's, {LEAST_MAX_LATENCY_S:g} "
        "at least); measuring takes 20 times as long",
    )


def run(args: argparse.Namespace) -> None:
    from rulact.hardware.rig_file import load_rig

    others = ("out", "views", "assume_reversed") if args.latency else ("max_latency",)
    for name in others:
        if getattr(args, name):
            with_latency = "does not go" if args.latency else "goes only"
            raise InputError(f"--{name.replace('_', '-')} {with_latency} with --latency: drop it")
    rig = load_rig(args.rig)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RulactWarning)  # they are about pictures; none is made
        (_latency if args.latency else _gains)(args, rig)


def _gains(args: argparse.Namespace, rig: "Rig") -> None:
    from rulact.acquire.calibrate import CalibrationSource
    from rulact.files.calibration_file import calibration_fields, save_calibration
    from rulact.graphs.calibration_graphs import measure_calibration

    azimuth_deg, elevation_deg = args.source or (0, 0)
    kind = "splitter" if args.splitter else "direction"
    source = CalibrationSource(kind, azimuth_deg, elevation_deg, args.assume_reversed)
    if args.views is not None:
        checks.whole("--views", args.views, 1, checks.MAX_ORIENTATIONS)
    path = _destination(args, rig)
    with running_hardware():
        calibration = measure_calibration(rig, source, args.views, _show_progress)
    save_calibration(calibration, path, args.overwrite)
    fields = calibration_fields(calibration)
    if args.json:
        report.print_json({"file": str(path), "dead": calibration.dead} | fields)
    else:
        _print_gains(fields)
        print(f"wrote {path}")
        if rig.calibration_path is None or rig.calibration_path.resolve() != path.resolve():
            name = Path(os.path.relpath(path, rig.folder)).as_posix()
            print(f'To use it, set calibration = "{name}" under [array] in {rig.path}')
    report.print_warnings(calibration.metadata["warnings"])


def _destination(args: argparse.Namespace, rig: "Rig") -> Path:
    """Refuse now what would otherwise fail after the measurement."""
    from rulact.files.atomic import refuse_existing
    from rulact.files.destination import require_writable

    path = Path(args.out or rig.calibration_path or rig.path.with_name(DEFAULT_NAME)).expanduser()
    require_writable(path)
    if path.exists() and path.samefile(rig.path):
        raise InputError(f"{path} is the rig file: choose another --out")
    if not args.overwrite:
        refuse_existing(path)
    return path


def _show_progress(view: "View") -> None:
    print(f"view {view.setup.orientation + 1} of {view.setup.orientations}", file=sys.stderr)


def _print_gains(fields: dict[str, Any]) -> None:
    print("element  gain_db  phase_deg")
    for index, element in enumerate(fields["elements"]):
        if element.get("dead"):
            print(f"{index:7d}     dead")
        else:
            print(f"{index:7d}{element['gain_db']:z9.2f}{element['phase_deg']:z11.1f}")
    facts = fields["metadata"]
    summary = f"element order: {facts['order']}"
    if facts["phase_std_deg"] is not None:
        summary += f"; phases good to {facts['phase_std_deg']:.1f} degrees rms"
    print(summary)


def _latency(args: argparse.Namespace, rig: "Rig") -> None:
    from rulact.graphs.calibration_graphs import measure_latency

    present_s = rig.plan_settings["latency_s"]
    longest_s = max(2 * present_s, LEAST_MAX_LATENCY_S)
    if args.max_latency is not None:
        longest_s = checks.positive("--max-latency", args.max_latency, 60)
    with running_hardware():
        latency = measure_latency(rig, longest_s)
    delays_s = latency.delays_s
    if args.json:
        report.print_json(asdict(latency) | {"rig_latency_s": present_s})
    else:
        print(
            f"{len(delays_s)} changes of beam showed after {1e3 * min(delays_s):.1f} to "
            f"{1e3 * max(delays_s):.1f} ms"
        )
        print(
            f"With a margin, set latency_s = {latency.latency_s:g} under [source] in {rig.path} "
            f"(it is now {present_s:g})"
        )
    if present_s < max(delays_s):
        report.print_warnings(
            [f"latency_s = {present_s:g} is too short: each dwell holds part of the beam before"]
        )
