"""`gr-rulact calibrate`: measure an array's gains, coupling and offset, or a rig's latency."""

import argparse
import cmath
import math
import os
import warnings
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from rulact.acquire.view import View
from rulact.cli import report
from rulact.cli.live import running_hardware, say
from rulact.cli.read_options import add_scan_arguments, scan_from
from rulact.core import checks
from rulact.core.array.geometry import wavelength_m
from rulact.core.errors import InputError, RulactWarning
from rulact.core.findings import caveat
from rulact.core.model.calibration import Calibration
from rulact.design.orientations import MAX_DESIGNED
from rulact.files.atomic import refuse_existing
from rulact.files.calibration_file import calibration_fields, save_calibration
from rulact.files.destination import require_writable
from rulact.files.scan.file import holds_scan
from rulact.files.units import spelt_band, spelt_hz
from rulact.hardware.rig import Rig, forgets_calibration
from rulact.hardware.rig_file import load_rig

DEFAULT_NAME = "calibration.json"
LEAST_MAX_LATENCY_S = 0.3
SCAN_SUFFIXES = (".npz", ".mat", ".csv", ".tsv", ".xlsx", ".ods")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "rig", metavar="RIG.toml|SCAN.npz", help="a rig file, or a saved scan of one source"
    )
    what = parser.add_argument_group("what to measure").add_mutually_exclusive_group(required=True)
    what.add_argument(
        "--source",
        type=float,
        nargs=2,
        metavar=("AZ", "EL"),
        help="gains, element order, coupling and offset, from one transmitter at this direction "
        "in degrees (azimuth from +x towards +y, as in every result)",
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
        help=f"default: the rig file's calibration, or else {DEFAULT_NAME} beside the file given",
    )
    gains.add_argument("--overwrite", action="store_true", help="replace an existing calibration")
    gains.add_argument(
        "--orientations",
        type=int,
        metavar="N",
        help="turn through N, in place of the rig file's; 24 suit coupling and offset",
    )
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
    add_scan_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.latency:
        _refuse(
            args, ("out", "views", "orientations", "assume_reversed"), "does not go with --latency"
        )
    else:
        _refuse(args, ("max_latency",), "goes only with --latency")
    if Path(args.rig).suffix.lower() in SCAN_SUFFIXES or holds_scan(args.rig):
        _refuse(args, ("latency", "views", "orientations"), "needs a rig file, not a scan")
        path = _destination(args, Path(args.rig).with_name(DEFAULT_NAME))
        source = source_from(args, assume_reversed=args.assume_reversed)
        reading = scan_from(args, args.rig)
        say(reading.understood)
        _keep(args, source.from_scan(reading.scan), path, f"give `synth` --calibration {path}")
        return
    add_scan_arguments(plain := argparse.ArgumentParser())
    if any(getattr(args, name) != value for name, value in vars(plain.parse_args([])).items()):
        raise InputError(
            "the options on the array and its mounting are for a saved scan: state "
            f"those in {args.rig}"
        )
    rig = load_rig(args.rig)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RulactWarning)  # they are about pictures; none is made
        (_latency if args.latency else _gains)(args, rig)


def _refuse(args: argparse.Namespace, names: tuple[str, ...], why: str) -> None:
    for name in names:
        if getattr(args, name):
            raise InputError(f"--{name.replace('_', '-')} {why}: drop it")


def source_from(args: argparse.Namespace, **options: Any) -> Any:
    """The `CalibrationSource` of --splitter or --source, which `scan` has too. Checks --views."""
    from rulact.acquire.calibrate import CalibrationSource

    if args.views is not None:
        checks.whole("--views", args.views, 1, checks.MAX_ORIENTATIONS)
    kind = "splitter" if args.splitter else "direction"
    return CalibrationSource(kind, *args.source or (), **options)


