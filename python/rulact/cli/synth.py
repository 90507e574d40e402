"""`gr-rulact synth`: a scan or a table of measurements becomes a spectrum and paths."""

import argparse
import os
from dataclasses import replace

from rulact.cli import report
from rulact.cli.batch import StatusLine
from rulact.cli.read_options import SCAN_HELP, add_scan_arguments, scan_from
from rulact.cli.scene_options import add_scene_arguments, scene_from
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.pipeline import FUSIONS, synthesize
from rulact.files.destination import output_folder
from rulact.files.text import naming
from rulact.view.outputs import EXTRAS, output_files
from rulact.view.projections import PROJECTIONS
from rulact.view.raster import DEFAULT_RANGE_DB, checked_range_db
from rulact.view.true_paths import as_scanned


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scan", metavar="SCAN", help=SCAN_HELP)
    parser.add_argument(
        "--fusion",
        choices=FUSIONS,
        default="auto",
        help="default: auto, which is sparse where the scan allows and otherwise min or joint",
    )
    parser.add_argument(
        "--step", type=float, default=1.0, metavar="DEG", help="grid step (default: 1)"
    )
    report.add_json_flag(parser)

    out = parser.add_argument_group("output")
    out.add_argument(
        "--out",
        metavar="DIR",
        help="folder for spectrum.npz, spectrum.png and paths.csv (default: only print the paths)",
    )
    out.add_argument(
        "--also",
        type=lambda text: text.lower().replace(",", " ").split(),
        action="extend",
        default=[],
        metavar="FORMAT,...",
        help="more files: " + ", ".join(f"{key} ({name})" for key, name in EXTRAS.items()),
    )
    out.add_argument(
        "--projection", choices=PROJECTIONS, default="equirectangular", help="of the figure"
    )
    out.add_argument(
        "--range-db",
        type=float,
        default=DEFAULT_RANGE_DB,
        metavar="DB",
        help="depth of the colour scale (default: %(default)g)",
    )

    add_scan_arguments(parser).add_argument(
        "--calibration", metavar="CAL.json", help="apply it to a scan that has none"
    )
    add_scene_arguments(parser, title="true paths to mark in the figure (never used in fusion)")


def run(args: argparse.Namespace) -> None:
    _check_output(args)
    scan, understood, caveats = scan_from(args, args.scan)
    if args.calibration is not None:
        from rulact.core.calibrate.apply import apply_calibration
        from rulact.files.calibration_file import load_calibration

        calibration = load_calibration(args.calibration)
        with naming(args.scan):
            scan = apply_calibration(scan, calibration)
        understood += f"; calibrated by {args.calibration}"
    true_paths = [] if args.scene is None and args.paths is None else scene_from(args).paths
    truth = [as_scanned(path, scan) for path in true_paths]
    with naming(args.scan), StatusLine() as status:
        result = synthesize(scan, args.fusion, args.step, progress=status)
    result = replace(result, caveats=list(dict.fromkeys([*caveats, *result.caveats])))
    files = []
    if args.out is not None:
        from rulact.view.export import save_result

        files = save_result(
            result,
            args.out,
            truth,
            also=args.also,
            title=os.path.basename(args.scan),
            projection=args.projection,
            range_db=args.range_db,
        )
    if args.json:
        report.print_warnings(result.warnings)
        more = {"files": [str(file) for file in files], "read_as": understood}
        report.print_json(report.result_fields(result) | more)
        return
    report.print_result(result)
    print(f"read as {understood}")
    print(f"wrote {', '.join(map(str, files))}" if files else "add --out DIR to save the picture")


def _check_output(args: argparse.Namespace) -> None:
    """Refuse options that would fail, or overwrite an input, before the fusion runs."""
    checks.number("--step", args.step, checks.MIN_STEP_DEG, checks.MAX_STEP_DEG)
    checked_range_db(args.range_db)
    if args.out is None:
        if args.also:
            raise InputError("--also needs a folder to write to: add --out DIR")
        return
    names = args.scan, args.scene, args.calibration, args.through
    inputs = [name for name in names if name and os.path.exists(name)]
    for file in output_files(output_folder(args.out), args.also):
        if file.exists() and any(file.samefile(name) for name in inputs):
            raise InputError(f"{file} is an input and would be overwritten: choose another --out")
