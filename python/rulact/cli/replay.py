"""`gr-rulact replay`: a SigMF recording becomes its scans again."""

import argparse
from typing import TYPE_CHECKING, Any

from rulact.cli import report
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.pipeline import FUSIONS, synthesize

if TYPE_CHECKING:
    from rulact.core.model.scan import Scan
    from rulact.files.sigmf.recording import Recording

SHOWN_SCANS = 20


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
    group.add_argument("--signal", metavar="KIND", help="pilot, any or emitters")
    group.add_argument("--pilot", dest="pilot_hz", type=float, metavar="HZ", help="in baseband")
    group.add_argument(
        "--max-offset",
        dest="max_offset_hz",
        type=float,
        metavar="HZ",
        help="how far from the pilot to look for the tone",
    )
    group.add_argument(
        "--full-scale", type=float, metavar="LEVEL", help="where samples clip; 0 for no check"
    )
    calibration = group.add_mutually_exclusive_group()
    calibration.add_argument("--calibration", metavar="FILE", help="from `gr-rulact calibrate`")
    calibration.add_argument("--no-calibration", action="store_true", help="undo the recorded one")


def run(args: argparse.Namespace) -> None:
    from rulact.files.atomic import refuse_existing
    from rulact.files.run.checkpoint import ScanKeeper
    from rulact.files.sigmf.recording import Recording
    from rulact.files.sigmf.replay import is_whole, replay_scans

    if args.scan is not None:
        checks.whole("--scan", args.scan, 1)
    recording = Recording(args.recording)
    keeper = ScanKeeper(args.out, args.overwrite) if args.out else None
    if args.out:
        if ".sigmf" in args.out.lower().rpartition("/")[2]:
            raise InputError(f"{args.out}: --out names the scan to write; end it with .npz")
        if not args.overwrite:
            refuse_existing(args.out)
    rows: list[dict[str, Any]] = []
    shown, number = None, 0
    for number, scan in enumerate(replay_scans(recording, **_overrides(args, recording)), 1):
        if args.scan in (None, number):
            file = str(keeper.keep(scan, number)) if keeper else None
            rows.append(_row(number, scan, file))
            if is_whole(scan) or shown is None or not is_whole(shown[1]):
                shown = number, scan
        if args.scan == number:
            break
    if shown is None:
        held = f"{number} scan{'s' * (number > 1)}" if number else "no finished orientation"
        cut = ", as it is cut off" * recording.cut_off
        raise InputError(f"{args.recording} holds {held}{cut}: there is nothing to replay")

    warnings = [f"{args.recording} is cut off; all that it holds was used"] * recording.cut_off
    warnings += [
        f"scan {row['scan']} is unfinished: it has {row['orientations']} of "
        f"{row['planned_orientations']} orientations"
        for row in rows
        if row["orientations"] < row["planned_orientations"]
    ]
    result = synthesize(shown[1], args.fusion)
    result.warnings = warnings + result.warnings
    if args.json:
        report.print_warnings(result.warnings)
        fields = {"scans": rows, "scan": shown[0], "cut_off": recording.cut_off}
        report.print_json(fields | report.result_fields(result))
        return
    _print_rows(rows, shown[0])
    report.print_result(result)
    if keeper is None:
        print("add --out SCAN.npz to keep the scan, and draw it with `gr-rulact synth`")


def _overrides(args: argparse.Namespace, recording: "Recording") -> dict[str, Any]:
    from rulact.core.model.calibration import Calibration
    from rulact.files.calibration_file import load_calibration
    from rulact.files.sigmf.recording import COMBINER_SETTINGS

    given = {k: v for k, v in vars(args).items() if k in COMBINER_SETTINGS and v is not None}
    if args.calibration is not None:
        given["calibration"] = load_calibration(args.calibration)
    if args.no_calibration:
        given["calibration"] = None
        for dwell, _ in recording.dwells():
            if dwell.setup.calibration:
                given["calibration"] = Calibration([1] * dwell.setup.elements)  # type: ignore[arg-type]
                break
    return given


def _row(number: int, scan: "Scan", file: str | None) -> dict[str, Any]:
    row = {name: scan.metadata[name] for name in ("time", "planned_orientations", "health")}
    return {"scan": number, "orientations": scan.orientations, **row, "file": file}


def _print_rows(rows: list[dict[str, Any]], shown: int) -> None:
    for row in rows[:SHOWN_SCANS]:
        written = f"; wrote {row['file']}" if row["file"] else ""
        print(f"scan {row['scan']}: {row['time']}, {row['orientations']} orientations{written}")
    if len(rows) > SHOWN_SCANS:
        print(f"and {len(rows) - SHOWN_SCANS} more")
    if len(rows) > 1:
        print(f"the paths of scan {shown} (--scan N shows another):")
