"""`gr-rulact virtual-rig`: a rig made of software, to rehearse `scan` and `calibrate` with."""

import argparse
import json
import os
import shlex
import signal
import sys
from dataclasses import asdict, fields
from threading import Event, Thread
from typing import TYPE_CHECKING, Any

from rulact.cli import report
from rulact.cli.batch import add_numbers
from rulact.cli.design import add_turntable_flag
from rulact.cli.scene_options import add_scene_arguments, scene_from
from rulact.cli.virtual_scenes import TYPED, at_ranges, one_source, take_typing, three_paths
from rulact.core import checks
from rulact.core.array.mounting import MOUNTINGS
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import InputError
from rulact.core.findings import caveat

if TYPE_CHECKING:
    from rulact.channel.scene import Scene
    from rulact.hardware.virtual.server import VirtualRig

DEFAULT_PORT = 14533
UNSTATED = ("offset_m", "polarization", "element_pattern", "latency_s")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The default scene has three paths. While it runs, type one of: {TYPED}."
    parser.add_argument(
        "--kind",
        choices=("phaser", "digital"),
        default="phaser",
        help="an analog CN0566 of 8 elements (default), or a digital array of 5",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="rig file to write (default: virtual_KIND.toml, or virtual_turntable.toml)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a rig file that differs")
    parser.add_argument(
        "--port",
        type=int,
        default=DEFAULT_PORT,
        help="first of three ports on 127.0.0.1; 0 takes free ones (default: %(default)s)",
    )
    parser.add_argument("--rotctld", metavar="HOST:PORT", help="follow this one and start no dummy")
    report.add_json_flag(parser)

    add_scene_arguments(parser)
    parser.add_argument(
        "--range-m",
        type=float,
        nargs="+",
        metavar="M",
        help="how far the sources are: one range for all, or one each, strongest first",
    )
    start = parser.add_argument_group("for calibration, start with").add_mutually_exclusive_group()
    start.add_argument(
        "--source", type=float, nargs=2, metavar=("AZ", "EL"), help="a single source"
    )
    start.add_argument("--splitter", action="store_true", help="the same signal on every channel")

    _add_rig_arguments(parser.add_argument_group("the rig"))
    _add_fault_arguments(parser.add_argument_group("faults, of which the rig file says nothing"))


def _add_rig_arguments(rig: Any) -> None:
    add_turntable_flag(rig, 35.3)
    rig.add_argument("--elements", type=int, default=0, metavar="U", help="of the digital array")
    add_numbers(
        rig,
        (
            "--speed as speed_deg_s",
            float,
            None,
            "DEG_S",
            "of the motors (default: 6, or a turntable's 60)",
        ),
        ("--snr as snr_db", float, 25, "DB", "per element, after a dwell"),
        ("--latency as latency_s", float, 0.05, "S", "of the stream"),
        ("--offset as offset_hz", float, 1e3, "HZ", "of the transmitter's carrier"),
    )
    rig.add_argument("--reference", action="store_true", help="add a fixed reference antenna")
    rig.add_argument("--signal", choices=("pilot", "any", "emitters"), default="pilot")
    rig.add_argument("--mounting", choices=("along", "upright"), default="along")
    rig.add_argument("--element-pattern", choices=PATTERNS, default="isotropic")
    rig.add_argument("--polarization", choices=MOUNTINGS, help="of the elements, on the head")
    rig.add_argument(
        "--offset-m",
        type=float,
        nargs=3,
        metavar=("FORWARD", "LEFT", "UP"),
        help="the line's middle, from the axles",
    )


def _add_fault_arguments(rig: Any) -> None:
    add_numbers(
        rig,
        ("--gain-error as gain_error_db", float, 0, "DB", "rms, per element"),
        ("--phase-error as phase_error_deg", float, 0, "DEG", "rms, per element"),
        ("--spacing-error", float, 0, "SHARE", "0.2 is 20%% wider than stated"),
        ("--coupling as coupling_db", float, None, "DB", "between neighbours, such as -12"),
        ("--leak as leak_db", float, None, "DB", "of the signal, past the array"),
        ("--interferer as interferer_db", float, None, "DB", "another carrier, against the signal"),
    )
    rig.add_argument("--random-phases", action="store_true", help="any phase on each channel")
    rig.add_argument(
        "--dead", type=int, action="append", default=[], metavar="N", help="a dead element, from 0"
    )
    rig.add_argument(
        "--swap", dest="swapped", type=int, nargs=2, default=(), metavar="N", help="two cables"
    )
    rig.add_argument(
        "--reversed",
        dest="reversed_order",
        action="store_true",
        help="channel 0 is the last element",
    )
    rig.add_argument(
        "--unstated",
        action="append",
        default=[],
        choices=UNSTATED,
        help="leave this key out of the rig file",
    )


