from dataclasses import replace

import numpy as np
import pytest

from rulact import Path, Scan
from rulact.view.figures import draw_figure
from rulact.view.plan_figure import draw_plan
from rulact.view.raster import pooled
from rulact.view.true_paths import as_scanned
from support.pages import PEAK_COLOR, rendered
from support.wideband_results import wideband_result


def marks(axes, marker):
    return np.vstack([line.get_xydata() for line in axes.lines if line.get_marker() == marker])


@pytest.mark.parametrize("one_axis", [False, True])
def test_a_path_shows_at_its_delay_angle_and_range(one_axis):
    result = wideband_result(one_axis=one_axis)
    page = draw_figure(result, result.paths)
    pixels, words = rendered(page)
    *spheres, picture, profile, _ = page.figure.axes
    assert len(spheres) == (0 if one_axis else 1) and ("elevation" in words) != one_axis
    x, y = picture.transData.transform((12.5, 40)).astype(int)
    assert np.abs(pixels[y - 2 : y + 3, x - 2 : x + 3] - PEAK_COLOR).max(axis=-1).min() <= 2
    np.testing.assert_allclose(marks(picture, "o"), [[12.5, 40], [400, 110 if one_axis else -110]])
    np.testing.assert_allclose(marks(profile, "o"), [[12.5, -50], [400, -60]])
    first_ns, last_ns = profile.get_xlim()
    assert picture.get_xlim() == (first_ns, last_ns) and first_ns < 12 and 400 < last_ns < 450
    assert picture.child_axes[0].get_xlim()[1] == pytest.approx(0.2998 * last_ns, rel=1e-3)
    for part in ("400.00 ± 0.11", "120.00 ± 0.03", "±0.200°", "K-factor 9.2 dB", "transmitter"):
        assert part in words


def test_true_paths_are_moved_by_the_unknown_delay_and_there_is_no_range_scale():
    result = wideband_result("common")
    truth = [replace(path, delay_s=path.delay_s - 7e-9) for path in result.paths]
    truth[1] = replace(truth[1], power_db=-49)  # the strongest true path is not the strongest found
    page = draw_figure(result, [*truth, Path(0, 0, -55)])
    np.testing.assert_allclose(marks(page.figure.axes[2], "x"), [[400, -49], [12.5, -50]])
    assert "range" not in rendered(page)[1]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_sweep_of_silence_draws():
    result = wideband_result()
    zeros = {
        name: 0 * getattr(result, name) for name in ("power", "delay_profile", "delay_azimuth")
    }
    silent = replace(result, find_paths=list, **zeros)
    assert "no power was received" in rendered(draw_figure(silent))[1]
    assert "0 of 0 paths" in rendered(draw_plan(silent))[1]


@pytest.mark.parametrize("seed", range(8))
def test_pooling_neither_loses_nor_moves_a_peak(seed):
    rng = np.random.default_rng(seed)
    grid = np.linspace(0, 1, rng.choice([20, 700, 9000]))
    index = rng.choice(np.flatnonzero((grid > 0.25) & (grid < 0.75)))
    cells = pooled(1.0 * (grid == grid[index]), grid, (0.2, 0.8), 900, 0)
    place = 0.2 + 0.6 * (np.flatnonzero(cells).mean() + 0.5) / len(cells)
    assert cells.max() == 1 and place == pytest.approx(grid[index], abs=0.6 / len(cells))


def test_one_line_places_sources_along_and_from_its_axis():
    (axes,) = draw_plan(wideband_result(one_axis=True)).figure.axes
    np.testing.assert_allclose(marks(axes, "o"), [[2.873, 2.41], [-41.04, 112.76]], atol=0.01)


def test_a_true_path_gets_its_cone_angle_and_the_range_of_its_absolute_delay():
    band = {"samples": np.ones((1, 4, 2)), "frequencies_hz": [1e9, 2e9]}
    scan, path = Scan([[0, 0, 2]], **band), Path(70, 20, 0, delay_s=10e-9)
    assert (as_scanned(path, scan).cone_deg, as_scanned(path, scan).range_m) == (
        pytest.approx(70),
        None,
    )
    assert as_scanned(path, replace(scan, delay_reference="absolute")).range_m == pytest.approx(
        2.998, 1e-4
    )


def test_the_plan_of_many_paths_frames_the_strong_ones_and_no_labels_overlap():
    angles_deg = np.random.default_rng(0).uniform([-180, -20], [180, 20], (60, 2))
    paths = [
        Path(*angles, -rank, range_m=3 + rank, delay_s=(3 + rank) / 3e8)
        for rank, angles in enumerate(angles_deg)
    ]
    page = draw_plan(replace(wideband_result(), find_paths=paths.copy))
    assert "the strongest 16" in rendered(page)[1]
    for axes in page.figure.axes:
        boxes = [text.get_window_extent() for text in axes.texts]
        assert len(boxes) > 8 and all(box.count_overlaps(boxes) == 1 for box in boxes)
        assert np.ptp(axes.get_xlim()) < 40
