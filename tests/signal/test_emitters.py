"""Paths of independent emitters, from covariances written out plainly."""

import numpy as np
import pytest

from rulact import Scan, synthesize
from rulact.core.array.geometry import standard_axes, tangent_basis, unit_vector
from support.air import RATE_HZ, Emitter, errors_deg, noise, scan_of

PLACES = [(40, 20), (-100, -10), (150, 50)]
LEVELS_DB = [20, 16, 12]
AXES = standard_axes()


def covariance_scan(mixing, elements=5, range_wavelengths=1e7, responses=1, **keys):
    """`mixing` is paths x emitters."""
    rng, along = np.random.default_rng(0), 0.47 * (np.arange(elements) - (elements - 1) / 2)
    positions = keys.get("centers", 0 * AXES)[:, None] + AXES[:, None] * along[:, None]
    sources = range_wavelengths * unit_vector(*np.transpose(PLACES))
    distances = np.linalg.norm(positions[:, :, None] - sources, axis=3)
    waves = np.exp(-2j * np.pi * distances) * range_wavelengths / distances * responses
    samples = waves @ mixing @ noise(rng, 7, mixing.shape[1], 1024) + noise(rng, 7, elements, 1024)
    beams = 2 * elements - 1
    return Scan(
        AXES,
        elements=elements,
        beam_steps=np.linspace(-3, 3, beams),
        beam_powers=np.ones((7, beams)),
        covariances=samples @ samples.conj().swapaxes(1, 2) / 1024,
        snapshots=1024,
        independent_emitters=True,
        **keys,
    )


def assert_found(result, degrees=0.5, decibels=0.4):
    assert (len(result.paths), result.findings) == (3, [])
    for path, place, level_db in zip(result.paths, PLACES, LEVELS_DB, strict=True):
        assert errors_deg([path], [place])[0] < min(degrees, 4 * path.std_deg)
        assert path.std_deg < 2 * degrees
        assert path.power_db == pytest.approx(level_db, abs=decibels)


AMPLITUDES = np.diag(10 ** (np.array(LEVELS_DB) / 20))
EMITTERS = [Emitter(to, 0, a, RATE_HZ) for to, a in zip(PLACES, np.diag(AMPLITUDES), strict=True)]


def test_three_emitters_on_five_elements_from_the_stream():
    result = synthesize(scan_of(EMITTERS, combiner={"signal": "emitters"}), step_deg=10)
    assert_found(result)
    assert result.noise_db == pytest.approx(0, abs=0.5)
    assert result.power.max() == result.power[11, 22]


def test_an_echo_is_a_path_of_its_own():
    assert_found(synthesize(covariance_scan(AMPLITUDES @ [[1, 0], [0, 1], [1j, 0]]), step_deg=30))


def test_near_polarised_emitters_on_an_offset_line():
    up, shares = tangent_basis(AXES)[1], np.array([1, 0.5, 0.2])
    east, north = tangent_basis(unit_vector(*np.transpose(PLACES)))
    fields = shares[:, None] ** 0.5 * north + (1 - shares[:, None]) ** 0.5 * east
    scan = covariance_scan(
        AMPLITUDES, 12, 60, (up @ fields.T)[:, None], centers=2 * up, polarizations=up
    )
    result = synthesize(scan, step_deg=30)
    assert_found(result, decibels=0.6)
    assert [path.vertical_share for path in result.paths] == pytest.approx(shares, abs=0.06)
    assert result.paths[0].range_wavelengths == pytest.approx(60, rel=0.05)


@pytest.mark.parametrize(
    ("gains", "code"), [([1, 1, 0, 1, 1], "dead_element"), ([1, -1, 1j, 1j, -1], "uncalibrated")]
)
def test_a_faulty_array_is_named(gains, code):
    scan = covariance_scan(AMPLITUDES, responses=np.array(gains)[:, None])
    result = synthesize(scan, step_deg=30)
    assert result.findings[0].code == code
    if code == "dead_element":
        assert max(errors_deg(result.paths, PLACES)) < 0.5


def test_a_near_emitters_range_is_given_in_metres():
    scan = covariance_scan(10 * AMPLITUDES, 12, range_wavelengths=30, carrier_hz=2.99792458e9)
    path = synthesize(scan, step_deg=30).paths[0]
    assert path.range_m == pytest.approx(3.0, abs=0.1)
    assert path.range_std_m == pytest.approx(0.1 * path.range_std_wavelengths)