def run(args: argparse.Namespace) -> None:
    from rulact.hardware.virtual.radio import VirtualSettings
    from rulact.hardware.virtual.server import VirtualRig

    given = {f.name: getattr(args, f.name) for f in fields(VirtualSettings) if f.name in args}
    settings = VirtualSettings(**given)
    chosen = args.scene is not None or args.paths is not None
    scene = scene_from(args) if chosen else three_paths()
    scene = at_ranges(scene, args.range_m).at_carrier(settings.carrier_hz)
    first = None if args.splitter else scene
    if args.source:
        first = one_source([*args.source, *(args.range_m or ())[:1]])
    if args.speed_deg_s is not None:
        checks.positive("--speed", args.speed_deg_s)
    port = checks.whole("--port", args.port, 0, 65533)
    rig = VirtualRig(settings, scene, port, _address(args), args.speed_deg_s)
    rig.radio.listen_to(first)
    with rig:
        stop = Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            # Setting the event in the handler itself could deadlock on the event's lock.
            signal.signal(number, lambda *_: Thread(target=stop.set).start())
        name = settings.kind if settings.tilt_deg is None else "turntable"
        path = args.out or f"virtual_{name}.toml"
        _write_rig_file(path, rig.rig_text(args.unstated), args.overwrite)
        (_print_json if args.json else _print_text)(rig, path, first)
        sys.stdout.flush()
        # In the background, reading the terminal should fail rather than suspend the rig.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        Thread(target=take_typing, args=(rig, scene), daemon=True).start()
        rig.serve(stop)


def _address(args: argparse.Namespace) -> tuple[str, int] | None:
    from rulact.hardware.addresses import checked_host

    if args.rotctld is None:
        return None
    host, _, port = args.rotctld.rpartition(":")
    if not host or not port.isdecimal():
        raise InputError(f"--rotctld takes HOST:PORT, such as 127.0.0.1:4533; not {args.rotctld!r}")
    return checked_host("--rotctld", host), checks.whole("--rotctld's port", port, 1, 65535)


def _write_rig_file(path: str, text: str, overwrite: bool) -> None:
    from rulact.files.atomic import atomic_write
    from rulact.files.text import read_text

    if overwrite or not os.path.isfile(path):
        with atomic_write(path) as file:
            file.write(text.encode())
    elif read_text(path) != text:
        kept = f"{path} differs from this rig's own file, and is kept; --overwrite replaces it"
        report.print_findings([caveat("rig_file_kept", kept)])


def _print_text(rig: "VirtualRig", path: str, scene: "Scene | None") -> None:
    settings = rig.settings
    table = "" if settings.tilt_deg is None else " on a turntable"
    print(f"A virtual {settings.kind} rig of {settings.elements} elements{table} is running:")
    print("  rotctld  {}:{}".format(*rig.rotctld or ()))
    print(f"  samples  {rig.stream_address}")
    if rig.iio_uri:
        print(f"  IIO      {rig.iio_uri}")
    print("It receives:" if scene else "Every channel is on the splitter.")
    report.print_paths(scene.paths if scene else [])
    print(f"In another terminal: gr-rulact scan {shlex.quote(path)} --out scan.npz")
    print(f"Ctrl-C ends the rig. To change it, type one of: {TYPED}")


def _print_json(rig: "VirtualRig", path: str, scene: "Scene | None") -> None:
    """On one line: the rig keeps running, so a reader must know where the JSON ends."""
    gains = rig.radio.element_gains
    facts = {
        "rig_file": path,
        "rotctld": rig.rotctld,
        "rotctld_pid": rig.rotator.process.pid if rig.rotator else None,
        "stream": rig.stream_address,
        "iio": rig.iio_uri,
        "paths": [asdict(path) for path in scene.paths] if scene else [],
        "gains_re": gains.real.tolist(),
        "gains_im": gains.imag.tolist(),
    }
    print(json.dumps(facts))
