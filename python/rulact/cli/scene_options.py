"""The options that choose a scene, shared by the commands that need one."""

import argparse
from typing import Any

from rulact.channel.frequency_sweep import RANDOM_DELAYS_S
from rulact.channel.scene import Scene, random_scene
from rulact.cli import report
from rulact.cli.flags import add_flags, given_settings
from rulact.core.errors import InputError
from rulact.core.findings import caveat
from rulact.settings.simulator import FrequencySweepSettings, SimulationSettings

PAPER_PATHS = SimulationSettings.paths
WAVE_SETTINGS = ("polarization", "offset_m", "carrier_hz", "coupling_db")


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
    add_flags(group, SimulationSettings, ["seed"])
    add_max_delay(group)
    group.add_argument(
        "--delay-spread", type=float, metavar="S", help="of a CDL model (default: 100e-9)"
    )
    group.add_argument(
        "--diffuse",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="add diffuse scattering to a room, with this share of all the power",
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
    add_flags(group, SimulationSettings, WAVE_SETTINGS)


def add_sweep_arguments(parser: argparse.ArgumentParser) -> Any:
    """Returns their group."""
    group = parser.add_argument_group("frequency sweep")
    add_flags(group, FrequencySweepSettings, FrequencySweepSettings.declared())
    return group


def add_max_delay(group: Any) -> None:
    group.add_argument(
        "--max-delay",
        type=float,
        metavar="S",
        help="draw random paths' delays from 0 to this (default in a sweep: range / c, or 400e-9)",
    )


def max_delay_s(args: argparse.Namespace) -> float | None:
    """Up to where random paths' delays are drawn; None if they are not."""
    needed = getattr(args, "bandwidth_hz", None) and not args.ranges
    return RANDOM_DELAYS_S if needed and args.max_delay is None else args.max_delay


def simulation_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `simulate`, with the `scene` made, after `add_wave_arguments`."""
    if args.ranges and args.scene is not None and args.paths is None:
        raise InputError("--ranges is for random paths: add --paths K, or give the scene a range_m")
    drawn = {"range_wavelengths": args.ranges, "polarized": bool(args.polarization)}
    scene = scene_from(args, **drawn).at_carrier(args.carrier_hz)
    if getattr(args, "bandwidth_hz", None):
        scene = scene.at_carrier(scene.carrier_hz or scene.nominal_carrier_hz)
    if scene.ranges_m is not None and scene.ranges_wavelengths is None:
        text = "the scene's ranges are in metres and go unused: add --carrier HZ"
        report.print_findings([caveat("unused_ranges", text)])
    if args.offset_m and any(args.offset_m) and scene.carrier_hz is None:
        raise InputError("--offset-m is in metres: add --carrier HZ, such as 2.45e9")
    return given_settings(args, SimulationSettings) | {"scene": scene}


def scene_from(args: argparse.Namespace, **drawn: Any) -> Scene:
    """`drawn` are keywords for `random_scene`."""
    from rulact.files.scene.file import load_scene

    options = {"link": args.qd_link, "time_step": args.qd_step, "carrier_hz": args.qd_carrier}
    if args.scene is not None and args.paths is None:
        if args.max_delay is not None:
            raise InputError("--max-delay is for random paths: give the scene a delay_ns")
        options |= {"delay_spread_s": args.delay_spread, "diffuse_share": args.diffuse}
        return load_scene(args.scene, seed=args.seed, ranges=bool(args.qd_ranges), **options)
    if args.delay_spread is not None or args.diffuse:
        raise InputError("--delay-spread needs a CDL model, and --diffuse a room: add --scene NAME")
    if any(value is not None for value in (*options.values(), args.qd_ranges)):
        raise InputError("the --qd options need NIST Q-D output: add --scene qdOutput.json")
    paths = PAPER_PATHS if args.paths is None else args.paths
    return random_scene(paths, args.seed, max_delay_s=max_delay_s(args), **drawn)


def _link(text: str) -> tuple[int, ...]:
    nodes = text.replace(",", " ").split()
    if len(nodes) not in (2, 4) or not all(node.isdecimal() for node in nodes):
        raise argparse.ArgumentTypeError(f"give TX,RX or TX,RX,PAA_TX,PAA_RX, not {text!r}")
    return tuple(map(int, nodes))
