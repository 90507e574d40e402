"""Range, polarisation, offset and strange elements. The waves are written out plainly here."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from rulact import Scan, load_scan, random_scene, synthesize
from rulact.channel.measure import complex_noise, measure
from rulact.core.array.geometry import beamwidth_deg, separation_deg, standard_axes, unit_vector
from support import paper
from support.fits import fitted

FORWARD = standard_axes() @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
FORWARD *= np.sign(FORWARD[:, 2:])
LEFT = np.cross([0, 0, 1], FORWARD) / np.hypot(*FORWARD.T[:2])[:, None]
UP = np.cross(FORWARD, LEFT)
FRAMES = np.stack([FORWARD, LEFT, UP], axis=1)
OFFSET = np.array([1.0, -0.4, 1.5])
# azimuth, elevation, power in dB, range in wavelengths, vertical share, the horizontal part's phase
RAYS = [(30, 10, 0, 40, 0.8, 50), (-100, -35, -4, 70, 0.3, -120), (160, 40, -7, np.inf, 0.5, 10)]


def heard(elements, rays=RAYS, offset=OFFSET, snr_db=30, seed=0):
    steps = 0.47 * (np.arange(elements) - (elements - 1) / 2)
    places = (offset @ FRAMES)[:, None] + FORWARD[:, None] * steps[:, None]
    total = 0
    for azimuth, elevation, power_db, distance, share, phase_deg in rays:
        toward, east = unit_vector(azimuth, elevation), unit_vector(azimuth + 90, 0)
        field = share**0.5 * np.cross(toward, east)
        field = field + (1 - share) ** 0.5 * np.exp(1j * np.radians(phase_deg)) * east
        distance = min(distance, 1e7)
        apart = np.linalg.norm(places - distance * toward, axis=-1)
        wave = np.exp(-2j * np.pi * (apart - distance)) * distance / apart
        total = total + 10 ** (power_db / 20) * (UP @ field)[:, None] * wave
    noise = np.mean(np.abs(total) ** 2) / 10 ** (snr_db / 10)
    total += complex_noise(np.random.default_rng(seed), total.shape, noise)
    keys = {"centers": offset @ FRAMES, "polarizations": UP, "carrier_hz": 2.99792458e9}
    return Scan(FORWARD, samples=total, noise_power=noise, **keys)


def errors_deg(paths, rays=RAYS):
    truth = unit_vector(*np.array(rays)[:, :2].T[..., None])
    return separation_deg(truth, [path.direction for path in paths]).min(axis=1)


def in_form(scan, form):
    if form == "unlocked":
        turns = np.exp(1j * np.arange(7) ** 2)[:, None]
        return replace(scan, samples=scan.samples * turns, phase_locked=False)
    if form == "powers":
        steps = np.linspace(-np.pi, np.pi, 2 * scan.elements - 1, endpoint=False)
        powers = np.abs(paper.sweep(scan.samples, steps)) ** 2
        return replace(scan, samples=None, beam_steps=steps, beam_powers=powers, noise_power=None)
    return scan


@pytest.mark.parametrize("form", ["locked", "unlocked", "powers"])
def test_range_power_and_polarisation(form):
    result = fitted(in_form(heard(25), form))
    paths, truth = result.paths, np.array(RAYS)
    assert len(paths) == 3 and errors_deg(paths).max() < 0.1 and not result.findings
    assert [path.power_db for path in paths] == pytest.approx(truth[:, 2], abs=0.15)
    assert [path.vertical_share for path in paths] == pytest.approx(truth[:, 4], abs=0.02)
    assert [path.range_m for path in paths[:2]] == pytest.approx([4, 7], rel=0.05)
    assert paths[2].range_wavelengths is None
    if form != "powers":
        assert [p.polarization_phase_deg for p in paths] == pytest.approx(truth[:, 5], abs=3)
        assert form == "unlocked" or [p.phase_deg for p in paths] == pytest.approx([0] * 3, abs=3)


def test_error_bars_are_the_errors_size():
    sigmas = []
    for seed in range(15):
        for path, ray in zip(fitted(heard(17, snr_db=25, seed=seed)).paths, RAYS[:2], strict=False):
            range_sigmas = (path.range_wavelengths - ray[3]) / path.range_std_wavelengths
            sigmas.append([range_sigmas, (path.vertical_share - ray[4]) / path.vertical_share_std])
    assert np.sqrt(np.mean(np.square(sigmas), axis=0)) == pytest.approx([1, 1], abs=0.3)


def test_a_source_too_near_for_any_plane_wave_to_find():
    rays = [(30, 10, 0, 50, 0.8, 50), (-100, -35, -4, 150, 0.3, 0)]
    paths = fitted(heard(65, rays)).paths
    assert [path.range_wavelengths for path in paths] == pytest.approx([50, 150], rel=0.01)


def test_a_taped_offset_is_refined_and_reported():
    result = fitted(replace(heard(16), centers=(OFFSET + [0.1, -0.05, 0.1]) @ FRAMES))
    assert len(result.paths) == 3 and errors_deg(result.paths).max() < 0.2
    assert result.offset_m == pytest.approx(OFFSET / 10, abs=0.001)
    assert [finding.code for finding in result.findings] == ["off_center"]
    assert fitted(heard(16)).offset_m is None


@pytest.mark.parametrize("unstated", [["centers"], ["polarizations"], ["centers", "polarizations"]])
def test_what_is_unstated_costs_no_direction_and_is_named(unstated):
    rays = [(*ray[:3], np.inf, *ray[4:]) for ray in RAYS]
    result = fitted(replace(heard(16, rays), **dict.fromkeys(unstated)))
    assert len(result.paths) == 3 and errors_deg(result.paths).max() < 0.3
    assert all(name in result.findings[0].text for name in unstated) and not result.too_rich


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_real_patch_with_ripple_and_a_back_lobe_puts_no_ghost_first(seed, declared):
    rng = np.random.default_rng(seed)
    source = unit_vector(rng.uniform(-180, 180), rng.uniform(0, 60))
    gains = (np.maximum(UP @ source, 0) ** 2 + 0.08) * np.exp(complex_noise(rng, (7,), 0.05))
    samples = gains[:, None] * np.exp(2j * np.pi * 0.47 * np.outer(FORWARD @ source, range(-4, 4)))
    samples *= np.exp(complex_noise(rng, samples.shape, 0.03))
    keys = {"element_pattern": "patch", "boresights": UP} if declared else {}
    top = fitted(Scan(FORWARD, samples=samples, **keys)).paths[0]
    assert separation_deg(top.direction, source) < 3


def test_a_path_that_hardly_any_orientation_hears_stays_below_a_louder_one():
    facing = unit_vector(np.linspace(-30, 30, 7), np.linspace(-20, 20, 7) * (-1) ** np.arange(7))
    directions = unit_vector([0, 112], [0, 0])
    gains = np.maximum(facing @ directions.T, 0) * [1, 3]
    waves = np.exp(2j * np.pi * 0.47 * (FORWARD @ directions.T)[..., None] * np.arange(-8, 9))
    samples = np.einsum("rk,rku->ru", gains, waves)
    paths = fitted(Scan(FORWARD, samples=samples, element_pattern="patch", boresights=facing)).paths
    assert len(paths) > 1 and separation_deg(paths[0].direction, directions[0]) < 0.1


def test_coupled_elements_are_fitted_and_named():
    scan = heard(8, snr_db=35)
    coupling = np.eye(8) + (0.15 + 0.15j) * (np.eye(8, k=1) + np.eye(8, k=-1))
    result = fitted(replace(scan, samples=scan.samples @ coupling))
    assert len(result.paths) == 3 and errors_deg(result.paths).max() < 0.5
    assert result.findings[0].code == "uncalibrated" and "couple" in result.findings[0].text


@pytest.mark.parametrize(
    "rig", ["hall_28ghz_65", "hall_5ghz_33", "street_3ghz_16", "street_2ghz_8"]
)
def test_traced_rigs(outside_data, rig):
    scan = load_scan(outside_data / "traced" / f"{rig}_1.npz")
    rays = np.loadtxt(outside_data / "traced" / f"{rig}_1.csv", delimiter=",", skiprows=1)
    result = synthesize(scan, step_deg=30)
    top, half_deg = result.paths[0], beamwidth_deg(scan.elements, scan.spacing) / 2
    loud = [path for path in result.paths if path.power_db > top.power_db - 20]
    assert errors_deg(loud, rays[rays[:, 2] > rays[0, 2] - 15]).max() < half_deg
    assert max(errors_deg([path], rays).min() for path in loud) < half_deg
    assert top.power_db == pytest.approx(rays[0, 2], abs=0.5) and not result.findings
    assert top.vertical_share == pytest.approx(rays[0, 4], abs=0.05)
    assert "street" in rig or top.range_m == pytest.approx(rays[0, 3], rel=0.03)


def test_a_measured_horn_is_one_near_source(outside_data):
    with open(outside_data / "horn" / "truth.csv", newline="") as file:
        rows = list(csv.DictReader(file))[::7]
    errors = []
    for row in rows:
        result = fitted(load_scan(outside_data / "horn" / row["file"]))
        source = unit_vector(float(row["azimuth_deg"]), float(row["elevation_deg"]))
        errors.append(separation_deg(result.paths[0].direction, source))
        assert [finding.code for finding in result.findings] == ["narrow_beam"]
    assert len(errors) == 4 and np.median(errors) <= 5.3 and max(errors) <= 15


def test_unstated_half_wave_dipoles_are_recognised():
    scene = random_scene(3, 1, polarized=True)
    rig = {"polarizations": UP, "element_pattern": "half-wave", "dwell_samples": 64}
    result = fitted(
        replace(measure(scene, FORWARD, 8, snr_db=40, **rig), element_pattern="isotropic")
    )
    truth_db = [path.power_db for path in scene.paths]
    assert [path.power_db for path in result.paths] == pytest.approx(truth_db, abs=0.15)
    assert "half-wave" in result.warnings[0]
