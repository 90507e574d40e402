"""What reaches the wire, through Hamlib's real GS-232, SPID and Easycomm back ends."""

from contextlib import closing

import numpy as np
import pytest

from rulact import InputError, RigError
from rulact.design import criteria
from rulact.hardware import rotctld
from rulact.hardware.hamlib import RotatorState
from rulact.hardware.itinerary import plan_itinerary, read_limits
from rulact.hardware.rig_file import load_rig
from rulact.hardware.travel import Travel
from support.serial_heads import back_end
from support.virtual_rig import write_rig

GS232, GS232_AZIMUTH, SPID, EASYCOMM, EASYCOMM_1 = 603, 611, 901, 202, 201
RIG = {
    "array": {"receiver": "digital", "elements": 5, "spacing": 0.47},
    "source": {"type": "zeromq", "address": "tcp://127.0.0.1:9", "sample_rate_hz": 1e5},
    "positioner": {"type": "rotctld", "host": "127.0.0.1", "rest_s": 0},
}


@pytest.fixture
def visit(tmp_path, monkeypatch):
    """Goes through a rig file's route. Gives the dry run's itinerary, the scan's and the poses."""
    monkeypatch.setattr(rotctld, "POLL_S", 0.001)
    monkeypatch.setattr(rotctld, "DEAD_BAND_REST_S", 0.02)

    def run(head, orientations="auto", **keys):
        scan = {"orientations": orientations, "max_orientations": 6}
        path = write_rig(tmp_path / "r.toml", RIG, positioner={"port": head.port} | keys, scan=scan)
        rig = load_rig(path)
        dry = plan_itinerary(rig, rig.make_positioner())
        with closing(rig.make_positioner()) as positioner:
            read_limits(positioner)
            real = plan_itinerary(rig, positioner)
            positioner.open()
            poses = [positioner.move_to(axis) for axis in real.axes]
            positioner.stop()
        return dry, real, poses

    return run


@pytest.mark.parametrize(
    "model, options, offsets",
    [
        (GS232, [], (0, 0)),
        (SPID, [], (0, 0)),
        (EASYCOMM, [], (0, 0)),
        (GS232, ["-O", "5"], (0, 5)),
        (SPID, ["-o", "-20", "-O", "2.3"], (-20, 2.3)),
    ],
)
def test_the_wire_has_the_dry_runs_poses(visit, model, options, offsets):
    with back_end(model, *options) as head:
        dry, real, poses = visit(head)
    assert np.array(head.sent) - offsets == pytest.approx(dry.angles_deg, abs=0.71)
    reached = [pose.angles_deg for pose in poses]
    assert reached == pytest.approx(np.array(head.sent) - offsets, abs=0.01)
    assert not real.findings


@pytest.mark.parametrize(
    "model, options, limits, wire",
    [
        (GS232, [], (-90, 200), (0, 200)),
        (GS232, [], (270, 450), (270, 450)),
        (GS232, ["-o", "-20"], (0, 220), (0, 200)),
        (GS232, ["-C", "south_zero=1"], (-100, 100), (80, 280)),
        (SPID, [], (-90.5, 90.5), (-90, 90)),
        (EASYCOMM, ["-o", "-20", "-O", "5"], (0, 360), (0, 340)),
        (EASYCOMM, ["-C", "max_el=90", "-O", "5"], (0, 360), (0, 360)),
    ],
)
def test_the_wire_stays_within_the_limits(visit, model, options, limits, wire):
    with back_end(model, *options) as head:
        _, real, _ = visit(head, azimuth_limits_deg=limits)
    azimuths, elevations = np.transpose(head.sent)
    assert wire[0] <= azimuths.min() < azimuths.max() <= wire[1]
    assert 0 <= elevations.min() < elevations.max() <= 95
    assert criteria.widening(real.axes) < 1.3


def test_a_sector_through_north_on_gs232_names_the_cure_and_moves_nothing(visit):
    with back_end(GS232) as head, pytest.raises(InputError, match=r"sector is \[270, 420\]"):
        visit(head, azimuth_limits_deg=(-90, 60))
    assert head.sent == []
    with back_end(GS232) as head, pytest.raises(InputError, match="cross the forbidden sector"):
        head.go_to(np.array([300.0, 0]))
        visit(head, azimuth_limits_deg=(-90, 90))
    assert head.sent == [[300, 0]]


@pytest.mark.parametrize("short_deg", [1, 3])
def test_a_dead_band_is_borne_and_the_true_pose_recorded(visit, short_deg):
    with back_end(GS232, short_deg=short_deg) as head:
        *_, poses = visit(head)
        assert poses[-1].angles_deg == pytest.approx(head.position())
    assert np.abs(np.subtract(poses[-1].angles_deg, head.sent[-1])).max() == short_deg


@pytest.mark.parametrize("keys", [{"tilt_deg": 35.3}, {"mounting": [0.8165, 0, 0.5774]}])
def test_an_azimuth_rotator_is_a_turntable(visit, keys):
    with back_end(GS232_AZIMUTH) as head:
        *_, poses = visit(head, 3, **keys)
    assert head.sent == [[0, 0], [120, 0], [240, 0]]
    assert criteria.isotropy_error(np.array([pose.axis for pose in poses])) < 0.01


def test_an_azimuth_rotator_with_no_tilt_stated_is_told_to_state_it(visit):
    with back_end(GS232_AZIMUTH) as head, pytest.raises(InputError, match="35.3 .* tilt_deg"):
        visit(head)
    assert head.sent == []


def test_easycomm_1_is_said_to_report_no_position(visit):
    with back_end(EASYCOMM_1) as head, pytest.raises(RigError, match="cannot report its position"):
        visit(head)


@pytest.mark.parametrize(
    "built, set_to, offset, at",
    [
        ((0, 360), (-180, 180), 0, 0),
        ((0, 360), (0, 360), 90, 0),
        ((-180, 450), (0, 360), -20, 0),
        ((-180, 450), (0, 360), 7, 100),
        ((-180, 450), (-10, 350), 0, 100),
        ((-180, 450), (30, 330), 0, 100),
    ],
)
def test_only_what_hamlib_accepts_is_planned_for(built, set_to, offset, at):
    def limits(azimuths):
        return np.array([azimuths, (0, 90)], float).T

    state = RotatorState(1, limits(np.add(set_to, offset)), limits(built), False)
    low, high = Travel.of(state, (at - offset, 0), (0, 360)).limits_deg[:, 0] + offset
    assert set_to[0] <= low <= set_to[0] + 40 and set_to[1] - 40 <= high <= set_to[1]
