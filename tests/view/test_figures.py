import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from rulact import InputError, Path, Result
from rulact.core.spectrum.grid import Grid
from rulact.view.export import save_bare_image
from rulact.view.figures import draw_figure, draw_panels, save_figure, save_panels
from rulact.view.plan_figure import draw_plan
from rulact.view.projections import PROJECTIONS
from rulact.view.raster import projected_db
from support.live import near_result
from support.pages import PEAK_COLOR, rendered


def spike(azimuth=40, elevation=20, step=1.0):
    """A spectrum with a single bright grid point."""
    grid = Grid.from_step(step)
    power = np.zeros(grid.shape)
    power[round((elevation + 90) / step), round((azimuth + 180) / step)] = 1e-9
    paths = [Path(azimuth, elevation, -90)]
    return Result(power, grid.azimuth_deg, grid.elevation_deg, "min", lambda: paths)


@pytest.mark.parametrize(
    ("projection", "step", "panels"),
    [
        *((name, 1.0, False) for name in PROJECTIONS),
        ("equirectangular", 0.1, False),
        ("equirectangular", 1.0, True),
    ],
)
def test_a_one_point_peak_shows_at_the_centre_of_its_markers(projection, step, panels):
    result = spike(-110, -35, step)
    if panels:
        page = draw_panels({"a": result, "b": result}, result.paths)
    else:
        page = draw_figure(result, result.paths, projection=projection)
    pixels, words = rendered(page)
    axes = page.figure.axes[0]
    markers = [line.get_xydata()[0] for line in axes.lines if len(line.get_xydata())]
    assert len(markers) == 2
    for x, y in axes.transData.transform(markers).astype(int):
        near = pixels[y - 2 : y + 3, x - 2 : x + 3]
        assert np.abs(near - PEAK_COLOR).max(axis=-1).min() <= 2
    for word in ("azimuth", "elevation", "(dB)", "found", "true", "from +x towards +y"):
        assert word in words


def test_a_cluster_of_true_rays_does_not_bury_its_peak():
    offsets = np.random.default_rng(0).normal(0, 3, (300, 2))
    truth = [Path(40, 20, 0), *(Path(40 + az, 20 + el, -10) for az, el in offsets)]
    page = draw_figure(spike(40, 20), truth)
    x, y = page.figure.axes[0].transData.transform((40, 20)).astype(int)
    near = rendered(page)[0][y - 1 : y + 2, x - 1 : x + 2]
    assert np.abs(near - PEAK_COLOR).max(axis=-1).min() <= 2


@pytest.mark.parametrize("name", PROJECTIONS)
def test_projections_invert(name):
    azimuth, elevation = np.random.default_rng(0).uniform([-180, -89], [180, 89], (500, 2)).T
    back = PROJECTIONS[name].inverse(*PROJECTIONS[name].forward(azimuth, elevation))
    np.testing.assert_allclose(back, [azimuth, elevation], atol=0.01)


def test_mollweide_keeps_areas():
    result = spike()
    result.power[:] = (result.elevation_deg >= 30)[:, None]
    pixels = projected_db(result, PROJECTIONS["mollweide"], 720, 30)
    cap = (1 - np.sin(np.radians(29.5))) / 2
    assert np.sum(pixels == 0) / np.isfinite(pixels).sum() == pytest.approx(cap, abs=0.003)


def test_the_upper_hemisphere_is_on_the_left_with_y_up():
    pixels = projected_db(spike(90, 45), PROJECTIONS["polar"], 1070, 30)
    y, x = np.argwhere(pixels == 0).mean(axis=0) / 2.5 - (107, 214)
    assert (x, y) == pytest.approx((-109, 45), abs=0.5)


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_empty_and_half_space_spectra_draw(tmp_path):
    whole = spike()
    zero = replace(whole, power=0 * whole.power, find_paths=list)
    upper = replace(whole, power=whole.power[90:], elevation_deg=whole.elevation_deg[90:])
    front = replace(whole, power=np.where(np.abs(whole.azimuth_deg) > 90, np.nan, whole.power))
    for half in (upper, front):
        pixels = projected_db(half, PROJECTIONS["equirectangular"], 720, 30)
        assert np.isnan(pixels).mean() == pytest.approx(0.5, abs=0.01) and np.nanmax(pixels) == 0
    save_panels({"zero": zero, "upper": upper, "front": front}, tmp_path / "a.png")
    assert "no power was received" in rendered(draw_figure(zero))[1]


@pytest.mark.filterwarnings("error::UserWarning")
def test_users_text_stays_text_and_warnings_are_brief():
    result = replace(
        spike(), warnings=[f"fault {n} $\\oops{{$ " + "and so on " * 90 for n in range(5)]
    )
    title = "$\\bad{$ 部屋\udcff" + " Wide" * 60
    truth = [Path(0, 0, -n) for n in range(100)]
    for page in draw_figure(result, truth, title), draw_panels({title: result}, truth, title=title):
        words = rendered(page)[1]
        for part in ("$\\bad{$", "fault 2 $\\oops{$", "and 2 more", "strongest 31 of 100"):
            assert part in words


def test_ranges_polarisations_the_offset_and_findings_are_shown():
    for page in (draw_figure(near_result()), draw_panels({"a": near_result()})):
        assert "[element_order] channels 1 and 3 seem swapped" in rendered(page)[1]
    words = rendered(draw_figure(near_result()))[1]
    for part in ("range (m)", "2.50 ± 0.03", "unknown", "0.75 ± 0.02", "±0.012°", "0.0400, 0.0000"):
        assert part in words


def test_the_plan_puts_each_source_at_its_place():
    result = near_result()
    page = draw_plan(result, result.paths, room=np.array([[-1, -1, -1], [3, 2, 2]]))
    assert "1 of 2 paths have a range" in rendered(page)[1]
    for axes, place in zip(page.figure.axes, ([0, 2.165], [0, 1.25]), strict=True):
        dots = [line.get_xydata() for line in axes.lines if line.get_marker() == "o"]
        np.testing.assert_allclose(dots, [[place]] * 2, atol=1e-3)
    assert "0 of 1 paths have a range" in rendered(draw_plan(spike()))[1]


def test_threads_draw_the_same_picture(tmp_path):
    files = [tmp_path / f"{n}.png" for n in range(3)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda file: save_figure(spike(), file), files))
    assert len({file.read_bytes() for file in files}) == 1


def test_pyplot_is_never_loaded():
    code = "import sys, rulact.view.export; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_bare_image_is_the_grid_in_db(tmp_path):
    result = spike(40, 20)
    result.power[0, 0] = 1e-10
    save_bare_image(result, tmp_path / "a.png", 30)
    expected = np.zeros((181, 360))
    expected[70, 220], expected[180, 0] = 255, 170
    np.testing.assert_array_equal(Image.open(tmp_path / "a.png"), expected)


def test_bad_options_are_refused(tmp_path):
    for options in ({"projection": "mercator"}, {"range_db": 0}, {"path": tmp_path / "a.gif"}):
        with pytest.raises(InputError):
            save_figure(spike(), **{"path": tmp_path / "a.png"} | options)
    assert not list(tmp_path.iterdir())
