"""`gr-rulact demo`: a simulated scan of a room, every fusion of it, and the truth beside them."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path as FilePath

from rulact.channel.scene import Scene
from rulact.cli import report
from rulact.cli.flags import add_flags
from rulact.cli.scene_options import add_scene_arguments, add_wave_arguments, simulation_settings
from rulact.cli.simulate import ARRAY_SETTINGS
from rulact.core.array.geometry import beamwidth_deg
from rulact.core.errors import FusionError
from rulact.core.findings import caveat
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.pipeline import RULES, synthesize
from rulact.settings.simulator import SimulationSettings
from rulact.view import wording

ROOM = "real-room"
OFFSET_M = (0.04, 0.0, 0.06)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "In {}, the defaults are --polarization upright --offset-m {:g} {:g} {:g}.".format(
            ROOM, *OFFSET_M
        )
    )
    parser.add_argument(
        "--out", default="out", metavar="DIR", help="for the pictures (default: out)"
    )
    report.add_json_flag(parser)
    add_scene_arguments(parser, default=ROOM)
    add_flags(parser.add_argument_group("array"), SimulationSettings, ARRAY_SETTINGS, snr_db=30)
    add_wave_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from rulact.channel.room import CORNERS_M
    from rulact.simulation import simulate
    from rulact.view.plan_figure import save_plan

    in_room = args.scene == ROOM and args.paths is None
    if in_room:
        args.offset_m, args.polarization = args.offset_m or OFFSET_M, args.polarization or "upright"
    settings = simulation_settings(args)
    scan, scene, truth = simulate(**settings), settings["scene"], settings["scene"].paths
    results: dict[str, Result] = {}
    for fusion in reversed(RULES):
        try:
            results[fusion] = synthesize(scan, fusion)
        except FusionError as error:
            report.print_findings([caveat("refused", str(error))])
    best = next(iter(results.values()))
    pictures = {"picture": FilePath(args.out) / "demo.png"}
    scores = _draw_spectra(results, scene, scan, args, pictures["picture"])
    if scene.ranges_wavelengths is not None and wording.range_unit(best.paths):
        pictures["plan"] = FilePath(args.out) / "plan.png"
        save_plan(best, pictures["plan"], truth, room=CORNERS_M if in_room else None)

    if args.json:
        files = {name: str(file) for name, file in pictures.items()}
        report.print_result_json(best, true_paths=[*map(asdict, truth)], roi_ssim=scores, **files)
        return
    report.print_warnings(best.warnings, best.findings)
    _print_comparison(truth, best, beamwidth_deg(scan.elements, scan.spacing) / 2)
    print("ROI-SSIM against the cube: " + ", ".join(f"{k} {v:.3f}" for k, v in scores.items()))
    print("wrote " + " and ".join(map(str, pictures.values())))


def _draw_spectra(
    results: dict[str, Result],
    scene: Scene,
    scan: Scan,
    args: argparse.Namespace,
    file: FilePath,
) -> dict[str, float]:
    """Returns each picture's ROI-SSIM against the cube's."""
    from rulact.channel.baselines import cube_spectrum, upa_spectrum
    from rulact.study.metrics import roi_ssim
    from rulact.view.figures import save_panels

    elements, near = scan.elements, scene.ranges_wavelengths is not None
    try:
        results = results | {
            "upa": upa_spectrum(scene, elements, scan.spacing, 1.0, args.snr_db, args.seed)
        }
    except ModuleNotFoundError as error:  # a CMake install brings nothing from PyPI
        text = f"the planar array is left out: it needs the package {error.name}"
        report.print_findings([caveat("missing_package", text)])
    cube = cube_spectrum(scene, elements, scan.spacing)
    scores = {name: roi_ssim(result, cube) for name, result in results.items()}
    panels = {f"Reference, a far-field cube: {elements**3:,} positions": cube}
    for name, result in results.items():
        what = "Ideal planar array" if name == "upa" else f"{name.capitalize()} fusion"
        positions = elements * (elements if name == "upa" else scan.orientations)
        panels[f"{what}: {positions:,} positions, ROI-SSIM {scores[name]:.3f}"] = result
    cones = synthesize(scan.select([scan.orientations - 1]), "min")
    panels["What one orientation sees: a cone for each path"] = replace(
        cones, warnings=[], findings=[], caveats=[]
    )
    title = f"One line of {elements} elements in {scan.orientations} orientations"
    title += f", SNR {args.snr_db:g} dB"
    title += "; spherical waves" if near else ""
    title += "" if scan.polarizations is None else "; polarised elements"
    save_panels(panels, file, scene.paths, title=title, range_db=35, mark_found=False)
    return scores


def _print_comparison(truth: list[Path], result: Result, within_deg: float) -> None:
    from rulact.study.metrics import match_paths

    match = match_paths(result.paths, truth, within_deg)
    shown = truth[: report.SHOWN_PATHS]
    found = [result.paths[match.nearest[k]] if match.found[k] else None for k in range(len(shown))]
    cells: dict[str, Callable[[Path], str]] = {
        "azimuth": lambda path: f"{path.azimuth_deg:.2f}",
        "elevation": lambda path: f"{path.elevation_deg:.2f}",
        "dB": lambda path: f"{path.power_db:.1f}",
    }
    if unit := wording.range_unit(shown):
        cells[f"range_{unit}"] = partial(wording.range_text, unit=unit, sign="+-")
    if any(map(wording.share_text, shown)):
        cells["vert"] = lambda path: wording.share_text(replace(path, vertical_share_std=None))

    def columns(paths: Sequence[Path | None]) -> list[list[str]]:
        return [[name, *(cell(p) if p else "-" for p in paths)] for name, cell in cells.items()]

    errors = [f"{match.errors_deg[k]:.3f}" if path else "-" for k, path in enumerate(found)]
    left = report.table_lines(columns(shown))
    right = report.table_lines([*columns(found), ["error", *errors]])
    print("true path".center(len(left[0])), f"found by {result.fusion} fusion", sep=" | ")
    for true_row, found_row in zip(left, right, strict=True):
        print(f"{true_row} | {found_row}")
    print(
        f"{match.found.sum()} of {len(truth)} paths found within half a beamwidth, and "
        f"{match.false} false. Angles are in degrees."
    )
    if "vert" in cells:
        print("vert is the share of a path's power that is vertically polarised.")
