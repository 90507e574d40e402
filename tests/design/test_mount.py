import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rulact import InputError
from rulact.design.mount import Mount


@pytest.mark.parametrize(
    ("settings", "angles", "axis", "boresight"),
    [
        ({}, (0, 0), (1, 0, 0), (0, 0, 1)),
        ({}, (90, 0), (0, -1, 0), (0, 0, 1)),
        ({}, (0, 180), (-1, 0, 0), (0, 0, -1)),
        ({"north_offset_deg": 90}, (0, 0), (0, 1, 0), (0, 0, 1)),
        ({"mounting": "across"}, (0, 90), (0, 1, 0), (0, 0, 1)),
        ({"mounting": "upright"}, (0, 90), (-1, 0, 0), (0, 0, 1)),
        ({"boresight": "across"}, (450, 0), (0, -1, 0), (1, 0, 0)),
    ],
)
def test_compass_angles_by_hand(settings, angles, axis, boresight):
    mount = Mount(**settings)
    assert mount.axis_at(angles) == pytest.approx(axis, abs=1e-12)
    assert mount.boresight_at(angles) == pytest.approx(boresight, abs=1e-12)


@pytest.mark.parametrize("azimuths", [(0, 360), (-180, 450), (-180, 180), (20, 100)])
@pytest.mark.parametrize("elevations", [(0, 90), (0, 180), (-20, 210)])
def test_any_pose_is_found_again_and_no_slower(azimuths, elevations):
    rng = np.random.default_rng(1)
    for _ in range(40):
        head = Rotation.random(random_state=rng).apply([1, 0, 0])
        offset = rng.uniform(-180, 180)
        mount = Mount(azimuths, elevations, 6, 2.5, head, north_offset_deg=offset)
        pose, present = rng.uniform(*mount.limits_deg, (2, 2))
        axis = Rotation.from_euler("ZY", [offset - pose[0], -pose[1]], degrees=True).apply(head)
        assert mount.axis_at(pose) == pytest.approx(axis)
        found = mount.angles_for(axis * rng.choice([-1, 1]), present)
        assert abs(mount.axis_at(found) @ axis) == pytest.approx(1)
        assert mount.excess_deg(np.array(found)) == 0
        assert mount.slew_s(present, found) <= mount.slew_s(present, pose) + 1e-6


def test_overlap_and_flip_are_used():
    axis = Mount().axis_at((10, 30))
    assert Mount((-180, 450)).angles_for(axis, (350, 30)) == pytest.approx((370, 30))
    assert Mount().angles_for(axis, (350, 30)) == pytest.approx((10, 30))
    assert Mount((0, 360), (0, 180)).angles_for(axis, (200, 120)) == pytest.approx((190, 150))
    assert Mount().angles_for([1, 0, 0], (350, 0)) == pytest.approx((360, 0))


def test_an_angle_that_does_not_matter_stays():
    assert Mount().angles_for([0, 0, -1], (123, 10)) == pytest.approx((123, 90))
    assert Mount(mounting="across").angles_for([0, 1, 0], (10, 40)) == pytest.approx((0, 40))


def test_planned_angles_beat_nearer_ones():
    mount = Mount((-180, 450), planned_deg=[(10, 30)])
    assert mount.angles_for(-mount.axis_at((10, 30)), (400, 0)) == (10, 30)


def test_out_of_reach_is_said():
    with pytest.raises(InputError, match="out of reach.*mounting across"):
        Mount(mounting="across").angles_for([0, 1, 1])
    with pytest.raises(InputError, match=r"elevation 0\.\.40"):
        Mount(elevation_limits_deg=(0, 40)).angles_for([0, 1, 1])


@pytest.mark.parametrize(
    "settings",
    [
        {"azimuth_limits_deg": (10, 0)},
        {"azimuth_limits_deg": "09"},
        {"elevation_limits_deg": (0, np.nan)},
        {"elevation_speed_deg_s": 0},
        {"mounting": "sideways"},
        {"mounting": (0, 0, 0)},
        {"boresight": np.eye(3)},
    ],
)
def test_bad_settings(settings):
    with pytest.raises(InputError):
        Mount(**settings)
