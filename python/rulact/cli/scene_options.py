"""The options that choose a scene, shared by the commands that need one."""

import argparse
from typing import TYPE_CHECKING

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
        help="a table of paths, NIST Q-D output, 'room', or 'cdl-a' to 'cdl-e'"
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


def scene_from(args: argparse.Namespace) -> "Scene":
    from rulact.channel.scene import random_scene
    from rulact.files.scene_file import load_scene

    options = {"link": args.qd_link, "time_step": args.qd_step, "carrier_hz": args.qd_carrier}
    if args.scene is not None and args.paths is None:
        return load_scene(args.scene, seed=args.seed, **options)
    if any(value is not None for value in options.values()):
        raise InputError("the --qd options need NIST Q-D output: add --scene qdOutput.json")
    return random_scene(PAPER_PATHS if args.paths is None else args.paths, args.seed)


def _link(text: str) -> tuple[int, ...]:
    nodes = text.replace(",", " ").split()
    if len(nodes) not in (2, 4) or not all(node.isdecimal() for node in nodes):
        raise argparse.ArgumentTypeError(f"give TX,RX or TX,RX,PAA_TX,PAA_RX, not {text!r}")
    return tuple(map(int, nodes))
