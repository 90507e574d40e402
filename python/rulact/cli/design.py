"""`gr-rulact design`: which way to point the array, in what order, and how long it takes."""

import argparse
from typing import Any

from rulact.acquire.plan import SweepPlan
from rulact.cli import report
from rulact.cli.batch import add_numbers
from rulact.cli.read_options import head_direction
from rulact.core import checks
from rulact.core.array.geometry import DEFAULT_SPACING, beamwidth_deg, wavelength_m
from rulact.core.array.mounting import BEST_TILT_DEG
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import InputError
from rulact.design.mount import Mount, Route
from rulact.design.orientations import METHODS, design_orientations
from rulact.design.planning import route_for, route_notes
from rulact.files.atomic import file_format, refuse_existing
from rulact.files.design_file import FORMATS, design_fields, save_design
from rulact.settings.sweep import RECEIVERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "orientations",
        type=_count,
        metavar="R",
        help="how many: 3 to 32; or auto, for a route of 32 that may end after any of them",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="slsqp",
        help="slsqp (the default), the paper's Algorithm 1, or its closed-form cone",
    )
    parser.add_argument(
        "--unconstrained", action="store_true", help="least correlation, isotropic or not"
    )
    parser.add_argument("--out", metavar="FILE", help="save the design (.json or .csv)")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing --out")
    parser.add_argument("--figure", metavar="FILE", help="draw it (.png, .svg or .pdf)")
    report.add_json_flag(parser)

    rig = parser.add_argument_group("the positioner, in its own compass angles")
    for flag, default, names, words in (
        ("--azimuth", Mount.azimuth_limits_deg, ("MIN", "MAX"), "limits in degrees"),
        ("--elevation", Mount.elevation_limits_deg, ("MIN", "MAX"), "limits in degrees"),
        ("--speed", (Mount.azimuth_speed_deg_s,) * 2, ("AZ", "EL"), "degrees per second"),
    ):
        words += " (default: {:g} {:g})".format(*default)
        rig.add_argument(flag, type=float, nargs=2, default=default, metavar=names, help=words)
    add_turntable_flag(rig, BEST_TILT_DEG)
    rig.add_argument(
        "--mounting",
        type=head_direction,
        default="along",
        metavar="HOW",
        help="the array lies 'along' the boom (the default), 'across' it and level, 'upright' "
        "across it, or along a vector FORWARD,LEFT,UP",
    )
    array = parser.add_argument_group("the array and its sweep")
    array.add_argument(
        "--element-pattern",
        choices=PATTERNS,
        default="isotropic",
        help="patches are planned by where they face",
    )
    array.add_argument(
        "--boresight",
        type=head_direction,
        metavar="HOW",
        help="where patches face, as for --mounting",
    )
    array.add_argument("--receiver", choices=RECEIVERS, default="analog", help="default: analog")
    add_numbers(
        rig,
        ("--north-offset", float, 0, "DEG", "its azimuth when the boom points along +x"),
        ("--settle", float, 1, "S", "wait after each move"),
    )
    add_numbers(
        array,
        ("--elements", int, SweepPlan.elements, "U", "how many"),
        ("--spacing", float, DEFAULT_SPACING, "WAVELENGTHS", "between elements"),
        ("--dwell", float, 0.015, "S", "time per beam, with its latency"),
        ("--carrier", float, None, "HZ", "gives lengths in metres"),
    )


def add_turntable_flag(group: Any, tilt_deg: float) -> None:
    group.add_argument(
        "--turntable",
        "--tilt",
        dest="tilt_deg",
        type=float,
        nargs="?",
        const=tilt_deg,
        metavar="TILT",
        help="one motor, with the array fixed TILT degrees above level (default: 35.3, the best)",
    )


