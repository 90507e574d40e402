"""`gr-rulact scan`: measure with the hardware in a rig file."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rulact.cli import report
from rulact.core import checks
from rulact.core.errors import FusionError, InputError
from rulact.core.fusion import FUSIONS, synthesize
from rulact.net.address import DEFAULT_ADDRESS, DEFAULT_CONTROL_ADDRESS

if TYPE_CHECKING:
    from rulact.acquire.plan import SweepPlan
    from rulact.core.calibration import Calibration
    from rulact.core.scan import Scan
    from rulact.hardware.itinerary import Itinerary
    from rulact.hardware.rig import Rig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG.toml", help="examples/rigs has one for each radio")
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="check the rig file and print the poses and duration; open no device or connection",
    )
    parser.add_argument("--calibration", metavar="FILE", help="in place of the rig file's")
    parser.add_argument(
        "--scans",
        type=int,
        default=1,
        metavar="N",
        help="how many, 0 until Ctrl-C; later ones become SCAN-2.npz and so on (default: 1)",
    )
    report.add_json_flag(parser)

    out = parser.add_argument_group("output")
    out.add_argument("--out", default="scan.npz", metavar="SCAN.npz", help="default: scan.npz")
    existing = out.add_mutually_exclusive_group()
    existing.add_argument("--overwrite", action="store_true", help="replace a scan or recording")
    existing.add_argument("--resume", action="store_true", help="finish an interrupted SCAN.npz")
    out.add_argument("--record", metavar="NAME", help="also keep the dwells' raw IQ, as SigMF")
    out.add_argument("--fusion", choices=FUSIONS, default="auto", help="default: auto")
    out.add_argument("--draw", metavar="DIR", help="write spectrum.png, spectrum.npz and paths.csv")
    for flag, default, text in (
        ("--publish", DEFAULT_ADDRESS, "publish over ZeroMQ, for `gr-rulact watch`"),
        ("--control", DEFAULT_CONTROL_ADDRESS, "with --publish, obey `gr-rulact remote`"),
    ):
        text += f" (default address: {default})"
        out.add_argument(flag, nargs="?", const=default, metavar="ADDRESS", help=text)


def run(args: argparse.Namespace) -> None:
    from rulact.cli.live import running_hardware
    from rulact.cli.scan_progress import say
    from rulact.files.destination import require_writable
    from rulact.files.text import naming
    from rulact.hardware.resume import check_same_rig, stored_itinerary
    from rulact.hardware.rig_file import load_rig

    rig = load_rig(args.rig)
    _check_options(args)
    calibration = _calibration(args, rig)
    earlier, stored = _earlier(args), None
    if earlier is not None:
        with naming(args.out):
            stored = stored_itinerary(earlier)
            check_same_rig(earlier, rig, calibration is not None)
        if earlier.orientations >= len(stored.axes):
            say(f"{args.out} is complete, so there is nothing to resume")
            _conclude(args, earlier, Path(args.out))
            return
    if args.dry_run:
        _dry_run(args, rig, earlier, stored)
        return
    require_writable(args.out)
    with running_hardware():
        finished = _measure(args, rig, calibration, earlier, stored)
    _conclude(args, *finished)


def _check_options(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail once the rig has moved."""
    checks.whole("--scans", args.scans, 0, 2**31)
    args.out = os.path.expanduser(args.out)
    if not args.out.lower().endswith(".npz") or os.path.isdir(args.out):
        raise InputError(f"--out names the scan's file, which ends with .npz; not {args.out!r}")
    if args.draw and os.path.exists(args.draw) and not os.path.isdir(args.draw):
        raise InputError(f"{args.draw} is a file, but --draw names a folder: choose another name")
    if args.control and not args.publish:
        raise InputError("--control needs --publish")
    if os.path.exists(args.out) and not (args.overwrite or args.resume):
        message = f"{args.out} already exists: give another --out, or --resume, or --overwrite"
        if not args.dry_run:
            raise InputError(message)
        report.print_warnings([message])


def _calibration(args: argparse.Namespace, rig: "Rig") -> "Calibration | None":
    from rulact.files.calibration_file import load_calibration
    from rulact.files.text import naming

    path = args.calibration or rig.calibration_path
    if not path:
        return None
    if not args.calibration and not os.path.exists(path):
        message = f"{rig.path} names the calibration {path}, which does not exist yet: "
        message += "make it with `gr-rulact calibrate`"
        if not args.dry_run:
            raise InputError(message)
        report.print_warnings([message])
        return None
    calibration = load_calibration(path)
    with naming(path):
        calibration.require_elements(rig.array["elements"])
    return calibration