def _gains(args: argparse.Namespace, rig: Rig) -> None:
    from rulact.graphs.calibration_graphs import measure_calibration

    source = source_from(args, assume_reversed=args.assume_reversed)
    if args.splitter:
        _refuse(args, ("orientations",), "does not go with --splitter")
    if args.orientations is not None:
        count = checks.whole("--orientations", args.orientations, 3, MAX_DESIGNED)
        rig = replace(rig, scan=rig.scan | {"orientations": count})
    path = _destination(args, rig.calibration_path or rig.path.with_name(DEFAULT_NAME))
    with running_hardware():
        calibration = measure_calibration(rig, source, args.views, show_view)
    name = Path(os.path.relpath(path, rig.folder)).as_posix()
    named = rig.calibration_path is not None and rig.calibration_path.resolve() == path.resolve()
    use = "" if named else f'set calibration = "{name}" under [array] in {rig.path}'
    _keep(args, calibration, path, use)
    report.print_findings(forgets_calibration(rig))


def _keep(args: argparse.Namespace, calibration: Calibration, path: Path, use: str) -> None:
    save_calibration(calibration, path, args.overwrite)
    fields = calibration_fields(calibration)
    if args.json:
        report.print_json({"file": str(path), "dead": calibration.dead} | fields)
    else:
        _print_gains(calibration)
        print(*_turning_lines(calibration), f"wrote {path}", sep="\n")
        if use:
            print(f"To use it, {use}")
    report.print_findings(calibration.findings)


def _destination(args: argparse.Namespace, default: Path) -> Path:
    """Refuse now what would otherwise fail after the measurement."""
    path = Path(args.out or default).expanduser()
    require_writable(path)
    with suppress(OSError):
        if path.samefile(Path(args.rig).expanduser()):
            what = "scan" if path.suffix.lower() in SCAN_SUFFIXES else "rig file"
            raise InputError(f"{path} is the {what}: choose another --out")
    if not args.overwrite:
        refuse_existing(path)
    return path


def show_view(view: View) -> None:
    say(f"calibration view {view.setup.orientation + 1} of {view.setup.orientations}")


def _print_gains(calibration: Calibration) -> None:
    gains, delays = calibration.gains, [""] * len(calibration.gains)
    if (hz := calibration.frequencies_hz) is not None:
        middle = len(hz) // 2
        print(f"calibrated at {spelt_band(hz)}; at {spelt_hz(hz[middle])}:")
        gains = gains[:, middle]
        delays = [f"{1e9 * delay_s:z10.3f}" for delay_s in calibration.response.delays_s]
    print(f"element  gain_db  phase_deg{'  delay_ns' if calibration.wideband else ''}")
    for index, (gain, delay) in enumerate(zip(gains, delays, strict=True)):
        if gain:
            gain_db, phase_deg = 20 * math.log10(abs(gain)), math.degrees(cmath.phase(gain))
            print(f"{index:7d}{gain_db:z9.2f}{phase_deg:z11.1f}{delay}")
        else:
            print(f"{index:7d}     dead")
    facts = calibration.metadata
    summary = f"element order: {facts['order']}"
    if facts["phase_std_deg"] is not None:
        summary += f"; phases good to {facts['phase_std_deg']:.1f} degrees rms"
    print(summary)


def _turning_lines(calibration: Calibration) -> list[str]:
    facts, carrier_hz, lines = calibration.metadata, calibration.stated("carrier_hz"), []
    scale, unit = (wavelength_m(carrier_hz), "m") if carrier_hz else (1.0, "wavelengths")
    if calibration.coupling is not None:
        level = abs(calibration.decoupling.diagonal(1)).mean()
        lines.append(f"coupling between neighbours: {20 * math.log10(max(level, 1e-9)):.1f} dB")
    if offset := calibration.offset:
        where = "forward {:z.3f}, left {:z.3f}, up {:z.3f}".format(*scale * offset.wavelengths)
        unmeasured = [
            "; not measured along ({:z.2f}, {:z.2f}, {:z.2f})".format(*v) for v in offset.unmeasured
        ]
        lines.append(f"offset from the axles, in {unit}: {where}{''.join(unmeasured)}")
    if "range_wavelengths" in facts:
        lines.append(f"the source is {scale * facts['range_wavelengths']:.3g} {unit} away")
    return lines + facts.get("notes", [])


def _latency(args: argparse.Namespace, rig: Rig) -> None:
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
        text = f"latency_s = {present_s:g} is too short: each dwell holds part of the beam before"
        report.print_findings([caveat("latency", text)])
