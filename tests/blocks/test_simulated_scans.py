"""What comes out of real flowgraphs, against the paper's formulas."""

import numpy as np
import pmt
import pytest

from gnuradio import blocks, rulact
from rulact import InputError, RulactWarning, random_scene, simulate, synthesize
from rulact.core.array.geometry import separation_deg, standard_axes
from support import paper
from support.flowgraphs import listen, simulated

AXES, SCENE = standard_axes(), random_scene(3, 0)
TRUE_SAMPLES = paper.samples(SCENE, AXES, 9, 0.47)
TRUE_MIN = paper.min_spectrum(TRUE_SAMPLES, AXES, 0.47, 5)


def scan_of(*args, **settings):
    top, _, receiver = simulated(*args, **settings)
    rulact.run(top)
    return receiver.scan


def min_error(scan):
    return paper.error_of_peak(synthesize(scan, "min", 5).power, TRUE_MIN)


@pytest.mark.parametrize("elements", [8, 9])
@pytest.mark.parametrize("receiver", ["analog", "analog-power", "digital", "single"])
def test_every_receiver_gives_the_papers_spectrum(receiver, elements):
    scan = simulate(SCENE, elements=elements, receiver=receiver, snr_db=np.inf)
    samples = paper.samples(SCENE, AXES, elements, 0.47)
    formulas = {"min": paper.min_spectrum, "joint": paper.joint_spectrum}
    for fusion in ["min"] if receiver == "analog-power" else formulas:
        expected = formulas[fusion](samples, AXES, 0.47, 5)
        assert paper.error_of_peak(synthesize(scan, fusion, 5).power, expected) < 3e-4
    dwells = {"digital": 1, "analog-power": 2 * elements - 1}.get(receiver, elements)
    assert scan.metadata["settings"]["beams"] == dwells
    assert scan.metadata["warnings"] == []


def test_one_port_per_channel_is_the_same_as_a_vector():
    ports = scan_of({"vector": False}, receiver="digital", vector=False)
    np.testing.assert_allclose(ports.samples, scan_of(receiver="digital").samples, atol=1e-5)


@pytest.mark.parametrize("receiver", ["analog", "analog-power"])
def test_the_papers_beam_per_grid_point(receiver):
    settings = {"grid_step_deg": 20, "dwell_samples": 16, "latency_s": 0, "axes": AXES[4:]}
    scan = scan_of(settings, receiver=receiver, snr_db=np.inf, latency_s=0)
    expected = paper.min_spectrum(TRUE_SAMPLES[4:], AXES[4:], 0.47, 5)
    assert scan.metadata["settings"]["beams"] == 10 * 18
    assert paper.error_of_peak(synthesize(scan, "min", 5).power, expected) < 3e-4


@pytest.mark.parametrize("receiver", ["analog", "digital", "single"])
def test_the_snr_is_as_stated_and_the_noise_floor_is_measured(receiver):
    scan = simulate(SCENE, elements=33, receiver=receiver, snr_db=10, dwell_samples=128)
    noise = np.sum(np.abs(SCENE.gains) ** 2) / 10
    error = scan.samples - paper.samples(SCENE, AXES, 33, 0.47)
    assert np.mean(np.abs(error) ** 2) == pytest.approx(noise, rel=0.2)
    assert scan.noise_power == pytest.approx(noise, rel=0.06)


@pytest.mark.parametrize("receiver", ["analog", "digital"])
def test_the_same_seed_gives_the_same_scan_for_any_chunking(receiver):
    errors = {"carrier_offset_hz": 700, "reference": True, "pointing_error_deg": 1, "phase_bits": 5}

    def scan(chunk, seed=4):
        top, _, block = simulated(
            {"phase_reference": "antenna"}, receiver=receiver, seed=seed, **errors
        )
        top.run(chunk)
        return block.scan.samples

    whole = scan(10**7)
    for chunk in (97, 256, 1000):
        np.testing.assert_allclose(scan(chunk), whole, atol=1e-5)
    assert np.abs(scan(10**7, seed=5) - whole).max() > 0.1


