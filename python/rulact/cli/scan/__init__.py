"""`gr-rulact scan`: measure with the hardware in a rig file."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from rulact.acquire.record import RunRecord
from rulact.cli import report
from rulact.core import checks
from rulact.core.errors import FusionError, InputError
from rulact.core.findings import caveat
from rulact.core.pipeline import FUSIONS, synthesize
from rulact.net.address import DEFAULT_ADDRESS, DEFAULT_CONTROL_ADDRESS

if TYPE_CHECKING:
    from rulact.core.model.calibration import Calibration
    from rulact.core.model.scan import Scan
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

    first = parser.add_argument_group("calibrate first, without reopening the radio")
    what = first.add_mutually_exclusive_group()
    what.add_argument("--splitter", action="store_true", help="from a splitter, as `calibrate`")
    what.add_argument(
        "--source", type=float, nargs=2, metavar=("AZ", "EL"), help="from one transmitter there"
    )
    first.add_argument(
        "--switch",
        metavar="COMMAND",
        help="in place of the prompts: run with splitter or source as its last word, then scene",
    )
    first.add_argument("--views", type=int, metavar="N", help="sweeps to calibrate from")

    out = parser.add_argument_group("output")
    out.add_argument("--out", default="scan.npz", metavar="SCAN.npz", help="default: scan.npz")
    out.add_argument("--overwrite", action="store_true", help="replace a scan or recording")
    out.add_argument(
        "--resume", action="store_true", help="finish an interrupted SCAN.npz; nothing is replaced"
    )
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
    from rulact.cli.scan.progress import say
    from rulact.files.destination import require_writable
    from rulact.files.run.resume import check_same_rig, is_finished
    from rulact.files.text import naming
    from rulact.hardware.rig_file import load_rig

    rig = load_rig(args.rig)
    _check_options(args)
    calibration, earlier = _calibration(args, rig), _earlier(args)
    if earlier is not None:
        with naming(args.out):
            finished = is_finished(earlier)
            check_same_rig(earlier, rig, bool(calibration or args.calibrate_with))
        if finished:
            say(f"{args.out} is complete, so there is nothing to resume")
            _conclude(args, earlier, Path(args.out))
            return
    if args.dry_run:
        _dry_run(args, rig, calibration, earlier)
        return
    require_writable(args.out)
    with running_hardware():
        from rulact.cli.scan.execution import measure

        scan, path = measure(args, rig, calibration, earlier)
    _conclude(args, scan, path)


def _check_options(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail once the rig has moved."""
    from rulact.acquire.calibrate import CalibrationSource
    from rulact.hardware.switch import ask_person, command_switch

    checks.whole("--scans", args.scans, 0, 2**31)
    args.overwrite &= not args.resume
    args.calibrate_with = None
    if args.splitter or args.source:
        kind = "splitter" if args.splitter else "direction"
        args.calibrate_with = CalibrationSource(kind, *args.source or ())
    elif args.switch is not None or args.views is not None:
        raise InputError("--switch and --views need --splitter or --source AZ EL")
    if args.views is not None:
        checks.whole("--views", args.views, 1, checks.MAX_ORIENTATIONS)
    args.switch = ask_person if args.switch is None else command_switch(args.switch)
    args.out = os.path.expanduser(args.out)
    if not args.out.lower().endswith(".npz") or os.path.isdir(args.out):
        raise InputError(f"--out names the scan's file, which ends with .npz; not {args.out!r}")
    if args.draw and os.path.exists(args.draw) and not os.path.isdir(args.draw):
        raise InputError(f"{args.draw} is a file, but --draw names a folder: choose another name")
    if args.control and not args.publish:
        raise InputError("--control needs --publish")
    if os.path.exists(args.out) and not (args.overwrite or args.resume):
        cure = "give another --out, or --resume, or --overwrite"
        _refuse_unless_dry(args, f"{args.out} already exists: {cure}")


def _refuse_unless_dry(args: argparse.Namespace, text: str) -> None:
    if not args.dry_run:
        raise InputError(text)
    report.print_findings([caveat("would_refuse", text)])


def _calibration(args: argparse.Namespace, rig: "Rig") -> "Calibration | None":
    from rulact.files.calibration_file import load_calibration
    from rulact.files.text import naming

    path = args.calibration or rig.calibration_path
    if not path:
        return None
    if not args.calibration and not os.path.exists(path):
        if not args.calibrate_with:
            absent = f"{rig.path} names the calibration {path}, which does not exist yet"
            _refuse_unless_dry(args, f"{absent}: make it with `gr-rulact calibrate`")
        return None
    calibration = load_calibration(path)
    with naming(path):
        calibration.require_elements(rig.array["elements"])
    return calibration


def _earlier(args: argparse.Namespace) -> "Scan | None":
    from rulact.files.scan.file import load_scan

    if args.resume and not os.path.exists(args.out):
        text = f"there is no {args.out} to resume, so the scan starts afresh"
        report.print_findings([caveat("nothing_to_resume", text)])
    return load_scan(args.out) if args.resume and os.path.exists(args.out) else None


def _dry_run(
    args: argparse.Namespace, rig: "Rig", calibration: "Calibration | None", earlier: "Scan | None"
) -> None:
    from rulact.cli.scan.plan import plan_fields, plan_scan, print_plan
    from rulact.hardware.phase_memory import forgets_calibration

    # A user's own driver may open its device as soon as it is imported.
    positioner = None if rig.positioner["type"] == "python" else rig.make_positioner()
    itinerary, plan = plan_scan(rig, positioner, earlier)
    findings = plan.findings + itinerary.findings
    if calibration and not args.calibrate_with:
        findings += forgets_calibration(rig)
    if args.json:
        report.print_json(
            plan_fields(rig, itinerary, plan) | {"warnings": [one.text for one in findings]}
        )
    else:
        print_plan(rig, itinerary, plan)
    report.print_findings(findings)


def _conclude(args: argparse.Namespace, scan: "Scan", path: Path) -> None:
    try:
        result = synthesize(scan, args.fusion)
    except FusionError as error:
        raise FusionError(f"the scan is saved in {path}, but {error}") from None
    files = []
    if args.draw and not args.dry_run:
        from rulact.view.export import save_result

        files = [str(file) for file in save_result(result, args.draw, title=path.name)]
    record = RunRecord.of(scan)
    if args.json:
        report.print_warnings(result.warnings, result.findings)
        fields = {"scan": str(path), "orientations": scan.orientations, "files": files}
        fields |= {"phase_locked": scan.phase_locked, "health": record.health}
        fields |= {"tone_hz": record.tone_hz, "drift_db": record.drift_db}
        report.print_json(fields | report.result_fields(result))
        return
    report.print_result(result)
    if record.drift_db is not None:
        print(f"drift: the first orientation changed by {record.drift_db:.1f} dB of its power")
    hint = f"; draw it with `gr-rulact synth {path} --out DIR`"
    print(f"wrote {', '.join([str(path), *files])}{'' if files else hint}")
