"""What a positioner reports reaches the scan, and "auto" turns only as far as the scene needs."""

import numpy as np
import pytest

from gnuradio import gr, rulact
from rulact import InputError, Pose, random_scene, simulate, synthesize
from rulact.blocks.scan_sink import scan_sink
from rulact.core.array.geometry import separation_deg
from rulact.graphs.flowgraphs import ScanGraph
from support.flowgraphs import Bench, Rotator, listen, simulated

SCENE = random_scene(3, 0)
FEW = {"receiver": "digital", "elements": 8, "snr_db": 25}


class Head(Rotator):
    """It lays the array backwards along the first axis that it is given, and forwards after."""

    def move_to(self, axis):
        super().move_to(axis := axis * (1 if self.moves else -1))
        side = np.roll(axis, 1)
        frame = np.array([axis, side, np.cross(axis, side)])
        return Pose(axis, polarization=side, center_m=0.1 * side, frame=frame)


def test_a_pose_reaches_the_scan_and_the_drift_check_returns_to_it():
    top, radio = gr.top_block(), Bench()
    head = Head(on_arrival=lambda axis: setattr(radio, "axis", axis))
    receiver = radio.receiver(top, positioner=head, carrier_hz=2.99792458e9, check_drift=True)
    rulact.run(top)
    scan, sides = receiver.scan, [[0, -1, 0], [0, 0, 1], [1, 0, 0]]
    np.testing.assert_allclose([scan.centers, scan.polarizations], [sides, sides])
    np.testing.assert_allclose(np.array(scan.metadata["head_frames"])[:, 1], sides)
    np.testing.assert_array_equal(head.moves[-1], [-1, 0, 0])
    assert scan.metadata["drift_db"] < -30


def test_an_offset_in_metres_needs_a_carrier_before_anything_moves():
    with pytest.raises(InputError, match="needs carrier_hz"):
        rulact.receiver(positioner=rulact.manual_positioner(offset_m=(0.1, 0, 0)))


def test_the_simulators_head_reaches_the_scan():
    head = {"carrier_hz": 2.99792458e9, "offset_m": (0.2, 0, 0), "polarization": "upright"}
    scan = simulate(SCENE, **FEW, **head)
    assert scan.carrier_hz == head["carrier_hz"]
    np.testing.assert_allclose(scan.centers, 2 * scan.axes, atol=1e-9)
    np.testing.assert_allclose(np.sum(scan.polarizations * scan.axes, axis=1), 0, atol=1e-9)


@pytest.mark.parametrize("receiver", ["digital", "analog"])
def test_auto_stops_early_on_a_plain_scene_with_every_path(receiver):
    scan = simulate(SCENE, orientations="auto", **FEW | {"receiver": receiver})
    assert scan.metadata["planned_orientations"] == scan.orientations <= 5
    found = np.array([path.direction for path in synthesize(scan).paths])
    assert len(found) == 3
    assert separation_deg(SCENE.directions[:, None], found).min(axis=1).max() < 2


def test_auto_goes_on_to_its_cap_in_a_rich_scene():
    assert simulate(paths=40, orientations="auto", max_orientations=6, **FEW).orientations == 6


def test_each_auto_scan_has_one_final_view_and_its_drift_check():
    settings = {"orientations": "auto", "scans": 2, "check_drift": True}
    top, _, receiver = simulated(settings, **FEW)
    views = listen(top, receiver, "view")
    rulact.run(top)
    for scan in (0, 1):
        *turned, last = [view.header for view in views() if view.header["scan"] == scan]
        assert [view["orientation"] for view in turned] == list(range(last["orientations"]))
        assert last["final"] and last["recheck"] and not any(view["final"] for view in turned)
        assert last["orientations"] <= 5


def test_auto_resumes_and_its_recording_replays_to_the_same_end(tmp_path):
    def graph(earlier=None, **settings):
        source = rulact.channel_simulator(scene=SCENE, **FEW)
        controller = rulact.orientation_controller(
            receiver="digital", elements=8, orientations="auto", earlier=earlier, **settings
        )
        combiner = rulact.beam_sweep_combiner(channels=8, full_scale=0)
        return ScanGraph(source, controller, combiner, scan_sink(earlier=earlier))

    top = graph()
    top.connect(top.controller, rulact.sigmf_recorder(path=tmp_path / "iq", channels=8))
    whole = top.measure()
    source = rulact.replay_source(path=tmp_path / "iq")
    combiner = rulact.beam_sweep_combiner(channels=8, **source.combiner_settings)
    np.testing.assert_array_equal(
        ScanGraph(source, None, combiner).measure().samples, whole.samples
    )
    resumed = graph(whole.select(slice(3)), first_orientation=3).measure()
    assert resumed.orientations <= 5
    np.testing.assert_array_equal(resumed.axes[:4], whole.axes[:4])
