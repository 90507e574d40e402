import re
from dataclasses import replace

import numpy as np
import pytest

from rulact import RulactWarning, Scan, random_scene, synthesize
from rulact.channel.array_model import Impairments
from rulact.channel.measure import complex_noise, measure
from rulact.core.array.geometry import separation_deg, standard_axes
from rulact.core.diagnosis.sweep_refits import Fitted
from support.sweep_faults import CODES, OFFSET_M, simulated, with_fault

AXES = standard_axes()
HZ = 5e9 + np.linspace(-1e8, 1e8, 48)
QUICK = "random phases", "swapped cables", "offset unstated", "leak at -6 dB", "conjugated"


def diagnosed(scan):
    return synthesize(scan, step_deg=15)


def codes(result):
    return [finding.code for finding in result.findings]


def errors_deg(result, scene):
    return [min(separation_deg(p.direction, v) for p in result.paths) for v in scene.directions]


def plane_waves(elements=6, hz=HZ, **options):
    scene = random_scene(3, 2, max_delay_s=60e-9)
    return scene, measure(scene, AXES, elements, 0.47, 15, frequencies_hz=hz, **options)


def scattered(rng, count=300, decay_s=20e-9):
    """7 x 6 x F samples of many rays of unit power in all, whose power dies away from delay 0."""
    directions = rng.standard_normal((count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    leads_s = (AXES @ directions.T)[:, None] * (np.arange(6) - 2.5)[:, None] * 0.47 / 5e9
    waves = np.exp(2j * np.pi * (leads_s - rng.exponential(decay_s, count))[..., None] * HZ)
    return complex_noise(rng, (count,), 1 / count) @ waves


@pytest.mark.parametrize("fault", QUICK)
def test_a_fault_is_named_first_and_its_paths_are_corrected(fault):
    scene, scan = simulated(1, elements=6, paths=2, frequencies=32)
    result = diagnosed(with_fault(scan, fault, 1))
    assert codes(result) == [CODES[fault]]
    assert "are corrected" in result.findings[0].text
    assert max(errors_deg(result, scene)) < 1.5
    if fault.startswith("offset"):
        assert result.offset_m == pytest.approx(OFFSET_M, abs=0.003)


def test_a_sound_sweep_is_fitted_once_and_diffuse_power_is_no_fault(monkeypatch):
    (scene, scan), diffuse = plane_waves(), scattered(np.random.default_rng(0))
    assert diagnosed(replace(scan, samples=scan.samples + diffuse)).findings == []
    monkeypatch.setattr(Fitted, "under", None)
    assert diagnosed(scan).findings == []
    with pytest.warns(RulactWarning, match="one line"):
        assert diagnosed(measure(scene, AXES[[2] * 5], 6, frequencies_hz=HZ)).findings == []


def test_a_fine_sweep_of_beams_is_corrected_with_the_faults_own_figures():
    hz = 5e9 + np.linspace(-1e8, 1e8, 801)
    scene, scan = plane_waves(hz=hz, receiver="analog", impairments=Impairments(dead_elements=(1,)))
    result = diagnosed(replace(scan, spacing=0.4))
    texts = {finding.code: finding.text for finding in result.findings}
    assert texts.keys() == {"dead_element", "spacing"}
    assert texts["dead_element"].startswith("element 1 seems dead")
    spacing = float(re.search(r"be (\S+) wavelengths", texts["spacing"])[1])
    assert spacing == pytest.approx(0.47, abs=0.005)
    assert max(errors_deg(result, scene)) < 1


def test_a_lock_that_the_scan_does_not_have_is_named():
    scene, scan = plane_waves(elements=4)
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((7, 1, 1)))
    result = diagnosed(replace(scan, samples=scan.samples * turns))
    assert codes(result) == ["phase_lock"]
    assert max(errors_deg(result, scene)) < 1.5


def test_cables_are_named_though_their_phases_were_calibrated():
    scene, scan = plane_waves()
    delays_s = np.array([0, 1.2, -0.6, 0.3, 0.9, -0.8])[:, None] * 1e-9
    turns = np.exp(-2j * np.pi * (HZ - 5e9) * delays_s)
    (finding,) = diagnosed(replace(scan, samples=scan.samples * turns)).findings
    assert float(re.search(r"up to (\S+) ns", finding.text)[1]) == pytest.approx(2, abs=0.15)


def test_orientations_with_delays_of_their_own_are_named_and_aligned():
    scene, scan = plane_waves(elements=4)
    delays_s = np.random.default_rng(0).uniform(-2e-9, 2e-9, (7, 1, 1))
    turns = np.exp(-2j * np.pi * HZ * delays_s)
    result = diagnosed(replace(scan, samples=scan.samples * turns, phase_locked=False))
    assert codes(result) == ["phase_lock"] and result.delay_reference == "none"
    delays_s = sorted(path.delay_s for path in result.paths)
    assert delays_s == pytest.approx(np.sort(scene.delays_s) - scene.delays_s.min(), abs=2e-10)


def test_errors_that_the_fit_takes_up_are_named_in_the_narrowband_words():
    scan = plane_waves()[1]
    levels = np.array([1, 1.2, 0.8, 1.1, 0.9, 1.15, 0.85])[:, None, None]
    scan = replace(scan, samples=scan.samples * levels)
    (finding,) = diagnosed(scan).findings
    assert finding.code == "element_pattern"
    size = re.match(r"the orientations' levels differ by about (\d+)% rms", finding.text)[1]
    assert int(size) == pytest.approx(100 * np.log(levels).std(), abs=2)


def test_a_profile_that_runs_backwards_is_named_though_far_sources_fit_it():
    scan = measure(random_scene(1, max_delay_s=0), AXES, 6, 0.47, 25, frequencies_hz=HZ)
    samples = scan.samples + 0.3 * scattered(np.random.default_rng(1))
    (finding,) = diagnosed(replace(scan, samples=samples.conj())).findings
    assert finding.code == "conjugated" and "not corrected" in finding.text


def test_what_no_correction_explains_voids_the_paths():
    scan = plane_waves()[1]
    rng = np.random.default_rng(0)
    scrambled = scan.samples * np.exp(2j * np.pi * rng.random((7, 6, 1)))
    for samples, code in ((scrambled, "too_rich"), (scan.samples[[3] * 7], "not_turning")):
        result = diagnosed(replace(scan, samples=samples))
        assert codes(result) == [code]
        assert all(path.std_deg == 90 and path.delay_std_s is None for path in result.paths)
        assert result.statistics.delay_spread_s is None


def test_noise_and_silence_are_not_blamed_on_the_rig():
    noise = complex_noise(np.random.default_rng(0), (7, 5, len(HZ)), 1)
    assert set(codes(diagnosed(Scan(AXES, 0.47, noise, frequencies_hz=HZ)))) <= {"no_signal"}
    assert codes(diagnosed(Scan(AXES, 0.47, 0 * noise, frequencies_hz=HZ))) == ["no_signal"]
