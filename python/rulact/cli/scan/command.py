"""The steps of `gr-rulact scan`: check, resume, measure, and print the result."""

import argparse
import os
from pathlib import Path

from rulact.acquire.record import RunRecord
from rulact.cli import report
from rulact.cli.calibrate import source_from
from rulact.cli.live import running_hardware, say
from rulact.cli.scan.plan import dry_run
from rulact.core import checks
from rulact.core.errors import FusionError, InputError
from rulact.core.findings import caveat
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan
from rulact.core.pipeline import synthesize
from rulact.files.calibration_file import load_calibration
from rulact.files.destination import require_writable
from rulact.files.run.resume import check_same_rig, is_finished
from rulact.files.scan.file import load_scan
from rulact.files.text import naming
from rulact.hardware.rig import Rig
from rulact.hardware.rig_file import load_rig
from rulact.hardware.switch import ask_person, command_switch


def run_scan(args: argparse.Namespace) -> None:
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
        dry_run(rig, earlier, bool(calibration and not args.calibrate_with), args.json)
        return
    require_writable(args.out)
    with running_hardware():
        from rulact.cli.scan.execution import measure  # a dry run needs no GNU Radio

        scan, path = measure(args, rig, calibration, earlier)
    _conclude(args, scan, path)


def _check_options(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail once the rig has moved."""
    checks.whole("--scans", args.scans, 0, 2**31)
    args.overwrite &= not args.resume
    args.calibrate_with = source_from(args) if args.splitter or args.source else None
    if not args.calibrate_with and (args.switch is not None or args.views is not None):
        raise InputError("--switch and --views need --splitter or --source AZ EL")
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


def _calibration(args: argparse.Namespace, rig: Rig) -> Calibration | None:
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


def _earlier(args: argparse.Namespace) -> Scan | None:
    if args.resume and not os.path.exists(args.out):
        text = f"there is no {args.out} to resume, so the scan starts afresh"
        report.print_findings([caveat("nothing_to_resume", text)])
    return load_scan(args.out) if args.resume and os.path.exists(args.out) else None


def _conclude(args: argparse.Namespace, scan: Scan, path: Path) -> None:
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
        report.print_result_json(
            result,
            scan=str(path),
            orientations=scan.orientations,
            files=files,
            phase_locked=scan.phase_locked,
            **{name: getattr(record, name) for name in ("health", "tone_hz", "drift_db")},
        )
        return
    report.print_result(result)
    if record.drift_db is not None:
        print(f"drift: the first orientation changed by {record.drift_db:.1f} dB of its power")
    hint = f"; draw it with `gr-rulact synth {path} --out DIR`"
    print(f"wrote {', '.join([str(path), *files])}{'' if files else hint}")
