import threading
import time
from contextlib import closing

import numpy as np
import pytest

from rulact.core.errors import InputError, RigError
from rulact.design.mount import Mount
from rulact.hardware import rotctld
from rulact.hardware.hamlib import RefusedError, RotctldLink
from rulact.hardware.rotctld import RotctldPositioner
from rulact.hardware.virtual.dummy_rotator import DummyRotator
from support.fake_rotctld import fake_rotctld
from support.scans import level_axes

EAST = np.array([0.0, -1.0, 0.0])  # +y is west


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(rotctld, "POLL_S", 0.002)

    def opened(fake, **settings):
        positioner = RotctldPositioner(port=fake.port, **{"rest_s": 0.05} | settings)
        positioner.open()
        return closing(positioner)

    return opened


def test_the_real_rotctld_gives_its_limits_and_turns_clockwise():
    with closing(DummyRotator(settings="min_el=-30,max_el=120")) as dummy:
        positioner = RotctldPositioner(
            port=dummy.port, north_offset_deg=-87, azimuth_limits_deg=(-500, 100)
        )
        with closing(positioner):
            positioner.open()
            assert positioner.mount.azimuth_limits_deg == (-180, 100)
            assert positioner.mount.elevation_limits_deg == (0, 90)
            pose = positioner.move_to(EAST + [0, 0, np.tan(np.radians(2))])
    assert pose.angles_deg == pytest.approx((3, 2), abs=0.1)


@pytest.mark.parametrize("tail", ["", "0\n"], ids=["3.3", "4.0"])
def test_limits_of_older_hamlib(quick, tail):
    state = "0\n1\n-180.000000\n180.000000\n0.000000\n90.000000\n" + tail
    with fake_rotctld(state=state) as fake, quick(fake) as positioner:
        assert positioner.mount.limits_deg.tolist() == [[-180, 0], [180, 90]]
        assert positioner.move_to(EAST).angles_deg in [(90, 0), (-90, 0)]


def test_the_angles_reached_are_recorded_through_jitter_and_another_turn(quick):
    def read(target, polls):
        return target[0] - 360 + 0.5 + 0.3 * (-1) ** polls, 0.4

    with fake_rotctld(read) as fake, quick(fake, rest_s=0.2) as positioner:
        pose = positioner.move_to(EAST)
    assert pose.angles_deg == pytest.approx((90.5, 0.4), abs=0.11)
    assert pose.axis[2] == pytest.approx(np.sin(np.radians(0.4)))
    assert pose.axis[0] < 0


def test_a_rotator_that_creeps_within_tolerance_is_waited_for(quick):
    def read(target, polls):
        return target[0] - max(9.9 - 1.5 * polls, 0), 0

    with fake_rotctld(read) as fake, quick(fake, tolerance_deg=10, rest_s=0) as positioner:
        assert positioner.move_to(EAST).angles_deg[0] > 89


def test_a_hunting_rotator_times_out(quick):
    with (
        fake_rotctld(lambda target, polls: (target[0] + 3 * (-1) ** polls, 0)) as fake,
        quick(fake, move_timeout_s=0.2) as positioner,
        pytest.raises(RigError, match="did not come to rest at compass azimuth 90.*hunts"),
    ):
        positioner.move_to(EAST)


GLITCHES = ["RPRT -5\n", "get_pos:\nAzimuth: nan\nElevation: 0\nRPRT 0\n", "é\n", "x\n" * 99]


@pytest.mark.parametrize("glitch", GLITCHES, ids=range(len(GLITCHES)))
def test_a_glitch_is_ridden_out_and_a_lasting_one_is_an_error(quick, glitch):
    left = [glitch] * 2
    with fake_rotctld(lambda target, polls: left.pop() if left else target) as fake:
        with quick(fake) as positioner:
            assert positioner.move_to(EAST).angles_deg == (90, 0)
        with quick(fake, timeout_s=0.5) as positioner, pytest.raises(RigError, match="not answer"):
            fake.read = lambda target, polls: glitch
            positioner.move_to(EAST)


def test_stop_halts_the_rotator_and_ends_the_wait(quick):
    with fake_rotctld(lambda target, polls: (0, 0)) as fake, quick(fake) as positioner:
        positioner.stop()
        assert "+S" not in fake.commands  # nothing was set moving
        positioner.open()

        def stop():
            while fake.target is None:
                time.sleep(0.005)
            positioner.stop()

        stopper = threading.Thread(target=stop)
        stopper.start()
        with pytest.raises(RigError, match="was stopped"):
            positioner.move_to(level_axes(40)[0])
        stopper.join()
    assert "+S" in fake.commands


def test_nothing_is_sent_by_making_one_or_for_a_bad_target():
    with fake_rotctld() as fake:
        RotctldPositioner(port=fake.port).stop()
        with pytest.raises(RefusedError):
            RotctldLink("127.0.0.1", fake.port, 1).set_position((float("nan"), 0))
        assert fake.commands == []


def test_limits_outside_those_of_rotctld(quick):
    with fake_rotctld() as fake, pytest.raises(InputError, match="100..120 is out of the range"):
        quick(fake, elevation_limits_deg=(100, 120))


def test_a_halt_that_fails_is_raised(quick):
    with fake_rotctld() as fake, quick(fake) as positioner:
        positioner.move_to(EAST)
        fake.halt = "RPRT -6\n"
        with pytest.raises(RigError, match="could not be stopped .RPRT -6"):
            positioner.stop()


def test_a_head_that_leaves_its_limits_is_halted_and_one_that_turns_on_is_raised(quick):
    with (
        fake_rotctld(lambda target, polls: (-4.0 * polls % 360, 0)) as fake,
        quick(fake, azimuth_limits_deg=(0, 100)) as positioner,
        pytest.raises(RigError, match="could not be stopped .it goes on turning"),
    ):
        positioner.move_to(EAST)
    with fake_rotctld() as fake, quick(fake, azimuth_limits_deg=(0, 100)) as positioner:
        fake.read = lambda target, polls: (360 - 4.0 * min(polls, 3), 0)
        with pytest.raises(RigError, match="left its limits, and was halted near .* 348"):
            positioner.move_to(EAST)
        assert "+S" in fake.commands


def test_an_axis_reached_before_is_found_at_the_same_angles(quick):
    """At 180 the nearest pose for the first axis is that of its reverse."""
    with fake_rotctld(lambda target, polls: np.add(target, 0.4)) as fake, quick(fake) as positioner:
        first = positioner.move_to(Mount().axis_at((10, 0)))
        positioner.move_to(Mount().axis_at((170, 20)))
        assert positioner.move_to(first.axis).angles_deg == pytest.approx((10.4, 0.4))


def test_a_turntable_leaves_a_second_motor_alone_and_ignores_its_reading(quick):
    with fake_rotctld(lambda target, polls: (target[0], 17 * (polls % 2))) as fake:
        fake.target = 0, 0
        with quick(fake, tilt_deg=33) as positioner:
            pose = positioner.move_to(Mount().axis_at((120, 35.26)))
    assert fake.target == (120, 17)
    assert pose.axis == pytest.approx(Mount().axis_at((120, 33)))
