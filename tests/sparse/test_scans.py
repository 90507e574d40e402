"""Every kind of scan is fitted, or refused with its reason. Data come from the paper's formulas."""

import numpy as np
import pytest

from rulact import synthesize
from rulact.channel.measure import complex_noise, measure
from rulact.channel.scene import Scene, random_scene
from rulact.core.array.geometry import standard_axes
from rulact.core.errors import FusionError
from rulact.core.model.scan import Scan
from rulact.core.sparse.estimate import estimate_paths
from rulact.core.sparse.limits import refusal
from support import paper
from support.fits import finds_exactly, fitted, matched

AXES, SCENE, U, NOISE = standard_axes(), random_scene(4, 1), 16, 0.03
CLEAN = paper.samples(SCENE, AXES, U, 0.47)
STEPS = {
    "even": np.linspace(-np.pi, np.pi, 64, endpoint=False),
    "even in angle": 2 * np.pi * 0.47 * np.cos(np.linspace(0, np.pi, 91)),
    "random": np.random.default_rng(0).uniform(-np.pi, np.pi, 100),
    "dense in angle": 2 * np.pi * 0.47 * np.cos(np.linspace(0, np.pi, 600)),
    "dense": np.random.default_rng(0).uniform(-np.pi, np.pi, 600),
}


def noisy(values, power=NOISE):
    return values + complex_noise(np.random.default_rng(1), values.shape, power)


def swept(sums, steps, power_only, **keys):
    values = {"beam_powers": np.abs(sums) ** 2} if power_only else {"beam_sums": sums}
    return Scan(AXES, elements=U, beam_steps=steps, **values, **keys)


@pytest.mark.parametrize("centers", [None, np.random.default_rng(2).normal(50, 2, (7, 3))])
@pytest.mark.parametrize("elements", [15, 16])
def test_noise_free_samples_give_the_scene_itself(elements, centers):
    samples = paper.samples(SCENE, AXES, elements, 0.47, centers)
    result = fitted(Scan(AXES, samples=samples, centers=centers))
    found = Scene.from_paths(result.paths)
    truth = Scene.from_paths(SCENE.paths)
    assert found.directions == pytest.approx(truth.directions, abs=1e-6)
    assert found.gains == pytest.approx(truth.gains, abs=1e-3)
    assert result.explained == pytest.approx(1) and not result.warnings


def test_unlocked_phases_are_given_as_the_first_orientation_saw_them():
    turns = np.exp(1j * np.arange(7) ** 2)[:, None]
    result = fitted(Scan(AXES, samples=CLEAN * turns, phase_locked=False))
    expected = [path.phase_deg for path in SCENE.paths]
    assert [path.phase_deg for path in result.paths] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("power_only", [False, True])
@pytest.mark.parametrize("name", STEPS)
def test_any_sweep_that_covers_the_visible_steps(name, power_only):
    scan = swept(noisy(paper.sweep(CLEAN, STEPS[name]), U * NOISE), STEPS[name], power_only)
    result = fitted(scan)
    assert matched(result, SCENE, scan).recall == 1 and len(result.paths) == 4
    assert result.noise_db == pytest.approx(10 * np.log10(NOISE), abs=2)
    assert result.paths[0].power_db == pytest.approx(SCENE.paths[0].power_db, abs=0.5)
    assert (result.paths[0].phase_deg is None) == power_only


@pytest.mark.parametrize("power_only", [False, True])
def test_the_weights_really_set_are_the_ones_fitted(power_only):
    steps = STEPS["even"][::2]
    ideal = paper.sweep(np.eye(U), steps).T
    weights = 1j ** np.round(np.angle(ideal) / (np.pi / 2)) * np.linspace(1, 3, U)
    result = fitted(swept(CLEAN @ weights.T, steps, power_only, beam_weights=weights))
    powers_db = [path.power_db for path in SCENE.paths]
    assert [path.power_db for path in result.paths] == pytest.approx(powers_db, abs=0.01)


@pytest.mark.parametrize("power_only", [False, True])
@pytest.mark.parametrize("level_db", [-120, 120])
def test_the_level_changes_nothing_else(level_db, power_only):
    scaled = Scene(SCENE.directions, SCENE.gains * 10 ** (level_db / 20))
    usual, other = (fitted(measure(s, AXES, U, power_only=power_only)) for s in (SCENE, scaled))
    assert other.power / 10 ** (level_db / 10) == pytest.approx(usual.power, rel=0.02, abs=0.01)
    assert other.noise_db == pytest.approx(usual.noise_db + level_db, abs=0.01)


