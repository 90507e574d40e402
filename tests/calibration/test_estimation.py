"""Gains, dead elements and order, against arrays written out plainly."""

import numpy as np
import pytest

from rulact.core.array import codebook
from rulact.core.calibrate.element_gains import estimate_calibration
from rulact.core.calibrate.phase_retrieval import calibration_beams, samples_from_powers
from rulact.core.errors import InputError, RigError

STEPS = np.array([2.1, -0.4, 1.0, -1.7])


def noise(rng, shape, power):
    return np.sqrt(power / 2) * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


def random_gains(rng, elements):
    gains = 10 ** (rng.normal(0, 1.5, elements) / 20) * np.exp(2j * np.pi * rng.random(elements))
    return gains / np.prod(np.abs(gains)) ** (1 / elements) * np.exp(-1j * np.angle(gains[0]))


def seen(rng, gains, steps, noise_power=1e-3):
    """Each orientation has a phase of its own."""
    phases = np.outer(steps, np.arange(len(gains))) + 2 * np.pi * rng.random((len(steps), 1))
    return gains * np.exp(1j * phases) + noise(rng, phases.shape, noise_power)


@pytest.mark.parametrize("elements", [2, 5, 8, 65])
@pytest.mark.parametrize("reverse", [False, True])
def test_gains_and_order_are_found_whatever_is_assumed(elements, reverse):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        gains = random_gains(rng, elements)
        samples = 1e-4 * seen(rng, gains, -STEPS if reverse else STEPS)
        found = estimate_calibration(samples, STEPS, 1e-11, assume_reversed=not reverse)
        np.testing.assert_allclose(found.gains, gains, rtol=0.1)
        assert found.reversed_order == reverse
        assert found.metadata["order"] == ("reversed" if reverse else "forward")
        assert len(found.findings) == reverse


@pytest.mark.parametrize(
    "steps", [[0], [0, 0, 0], [1.2], [1.2, 1.2, 1.201], [-np.pi / 2, np.pi / 2]]
)
@pytest.mark.parametrize("assumed", [False, True])
@pytest.mark.parametrize("stated_noise", [None, 0.01])
def test_order_is_undecidable_where_both_orders_fit(steps, assumed, stated_noise):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        samples = seen(rng, random_gains(rng, 5), steps, 0.01)
        found = estimate_calibration(samples, np.array(steps), stated_noise, assumed)
        assert (found.metadata["order"], found.reversed_order) == ("undecidable", assumed)


@pytest.mark.parametrize("dead", [[0], [3, 7], [0, 1, 2, 3], [0, 1, 2, 4, 5, 6]])
def test_dead_elements_are_found_and_a_weak_one_is_not_among_them(dead):
    rng = np.random.default_rng(1)
    gains = np.exp(2j * np.pi * rng.random(8))
    gains[dead] = 0.03
    gains[np.setdiff1d(range(8), dead)[-1]] *= 0.4
    found = estimate_calibration(seen(rng, gains, STEPS), STEPS, 1e-3)
    assert found.dead == dead
    assert str(dead) in found.findings[0].text


def test_the_stated_phase_error_is_the_real_one():
    rng = np.random.default_rng(2)
    gains = np.exp(2j * np.pi * rng.random(200))
    found = estimate_calibration(seen(rng, gains, STEPS, 0.02), STEPS, 0.02)
    ratio = found.gains / gains
    real_deg = np.std(np.angle(ratio / ratio.mean(), deg=True))
    assert found.metadata["phase_std_deg"] == pytest.approx(real_deg, rel=0.2)


def test_noise_and_a_wrong_direction_are_refused_and_a_reflection_is_warned_of():
    rng = np.random.default_rng(3)
    gains, elsewhere = random_gains(rng, 8), np.array([-2.5, 1.9, 0.1, 0.6])
    for stated in (1.0, None):
        with pytest.raises(RigError, match="too weak"):
            estimate_calibration(noise(rng, (4, 8), 1), STEPS, stated)
    with pytest.raises(RigError, match="too weak"):
        estimate_calibration(np.zeros((1, 8), complex), np.zeros(1))
    with pytest.raises(RigError, match="does not fit one source at that direction"):
        estimate_calibration(seen(rng, gains, elsewhere), STEPS, 1e-3)
    echoed = seen(rng, gains, STEPS) + 0.3 * seen(rng, gains, elsewhere)
    assert "reflections" in estimate_calibration(echoed, STEPS, 1e-3).findings[0].text


@pytest.mark.parametrize("elements", [2, 3, 4, 5, 8, 16])
def test_powers_alone_give_the_samples_over_an_unknown_noise_floor(elements):
    weights = calibration_beams(elements)
    np.testing.assert_allclose(codebook.quantized(weights, 2), weights, atol=1e-12)
    for seed in range(8):
        rng = np.random.default_rng(seed)
        truth = random_gains(rng, elements)
        truth[-1] *= seed % 2
        found, _ = samples_from_powers(1e-6 * (np.abs(weights @ truth) ** 2 + seed / 2), weights)
        found *= 1e3 * np.exp(1j * np.angle(np.vdot(found, truth)))
        np.testing.assert_allclose(found, truth, atol=0.02)


def test_the_noise_stated_for_powers_is_the_real_one():
    rng, weights = np.random.default_rng(4), calibration_beams(24)
    truth = random_gains(rng, 24)
    sums = weights @ truth + noise(rng, len(weights), 24e-3)
    found, variance = samples_from_powers(np.abs(sums) ** 2, weights)
    found *= np.exp(1j * np.angle(np.vdot(found, truth)))
    assert variance == pytest.approx(np.mean(np.abs(found - truth) ** 2), rel=0.5)


@pytest.mark.parametrize("beams", [15, 64])
def test_steered_beams_are_refused_as_their_powers_are_ambiguous(beams):
    weights = codebook.quantized(codebook.beam_weights(codebook.even_steps(beams), 8), 5)
    with pytest.raises(InputError, match="calibration_beams"):
        samples_from_powers(np.ones(beams), weights)
