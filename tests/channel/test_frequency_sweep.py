from dataclasses import replace

import numpy as np
import pytest

from rulact import InputError, RulactWarning, load_scene, random_scene, simulate
from rulact.channel import array_model, room
from rulact.channel.array_model import Impairments
from rulact.channel.measure import measure
from rulact.core.array.geometry import standard_axes

C = 299_792_458.0
AXES = standard_axes()[:4]
CLEAN = {"snr_db": np.inf, "carrier_hz": 3e9}
FAULTS = Impairments(True, 3, 1, 5, 1, -15, (4,), (0, 2), -9, (0, 0.2, 0))


def plain_sweep(scene, scan):
    """In metres, one path and one element at a time."""
    wavelength_m, hz = C / scan.carrier_hz, scan.frequencies_hz
    samples = np.zeros(scan.samples.shape, complex)
    for r, i, k in np.ndindex(*samples.shape[:2], len(scene.gains)):
        along = (i - (scan.elements - 1) / 2) * scan.spacing
        place_m = (scan.centers[r] + along * scan.axes[r]) * wavelength_m
        further_m, spreading = -place_m @ scene.directions[k], 1
        if scene.ranges_wavelengths is not None:
            range_m = scene.ranges_wavelengths[k] * wavelength_m
            distance_m = np.linalg.norm(place_m - range_m * scene.directions[k])
            further_m, spreading = distance_m - range_m, range_m / distance_m
        cycles = (hz - scan.carrier_hz) * scene.delays_s[k] + hz * further_m / C
        samples[r, i] += scene.gains[k] * spreading * np.exp(-2j * np.pi * cycles)
    return samples


@pytest.mark.parametrize("seed", range(8))
def test_a_sweep_is_the_plain_formula(seed, monkeypatch):
    monkeypatch.setattr(array_model, "BLOCK_ENTRIES", 60)  # several batches of paths
    rng = np.random.default_rng(seed)
    scene = random_scene(9, seed, range_wavelengths=(8, 90) if seed % 2 else None, max_delay_s=1e-7)
    band = {"bandwidth_hz": 2e9, "frequencies": int(rng.integers(2, 50))}
    if seed > 3:
        band = {"frequencies_hz": rng.uniform(2e9, 5e9, 23)}
    scan = measure(scene, AXES, 5, offset_m=(0.1, 0, 0.2), **CLEAN, **band)
    assert (scan.delay_reference, scan.carrier_hz) == ("common", 3e9)
    np.testing.assert_allclose(scan.samples, plain_sweep(scene, scan), atol=1e-9)


@pytest.mark.parametrize("receiver", ["digital", "analog", "single"])
def test_at_the_carrier_a_faulty_rig_measures_what_its_flowgraph_does(receiver):
    scene = random_scene(3, range_wavelengths=(10, 50), polarized=True)
    rig = {"elements": 6, "orientations": 3, "polarization": "across", "offset_m": (0.1, 0, 0.2)}
    rig |= {"receiver": receiver, **vars(FAULTS), **CLEAN}
    sweep, scan = simulate(scene, bandwidth_hz=1e9, **rig), simulate(scene, **rig)
    assert sweep.delay_reference == "absolute" and not sweep.phase_locked
    np.testing.assert_allclose(sweep.at_frequency(3e9).samples, scan.element_samples, atol=1e-4)


@pytest.mark.parametrize("receiver", ["digital", "analog"])
def test_the_noise_is_as_stated(receiver):
    rig = {"elements": 8, "bandwidth_hz": 1e8, "receiver": receiver}
    noisy, clean = simulate(snr_db=10, **rig), simulate(snr_db=np.inf, **rig)
    np.testing.assert_allclose(noisy.noise_power, random_scene().power / 10)
    assert np.var(noisy.samples - clean.samples) == pytest.approx(noisy.noise_power[0], rel=0.05)


