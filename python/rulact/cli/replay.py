"""`gr-rulact replay`: a SigMF recording becomes its scans again."""

import argparse
from dataclasses import replace
from typing import Any

from rulact.acquire.record import RunRecord
from rulact.cli import report
from rulact.cli.flags import add_flags, given_settings
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.findings import caveat
from rulact.core.model.scan import Scan
from rulact.core.pipeline import FUSIONS, synthesize
from rulact.settings.sweep import CombiningSettings

SHOWN_SCANS = 20
_UNFINISHED = (
    "scan {scan} is unfinished: it has {orientations} of {planned_orientations} orientations"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", metavar="RECORDING", help="a .sigmf-meta or .sigmf-data file, or an archive"
    )
    parser.add_argument(
        "--out",
        metavar="SCAN.npz",
        help="the scan to write; later ones become SCAN-2.npz and so on (default: only print)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing SCAN.npz")
    parser.add_argument("--scan", type=int, metavar="N", help="only this scan, counted from 1")
    parser.add_argument(
        "--fusion", choices=FUSIONS, default="auto", help="for the printed paths (default: auto)"
    )
    report.add_json_flag(parser)
    group = parser.add_argument_group("in place of what was recorded")
    names = CombiningSettings.declared()
    add_flags(group, CombiningSettings, names, **dict.fromkeys(names))
    calibration = group.add_mutually_exclusive_group()
    calibration.add_argument("--calibration", metavar="FILE", help="from `gr-rulact calibrate`")
    calibration.add_argument("--no-calibration", action="store_true", help="undo the recorded one")


def run(args: argparse.Namespace) -> None:
    from rulact.files.atomic import refuse_existing
    from rulact.files.calibration_file import load_calibration
    from rulact.files.run.checkpoint import CheckpointWriter, shortfall
    from rulact.files.sigmf.recording import Recording
    from rulact.files.sigmf.replay import replay_scans

    if args.scan is not None:
        checks.whole("--scan", args.scan, 1)
    recording = Recording(args.recording)
    writer = CheckpointWriter(args.out, args.overwrite) if args.out else None
    if writer and ".sigmf" in args.out.lower().rpartition("/")[2]:
        raise InputError(f"{args.out}: --out names the scan to write; end it with .npz")
    if writer and not args.overwrite:
        refuse_existing(args.out)
    overrides = given_settings(args, CombiningSettings) | {"raw": args.no_calibration}
    if args.calibration is not None:
        overrides["calibration"] = load_calibration(args.calibration)
    rows: list[dict[str, Any]] = []
    shown, number = None, 0
    for number, scan in enumerate(replay_scans(recording, **overrides), 1):
        if args.scan in (None, number):
            file = str(writer.save(scan, number)) if writer else None
            rows.append(_row(number, scan, file))
            if shown is None or shortfall(shown[1]) or not shortfall(scan):
                shown = number, scan
        if args.scan == number:
            break
    if shown is None:
        held = {0: "no finished orientation", 1: "1 scan"}.get(number, f"{number} scans")
        cut = ", as it is cut off" if recording.cut_off else ""
        raise InputError(f"{args.recording} holds {held}{cut}: there is nothing to replay")

    caveats = [
        caveat("incomplete", _UNFINISHED.format(**row))
        for row in rows
        if row["orientations"] < row["planned_orientations"]
    ]
    if recording.cut_off:
        text = f"{args.recording} is cut off; all that it holds was used"
        caveats.insert(0, caveat("cut_off", text))
    result = synthesize(shown[1], args.fusion)
    result = replace(result, caveats=caveats + result.caveats)
    if args.json:
        report.print_result_json(result, scans=rows, scan=shown[0], cut_off=recording.cut_off)
        return
    _print_rows(rows, shown[0])
    report.print_result(result)
    if writer is None:
        print("add --out SCAN.npz to keep the scan, and draw it with `gr-rulact synth`")


def _row(number: int, scan: Scan, file: str | None) -> dict[str, Any]:
    record = RunRecord.of(scan)
    row = {name: getattr(record, name) for name in ("time", "planned_orientations", "health")}
    return {"scan": number, "orientations": scan.orientations, **row, "file": file}


def _print_rows(rows: list[dict[str, Any]], shown: int) -> None:
    for row in rows[:SHOWN_SCANS]:
        written = f"; wrote {row['file']}" if row["file"] else ""
        print(f"scan {row['scan']}: {row['time']}, {row['orientations']} orientations{written}")
    if len(rows) > SHOWN_SCANS:
        print(f"and {len(rows) - SHOWN_SCANS} more")
    if len(rows) > 1:
        print(f"the paths of scan {shown} (--scan N shows another):")
