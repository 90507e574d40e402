"""Calibration by turning, and applying it, against arrays written out plainly."""

from dataclasses import replace

import numpy as np
import pytest

from rulact import Calibration, InputError, Scan, load_calibration, load_scan, save_scan, synthesize
from rulact.acquire.calibrate import calibrate_scan
from rulact.cli import main
from rulact.core.array.geometry import normalized, standard_axes, unit_vector
from rulact.core.calibrate.apply import apply_calibration
from rulact.core.model.offset import Offset
from support import paper
from support.air import RATE_HZ, RIGS, Emitter, codes, errors_deg, misfit_db, noise, scan_of

SOURCE, OFFSET = (25, 10), np.array([1.3, -0.4, 2.2])
GAINS = np.exp([0, 0.1 + 2j, -0.2 - 1j, 0.15 + 3j, -0.05 + 0.5j])
APART = np.abs(np.arange(5)[:, None] - np.arange(5))
COUPLING = np.linalg.inv(np.array([1, -0.08 - 0.26j, 0.15j, 0.03 - 0.1j, 0.05j])[APART])
SPHERE = normalized(np.abs(np.random.default_rng(0).normal(size=(16, 3)) + [[9, 9, 0]]) - [9, 9, 0])
TURNTABLE = unit_vector(np.arange(0, 360, 22.5), 35.26)


def frames_of(axes):
    left = normalized(np.cross([0, 0, 1], axes))
    return np.stack([axes, left, np.cross(axes, left)], axis=1)


def heard(axes, matrix, offset, range_wavelengths=1e7, backwards=False, source=SOURCE, **keys):
    along = 0.47 * np.arange(-2, 3)[:: -1 if backwards else 1, None]
    positions = (offset @ frames_of(axes))[:, None] + axes[:, None] * along
    distances = np.linalg.norm(positions - range_wavelengths * unit_vector(*source), axis=2)
    samples = np.exp(-2j * np.pi * distances) * range_wavelengths / distances @ matrix.T
    samples += 0.02 * noise(np.random.default_rng(1), *samples.shape)
    return Scan(axes, 0.47, samples, noise_power=4e-4, **keys)


@pytest.mark.parametrize(("offset", "range_wavelengths"), [(OFFSET, 15), (3.5 * OFFSET, 1e7)])
def test_one_source_gives_gains_coupling_order_and_offset(offset, range_wavelengths):
    scan = heard(SPHERE, GAINS[:, None] * COUPLING, offset, range_wavelengths, backwards=True)
    found = calibrate_scan(scan, *SOURCE)
    np.testing.assert_allclose(found.gains, GAINS, atol=0.04)
    np.testing.assert_allclose(found.coupling, COUPLING, atol=0.02)
    np.testing.assert_allclose(found.offset.wavelengths, offset, atol=0.03)
    assert found.reversed_order
    assert found.metadata.get("range_wavelengths", 1e7) == pytest.approx(range_wavelengths, rel=0.1)


def test_a_plain_array_gets_gains_alone_and_unlocked_phases_give_no_offset():
    found = calibrate_scan(heard(SPHERE, np.diag(GAINS), np.zeros(3)), *SOURCE)
    assert (found.format_version, found.metadata["warnings"]) == (1, [])
    scan = heard(SPHERE, COUPLING, OFFSET, phase_locked=False)
    found = calibrate_scan(scan, *SOURCE)
    assert found.offset is None and "tape" in found.metadata["notes"][0]
    np.testing.assert_allclose(found.coupling, COUPLING, atol=0.03)


def test_what_a_turntable_cannot_show_is_left_as_the_scan_states_it():
    found = calibrate_scan(heard(TURNTABLE, np.eye(5), OFFSET), *SOURCE)
    true = OFFSET @ frames_of(TURNTABLE)
    scan = heard(TURNTABLE, np.eye(5), OFFSET, centers=true * [0, 0, 1])
    np.testing.assert_allclose(apply_calibration(scan, found).centers, true, atol=0.03)


