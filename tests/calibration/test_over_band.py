"""Throughs, and calibrations over a band, against sweeps written out from the formula."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rulact import (
    Calibration,
    InputError,
    Scan,
    apply_calibration,
    calibrate_scan,
    design_orientations,
    load_calibration,
    load_scan,
    save_calibration,
    save_scan,
)
from rulact.acquire.calibrate import CalibrationSource
from rulact.cli import main
from support.tables import vectors

C, U, SPACING_M = 299_792_458.0, 6, 0.024
HZ = np.linspace(5e9, 6e9, 101)
AXES = design_orientations(8)
# azimuth, elevation, range in metres and gain
SOURCE = [(40, 15, 3.0, 1.0)]
ROOM = [*SOURCE, (-100, 5, 7.5, 0.5j), (160, -30, 9.0, -0.4), (40, -50, 5.0, 0.3)]
LAGS = np.abs(np.subtract.outer(np.arange(U), np.arange(U)))
COUPLING = np.select([LAGS == 0, LAGS == 1], [1, 0.1 - 0.15j])


def ideal(paths, hz=HZ, axes=AXES):
    places = axes[:, None] * ((np.arange(U) - (U - 1) / 2) * SPACING_M)[:, None]
    samples = 0
    for *angles, range_m, gain in paths:
        distances = np.linalg.norm(places - range_m * vectors([angles])[0], axis=2)[..., None]
        samples += gain * range_m / distances * np.exp(-2j * np.pi * hz * distances / C)
    return samples


def sweep(samples, hz=HZ, axes=AXES, **more):
    return Scan(axes, SPACING_M * 5.5e9 / C, samples, carrier_hz=5.5e9, frequencies_hz=hz, **more)


def cables(seed, hz=HZ, delay_s=0.0, echo=0.1):
    """U x F: each with its own gain and length, and an echo 2 ns later."""
    rng = np.random.default_rng(seed)
    gains = rng.uniform(0.7, 1.4, (U, 1)) * np.exp(2j * np.pi * rng.random((U, 1)))
    ripple = 1 + echo * np.exp(2j * np.pi * (rng.random((U, 1)) - 2e-9 * hz))
    return gains * ripple * np.exp(-2j * np.pi * hz * (delay_s + rng.uniform(0, 8e-9, (U, 1))))


def error_db(found, true, shared=False):
    """With `shared`, apart from what all elements have in common at each frequency."""
    ratios = found / true
    return 10 * np.log10(np.mean(np.abs(ratios / (ratios.mean(0) if shared else 1) - 1) ** 2))


def codes(found):
    return [finding.code for finding in found.findings]


def save_trace(path, hz, values):
    lines = (f"{f} 0 0 {z.real} {z.imag} 0 0 0 0" for f, z in zip(hz, values, strict=True))
    path.write_text("\n".join(["# Hz S RI R 50", *lines]))
    return path


@pytest.fixture
def saved(tmp_path):
    def save(scan):
        save_scan(scan, tmp_path / "scan.npz", overwrite=True)
        return tmp_path / "scan.npz"

    return save


@pytest.mark.parametrize(
    "hz", [HZ, np.linspace(4.9e9, 6.2e9, 187), np.geomspace(4e9, 7e9, 400)], ids=range(3)
)
@pytest.mark.parametrize("form", ["one", "list", "array"])
def test_a_through_takes_out_long_cables(tmp_path, saved, hz, form):
    # 100 ns turn the phase by most of a cycle from one of the through's points to the next.
    gains, through = (cables(1, at, 100e-9)[: 1 if form == "one" else U] for at in (HZ, hz))
    files = [save_trace(tmp_path / f"t{n}.s2p", hz, row) for n, row in enumerate(through)]
    rows = [f"{n + 1},{file.name}" for n, file in enumerate(files)]
    (tmp_path / "t.csv").write_text("\n".join(["element,file", *rows[::-1]]))
    np.savez(tmp_path / "t.npz", frequencies_hz=hz, samples=through)
    path = saved(sweep(ideal(ROOM) * gains))
    file = tmp_path / {"one": "t0.s2p", "list": "t.csv", "array": "t.npz"}[form]
    scan = load_scan(path, through=file)
    np.testing.assert_allclose(scan.samples, ideal(ROOM), atol=1e-5)
    assert scan.delay_reference == "absolute"
    assert codes(scan) == ([] if hz is HZ else ["coarse_through"])
    one = load_scan(path, through=file, carrier_hz=HZ[30])
    np.testing.assert_allclose(one.samples, ideal(ROOM)[..., 30], atol=1e-5)


def test_a_throughs_nulls_are_left_out_and_a_poor_one_is_refused(tmp_path, saved):
    notch, file = 1 - np.exp(-np.abs(HZ - 5.3e9) / 1e6), tmp_path / "t.s2p"
    path = saved(sweep(ideal(ROOM) * notch, noise_power=1.0, delay_reference="none"))
    scan = load_scan(path, through=save_trace(file, HZ, notch / 2))
    assert np.flatnonzero(scan.missing.any(axis=(0, 1))).tolist() == [30]
    assert scan.noise_power == pytest.approx(4, 1e-3) and codes(scan) == ["missing_values"]
    assert scan.delay_reference == "none"
    wider, noise = np.linspace(4e9, 7e9, 200), np.random.default_rng(0).normal(size=400)
    for hz, values, message in [
        (HZ[:-1], notch[:-1], "t.s2p: the through does not cover 6000 MHz"),
        (np.r_[HZ[:40], HZ[60:]], np.ones(81), "does not cover 5400 MHz.*with gaps"),
        (wider, noise.view(complex), "changes too much"),
    ]:
        with pytest.raises(InputError, match=message):
            load_scan(path, through=save_trace(file, hz, values))
    np.savez(tmp_path / "t.npz", frequencies_hz=HZ, samples=np.ones((2, len(HZ))))
    with pytest.raises(InputError, match="2 traces and the scan 6 elements"):
        load_scan(path, through=tmp_path / "t.npz")


@pytest.mark.parametrize("seed", range(4))
def test_an_over_the_air_reference_loses_its_air_and_its_room(tmp_path, saved, seed):
    gains, rng = cables(seed, delay_s=40e-9)[0], np.random.default_rng(seed)
    lengths_m, echoes = [1.5, *rng.uniform(3.5, 12, 3)], [1, 0.3, -0.2j, 0.2]
    air = np.exp(-2j * np.pi * np.outer(HZ, lengths_m) / C) @ echoes * C / (4 * np.pi * 1.5 * 5.5e9)
    file = save_trace(tmp_path / "t.s2p", HZ, gains * air)
    scan = load_scan(saved(sweep(ideal(SOURCE) * gains)), through=file, through_distance_m=1.5)
    assert error_db(scan.samples, ideal(SOURCE)) < -30


def test_format_3_opens_and_gives_any_frequency_inside_its_band(tmp_path):
    calibration = load_calibration(Path(__file__).parents[1] / "fixtures" / "calibration_v3.json")
    save_calibration(calibration, tmp_path / "c.json")
    assert json.loads((tmp_path / "c.json").read_text())["format_version"] == 3
    np.testing.assert_allclose(load_calibration(tmp_path / "c.json").gains, calibration.gains)
    assert Calibration.from_fields(calibration.to_fields()) == calibration
    one = calibration.at_frequency(5.125e9)
    np.testing.assert_allclose(one.gains, [1, 0.5j, 0], atol=1e-6)
    assert (one.made_for.spacing, one.offset.wavelengths[0]) == pytest.approx((0.41, 1.025))
    with pytest.raises(InputError, match="does not cover 2400 MHz"):
        calibration.at_frequency(2.4e9)
    text = (tmp_path / "c.json").read_text().replace("5500000000.0, ", "")
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(InputError, match="element 0: gain_db has 3 values"):
        load_calibration(tmp_path / "c.json")


def test_a_calibration_over_a_band_corrects_sweeps_beams_and_one_frequency(saved):
    hz = np.linspace(4.8e9, 6.1e9, 120)
    calibration = Calibration(cables(2, hz, -5e-9), coupling=COUPLING, frequencies_hz=hz)
    scan = sweep(cables(2, HZ, -5e-9) * (COUPLING @ ideal(ROOM)))
    steps = np.linspace(-np.pi, np.pi, U, endpoint=False)
    sums = np.exp(-1j * np.outer(steps, np.arange(U) - (U - 1) / 2)) @ scan.samples
    for one in (scan, replace(scan, samples=None, beam_sums=sums, beam_steps=steps)):
        corrected = load_scan(saved(apply_calibration(one, calibration)))
        np.testing.assert_allclose(corrected.samples, ideal(ROOM), atol=1e-4)
        assert not corrected.findings and corrected.calibration == calibration
    corrected = apply_calibration(scan.at_frequency(HZ[7]), calibration)
    np.testing.assert_allclose(corrected.samples, ideal(ROOM)[..., 7], atol=1e-4)
    assert not corrected.findings and not corrected.calibration.wideband


def test_a_calibration_of_one_frequency_is_named_on_a_wide_sweep():
    gains = cables(3)[:, 0]
    scan = sweep(gains[:, None] * (COUPLING @ ideal(ROOM)))
    calibration = Calibration(gains, False, {"carrier_hz": 5.2e9, "spacing": 0.416}, COUPLING)
    corrected = apply_calibration(scan, calibration)
    np.testing.assert_allclose(corrected.samples, ideal(ROOM), atol=1e-12)
    assert codes(corrected) == ["narrowband_calibration"]
    assert not codes(apply_calibration(scan.in_band(5.19e9, 5.22e9), calibration))
    assert "uncalibrated" in codes(apply_calibration(scan.in_band(5.8e9, 6e9), calibration))


@pytest.mark.parametrize(
    ("seed", "rig"), list(enumerate(["plain", "coupled", "reversed", "unlocked", "gaps", "fine"]))
)
def test_turning_in_a_room_gives_each_elements_gain_over_the_band(seed, rig):
    rng, hz = np.random.default_rng(seed), HZ
    if rig == "fine":
        hz = np.r_[np.linspace(5e9, 5.4e9, 1201), np.linspace(5.5e9, 6e9, 1501)]
    gains = cables(seed, hz, 30e-9)
    samples = ideal(ROOM, hz, -AXES if rig == "reversed" else AXES)
    samples = gains * (COUPLING @ samples if rig == "coupled" else samples)
    more = {}
    if rig == "unlocked":
        samples *= np.exp(-2j * np.pi * hz * rng.uniform(0, 100e-9, (len(AXES), 1, 1)))
        more["delay_reference"] = "none"
    if rig == "gaps":
        samples[:, 2] = 0
        more["missing"] = rng.random(samples.shape) < 0.01
    samples += 0.02 * rng.normal(size=(*samples.shape, 2)) @ [1, 1j]
    found = calibrate_scan(sweep(samples, hz, **more), 40, 15)
    assert found.dead == ([2] if rig == "gaps" else [])
    assert found.reversed_order == (rig == "reversed") and "reflections" not in codes(found)
    assert error_db(found.response.at(hz)[found.live], gains[found.live], shared=True) < -28
    assert len(found.frequencies_hz) < 600
    if rig == "coupled":
        np.testing.assert_allclose(found.coupling / found.coupling.diagonal(), COUPLING, atol=0.03)


def test_a_splitter_gives_the_whole_response_but_its_delay():
    gains = cables(5, delay_s=20e-9, echo=0.3)
    found = CalibrationSource("splitter").from_scan(sweep(gains[None], axes=AXES[:1]))
    ratios = found.gains / gains
    steps = ratios[:, 1:] / ratios[:, :-1]
    np.testing.assert_allclose(ratios / ratios[0], 1, atol=1e-9)
    np.testing.assert_allclose(steps, steps[0, 0], atol=1e-9)


def test_the_command_prints_each_cables_delay(tmp_path, saved, capsys):
    delays_ns = np.array([0, 1, -2, 0.5, 3, -2.5])
    path = saved(sweep(ideal(ROOM) * np.exp(-2j * np.pi * np.outer(delays_ns / 1e9, HZ))))
    assert main(["calibrate", str(path), "--source", "40", "15"]) == 0
    lines = capsys.readouterr().out.split("delay_ns\n")[1].split("\n")[:U]
    assert [float(line.split()[3]) for line in lines] == pytest.approx(delays_ns, abs=0.02)
    assert load_calibration(tmp_path / "calibration.json").gains.shape == (U, len(HZ))


@pytest.mark.parametrize("name", ["office_5ghz_8_1", "office_5ghz_8_3"])
def test_a_traced_office_calibrates_by_its_direct_path(outside_data, name):
    scan = load_scan(outside_data / "sweeps" / f"{name}.npz")
    source = np.loadtxt(outside_data / "sweeps" / f"{name}.csv", delimiter=",", skiprows=1)[0, :2]
    gains = np.r_[
        cables(0, scan.frequencies_hz, echo=0), cables(1, scan.frequencies_hz, echo=0)[:2]
    ]
    found = calibrate_scan(replace(scan, samples=scan.samples * gains), *source)
    assert error_db(found.gains, gains, shared=True) < -38