def run(args: argparse.Namespace) -> None:
    mount = Mount(
        args.azimuth,
        args.elevation,
        azimuth_speed_deg_s=args.speed[0],
        elevation_speed_deg_s=args.speed[1],
        mounting=args.mounting,
        boresight=args.boresight,
        north_offset_deg=args.north_offset,
        tilt_deg=args.tilt_deg,
    )
    array = _array_fields(args)
    _check_outputs(args)
    route = _route(args, mount)
    slew_s = float(route.moves_s.sum())
    content = design_fields(route.axes, route.mount) | array
    content |= {
        "angles_deg": route.angles_deg,
        "travel_deg": route.travel_deg,
        "slew_s": slew_s,
        "scan_s": slew_s + len(route.axes) * array["view_s"],
        "notes": route_notes(route, args.element_pattern),
        "files": [name for name in (args.out, args.figure) if name],
    }
    if args.out:
        save_design(route.axes, args.out, route.mount, args.overwrite)
    if args.figure:
        from rulact.view.axes_figure import save_axes_figure

        save_axes_figure(route.axes, route.mount, args.figure)
    if args.json:
        report.print_json(content)
    else:
        _print_design(route, content)


def _route(args: argparse.Namespace, mount: Mount) -> Route:
    from rulact.design.route import plan_route  # SciPy's optimisers are slow to import

    if args.method == "slsqp" and not args.unconstrained:
        return route_for(args.orientations, mount, args.element_pattern, seed=args.seed)
    if args.orientations == "auto" or args.element_pattern == "patch":
        raise InputError(
            "auto and patches have planners of their own: drop --method and --unconstrained"
        )
    axes = design_orientations(
        args.orientations, args.seed, isotropic=not args.unconstrained, method=args.method
    )
    return plan_route(axes, mount, args.seed)


def _count(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a whole number or auto, not {text!r}") from None


def _check_outputs(args: argparse.Namespace) -> None:
    if args.out:
        file_format(args.out, FORMATS)
        if not args.overwrite:
            refuse_existing(args.out)
    if args.figure:
        from rulact.view import page

        file_format(args.figure, page.FORMATS)


def _array_fields(args: argparse.Namespace) -> dict[str, Any]:
    plan = SweepPlan(elements=args.elements, spacing=args.spacing, receiver=args.receiver)
    report.print_warnings(plan.warnings)
    sweep_s = plan.beams * checks.number("--dwell", args.dwell, 0, 86400)
    length_m = far_field_m = None
    if args.carrier is not None:
        if checks.positive("--carrier", args.carrier) < checks.MIN_CARRIER_HZ:
            raise InputError(f"--carrier is in Hz: give 2.4e9 for 2.4 GHz, not {args.carrier:g}")
        one_wavelength_m = wavelength_m(args.carrier)
        length_m = (plan.elements - 1) * plan.spacing * one_wavelength_m
        far_field_m = 2 * length_m**2 / one_wavelength_m
    return {
        "view_s": checks.number("--settle", args.settle, 0, 86400) + sweep_s,
        "beamwidth_deg": min(beamwidth_deg(plan.elements, plan.spacing), 180.0),
        "length_m": length_m,
        "far_field_m": far_field_m,
    }


def _print_design(route: Route, content: dict[str, Any]) -> None:
    from rulact.hardware.poses import POSE_NOTE, pose_table

    print(
        f"{len(route.axes)} orientations: correlation {content['correlation']:.6f}, "
        f"isotropy error {content['isotropy_error']:.1e}"
    )
    print(f"positioner with {route.mount}", *content["notes"], POSE_NOTE, sep="\n")
    moves = ["  move_s", "", *(f"{seconds:8.1f}" for seconds in route.moves_s)]
    lines = pose_table(route.axes, route.angles_deg, route.mount.turntable)
    for line, move in zip(lines, moves, strict=True):
        print(line + move)
    print(
        f"scan time {content['scan_s']:.1f} s: {content['slew_s']:.1f} s to turn "
        f"{route.travel_deg:.1f} deg, and {content['view_s']:.2f} s at each orientation"
    )
    reach = "add --carrier HZ for the far-field distance"
    if content["length_m"]:
        reach = f"length {content['length_m']:.3g} m; far field from {content['far_field_m']:.4g} m"
    print(f"beamwidth {content['beamwidth_deg']:.2f} deg; {reach}")
    if content["files"]:
        print(f"wrote {', '.join(content['files'])}")
