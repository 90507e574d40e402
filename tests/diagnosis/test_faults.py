import re
from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from rulact import Scan, load_scan, random_scene, synthesize
from rulact.channel.cdl import cdl_scene
from rulact.channel.measure import complex_noise, measure
from rulact.core.array.geometry import standard_axes, unit_vector
from rulact.core.diagnosis import paths as diagnosis
from rulact.core.diagnosis.hypothesis import Context
from rulact.core.diagnosis.hypothesis_test import accepted_faults
from rulact.core.errors import Cancelled
from rulact.core.sparse.estimate import estimate_paths
from support import paper
from support.faults import CODES, faulty
from support.fits import matched

AXES = standard_axes()


def diagnosed(scan):
    return synthesize(scan, step_deg=15)


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize(
    "fault, elements, kind",
    [
        *((fault, 8, "locked") for fault in list(CODES)[1:] if "metres" not in fault),
        ("random phases", 5, "unlocked"),
        ("dead element", 8, "power only"),
        ("dead element", 8, "real"),
        ("spacing 12 to 30% off", 24, "locked"),
    ],
)
def test_a_fault_is_named_first_and_its_paths_are_corrected(fault, elements, kind):
    scene, scan = faulty(fault, elements, 1, kind)
    result = diagnosed(scan)
    assert codes(result)[0] == CODES[fault]
    assert not result.too_rich and "too_rich" not in codes(result)
    assert result.warnings[0] == result.findings[0].text
    assert "are corrected" in result.warnings[0]
    match = matched(result, scene, replace(scan, spacing=0.47))
    assert match.recall == 1 and match.rms_error_deg < 2


def test_a_sound_scan_has_no_finding_and_no_hypothesis_test(monkeypatch):
    monkeypatch.setattr(diagnosis, "Context", None)
    scans = [faulty("sound", 5 + 3 * (n % 2), n, floor=n % 4 < 2)[1] for n in range(12)]
    scans += [faulty("sound", 8, 0, kind)[1] for kind in ("unlocked", "power only", "real")]
    for scan in (*scans, measure(random_scene(), AXES)):
        assert diagnosed(scan).findings == []


def test_the_findings_figures_are_the_faults_own():
    scan = measure(random_scene(2, 5), AXES, 8, 0.38, 30, dwell_samples=100)
    order = [0, 1, 5, 3, 4, 2, 6, 7]
    text = diagnosed(replace(scan, samples=scan.samples[:, order])).findings[0].text
    assert text.startswith("channels 2 and 5 (counted from 0) seem swapped")
    text = diagnosed(replace(scan, spacing=0.47)).findings[0].text
    assert float(re.search(r"be (\S+) wavelengths", text)[1]) == pytest.approx(0.38, abs=0.003)


def test_two_faults_are_both_named():
    scene, scan = faulty("random phases", 8, 2, paths=2)
    result = diagnosed(replace(scan, samples=scan.samples * (np.arange(8) != 6)))
    assert set(codes(result)) == {"uncalibrated", "dead_element"}
    assert matched(result, scene, scan).recall == 1


def test_swaps_that_mirror_each_other_are_both_named_and_neither_is_trusted():
    scan = measure(random_scene(2, 1), AXES, 5, snr_db=30, dwell_samples=100)
    result = diagnosed(replace(scan, samples=scan.samples[:, [4, 1, 2, 3, 0]]))
    named = {re.search(r"channels (\d and \d)", found.text)[1] for found in result.findings}
    assert named == {"0 and 4", "1 and 3"}
    assert "not corrected" in result.findings[-1].text
    assert all(path.std_deg == 90 for path in result.paths)


def test_beams_that_are_never_set_are_named():
    scan = measure(random_scene(3), AXES, 8, power_only=True, dwell_samples=100)
    stuck = scan.beam_powers[:, :1] * np.random.default_rng(0).uniform(0.98, 1.02, (7, 15))
    assert codes(diagnosed(replace(scan, beam_powers=stuck))) == ["latency"]


def test_a_rotator_that_stands_still_is_named():
    scan = measure(random_scene(3), AXES[[3] * 7], 5, snr_db=25, dwell_samples=100)
    assert codes(diagnosed(replace(scan, axes=AXES))) == ["not_turning"]


def test_neither_noise_nor_a_rich_scene_is_blamed_on_the_rig():
    noise = Scan(AXES, 0.47, complex_noise(np.random.default_rng(0), (7, 5), 1))
    assert codes(diagnosed(noise)) == ["no_signal"]
    rich = measure(cdl_scene("CDL-B", 0), AXES, 8, dwell_samples=100)
    assert codes(diagnosed(rich))[0] == "too_rich"


