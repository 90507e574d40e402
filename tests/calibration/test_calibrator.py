"""The calibrator, behind the real controller and the simulator."""

import numpy as np
import pmt
import pytest

from rulact import InputError, Path, Scene
from rulact.blocks.calibrator import calibrator
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.scan_sink import scan_sink
from rulact.blocks.simulator import channel_simulator
from rulact.channel.array_model import ArrayModel, Impairments
from rulact.core.calibrate.phase_retrieval import calibration_beams
from rulact.core.errors import RigError
from rulact.core.model.calibration import Calibration
from rulact.files.calibration_file import load_calibration
from rulact.graphs.flowgraphs import ScanGraph

SOURCE = Scene.from_paths([Path(25, 40, 0)])
ERRORS = {"gain_error_db": 1.5, "phase_error_deg": 100}
GAINS = ArrayModel(SOURCE, 6, 0.47, Impairments(**ERRORS)).element_gains
UNLOCKED, FREE = {"carrier_offset_hz": 900}, {"phase_reference": "none"}
POWERS = FREE | {"beam_weights": calibration_beams(6)}
RIGS = {
    "digital": ("digital", UNLOCKED, FREE),
    "digital with no pilot": ("digital", {"signal": "any"}, FREE),
    "analog": ("analog", {"phase_bits": 4}, {}),
    "analog with a reference": (
        "analog",
        UNLOCKED | {"reference": 1},
        {"phase_reference": "antenna"},
    ),
    "single": ("single", {}, {}),
    "power alone": ("analog-power", UNLOCKED | {"phase_bits": 5}, POWERS),
    "power alone with no pilot": ("analog-power", {"signal": "any", "snr_db": 45}, POWERS),
}


def graph_of(receiver, world, plan, sink=None):
    shared = {"receiver": receiver, "elements": 6}
    source = channel_simulator(**shared, **{"scene": SOURCE, "snr_db": 35} | ERRORS | world)
    plan = {"axes": np.eye(3), "dwell_samples": 512, "stream_timeout_s": 120} | plan
    controller = orientation_controller(**shared, **plan)
    signal, channels = world.get("signal", "pilot"), controller.plan.channels
    combiner = beam_sweep_combiner(channels=channels, signal=signal, full_scale=0)
    return ScanGraph(source, controller, combiner, sink)


def attach(graph, **settings):
    block = calibrator(**{"azimuth_deg": 25, "elevation_deg": 40} | settings)
    graph.msg_connect(graph.combiner, "view", block, "view")
    graph.msg_connect(block, "calibration", graph.controller, "control")
    return block


def assert_proportional(found, truth, tolerance=0.06):
    ratio = found / truth
    np.testing.assert_allclose(ratio / ratio.mean(), 1, atol=tolerance)


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("in_force", [None, Calibration([1, 1j, -0.8, 1.2, -1j, 1], True)])
def test_every_receiver_gives_its_gains_whatever_was_in_force(rig, in_force):
    receiver, world, plan = RIGS[rig]
    graph = graph_of(receiver, world, plan | {"calibration": in_force})
    block = attach(graph)
    graph.measure()
    assert_proportional(block.calibration.gains, GAINS)
    assert block.calibration.metadata["order"] == "forward"
    assert block.calibration.metadata["warnings"] == []


def test_it_is_applied_and_can_be_repeated_within_a_run(tmp_path):
    """The source moves, which a calibration at one orientation takes for a slope of phase."""
    found = []

    def after(scan, view):
        if not (view.setup.final and view.setup.calibration):
            return
        gains = Calibration.from_fields(view.setup.calibration).gains
        if found and np.array_equal(gains, found[-1][0]):
            return
        found.append((gains, scan.samples[0]))
        if len(found) == 2:
            raise RigError("enough")
        graph.source.set_path_direction(0, 90, 0)
        block.to_basic_block()._post(pmt.intern("calibrate"), pmt.PMT_T)

    def slope(azimuth_deg, elevation_deg):
        cosine = np.cos(np.radians(azimuth_deg)) * np.cos(np.radians(elevation_deg))
        return np.exp(2j * np.pi * 0.47 * cosine * np.arange(6))

    plan = {"axes": [[1, 0, 0]], "scans": 0}
    graph = graph_of("digital", {"snr_db": 45, "real_time": True}, plan, scan_sink(on_view=after))
    block = attach(graph, path=tmp_path / "c.json")
    with pytest.raises(RigError, match="enough"):
        graph.measure()
    assert_proportional(found[0][0], GAINS)
    assert_proportional(found[1][0], GAINS / slope(25, 40))
    for _, samples in found:
        assert_proportional(samples, slope(25, 40))
    np.testing.assert_allclose(load_calibration(tmp_path / "c.json").gains, found[1][0])
    assert "undecidable" in block.calibration.metadata["warnings"][0]
    with pytest.raises(InputError, match="already exists"):
        calibrator(path=tmp_path / "c.json")


def test_a_failed_attempt_leaves_the_flowgraph_running_and_writes_nothing(tmp_path):
    graph = graph_of("digital", {"snr_db": -5}, {})
    block = attach(graph, path=tmp_path / "c.json")
    assert graph.measure().orientations == 3
    assert "too weak" in block.refusal
    assert block.calibration is None
    assert not list(tmp_path.iterdir())


def test_an_ordinary_power_sweep_is_refused_with_the_cure():
    graph = graph_of("analog-power", {}, {})
    attach(graph)
    with pytest.raises(InputError, match="calibration_beams"):
        graph.measure()


def test_turning_gives_coupling_and_offset_which_a_splitter_then_keeps():
    world = {"coupling_db": -12, "offset_error_wavelengths": (1, 0, 2)}
    graph = graph_of("analog", world, {"axes": 12, "dwell_samples": 64})
    block = attach(graph)
    graph.measure()
    found, model = block.calibration, ArrayModel(SOURCE, 6, 0.47, Impairments(**ERRORS, **world))
    truth, matrix = GAINS[:, None] * model.coupling, found.gains[:, None] * found.coupling
    np.testing.assert_allclose(
        matrix * np.vdot(matrix, truth) / np.vdot(matrix, matrix), truth, atol=0.04
    )
    np.testing.assert_allclose(found.offset.wavelengths, (1, 0, 2), atol=0.03)

    graph = graph_of("analog", {}, {"calibration": found, "dwell_samples": 64})
    block = attach(graph, source="splitter")
    graph.measure()
    np.testing.assert_array_equal(block.calibration.coupling, found.coupling)
    np.testing.assert_array_equal(block.calibration.offset.wavelengths, found.offset.wavelengths)


def test_a_live_scan_takes_a_calibration_over_a_band_at_its_carrier():
    hz = np.linspace(5e9, 6e9, 11)
    slopes = np.exp(-2j * np.pi * np.outer(np.arange(6) * 0.5e-9, hz - 5.25e9))
    plan = {"calibration": Calibration(GAINS[:, None] * slopes, frequencies_hz=hz)}
    scan = graph_of("digital", {}, plan | {"carrier_hz": 5.25e9}).measure()
    np.testing.assert_allclose(scan.calibration.gains, GAINS)
    with pytest.raises(InputError, match="does not cover 2400 MHz"):
        graph_of("digital", {}, plan | {"carrier_hz": 2.4e9})