def test_a_saved_scan_calibrates_another_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    matrix = GAINS[:, None] * COUPLING
    save_scan(heard(SPHERE, matrix, OFFSET, carrier_hz=2.998e9), "turn.npz")
    assert main(["calibrate", "turn.npz", "--source", *map(str, SOURCE), "--out", "c.json"]) == 0
    assert "in m: forward 0.130, left -0.040, up 0.220" in capsys.readouterr().out
    one, other = (heard(SPHERE[:7], matrix, OFFSET, source=to) for to in ((-100, 30), (150, -20)))
    scan = replace(one, samples=one.samples + 0.5 * other.samples, noise_power=5e-4)
    result = synthesize(apply_calibration(scan, load_calibration("c.json")), step_deg=30)
    assert (len(result.paths), result.findings) == (2, [])
    assert max(errors_deg(result.paths, [(-100, 30), (150, -20)])) < 0.5
    assert main(["calibrate", "turn.npz", "--latency"]) == 2
    assert main(["calibrate", "turn.npz", "--splitter", "--out", "turn.npz", "--overwrite"]) == 2


@pytest.mark.parametrize(
    ("rig", "signal"), [*((rig, "pilot") for rig in RIGS), (RIGS[0], "emitters")]
)
def test_the_combiner_and_apply_calibration_undo_the_same_errors(rig, signal):
    calibration = Calibration(GAINS, True, {}, COUPLING, Offset(OFFSET))
    emitter = Emitter(SOURCE, amplitude=10, width_hz=RATE_HZ * (signal != "pilot"))
    stream = {"errors": (GAINS[:, None] * COUPLING)[:, ::-1], "length": 256}
    later = apply_calibration(scan_of([emitter], rig, {"signal": signal}, **stream), calibration)
    live = scan_of([emitter], rig, {"signal": signal, "calibration": calibration}, **stream)
    np.testing.assert_allclose(later.axes, -standard_axes())
    np.testing.assert_allclose(later.centers[:2], OFFSET @ frames_of(np.eye(3)[:2]), atol=1e-9)
    for name in ("axes", "centers", "pattern_lags"):
        np.testing.assert_allclose(getattr(live, name), getattr(later, name), rtol=1e-5, atol=1e-5)
    if later.beam_weights is None:
        assert misfit_db(later, SOURCE) < -30
    else:
        assert errors_deg(synthesize(later, step_deg=30).paths[:1], [SOURCE])[0] < 0.5
    with pytest.raises(InputError, match="calibrated already"):
        apply_calibration(live, calibration)


@pytest.mark.parametrize(
    ("made_for", "words"),
    [
        ({"carrier_hz": 433e6}, "433 MHz"),
        ({"spacing": 0.4}, "another array"),
        ({"receiver": "analog"}, "another array"),
        ({"carrier_hz": 868.3e6, "spacing": 0.471, "receiver": "digital"}, None),
    ],
)
def test_a_calibration_for_another_carrier_or_array_is_noticed(made_for, words):
    calibration, stream = Calibration(np.ones(5), metadata=made_for), {"carrier_hz": 868e6}
    live = scan_of([Emitter(SOURCE)], calibration=calibration.to_fields(), **stream)
    for scan in (live, apply_calibration(scan_of([Emitter(SOURCE)], **stream), calibration)):
        assert codes(scan) == ["uncalibrated"] * bool(words)
        assert not words or words in scan.metadata["warnings"][0]


def test_crosstalk_is_not_taken_for_a_near_source_in_seven_orientations():
    matrix = np.array([1, 0.25 + 0.05j, -0.12j, 0.08, 0])[APART]
    found = calibrate_scan(heard(SPHERE[:7], matrix, np.zeros(3), phase_locked=False), *SOURCE)
    np.testing.assert_allclose(found.gains[:, None] * found.coupling, matrix, atol=0.05)
    assert "range_wavelengths" not in found.metadata