def test_a_hypothesis_test_can_be_cancelled():
    scan, cancel = faulty("swapped cables", 5, 0)[1], Event()
    plain = estimate_paths(scan).fit.model
    cancel.set()
    with pytest.raises(Cancelled):
        accepted_faults(Context(scan, plain, cancel))


def scan_with_too_short_a_latency():
    from rulact.blocks.combiner import beam_sweep_combiner
    from rulact.blocks.controller import orientation_controller
    from rulact.blocks.simulator import channel_simulator
    from rulact.graphs.flowgraphs import ScanGraph

    scene, array = random_scene(3, 1), {"elements": 8, "receiver": "analog"}
    source = channel_simulator(scene=scene, snr_db=25, latency_s=0.016, **array)
    controller = orientation_controller(
        latency_s=0.002, dwell_samples=1024, phase_reference="clock", stream_timeout_s=600, **array
    )
    return ScanGraph(source, controller, beam_sweep_combiner(full_scale=0)).measure()


def test_too_short_a_latency_is_named_through_a_flowgraph():
    # The scheduler decides which dwells are spoilt, and so whether they can be mended. On a busy
    # machine about one scan in ten is only called too rich. Its paths must then be disowned.
    for _ in range(5):
        result = diagnosed(scan_with_too_short_a_latency())
        lost = all(path.std_deg == 90 for path in result.paths)
        assert lost != ("are corrected" in result.findings[0].text) or not result.paths
        if codes(result) != ["too_rich"]:
            break
    assert codes(result)[0] == "latency"
    assert "latency_s" in result.findings[0].text


def test_the_offset_of_a_traced_rig_is_found_with_nothing_stated(outside_data):
    scan = load_scan(outside_data / "traced" / "street_2ghz_8_1.npz")
    result = diagnosed(replace(scan, centers=None, polarizations=None))
    assert codes(result) == ["off_center"]
    assert 'polarization = "upright"' in result.findings[0].text
    assert result.offset_m == pytest.approx((0.10, 0, 0.12), abs=0.005)


@pytest.mark.parametrize(("error_deg", "word"), [(8, "above"), (-8, "below")])
def test_the_pointing_advice_says_which_way(error_deg, word):
    azimuth, elevation = np.arange(7) * 51.0, np.array([5, 60, 25, 75, 15, 45, 35])
    samples = paper.samples(
        random_scene(2, 1), unit_vector(azimuth, elevation + error_deg), 8, 0.47
    )
    samples += complex_noise(np.random.default_rng(0), samples.shape, 1e-3)
    result = diagnosed(Scan(unit_vector(azimuth, elevation), samples=samples, noise_power=1e-3))
    size, way = re.search(r"point (\S+) degrees (\w+)", result.findings[0].text).groups()
    assert (float(size), way) == (pytest.approx(8, abs=0.5), word)


@pytest.mark.parametrize(
    ("measurement", "elements", "size"),
    [("samples", 9, 9), ("beam_sums", 9, 9), ("beam_powers", 5, 9)],
)
def test_a_square_matrix_that_is_transposed_is_named_and_corrected(measurement, elements, size):
    scene, axes = random_scene(2, 1), np.vstack([AXES, unit_vector([20, 110], [15, -20])])
    values, keys = paper.samples(scene, axes, elements, 0.47), {}
    values += complex_noise(np.random.default_rng(0), values.shape, 1e-3)
    if measurement != "samples":
        keys = {"elements": elements, "beam_steps": 2 * np.pi * (np.arange(size) - 4) / size}
        values = paper.sweep(values, keys["beam_steps"])
    values = np.abs(values) ** 2 if measurement == "beam_powers" else values
    scan = Scan(axes, **{measurement: values.T}, **keys)
    result = diagnosed(scan)
    assert codes(result) == ["transposed"]
    assert matched(result, scene, scan).recall == 1


def test_a_turntables_offset_is_found_though_its_source_is_near(outside_data):
    scan = load_scan(outside_data / "traced" / "turntable_2ghz_8_2.npz")
    stated = scan.geometry.on_head(scan.centers) * scan.wavelength_m
    result = diagnosed(replace(scan, centers=None, polarizations=None))
    assert result.offset_m[1] == pytest.approx(stated[1], abs=0.005)
    assert "are corrected" in result.findings[0].text and len(result.paths) > 4
