"""`gr-rulact demo`: a simulated scan of a room, every fusion of it, and the truth beside them."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path as FilePath
from typing import TYPE_CHECKING

from rulact.cli import report
from rulact.cli.scene_options import add_scene_arguments, scene_from
from rulact.cli.simulate import add_array_arguments, array_settings
from rulact.core.errors import FusionError
from rulact.core.geometry import beamwidth_deg
from rulact.core.grid import Grid
from rulact.core.paths import Path
from rulact.core.result import Result

if TYPE_CHECKING:
    from rulact.study.metrics import PathMatch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", default="out", metavar="DIR", help="for demo.png (default: out)")
    report.add_json_flag(parser)
    add_scene_arguments(parser, default="room")
    add_array_arguments(parser, snr_db=30)


def run(args: argparse.Namespace) -> None:
    from rulact.core.cube_response import cube_power
    from rulact.core.fusion import RULES, synthesize
    from rulact.simulation import simulate
    from rulact.study.metrics import match_paths, roi_ssim
    from rulact.view.figures import save_panels

    scene = scene_from(args)
    scan = simulate(scene, **array_settings(args))
    elements, truth = scan.elements, scene.paths
    results: dict[str, Result] = {}
    for fusion in reversed(RULES):
        try:
            results[fusion] = synthesize(scan, fusion)
        except FusionError as error:
            report.print_warnings([str(error)])
    best = next(iter(results.values()))
    try:
        from rulact.channel.baselines import upa_spectrum

        results["upa"] = upa_spectrum(scene, elements, scan.spacing, 1.0, args.snr, args.seed)
    except ModuleNotFoundError as error:  # a CMake install brings nothing from PyPI
        report.print_warnings([f"the planar array is left out: it needs the package {error.name}"])
    grid = Grid.from_step(1.0)
    power = cube_power(scene.directions, scene.gains, elements, scan.spacing, grid)
    cube = Result(power, grid.azimuth_deg, grid.elevation_deg, "cube")
    scores = {name: roi_ssim(result, cube) for name, result in results.items()}

    panels = {f"Cube, the reference: {elements**3:,} positions, no noise": cube}
    for name, result in results.items():
        what = "Planar array" if name == "upa" else f"{name.capitalize()} fusion"
        positions = elements * (elements if name == "upa" else scan.orientations)
        panels[f"{what}: {positions:,} positions, ROI-SSIM {scores[name]:.3f}"] = result
    partial = synthesize(scan.select([scan.orientations - 1]), "min")
    panels["What one orientation sees: a cone for each path"] = replace(partial, warnings=[])
    picture = FilePath(args.out) / "demo.png"
    title = (
        f"One line of {elements} elements in {scan.orientations} orientations, SNR {args.snr:g} dB"
    )
    save_panels(panels, picture, truth, title=title, range_db=35, mark_found=False)

    match = match_paths(best.paths, truth, beamwidth_deg(elements, scan.spacing) / 2)
    report.print_warnings(best.warnings)
    if args.json:
        extra = {"true_paths": [asdict(path) for path in truth], "picture": str(picture)}
        report.print_json(report.result_fields(best) | extra | {"roi_ssim": scores})
        return
    _print_comparison(truth, best, match)
    print("ROI-SSIM against the cube: " + ", ".join(f"{k} {v:.3f}" for k, v in scores.items()))
    print(f"wrote {picture}")


def _print_comparison(truth: list[Path], result: Result, match: "PathMatch") -> None:
    def cells(path: Path) -> str:
        return f"{path.azimuth_deg:9.2f}{path.elevation_deg:11.2f}{path.power_db:8.1f}"

    heading = f"{'azimuth':>9}{'elevation':>11}{'dB':>8}"
    print(f"{'true path':>20}{'':8}  |{f'found by {result.fusion} fusion':>26}")
    print(f"{heading}  |{heading}   error")
    for index, path in enumerate(truth[: report.SHOWN_PATHS]):
        found = f"{'not found':>20}"
        if match.found[index]:
            found = f"{cells(result.paths[match.nearest[index]])}{match.errors_deg[index]:8.3f}"
        print(f"{cells(path)}  |{found}")
    print(
        f"{match.found.sum()} of {len(truth)} paths found within half a beamwidth, and "
        f"{match.false} false. Angles are in degrees."
    )