@pytest.mark.parametrize("pattern", ["half-wave", "isotropic"])
def test_coupled_dipoles_solved_by_nec(outside_data, pattern):
    def scan(name):
        return replace(
            load_scan(outside_data / f"dipoles/dipoles_{name}.npz"), element_pattern=pattern
        )

    angles_deg, levels_db = [], []
    for elements in (5, 8):
        calibration = calibrate_scan(scan(f"{elements}_turn"), 0, 0)
        for name in (f"{elements}_{seed}" for seed in (1, 2, 3)):
            truth = np.loadtxt(
                outside_data / f"dipoles/dipoles_{name}.csv", delimiter=",", skiprows=1
            )
            paths = synthesize(apply_calibration(scan(name), calibration), step_deg=30).paths
            assert len(paths) == 3
            angles_deg += errors_deg(paths, truth[:, :2])
            levels_db += [
                abs(path.power_db - db) for path, db in zip(paths, truth[:, 2], strict=False)
            ]
    assert max(angles_deg) < 1.5 and np.median(angles_deg) <= 0.4
    assert np.median(levels_db) <= 0.3


def test_an_offset_keeps_its_length_in_metres_at_another_carrier():
    calibration = Calibration(np.ones(5), metadata={"carrier_hz": 1e9}, offset=Offset(OFFSET))
    scan = apply_calibration(heard(SPHERE, np.eye(5), OFFSET, carrier_hz=1.5e9), calibration)
    np.testing.assert_allclose(scan.centers, 1.5 * OFFSET @ frames_of(SPHERE), atol=1e-9)


@pytest.mark.parametrize("beams", [None, 20])
def test_the_noise_of_a_calibrated_scan_is_what_it_says(beams):
    rng, axes = np.random.default_rng(0), np.tile(SPHERE, (16, 1))
    scan = Scan(axes, samples=noise(rng, 256, 5), noise_power=1)
    if beams:
        sweep = {"elements": 5, "beam_steps": np.linspace(-np.pi, np.pi, beams, endpoint=False)}
        scan = Scan(axes, beam_sums=5**0.5 * noise(rng, 256, beams), noise_power=1, **sweep)
    scan = apply_calibration(scan, Calibration(0.3 * GAINS, coupling=COUPLING))
    assert scan.noise_power == pytest.approx(np.var(scan.samples), rel=0.1)


def test_beam_sums_calibrate_as_surely_as_the_samples_in_them():
    scan, steps = heard(SPHERE, np.diag(GAINS), np.zeros(3)), np.arange(40) * np.pi / 20
    sweep = {"elements": 5, "beam_steps": steps, "beam_sums": paper.sweep(scan.samples, steps)}
    swept = Scan(SPHERE, noise_power=scan.noise_power * 40 / 5, **sweep)
    wanted, got = (calibrate_scan(one, *SOURCE).metadata["phase_std_deg"] for one in (scan, swept))
    assert got == pytest.approx(wanted, rel=0.01)


def test_an_element_listed_as_dead_is_dead_whatever_it_holds():
    scan = heard(SPHERE, np.diag(GAINS)[[0, 1, 2, 4, 4]], np.zeros(3), dead_elements=(3,))
    found = calibrate_scan(scan, *SOURCE)
    assert (found.dead, found.coupling) == ([3], None)


def test_a_dead_channel_does_not_spread_when_coupling_is_undone():
    coupling = np.eye(5) + 0.1j * (APART == 1)
    scan = heard(SPHERE, coupling * [[50], [1], [1], [1], [1]], np.zeros(3), dead_elements=(0,))
    after = apply_calibration(scan, Calibration(np.ones(5), coupling=coupling))
    assert after.missing[0].tolist() == [False, True, False, False, False]
    wanted = heard(SPHERE, np.eye(5), np.zeros(3)).samples
    np.testing.assert_allclose(after.samples[:, 2:], wanted[:, 2:], atol=0.03)
