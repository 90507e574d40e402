"""The fit must know when it is wrong."""

from dataclasses import replace

import numpy as np
import pytest

from rulact.channel.array_model import Impairments
from rulact.channel.cdl import cdl_scene
from rulact.channel.measure import measure
from rulact.channel.scene import random_scene
from rulact.core.array.geometry import separation_deg, standard_axes
from rulact.core.sparse import tuning
from support.fits import finds_exactly, fitted

AXES, SCENE = standard_axes(), random_scene(6, 2)


@pytest.mark.parametrize(
    "options", [{}, {"power_only": True}, {"impairments": Impairments(orientation_phase=True)}]
)
def test_noise_alone_is_neither_a_path_nor_a_rich_scene(options):
    scans = (
        measure(SCENE, AXES, 24, snr_db=-100, seed=seed, dwell_samples=64, **options)
        for seed in range(50)
    )
    results = [fitted(scan, 45) for scan in scans]
    assert sum(bool(result.paths) or result.too_rich for result in results) <= 1
    assert "no path stands above the noise" in results[0].warnings


@pytest.mark.parametrize("dwell_samples", [0, 64])
@pytest.mark.parametrize("snr_db", [0, 20])
def test_the_noise_level_and_the_share_explained(snr_db, dwell_samples):
    result = fitted(measure(SCENE, AXES, snr_db=snr_db, dwell_samples=dwell_samples))
    assert result.noise_db == pytest.approx(10 * np.log10(SCENE.noise_power(snr_db)), abs=0.6)
    assert result.explained == pytest.approx(1 / (1 + 10 ** (-snr_db / 10)), abs=0.05)
    assert not result.too_rich
    # Only a measured floor can vouch that half the energy is noise.
    assert bool(result.warnings) == (snr_db == 0 and not dwell_samples)


@pytest.mark.parametrize(
    "options", [{}, {"dwell_samples": 64}, {"dwell_samples": 64, "power_only": True}]
)
def test_dense_scattering_is_too_rich_and_the_cure_is_named(options):
    result = fitted(measure(cdl_scene("cdl-b"), AXES, **options))
    assert result.too_rich and "more orientations" in result.warnings[0]
    assert result.noise_db < -10  # the residual alone would say about -2


def test_a_line_of_sight_over_weak_scattering_is_not_too_rich():
    result = fitted(measure(cdl_scene("cdl-e"), AXES, dwell_samples=64))
    assert not result.too_rich and "too weak or too close" in result.warnings[0]


def test_a_floor_that_is_far_too_high_loses_no_paths():
    scan = measure(SCENE, AXES, 9, snr_db=30)
    assert finds_exactly(SCENE, replace(scan, noise_power=SCENE.power))


def test_a_fit_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_WORK", 1)
    result = fitted(measure(random_scene(12), AXES))
    assert result.too_rich and "stopped at its limit" in result.warnings[0]


@pytest.mark.parametrize(
    ("errors", "cure"),
    [
        (Impairments(pointing_error_deg=1), "positioner"),
        (Impairments(gain_error_db=1, phase_error_deg=10), "calibrate"),
        (Impairments(orientation_phase=True), "reference"),
    ],
)
def test_errors_of_the_rig_are_fitted_and_named(errors, cure):
    scan = measure(SCENE, AXES, 33, impairments=errors, dwell_samples=64)
    result = fitted(replace(scan, phase_locked=True))
    assert len(result.paths) == 6 and not result.too_rich
    assert any(cure in warning for warning in result.warnings)


def test_error_bars_widen_when_the_model_misfits():
    sigmas = []
    for seed in range(6):
        scene = random_scene(3, seed)
        scan = measure(scene, AXES, 8, snr_db=25, seed=seed, dwell_samples=64)
        for path in fitted(replace(scan, axes=np.roll(AXES, 1 + seed, axis=0))).paths:
            sigmas.append(separation_deg(scene.directions, path.direction).min() / path.std_deg)
    assert len(sigmas) > 3 and np.mean(np.array(sigmas) < 3) > 0.8
