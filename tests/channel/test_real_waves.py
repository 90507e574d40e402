from dataclasses import replace

import numpy as np
import pytest

from rulact import InputError, Scene, random_scene, simulate
from rulact.channel import array_model, room
from rulact.channel.array_model import ArrayModel, Impairments
from rulact.channel.measure import measure
from rulact.channel.sample_stream import SampleStream
from rulact.core.array.geometry import standard_axes, unit_vector
from rulact.core.array.mounting import Pose
from rulact.hardware.virtual.radio import VirtualRadio, VirtualSettings

AXES = np.delete(standard_axes(), 2, axis=0)  # none straight up, where "left" is a convention
CARRIER_HZ = 299_792_458 / 0.1
HEAD = {"carrier_hz": CARRIER_HZ, "offset_m": (0.1, -0.05, 0.2), "polarization": "upright"}
SCENE = random_scene(3, 4, range_wavelengths=(8, 40), polarized=True)


def received(paths, axis, elements=8, spacing=0.47, offset=(1, -0.5, 2), half_wave=False):
    """Upright dipoles, element by element, from the sources' places."""
    left = np.cross([0, 0, 1], axis) / np.hypot(*axis[:2])
    up = np.cross(axis, left)
    along = offset[0] + spacing * (np.arange(elements) - (elements - 1) / 2)
    places = np.outer(along, axis) + offset[1] * left + offset[2] * up
    total = 0
    for path in paths:
        az, el, far = path.azimuth_deg, path.elevation_deg, path.range_wavelengths
        distances = np.linalg.norm(places - far * path.direction, axis=1)
        sideways = np.sqrt(1 - path.vertical_share) * np.exp(
            1j * np.radians(path.polarization_phase_deg)
        )
        field = np.sqrt(path.vertical_share) * unit_vector(az, el + 90) + sideways * unit_vector(
            az + 90, 0
        )
        gain = 10 ** (path.power_db / 20) * np.exp(1j * np.radians(path.phase_deg)) * (field @ up)
        if half_wave:
            cosine = up @ path.direction
            gain *= np.cos(np.pi / 2 * cosine) / (1 - cosine**2)
        total += gain * np.exp(-2j * np.pi * (distances - far)) * far / distances
    return total


def clean(scene=SCENE, **options):
    return measure(scene, AXES, 8, snr_db=np.inf, **HEAD | options)


@pytest.mark.parametrize("pattern", ["isotropic", "half-wave"])
def test_measure_follows_the_model(pattern):
    rng = np.random.default_rng(0)
    coupling = np.eye(8) + 0.2 * rng.normal(size=(8, 8, 2)) @ [1, 1j]
    scan = clean(element_pattern=pattern, coupling=coupling)
    expected = [coupling @ received(SCENE.paths, a, half_wave=pattern == "half-wave") for a in AXES]
    np.testing.assert_allclose(scan.samples, expected, atol=1e-9)
    np.testing.assert_allclose(scan.centers[0], [1, -0.5, 2], atol=1e-9)
    np.testing.assert_allclose(scan.polarizations[0], [0, 0, 1], atol=1e-9)
    stated = {"centers": scan.centers, "polarizations": scan.polarizations, "coupling": coupling}
    again = measure(SCENE, AXES, 8, snr_db=np.inf, element_pattern=pattern, **stated)
    np.testing.assert_allclose(again.samples, expected, atol=1e-9)


@pytest.mark.parametrize("receiver", ["digital", "analog"])
def test_the_flowgraph_measures_the_same_and_states_its_geometry(receiver):
    pytest.importorskip("gnuradio.gr")
    faults = {"coupling_db": -12, "dead_elements": [5], "swapped_elements": [1, 3]}
    scan = simulate(
        SCENE, elements=8, orientations=AXES, snr_db=np.inf, receiver=receiver, **HEAD, **faults
    )
    expected = clean(impairments=Impairments(**faults))
    for key in ("samples", "centers", "polarizations", "carrier_hz"):
        np.testing.assert_allclose(getattr(scan, key), getattr(expected, key), atol=1e-4)