def test_a_dwell_longer_than_every_buffer():
    with pytest.warns(RulactWarning, match="span"):
        scan = scan_of({"dwell_samples": 700_001, "axes": AXES[:2]}, elements=2, snr_db=np.inf)
    np.testing.assert_allclose(scan.samples, paper.samples(SCENE, AXES[:2], 2, 0.47), atol=2e-3)


def test_stale_and_moving_samples_are_really_there_to_be_dropped():
    assert min_error(scan_of({"latency_s": 0.004}, snr_db=np.inf, latency_s=0.004)) < 3e-4
    assert min_error(scan_of({"latency_s": 0.002}, snr_db=np.inf, latency_s=0.004)) > 0.05
    hasty = scan_of({"latency_s": 0}, receiver="digital", snr_db=np.inf, latency_s=0.05)
    assert min_error(hasty) > 0.05


def test_every_dwell_is_tagged():
    top, _, receiver = simulated({"scans": 2}, elements=4)
    stream = blocks.vector_sink_c()
    receiver.connect(receiver.controller, stream)
    rulact.run(top)
    tags = [tag for tag in stream.tags() if str(tag.key) == "dwell"]
    lengths = [pmt.to_long(tag.value) for tag in stream.tags() if str(tag.key) == "packet_len"]
    values = [pmt.to_python(tag.value) for tag in tags]
    order = [(s, r, b) for s in range(2) for r in range(7) for b in range(4)]
    assert [(v["scan"], v["orientation"], v["beam"]) for v in values] == order
    assert [tag.offset for tag in tags] == list(range(0, len(stream.data()), 256))
    assert lengths == [v["length"] for v in values] == [256] * 56
    np.testing.assert_allclose([v["axis"] for v in values[:28:4]], AXES)


@pytest.mark.parametrize("fusion", ["min", "joint"])
def test_the_picture_is_published_after_each_orientation(fusion):
    top, _, receiver = simulated({"fusion": fusion, "scans": 2}, snr_db=np.inf)
    spectra, paths = listen(top, receiver, "spectrum"), listen(top, receiver, "paths")
    rulact.run(top)
    formula = paper.min_spectrum if fusion == "min" else paper.joint_spectrum
    assert [(m.header["scan"], m.header["views"]) for m in spectra()] == [
        (scan, views) for scan in (0, 1) for views in range(1, 8)
    ]
    for message in spectra():
        count = message.header["views"]
        expected = formula(TRUE_SAMPLES[:count], AXES[:count], 0.47, 5)
        assert paper.error_of_peak(message.array, expected) < 3e-4
    assert paths()[-1].array[0, 0] == receiver.result.paths[0].azimuth_deg


def test_the_sparse_sink_ends_on_the_true_paths():
    top, source, receiver = simulated({"fusion": "sparse"}, elements=17, snr_db=30)
    spectra = listen(top, receiver, "spectrum")
    rulact.run(top)
    assert (spectra()[-1].header["fusion"], spectra()[-1].header["final"]) == ("sparse", True)
    found = np.array([path.direction for path in receiver.result.paths])
    assert len(found) == 3
    assert separation_deg(source.scene.directions[:, None], found).min(axis=1).max() < 0.2


def test_joint_aligns_unlocked_orientations_or_draws_nothing():
    top, _, receiver = simulated({"fusion": "joint"}, snr_db=np.inf, orientation_phase=True)
    rulact.run(top)
    assert not receiver.scan.phase_locked
    expected = paper.joint_spectrum(TRUE_SAMPLES, AXES, 0.47, 5)
    assert paper.error_of_peak(receiver.result.power, expected) < 3e-4

    top, _, receiver = simulated({"fusion": "joint"}, elements=8, orientation_phase=True)
    spectra = listen(top, receiver, "spectrum")
    rulact.run(top)
    assert receiver.result is None
    assert spectra()[-1].array.size == 0
    assert "even" in spectra()[-1].header["refusal"]


def test_quantised_phase_shifters_cost_nothing_with_phase_and_little_without():
    assert min_error(scan_of(snr_db=np.inf, phase_bits=3)) < 3e-4
    assert min_error(scan_of(receiver="analog-power", snr_db=np.inf, phase_bits=7)) < 0.02