def test_the_same_scan_gives_the_same_bits():
    first, second = (fitted(measure(SCENE, AXES, U, power_only=True)) for _ in range(2))
    assert first.paths == second.paths and np.array_equal(first.power, second.power)


@pytest.mark.parametrize("power_only", [False, True])
def test_all_zeros_give_an_empty_picture_and_say_so(power_only):
    result = fitted(swept(np.zeros((7, 64)), STEPS["even"], power_only))
    assert not result.power.any() and not result.paths and "zero" in result.warnings[0]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_small_scan_gives_finite_figures():
    rng = np.random.default_rng(0)
    for _ in range(30):
        lines, elements = rng.integers(3, 6), rng.integers(2, 7)
        values = complex_noise(rng, (lines, 2 * elements), 1) * (rng.random(2 * elements) < 0.7)
        values = values ** rng.choice([0, 1, 5])
        steps = np.linspace(0, 2 * np.pi, 2 * elements, endpoint=False)
        kind = rng.choice(["samples", "beam_sums", "beam_powers"])
        keys = {"samples": values[:, :elements]}
        if kind != "samples":
            keys = {kind: np.abs(values), "beam_steps": steps, "elements": elements}
        scan = Scan(
            AXES[:lines],
            phase_locked=rng.random() < 0.5,
            element_pattern=str(rng.choice(["isotropic", "dipole", "patch"])),
            boresights=rng.standard_normal((lines, 3)),
            noise_power=[None, 0.0, 1.0][rng.integers(3)],
            **keys,
        )
        result = fitted(scan, 45)
        figures = [result.noise_db or 0, *(path.std_deg for path in result.paths)]
        assert np.isfinite(figures).all() and np.isfinite(result.power).all()
        assert 0 <= result.explained <= 1


@pytest.mark.parametrize("locked", [True, False])
def test_a_line_too_long_for_a_search_grid(locked):
    samples = noisy(paper.samples(SCENE, AXES, 400, 0.47))
    assert finds_exactly(SCENE, Scan(AXES, samples=samples, phase_locked=locked))


@pytest.mark.parametrize(
    ("scan", "reason"),
    [
        (Scan(AXES[:1], samples=CLEAN[:1]), "at least 3 orientations"),
        (Scan(AXES[:2], samples=CLEAN[:2]), "at least 3 orientations"),
        (Scan([[1, 0, 0], [-1, 0, 0], [2, 0, 0]], samples=CLEAN[:3]), "one line"),
        (Scan(np.tile(AXES, (3, 1)), samples=np.ones((21, 4096))), "fewer orientations"),
        (Scan(AXES, 100, samples=CLEAN), "grating lobes"),
        (Scan(AXES, samples=CLEAN, centers=1000 * AXES), "centers is in wavelengths"),
        (swept(np.ones((7, 9)), np.arange(9) * 0.7, False), "9 beams cannot determine"),
        (swept(np.ones((7, 80)), np.linspace(0, 1, 80), True), "too close together"),
    ],
)
def test_refusals_give_their_reason(scan, reason):
    assert reason in refusal(scan)
    with pytest.raises(FusionError, match=reason):
        fitted(scan)


def test_sparse_is_the_default_from_three_orientations_on():
    scan = Scan(AXES, samples=noisy(CLEAN))
    assert synthesize(scan.select([0]), step_deg=15).fusion == "min"
    assert synthesize(scan.select([0, 1, 2]), step_deg=15).fusion == "sparse"


def test_a_faint_ray_that_only_three_orientations_receive_is_not_listed():
    """As when something shades it from the others. Nothing tells it from cones that cross."""
    axes, strong, faint = standard_axes(), random_scene(2, 1), random_scene(1, 4)
    samples = paper.samples(strong, axes, 33, 0.47)
    samples += 0.15 * paper.samples(faint, axes, 33, 0.47) * (np.arange(7) < 3)[:, None]
    samples += complex_noise(np.random.default_rng(0), samples.shape, 4e-3)
    scan = Scan(axes, samples=samples, noise_power=2e-3)
    assert len(estimate_paths(scan).fit.model) > 2
    assert finds_exactly(strong, scan)