def test_the_virtual_radio_receives_the_same():
    offset_m = np.multiply((1, -0.5, 2), 299_792_458 / 868e6)
    head = {"offset_m": offset_m, "polarization": "upright", "spacing_error": 0.2}
    settings = VirtualSettings("digital", snr_db=np.inf, **head)
    radio = VirtualRadio(settings, SCENE, start_s=0)
    radio.note_pose(pose := settings.head.pose_at((40, 25)), 10)
    first, expected = radio.read(1)[0], received(SCENE.paths, pose.axis, 5, 0.47 * 1.2)
    np.testing.assert_allclose(first, 0.02 * expected / np.sqrt(SCENE.power), atol=1e-7)


@pytest.mark.parametrize("kind", ["digital", "phaser"])
def test_the_virtual_radios_leak_and_interferer_have_their_levels(kind):
    def level_db(frequency_hz, **faults):
        radio = VirtualRadio(VirtualSettings(kind, snr_db=np.inf, **faults), SCENE, start_s=0)
        quiet = VirtualRadio(VirtualSettings(kind, snr_db=np.inf), SCENE, start_s=0)
        for each in (radio, quiet):
            each.note_weights(np.eye(8)[7], 0)
        added = (radio.read(1) - quiet.read(1))[:1000, 0]
        spectrum = np.fft.fft(added.conj() if kind == "phaser" else added) / 1000 / 0.02
        return 20 * np.log10(abs(spectrum[frequency_hz // 100]))

    assert level_db(11_000, leak_db=-6) == pytest.approx(-6, abs=0.01)
    assert level_db(14_000, interferer_db=3) == pytest.approx(3, abs=0.01)


def test_each_fault_is_what_it_says_and_the_scan_does_not_tell():
    sound = clean()

    def faulty(**fault):
        scan = clean(impairments=Impairments(**fault))
        np.testing.assert_array_equal(scan.centers, sound.centers)
        assert not scan.dead_elements
        return scan.samples

    np.testing.assert_allclose(faulty(dead_elements=(2,)), sound.samples * (np.arange(8) != 2))
    order = [0, 3, 2, 1, 4, 5, 6, 7]
    np.testing.assert_allclose(faulty(swapped_elements=(1, 3)), sound.samples[:, order])
    leak = faulty(leak_db=-20) - sound.samples
    np.testing.assert_allclose(leak, leak[[0] * len(AXES)])
    np.testing.assert_allclose(np.abs(leak) ** 2, SCENE.power / 100)
    moved = [received(SCENE.paths, axis, offset=(1, -0.5, 2.3)) for axis in AXES]
    np.testing.assert_allclose(faulty(offset_error_wavelengths=(0, 0, 0.3)), moved, atol=1e-9)
    coupling = ArrayModel(SCENE, 8, 0.47, Impairments(coupling_db=-20)).coupling
    np.testing.assert_allclose(np.abs(coupling[3, 1:6]), [0.05, 0.1, 1, 0.1, 0.05])
    np.testing.assert_allclose(faulty(coupling_db=-20), sound.samples @ coupling.T)


def test_a_pointing_error_turns_the_whole_head():
    model = ArrayModel(SCENE, 8, 0.47, Impairments(pointing_error_deg=10))
    asked = Pose(AXES[3], center=np.array([1.0, 2, 3]), polarization=np.array([0.0, 0, 1]))
    before, after = (
        np.array([p.axis, p.center, p.polarization]) for p in (asked, model.arrive(asked)[0])
    )
    assert np.abs(after - before).max() > 0.05
    np.testing.assert_allclose(after @ after.T, before @ before.T, atol=1e-12)


def test_scenes_and_paths_carry_the_same_waves():
    scene = SCENE.at_carrier(CARRIER_HZ)
    in_metres = Scene.from_paths(replace(path, range_wavelengths=None) for path in scene.paths)
    np.testing.assert_allclose(clean(in_metres).samples, clean().samples, atol=1e-9)
    # Ranges in metres do nothing without a carrier, and unpolarised elements receive the gain.
    plain = Scene(in_metres.directions, in_metres.gains)
    np.testing.assert_array_equal(*(measure(s, AXES, 8).samples for s in (in_metres, plain)))
    np.testing.assert_array_equal(SCENE.gains, random_scene(3, 4).gains)
    mixed = Scene(plain.directions, plain.gains, [np.inf, 5, np.inf], [2, np.inf, np.inf])
    np.testing.assert_allclose(mixed.at_carrier(CARRIER_HZ).ranges_wavelengths, [20, 5, np.inf])
    assert Scene(plain.directions, plain.gains, [np.inf, 5, 6]).paths[0].range_wavelengths is None


@pytest.mark.parametrize(
    "change, wavelengths",
    [
        ({"ranges_wavelengths": [20, np.inf]}, [20, np.inf]),
        ({"ranges_m": [3, np.inf]}, [30, np.inf]),
        ({"ranges_wavelengths": [np.inf, np.inf]}, None),
        ({"gains": [1, 2]}, [100, 50]),
        ({"carrier_hz": 2 * CARRIER_HZ}, [200, 100]),
        ({"carrier_hz": 2 * CARRIER_HZ, "ranges_m": None}, [100, 50]),
    ],
)
def test_a_scenes_ranges_can_be_replaced_in_either_unit(change, wavelengths):
    scene = replace(Scene(np.eye(3)[:2], [1, 1], [100, 50], carrier_hz=CARRIER_HZ), **change)
    if wavelengths is None:
        assert scene.ranges_wavelengths is None and scene.ranges_m is None
    else:
        np.testing.assert_allclose(scene.ranges_wavelengths, wavelengths)
        np.testing.assert_allclose(scene.ranges_m * scene.carrier_hz / 299_792_458, wavelengths)


@pytest.mark.parametrize("far", [1e15, 1e300, np.inf])
def test_a_very_distant_source_gives_a_plane_wave(far):
    places = np.random.default_rng(0).uniform(-20, 20, (9, 3))
    waves = Scene(SCENE.directions, SCENE.gains, [far, far, 30]).waves(places)
    plane = np.exp(2j * np.pi * places @ SCENE.directions.T)
    np.testing.assert_allclose(waves[:, :2], plane[:, :2], atol=1e-10)


def test_the_room_reflects_as_metal_would(monkeypatch):
    """In metal walls each image is a dipole, with its parts along the mirror reversed."""
    monkeypatch.setattr(room, "PERMITTIVITY", 1 - 1e14j)
    monkeypatch.setattr(room, "RANGE_DB", 60)
    scene = room.real_room_scene()
    assert len(scene.gains) == 25
    for direction, metres, field in zip(
        scene.directions, scene.ranges_m, scene.field_vectors, strict=True
    ):
        copy = np.floor((room.RECEIVER_M + metres * direction) / room.SIZE_M)
        wire = room.WIRE * (-1) ** (copy.sum() - copy) * (1 if copy.any() else 10**-0.4)
        cycles = metres / room.WAVELENGTH_M
        free = (wire - direction * (direction @ wire)) * np.exp(-2j * np.pi * cycles)
        np.testing.assert_allclose(field * 4 * np.pi * cycles, free, atol=1e-5)


@pytest.mark.parametrize("ranges", [None, (20, 90)])
def test_a_large_scene_is_summed_in_blocks(monkeypatch, ranges):
    scene = random_scene(50, range_wavelengths=ranges, polarized=True)
    faults = Impairments(gain_error_db=1, coupling_db=-10, swapped_elements=(0, 6))
    whole = clean(scene, impairments=faults).samples
    monkeypatch.setattr(array_model, "BLOCK_ENTRIES", 8 * 16)
    np.testing.assert_allclose(clean(scene, impairments=faults).samples, whole, atol=1e-9)


def test_many_emitters_keep_their_covariance():
    model = ArrayModel(random_scene(600), 4, 0.2)
    samples = SampleStream(model, digital=True, snr_db=np.inf, signal="emitters").read(20_000)
    each = model.path_responses(Pose(np.array([1.0, 0, 0])))
    expected = each @ each.conj().T
    np.testing.assert_allclose(
        samples.T @ samples.conj() / 20_000, expected, atol=0.03 * expected[0, 0].real
    )


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: Scene([1, 0, 0], [1], [0]), "ranges_wavelengths"),
        (lambda: Scene([1, 0, 0], [1], ranges_m=[1, 2]), "ranges_m"),
        (lambda: Scene([1, 0, 0], [1], jones=[0, 0]), "jones"),
        (lambda: random_scene(range_wavelengths=(9, 3)), "farthest"),
        (lambda: clean(carrier_hz=None), "carrier"),
        (lambda: clean(carrier_hz=2.4), "carrier"),
        (lambda: clean(coupling=np.eye(3)), "coupling"),
        (lambda: clean(impairments=Impairments(dead_elements=(8,))), "dead_elements"),
        (lambda: clean(impairments=Impairments(swapped_elements=(1, 1))), "two different"),
        (lambda: Impairments(coupling_db=12), "coupling_db"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
