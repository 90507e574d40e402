"""`gr-rulact virtual-rig`: a rig made of software, to rehearse `scan` and `calibrate` with."""

import argparse
import json
import os
import shlex
import signal
import sys
import time
from dataclasses import asdict, fields
from threading import Event, Thread
from typing import TYPE_CHECKING

from rulact.cli import report
from rulact.cli.scene_options import add_scene_arguments, scene_from
from rulact.core import checks
from rulact.core.errors import InputError

if TYPE_CHECKING:
    from rulact.channel.scene import Scene
    from rulact.hardware.virtual.server import VirtualRig

DEFAULT_PORT = 14533
THREE_PATHS = ((40, 20, 0, 0), (-110, -35, -3, 120), (150, 55, -6, -75))
TYPED = "scene, splitter, source AZ EL, radio off, radio on"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The default scene has three paths. While it runs, type one of: {TYPED}."
    parser.add_argument(
        "--kind",
        choices=("phaser", "digital"),
        default="phaser",
        help="an analog CN0566 of 8 elements (default), or a digital array of 5",
    )
    parser.add_argument(
        "--out", metavar="FILE", help="rig file to write (default: virtual_KIND.toml)"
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
    start = parser.add_argument_group("for calibration, start with").add_mutually_exclusive_group()
    start.add_argument(
        "--source", type=float, nargs=2, metavar=("AZ", "EL"), help="a single source"
    )
    start.add_argument("--splitter", action="store_true", help="the same signal on every channel")

    rig = parser.add_argument_group("the rig")
    rig.add_argument("--elements", type=int, default=0, metavar="U", help="of the digital array")
    for flag, name, default, metavar, text in (
        ("--snr", "snr_db", 25, "DB", "per element, after a dwell"),
        ("--latency", "latency_s", 0.05, "S", "of the stream"),
        ("--offset", "offset_hz", 1e3, "HZ", "of the transmitter's carrier"),
        ("--gain-error", "gain_error_db", 0, "DB", "rms, per element"),
        ("--phase-error", "phase_error_deg", 0, "DEG", "rms, per element"),
    ):
        text += " (default: %(default)g)"
        rig.add_argument(flag, dest=name, type=float, default=default, metavar=metavar, help=text)
    rig.add_argument("--random-phases", action="store_true", help="any phase on each channel")
    rig.add_argument(
        "--dead", type=int, action="append", default=[], metavar="N", help="a dead element, from 0"
    )
    rig.add_argument(
        "--reversed",
        dest="reversed_order",
        action="store_true",
        help="channel 0 is the last element",
    )
    rig.add_argument("--reference", action="store_true", help="add a fixed reference antenna")
    rig.add_argument("--signal", choices=("pilot", "any", "emitters"), default="pilot")
    rig.add_argument("--mounting", choices=("along", "upright"), default="along")


def run(args: argparse.Namespace) -> None:
    from rulact.hardware.virtual.radio import VirtualSettings
    from rulact.hardware.virtual.server import VirtualRig

    settings = VirtualSettings(**{f.name: getattr(args, f.name) for f in fields(VirtualSettings)})
    chosen = args.scene is not None or args.paths is not None
    scene = scene_from(args) if chosen else _scene_of(THREE_PATHS)
    first = _source(args.source) if args.source else None if args.splitter else scene
    rig = VirtualRig(settings, scene, checks.whole("--port", args.port, 0, 65533), _address(args))
    rig.radio.listen_to(first)
    with rig:
        stop = Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            # A handler that took the event's lock could find its own thread holding it.
            signal.signal(number, lambda *_: Thread(target=stop.set).start())
        path = args.out or f"virtual_{settings.kind}.toml"
        _write_rig_file(path, rig.rig_text(), args.overwrite)
        (_print_json if args.json else _print_text)(rig, path, first)
        sys.stdout.flush()
        # In the background, reading the terminal should fail rather than suspend the rig.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        Thread(target=_take_typing, args=(rig, scene), daemon=True).start()
        rig.serve(stop)


def _address(args: argparse.Namespace) -> tuple[str, int] | None:
    from rulact.hardware.addresses import checked_host

    if args.rotctld is None:
        return None
    host, _, port = args.rotctld.rpartition(":")
    if not host or not port.isdecimal():
        raise InputError(f"--rotctld takes HOST:PORT, such as 127.0.0.1:4533; not {args.rotctld!r}")
    return checked_host("--rotctld", host), checks.whole("--rotctld's port", port, 1, 65535)


def _scene_of(rows: tuple) -> "Scene":
    from rulact.channel.scene import Scene
    from rulact.core.paths import Path

    return Scene.from_paths(Path(*row) for row in rows)


def _source(angles: list) -> "Scene":
    azimuth = checks.number("the source's azimuth", angles[0], -360, 360)
    return _scene_of(((azimuth, checks.number("the source's elevation", angles[1], -90, 90), 0),))


def _write_rig_file(path: str, text: str, overwrite: bool) -> None:
    from rulact.files.atomic import atomic_write
    from rulact.files.text import read_text

    if overwrite or not os.path.isfile(path):
        with atomic_write(path) as file:
            file.write(text.encode())
    elif read_text(path) != text:
        report.print_warnings(
            [f"{path} differs from this rig's own file, and is kept; --overwrite replaces it"]
        )


def _print_text(rig: "VirtualRig", path: str, scene: "Scene | None") -> None:
    print(f"A virtual {rig.settings.kind} rig of {rig.settings.elements} elements is running:")
    print("  rotctld  {}:{}".format(*rig.rotctld or ()))
    print(f"  samples  {rig.stream_address}" + f"\n  IIO      {rig.iio_uri}" * bool(rig.iio_uri))
    print("It hears:" if scene else "Every channel is on the splitter.")
    report.print_paths(scene.paths if scene else [])
    print(f"In another terminal: gr-rulact scan {shlex.quote(path)} --out scan.npz")
    print(f"Ctrl-C ends the rig. To change it, type one of: {TYPED}")


def _print_json(rig: "VirtualRig", path: str, scene: "Scene | None") -> None:
    """On one line, since the rig runs on and a reader must know where the JSON ends."""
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


def _take_typing(rig: "VirtualRig", scene: "Scene") -> None:
    with open(0, "rb", buffering=0, closefd=False) as keyboard:
        while True:
            try:
                line = keyboard.readline()
            except OSError:
                time.sleep(1)
                continue
            if not line:
                return
            try:
                answer = _obey(rig, scene, line.decode(errors="replace").replace(",", " ").split())
            except InputError as error:
                answer = str(error)
            print(answer, file=sys.stderr, flush=True)


def _obey(rig: "VirtualRig", scene: "Scene", words: list[str]) -> str:
    match words:
        case ["scene" | "splitter" as feed]:
            rig.radio.listen_to(scene if feed == "scene" else None)
        case ["source", *angles] if len(angles) == 2:
            rig.radio.listen_to(_source(angles))
        case ["radio", "on" | "off" as state]:
            rig.streaming = state == "on"
        case _:
            return f"type one of: {TYPED}"
    return f"now: {' '.join(words)}"
