"""Scans that are flat, have gaps, or are still growing."""

from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from rulact import Scan, Scene, random_scene
from rulact.channel.cdl import cdl_scene
from rulact.channel.measure import complex_noise, measure
from rulact.core.array.geometry import standard_axes, unit_vector
from rulact.core.errors import Cancelled
from rulact.core.pipeline import fuse
from rulact.core.sparse.stopping_rule import has_converged
from rulact.core.spectrum.grid import Grid
from rulact.study.metrics import match_paths
from support import paper
from support.fits import fitted

AXES, LEVEL = standard_axes(), unit_vector(np.arange(7) * 180 / 7, 0)
SCENE = Scene(unit_vector([30, -100, 160], [25, -35, 50]), [1, 0.7j, -0.5])


def test_level_axes_give_the_upper_half_and_say_so():
    result = fitted(Scan(LEVEL, samples=paper.samples(SCENE, LEVEL, 8, 0.47)))
    found = Scene.from_paths(result.paths)
    assert found.directions == pytest.approx(unit_vector([30, -100, 160], [25, 35, 50]), abs=1e-4)
    assert found.gains == pytest.approx(SCENE.gains, abs=1e-3)
    assert "(0.00, 0.00, 1.00)" in result.warnings[0] and "mirror" in result.warnings[0]


def test_centres_out_of_the_plane_tell_a_path_from_its_mirror_image():
    centers = np.outer([0, 0.3, -0.4, 0.7, 0.1, -0.2, 0.5], [0, 0, 1])
    samples = paper.samples(SCENE, LEVEL, 8, 0.47, centers)
    paths = fitted(Scan(LEVEL, samples=samples, centers=centers)).paths
    assert [path.elevation_deg for path in paths] == pytest.approx([25, -35, 50], abs=0.01)


@pytest.mark.parametrize("kind", ["samples", "beam_sums", "beam_powers"])
def test_missing_values_are_left_out(kind):
    rng, steps = np.random.default_rng(0), np.linspace(-np.pi, np.pi, 24, endpoint=False)
    values, keys = paper.samples(SCENE, AXES, 12, 0.47), {}
    if kind != "samples":
        values, keys = paper.sweep(values, steps), {"elements": 12, "beam_steps": steps}
    values = values + complex_noise(rng, values.shape, 1e-3)
    values = np.abs(values) ** 2 if kind == "beam_powers" else values
    missing = rng.random(values.shape) < 0.08
    result = fitted(Scan(AXES, missing=missing, **{kind: np.where(missing, 99, values)}, **keys))
    assert len(result.paths) == 3 and match_paths(result.paths, SCENE.paths, 0.2).recall == 1
    assert not result.findings and result.explained > 0.99


@pytest.mark.parametrize("earlier_scene", [SCENE, random_scene(5, 3)])
@pytest.mark.parametrize("power_only", [False, True])
def test_a_fit_from_an_earlier_one_ends_where_a_fresh_one_does(power_only, earlier_scene):
    scan, earlier = (
        measure(scene, AXES, 16, power_only=power_only, dwell_samples=64)
        for scene in (SCENE, earlier_scene)
    )
    warm = fuse(scan, "sparse", Grid(6), fitted(earlier.select(slice(5))))
    assert len(warm.paths) == 3 and match_paths(warm.paths, fitted(scan).paths, 0.03).recall == 1


def test_a_fit_can_be_cancelled():
    cancel = Event()
    cancel.set()
    with pytest.raises(Cancelled):
        fuse(measure(SCENE, AXES), "sparse", Grid(6), cancel=cancel)


def test_three_orientations_of_a_polarised_scene_are_doubted():
    scan = measure(random_scene(6, polarized=True), AXES[:3], 33, polarization="upright")
    assert any("chance crossings" in warning for warning in fitted(scan).warnings)


@pytest.mark.parametrize("dwell_samples", [0, 64])
def test_turning_may_stop_once_the_newest_orientation_is_foretold(dwell_samples):
    scan = measure(SCENE, AXES, 8, snr_db=25, dwell_samples=dwell_samples).select([3, 4, 5, 0])
    assert has_converged(scan) and not has_converged(scan.select(slice(3)))
    newcomer = paper.samples(Scene(unit_vector([75], [5]), [0.5]), scan.axes, 8, 0.47)
    newcomer[:-1] = 0
    assert not has_converged(replace(scan, samples=scan.samples + newcomer))


def test_turning_goes_on_in_a_rich_scene():
    assert not has_converged(measure(cdl_scene("cdl-b"), AXES, 17, dwell_samples=64))


def test_a_scan_that_the_fit_cannot_judge_stops_at_seven():
    scan = replace(measure(SCENE, AXES, 8, power_only=True), independent_emitters=True)
    assert has_converged(scan) and not has_converged(scan.select(slice(6)))


def test_turning_goes_on_where_the_newest_orientation_leaves_more_than_the_others():
    """With no noise floor, and no path to add, only the F test can tell."""
    scan = measure(SCENE, AXES[[3, 4, 5, 0, 1]], 16, snr_db=22)
    more = complex_noise(np.random.default_rng(0), (5, 16), 0.05) * np.eye(5, 1)[::-1]
    assert has_converged(scan) and not has_converged(replace(scan, samples=scan.samples + more))
