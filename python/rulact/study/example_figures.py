"""The paper's pictures of spectra: its three-path example, and the comparison at U = 49."""

from dataclasses import asdict

import numpy as np

from rulact.channel.baselines import cube_spectrum, upa_spectrum
from rulact.channel.measure import measure
from rulact.channel.scene import Scene, random_scene
from rulact.core.array.geometry import CONVENTION, DEFAULT_SPACING, Array, unit_vector
from rulact.core.model.result import Result
from rulact.core.pipeline import RULES, fuse
from rulact.core.spectrum.grid import Grid
from rulact.study.metrics import roi_ssim
from rulact.study.output import Output
from rulact.study.settings import Settings
from rulact.study.trials import PATHS, trial_seed
from rulact.view import sky_map
from rulact.view.axes_figure import draw_axes
from rulact.view.figures import TITLES, save_panels
from rulact.view.page import MUTED
from rulact.view.projections import PROJECTIONS

EXAMPLE = Scene(unit_vector(45, [5, 90, -30]), np.ones(3))
EXAMPLE_ELEMENTS = 33  # the paper does not say; this leaves lobes wide enough to see
EXAMPLE_RANGE_DB = 25.0
COMPARISON_ELEMENTS = 49
COMPARISON_SNR_DB = 25.0
COMPARISON_RANGE_DB = 15.0

LABELS = {"cube": "Cube", "upa": "UPA", **TITLES}


def draw_example(axes: Array, settings: Settings, output: Output) -> None:
    step_deg = settings.example_step_deg
    baselines = {
        "cube": cube_spectrum(EXAMPLE, EXAMPLE_ELEMENTS, step_deg=step_deg),
        "upa": upa_spectrum(EXAMPLE, EXAMPLE_ELEMENTS, step_deg=step_deg),
    }
    output.spectra("example_baselines", baselines)
    save_panels(
        {LABELS[name]: result for name, result in baselines.items()},
        output.path("example_baselines.png"),
        EXAMPLE.paths,
        title=f"Three paths, U = {EXAMPLE_ELEMENTS}, no noise",
        range_db=EXAMPLE_RANGE_DB,
        mark_found=False,
    )
    scan, grid = measure(EXAMPLE, axes, EXAMPLE_ELEMENTS, snr_db=np.inf), Grid.from_step(step_deg)
    steps = {}
    for index in range(len(axes)):
        steps[f"partial_{index + 1}"] = fuse(scan.select([index]), "min", grid)
        for rule in ("min", "joint"):
            steps[f"{rule}_{index + 1}"] = fuse(scan.select(slice(index + 1)), rule, grid)
    output.spectra("example_progress", steps)
    _draw_progress(axes, steps, output)


def _draw_progress(axes: Array, steps: dict[str, Result], output: Output) -> None:
    headings = {
        "partial": "This orientation alone",
        "min": "Min fusion so far",
        "joint": "Joint fusion so far",
    }
    layout, width, pitch = PROJECTIONS["equirectangular"], 3.3, 1.77
    note = (
        f"U = {EXAMPLE_ELEMENTS}, no noise. Each picture spans {EXAMPLE_RANGE_DB:g} dB below its "
        "own peak; the true paths are marked in the last row."
    )
    height = 2.0 + pitch * len(axes)
    title = "Three paths, one orientation after another"
    with output.page("example_progress", (12.9, height), title, note) as page:
        for row in range(len(axes)):
            top, last = 1.25 + pitch * row, row == len(axes) - 1
            draw_axes(page.axes(0.3, top, 1.65, 1.65), axes, only=row)
            page.text(0.4, top + 0.1, str(row + 1), 11, weight="bold")
            for column, (name, heading) in enumerate(headings.items()):
                left = 2.55 + column * (width + 0.1)
                panel = page.axes(left, top, width, width / 2)
                sky_map.draw_spectrum(panel, steps[f"{name}_{row + 1}"], layout, EXAMPLE_RANGE_DB)
                if row == 0:
                    page.text(left, top - 0.17, heading, 11, weight="bold")
                if last:
                    sky_map.mark(panel, layout, [], EXAMPLE.paths, 0.7)
                if last and column == 0:
                    sky_map.draw_scales(panel, layout, 7.5)
        page.text(0.4, height - 0.2, f"Angles: {CONVENTION}.", 9, MUTED)


def draw_comparison(axes: Array, settings: Settings, output: Output) -> None:
    """The paper's four panels, and sparse fusion."""
    seed, step_deg = trial_seed(settings.seed, 0), 1.0  # ROI-SSIM depends on the grid
    scene, array = random_scene(PATHS, seed), (COMPARISON_ELEMENTS, DEFAULT_SPACING)
    scan = measure(scene, axes, *array, COMPARISON_SNR_DB, seed)
    results = {
        "cube": cube_spectrum(scene, *array, step_deg),
        "upa": upa_spectrum(scene, *array, step_deg, COMPARISON_SNR_DB, seed),
    } | {name: fuse(scan, name, Grid.from_step(step_deg)) for name in RULES}
    output.spectra("comparison", results)
    keys = ("azimuth_deg", "elevation_deg", "power_db", "phase_deg")
    output.table("comparison_scene", [{key: asdict(p)[key] for key in keys} for p in scene.paths])
    panels = {}
    for name, result in results.items():
        samples = COMPARISON_ELEMENTS ** {"cube": 3, "upa": 2}.get(name, 1)
        samples *= len(axes) if name in RULES else 1
        score = f"ROI-SSIM {roi_ssim(result, results['cube']):.3f}"
        remark = "the noise-free reference" if name == "cube" else score
        panels[f"{LABELS[name]}, {samples:,} samples: {remark}"] = result
    save_panels(
        panels,
        output.path("comparison.png"),
        scene.paths,
        title=f"{PATHS} paths, U = {COMPARISON_ELEMENTS}, SNR {COMPARISON_SNR_DB:g} dB",
        range_db=COMPARISON_RANGE_DB,
        mark_found=False,
    )