def _earlier(args: argparse.Namespace) -> "Scan | None":
    from rulact.files.scan_file import load_scan

    if args.resume and not os.path.exists(args.out):
        report.print_warnings([f"there is no {args.out} to resume, so the scan starts afresh"])
    return load_scan(args.out) if args.resume and os.path.exists(args.out) else None


def _plan(rig: "Rig", itinerary: "Itinerary", earlier: "Scan | None") -> "SweepPlan":
    from rulact.acquire.plan import SweepPlan

    first = earlier.orientations if earlier else 0
    return SweepPlan(itinerary.axes, first_orientation=first, **rig.plan_settings)


def _dry_run(
    args: argparse.Namespace, rig: "Rig", earlier: "Scan | None", stored: "Itinerary | None"
) -> None:
    from rulact.cli.scan_progress import plan_fields, print_plan
    from rulact.hardware.itinerary import plan_itinerary

    # A user's own driver may open its device as soon as it is imported.
    positioner = None if rig.positioner["type"] == "python" else rig.make_positioner()
    itinerary = plan_itinerary(rig, positioner, stored)
    plan = _plan(rig, itinerary, earlier)
    if args.json:
        report.print_json(plan_fields(rig, itinerary, plan))
    else:
        print_plan(rig, itinerary, plan)
    report.print_warnings(plan.warnings)


def _measure(
    args: argparse.Namespace,
    rig: "Rig",
    calibration: "Calibration | None",
    earlier: "Scan | None",
    stored: "Itinerary | None",
) -> tuple["Scan", Path]:
    from rulact.blocks.scan_sink import scan_sink
    from rulact.cli.scan_progress import ScanProgress
    from rulact.files.keeper import ScanKeeper
    from rulact.graphs.rig_graph import RigGraph
    from rulact.hardware.itinerary import plan_itinerary, read_limits

    recorder = _recorder(args, rig)
    positioner = rig.make_positioner()
    read_limits(positioner)
    itinerary = plan_itinerary(rig, positioner, stored)
    plan = _plan(rig, itinerary, earlier)
    keeper = ScanKeeper(args.out, args.overwrite or earlier is not None)
    progress = ScanProgress(keeper, itinerary, plan, earlier)
    graph = RigGraph(
        rig,
        sink=scan_sink(earlier=earlier, on_view=progress.on_view),
        axes=plan.axes,
        first_orientation=plan.first_orientation,
        scans=args.scans,
        positioner=positioner,
        calibration=calibration,
    )
    if recorder is not None:
        graph.tap(recorder)
    if args.publish:
        graph.publish(_publisher(args), args.fusion)
    progress.begin()
    try:
        graph.measure()
    except BaseException as error:
        progress.farewell(args.out)
        # Ctrl-C is how an endless run is meant to end.
        if args.scans or not progress.finished or not isinstance(error, KeyboardInterrupt):
            raise
    assert progress.finished is not None
    return progress.finished


def _recorder(args: argparse.Namespace, rig: "Rig") -> Any:
    from rulact.blocks.recorder import sigmf_recorder
    from rulact.graphs.rig_graph import RigGraph

    if not args.record:
        return None
    return sigmf_recorder(
        path=args.record,
        channels=rig.channels,
        vector=RigGraph.vector,
        overwrite=args.overwrite,
        combiner_settings=rig.combiner_settings,
    )


def _publisher(args: argparse.Namespace) -> Any:
    from rulact.blocks.publisher import zmq_publisher
    from rulact.cli.scan_progress import say

    publisher = zmq_publisher(address=args.publish, control_address=args.control or "")
    control = f"; remote control on {publisher.control_address}" * bool(args.control)
    say(f"publishing on {publisher.address}{control}")
    return publisher


def _conclude(args: argparse.Namespace, scan: "Scan", path: Path) -> None:
    try:
        result = synthesize(scan, args.fusion)
    except FusionError as error:
        raise FusionError(f"the scan is saved in {path}, but {error}") from None
    files = []
    if args.draw and not args.dry_run:
        from rulact.view.export import save_result

        files = [str(file) for file in save_result(result, args.draw, title=path.name)]
    record = {name: scan.metadata.get(name) for name in ("health", "tone_hz", "drift_db")}
    if args.json:
        report.print_warnings(result.warnings)
        fields = {"scan": str(path), "orientations": scan.orientations, "files": files}
        fields |= {"phase_locked": scan.phase_locked, **record}
        report.print_json(fields | report.result_fields(result))
        return
    report.print_result(result)
    if record["drift_db"] is not None:
        print(f"drift: the first orientation changed by {record['drift_db']:.1f} dB of its power")
    hint = f"; draw it with `gr-rulact synth {path} --out DIR`"
    print(f"wrote {', '.join([str(path), *files])}{'' if files else hint}")
