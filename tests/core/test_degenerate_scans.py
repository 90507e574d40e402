"""No valid scan may end in a numerical exception, however small, degenerate or clean it is."""

from contextlib import suppress
from dataclasses import astuple

import numpy as np
import pytest

from rulact import RulactError, Scan, apply_calibration, calibrate_scan
from rulact.core.array.geometry import normalized, standard_axes, unit_vector
from rulact.core.errors import FusionError
from rulact.core.estimation.linear import inverse, loaded
from rulact.core.pipeline import fuse
from rulact.core.spectrum.grid import Grid
from support import paper

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def one_of(rng, *options):
    return options[rng.integers(len(options))]


def degenerate_scan(seed):
    rng = np.random.default_rng(seed)
    count, elements = int(rng.integers(3, 7)), one_of(rng, 2, 3, 4, 6)
    scattered = normalized(rng.normal(size=(count, 3)))
    level = unit_vector(np.arange(count) * 180 / count, 0)
    axes = one_of(rng, standard_axes()[:count], scattered, level, scattered[np.arange(count) % 2])
    spacing = one_of(rng, 0.47, 0.47, 0.5, 0.02, 1.0)
    # Sources along an axis, at a pole, or twice in one place.
    sources = one_of(rng, axes[:1], np.eye(3)[[2]], scattered[[0, 0]], -scattered[:2])
    keys = {"phase_locked": rng.random() < 0.5}
    if rng.random() < 0.3:
        keys["centers"] = one_of(rng, 0 * axes, axes, rng.normal(size=(count, 3)))
    places = [paper.positions(axis, elements, spacing) for axis in axes]
    samples = np.exp(2j * np.pi * np.array(places) @ sources.T).sum(axis=2)
    samples += one_of(rng, 0, 0, 0.05) * rng.normal(size=(count, elements, 2)) @ [1, 1j]
    samples *= one_of(rng, 1, 1, 1, np.eye(count, 1), np.eye(1, elements), np.eye(count, elements))
    samples *= one_of(rng, 1, 1, 1e-40, 1e40)

    pattern = keys["element_pattern"] = one_of(rng, "isotropic", "patch", "dipole", "half-wave")
    if pattern == "patch":  # at times they all face away from the source
        keys["boresights"] = one_of(rng, scattered, np.tile(-sources[0], (count, 1)))
    if pattern == "half-wave" or rng.random() < 0.2:
        keys["polarizations"] = one_of(rng, scattered, axes, np.tile(sources[0], (count, 1)))
    if rng.random() < 0.4:
        keys["noise_power"] = one_of(rng, 0, 1e-3, 10) * np.mean(np.abs(samples) ** 2)
    if rng.random() < 0.2:
        keys["dead_elements"] = tuple(range(rng.integers(1, elements + 1)))

    kind = one_of(rng, "samples", "samples", "beam_sums", "beam_powers", "covariances")
    values = samples
    if kind != "samples":
        steps = np.linspace(-np.pi, np.pi, 2 * elements, endpoint=False)
        values = paper.sweep(samples, steps)
        keys |= {"elements": elements, "beam_steps": steps}
    if kind == "covariances":
        covariances = samples[:, :, None] * samples[:, None].conj()
        keys |= {"covariances": covariances, "snapshots": one_of(rng, 1, 1000)}
        keys["independent_emitters"] = True
    if rng.random() < 0.2:
        keys["missing"] = rng.random(values.shape) < one_of(rng, 0.1, 0.9)
    if kind in ("samples", "beam_sums"):
        return Scan(axes, spacing, **{kind: values}, **keys)
    return Scan(axes, spacing, beam_powers=np.abs(values) ** 2, **keys)


@pytest.mark.parametrize("seed", [*range(60), 88, 247])  # the last two have only dead elements
def test_every_fusion_gives_finite_figures_or_says_why_not(seed):
    scan = degenerate_scan(seed)
    for fusion in ("auto", "min", "joint"):
        try:
            result = fuse(scan, fusion, Grid(6))
        except FusionError:
            assert fusion == "joint"
            continue
        figures = [value for path in result.paths for value in astuple(path)]
        figures += [result.noise_db, result.explained]
        assert np.isfinite([value for value in figures if value is not None]).all()
        assert np.isfinite(result.power).all()


@pytest.mark.parametrize("seed", range(60))
def test_a_calibration_is_finite_or_refused(seed):
    scan = degenerate_scan(seed)
    with suppress(RulactError):
        calibration = calibrate_scan(scan, 20, 30)
        assert np.isfinite(apply_calibration(scan, calibration).measured).all()


def test_a_source_behind_every_patch_of_an_unlocked_scan():
    axes, source = standard_axes()[:6], unit_vector(40, 10)
    places = np.array([paper.positions(axis, 6, 0.47) for axis in axes])
    facing = {"element_pattern": "patch", "boresights": np.tile(-source, (6, 1))}
    scan = Scan(axes, samples=np.exp(2j * np.pi * places @ source), phase_locked=False, **facing)
    assert fuse(scan, "sparse", Grid(6)).warnings


@pytest.mark.parametrize("gram", [np.zeros((3, 3)), np.ones((3, 3)), np.diag([1e30, 0, 1e-20])])
def test_a_matrix_that_has_lost_rank_is_inverted_where_it_can_be(gram):
    assert np.isfinite(np.linalg.cholesky(loaded(gram))).all()
    np.testing.assert_allclose(gram @ inverse(gram) @ gram, gram, rtol=1e-3)
