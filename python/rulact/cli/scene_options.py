"""The options that choose a scene, shared by the commands that need one."""

import argparse
from typing import TYPE_CHECKING, Any

from rulact.cli import report
from rulact.core.array.mounting import MOUNTINGS
from rulact.core.errors import InputError

if TYPE_CHECKING:
    from rulact.channel.scene import Scene

PAPER_PATHS = 12


def add_scene_arguments(
    parser: argparse.ArgumentParser, default: str | None = None, title: str = "scene"
) -> None:
    """With neither --scene nor --paths, the scene is `default`, or else the paper's."""
    group = parser.add_argument_group(title)
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--scene",
        metavar="FILE",
        default=default,
        help="a table of paths, NIST Q-D output, 'room', 'real-room', or 'cdl-a' to 'cdl-e'"
        + (f" (default: {default})" if default else ""),
    )
    source.add_argument(
        "--paths", type=int, metavar="K", help=f"K random paths (the paper has {PAPER_PATHS})"
    )
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="seed of all that is random (default: 0)"
    )
    group.add_argument(
        "--qd-link", type=_link, metavar="TX,RX", help="Q-D link (default: the file's first)"
    )
    group.add_argument("--qd-step", type=int, metavar="N", help="Q-D time step (default: 0)")
    group.add_argument("--qd-carrier", type=float, metavar="HZ", help="Q-D carrier (default: 60e9)")
    group.add_argument(
        "--qd-ranges", action="store_true", default=None, help="Q-D delays give spherical waves"
    )


def add_wave_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of real waves, for the commands that simulate an array of their own."""
    group = parser.add_argument_group("real waves")
    group.add_argument(
        "--ranges",
        type=float,
        nargs=2,
        metavar=("NEAR", "FAR"),
        help="draw random paths' ranges between these, in wavelengths",
    )
    group.add_argument(
        "--polarization",
        choices=MOUNTINGS,
        help="of the elements, against their line; random paths then get random polarisations",
    )
    group.add_argument(
        "--offset-m",
        type=float,
        nargs=3,
        metavar=("FORWARD", "LEFT", "UP"),
        help="the line's middle, from the axles",
    )
    group.add_argument(
        "--carrier",
        dest="carrier_hz",
        type=float,
        metavar="HZ",
        help="turns the offset and a scene's ranges from metres into wavelengths",
    )
    group.add_argument(
        "--coupling",
        dest="coupling_db",
        type=float,
        metavar="DB",
        help="what an element passes to its neighbour, such as -12",
    )


def waves_from(args: argparse.Namespace) -> tuple["Scene", dict[str, Any]]:
    """The scene, and the simulator's keywords for `add_wave_arguments`."""
    if args.ranges and args.scene is not None and args.paths is None:
        raise InputError("--ranges is for random paths: add --paths K, or give the scene a range_m")
    drawn = {"range_wavelengths": args.ranges, "polarized": bool(args.polarization)}
    scene = scene_from(args, **drawn).at_carrier(args.carrier_hz)
    if scene.ranges_m is not None and scene.ranges_wavelengths is None:
        report.print_warnings(["the scene's ranges are in metres and go unused: add --carrier HZ"])
    if args.offset_m and any(args.offset_m) and scene.carrier_hz is None:
        raise InputError("--offset-m is in metres: add --carrier HZ, such as 2.45e9")
    return scene, {key: getattr(args, key) for key in ("polarization", "offset_m", "coupling_db")}


def scene_from(args: argparse.Namespace, **drawn: Any) -> "Scene":
    """`drawn` are keywords for `random_scene`."""
    from rulact.channel.scene import random_scene
    from rulact.files.scene.file import load_scene

    options = {"link": args.qd_link, "time_step": args.qd_step, "carrier_hz": args.qd_carrier}
    if args.scene is not None and args.paths is None:
        return load_scene(args.scene, seed=args.seed, ranges=bool(args.qd_ranges), **options)
    if any(value is not None for value in (*options.values(), args.qd_ranges)):
        raise InputError("the --qd options need NIST Q-D output: add --scene qdOutput.json")
    return random_scene(PAPER_PATHS if args.paths is None else args.paths, args.seed, **drawn)


def _link(text: str) -> tuple[int, ...]:
    nodes = text.replace(",", " ").split()
    if len(nodes) not in (2, 4) or not all(node.isdecimal() for node in nodes):
        raise argparse.ArgumentTypeError(f"give TX,RX or TX,RX,PAA_TX,PAA_RX, not {text!r}")
    return tuple(map(int, nodes))