def test_with_no_shared_clock_each_orientation_has_one_phase_and_delay_of_its_own():
    rig = {"elements": 4, "bandwidth_hz": 1e8, **CLEAN}
    free, locked = simulate(delay_reference="none", **rig), simulate(**rig)
    assert locked.phase_locked and not free.phase_locked and free.delay_reference == "none"
    errors = free.samples / locked.samples
    steps = errors[:, :1, 1:2] / errors[:, :1, :1]
    ramps = errors[:, :1, :1] * steps ** np.arange(errors.shape[2])
    np.testing.assert_allclose(errors, np.broadcast_to(ramps, errors.shape), atol=1e-6)
    at_carrier = errors[:, 0, errors.shape[2] // 2]
    assert abs(steps.mean()) < 0.9 and abs(at_carrier.mean()) < 0.9
    np.testing.assert_allclose(np.abs(errors), 1)


@pytest.mark.parametrize(
    ("name", "reference"), [("room", "common"), ("real-room", "absolute"), ("cdl-e", "common")]
)
def test_the_default_sweep_is_fine_enough_and_states_only_what_is_true(name, reference):
    scan = simulate(name, elements=2, orientations=3, bandwidth_hz=1e8)
    assert scan.delay_reference == reference and scan.carrier_hz == pytest.approx(28e9, rel=1e-3)
    assert np.ptp(scan.frequencies_hz) == pytest.approx(1e8)
    assert np.diff(scan.frequencies_hz).max() * load_scene(name).delays_s.max() < 0.5


def test_absolute_delays_put_plane_waves_at_their_range():
    scene, band = load_scene("room"), {"bandwidth_hz": 1e8, **CLEAN}
    near = measure(replace(scene, ranges_m=C * scene.delays_s), AXES, 4, **band)
    asked = measure(scene, AXES, 4, delay_reference="absolute", **band)
    assert near.delay_reference == asked.delay_reference == "absolute"
    np.testing.assert_allclose(asked.samples, near.samples)


def test_a_list_of_frequencies_keeps_the_scenes_carrier_only_if_it_covers_it():
    scene = load_scene("real-room")
    assert measure(scene, AXES, 2, frequencies_hz=[27e9, 30e9]).carrier_hz == scene.carrier_hz
    assert measure(scene, AXES, 2, frequencies_hz=[5e9, 6e9]).carrier_hz == 5.5e9


def test_missing_delays_and_too_few_frequencies_are_named():
    with pytest.warns(RulactWarning, match="2 of the scene's 2 paths .* delay of 0"):
        scan = simulate(random_scene(2), elements=3, bandwidth_hz=1e8, **CLEAN)
    np.testing.assert_allclose(scan.samples[:, 1], random_scene(2).gains.sum())
    with pytest.warns(RulactWarning, match="repeats every 150 ns"):
        simulate(elements=3, bandwidth_hz=1e8, frequencies=16)


def test_drawing_delays_changes_nothing_else():
    drawn = {"range_wavelengths": (5, 9), "polarized": True}
    plain, delayed = random_scene(50, **drawn), random_scene(50, max_delay_s=4e-7, **drawn)
    assert [replace(path, delay_s=None) for path in delayed.paths] == plain.paths
    assert 0 < delayed.delays_s.min() < 4e-8 and 3.6e-7 < delayed.delays_s.max() < 4e-7


@pytest.mark.parametrize("name", ["room", "real-room"])
def test_diffuse_rays_have_their_share_and_an_exponential_profile(name):
    specular, scene = load_scene(name), load_scene(name, diffuse_share=0.3)
    count = len(specular.gains)
    np.testing.assert_array_equal(scene.gains[:count], specular.gains)
    assert specular.delays_s.min() * C == pytest.approx(7.17**0.5)  # from (2.2, 1.3, -0.8) m
    rays = scene.select(slice(count, None))
    assert rays.power / scene.power == pytest.approx(0.3)
    for decays in (0, 1, 2):
        later = rays.delays_s > specular.delays_s.min() + decays * room.REVERBERATION_S
        assert rays.select(later).power / rays.power == pytest.approx(np.exp(-decays), abs=0.04)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frequencies_hz": [3e9, 3e9]}, "two or more different"),
        ({"frequencies_hz": [3e9, np.nan]}, "finite"),
        ({"frequencies_hz": [2.4, 2.5]}, "at least 100000"),
        ({"frequencies_hz": [3e9, 4e9], "bandwidth_hz": 1e9}, "either"),
        ({"frequencies": 5}, "give its bandwidth"),
        ({"bandwidth_hz": 1e8, "power_only": True}, "show no delay"),
        ({"bandwidth_hz": 1e8, "delay_reference": "absolute"}, "range / c"),
        ({"bandwidth_hz": 1e8, "frequencies": 2**17, "elements": 200}, "elements x frequencies"),
    ],
)
def test_what_cannot_be_swept_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        measure(random_scene(range_wavelengths=(5, 9), max_delay_s=1e-7), AXES, **options)