def test_an_unlocked_analog_sweep_falls_back_to_power_and_says_so():
    with pytest.warns(RulactWarning, match="power only"):
        scan = simulate(SCENE, elements=9, snr_db=50, carrier_offset_hz=1234.5)
    assert scan.power_only
    assert scan.metadata["tone_hz"] == pytest.approx(11234.5, abs=0.5)
    assert "power only" in synthesize(scan, "min").warnings[0]
    assert min_error(scan) < 0.01


def test_an_offset_that_the_settings_deny_is_an_error_not_a_wrong_picture():
    with pytest.raises(InputError, match=r"\+1[0-9]{3} Hz from pilot_hz"):
        scan_of(carrier_offset_hz=1500)


@pytest.mark.parametrize("signal", ["pilot", "any"])
@pytest.mark.parametrize("receiver", ["analog", "digital", "single"])
def test_a_reference_antenna_keeps_phase(receiver, signal):
    scan = simulate(
        SCENE, elements=9, receiver=receiver, snr_db=55, carrier_offset_hz=-900, reference=True,
        signal=signal,
    )  # fmt: skip
    assert scan.phase_locked
    np.testing.assert_allclose(scan.samples, TRUE_SAMPLES, atol=0.03)


@pytest.mark.parametrize("settings", [{"signal": "any"}, {"carrier_offset_hz": 2000}])
def test_a_digital_array_needs_no_lock_and_no_pilot(settings):
    scan = simulate(SCENE, elements=9, receiver="digital", snr_db=55, **settings)
    assert not scan.phase_locked
    assert min_error(scan) < 0.01


@pytest.mark.parametrize("receiver", ["digital", "analog-power"])
def test_independent_emitters_add_in_power(receiver):
    scan = simulate(
        SCENE, elements=9, receiver=receiver, snr_db=70, signal="emitters", dwell_samples=8192
    )
    alone = [type(SCENE)(nu, gain) for nu, gain in zip(SCENE.directions, SCENE.gains, strict=True)]
    sums = [paper.partial_sums(paper.samples(one, AXES, 9, 0.47), AXES, 0.47, 5) for one in alone]
    result = synthesize(scan, "min", step_deg=5)
    assert synthesize(scan, step_deg=5).fusion == ("sparse" if receiver == "digital" else "min")
    expected = np.min(np.sum(np.abs(sums) ** 2, axis=0), axis=0) / 9
    assert paper.error_of_peak(result.power, expected) < 0.06


@pytest.mark.parametrize("receiver", ["analog", "analog-power", "digital", "single"])
def test_a_calibration_undoes_element_errors(receiver):
    errors = {"receiver": receiver, "snr_db": np.inf, "gain_error_db": 2, "phase_error_deg": 60}
    top, source, block = simulated(**errors)
    rulact.run(top)
    assert min_error(block.scan) > 0.1
    gains = source._stream.model.element_gains
    scan = scan_of({"calibration": gains}, **errors)
    assert min_error(scan) < 3e-4


@pytest.mark.parametrize("receiver", ["digital", "analog-power"])
def test_drift_is_reported_when_the_channel_moves(receiver):
    still = scan_of({"check_drift": True}, receiver=receiver, snr_db=30)
    assert still.orientations == 7
    assert still.metadata["drift_db"] < -25
    assert not still.metadata["warnings"]
    top, source, block = simulated({"check_drift": True}, receiver=receiver, snr_db=30)

    def on_command(command, send=block.controller._send):
        if command.kind == "move" and block.controller.status["orientation"] == 4:
            source.set_path_direction(int(np.argmax(abs(SCENE.gains))), 10, 60)
        send(command)

    block.controller._send = on_command
    rulact.run(top)
    assert "drifted" in block.scan.metadata["warnings"][0]


def test_patches_record_their_boresights_and_min_says_what_it_blanks():
    scan = simulate(SCENE, elements=9, receiver="digital", element_pattern="patch", snr_db=np.inf)
    gains = np.maximum(scan.boresights @ SCENE.directions.T, 0) * SCENE.gains
    np.testing.assert_allclose(scan.samples[:, 4], gains.sum(axis=1), atol=1e-4)
    assert "blanks" in synthesize(scan, "min").warnings[-1]
