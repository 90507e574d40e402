"""A pose's vectors, from angles or from an axis alone."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rulact import InputError, Pose, RigError, Scan
from rulact.core.array.mounting import Mounting
from rulact.hardware.mounted import MountedPositioner

STATED = {"offset_m": (0.1, -0.02, 0.12), "polarization": "across"}


def turned(vector, azimuth, elevation):
    return Rotation.from_euler("ZY", [-azimuth, -elevation], degrees=True).apply(vector)


def driver(answer):
    return SimpleNamespace(move_to=answer, stop=list)


@pytest.mark.parametrize("mounting", [(1, 0, 0), (0, 0, 1), (0.8, 0.6, 0)])
def test_an_axis_alone_gives_the_same_pose_as_the_angles(mounting):
    positioner = MountedPositioner(driver(lambda axis: None), mounting=mounting, **STATED)
    for angles in np.random.default_rng(0).uniform((0, 5), (360, 85), (20, 2)):
        from_axis = positioner.move_to(turned(mounting, *angles))
        for pose in (from_axis, positioner.mount.head.pose_at(angles)):
            assert pose.center_m == pytest.approx(turned(STATED["offset_m"], *angles))
            assert pose.polarization == pytest.approx(turned((0, 1, 0), *angles))
            assert pose.center_at(2.99792458e9) == pytest.approx(10 * pose.center_m)


def test_a_turntable_tilts_the_whole_head():
    pose = Mounting(tilt_deg=30, north_offset_deg=10, **STATED).pose_at((50, 0))
    assert pose.center_m == pytest.approx(turned(STATED["offset_m"], 40, 30))
    with pytest.raises(InputError, match="needs carrier_hz"):
        pose.center_at(0)


def test_a_vertical_axis_needs_the_drivers_angles():
    up = np.array([0.0, 0, 1])
    with pytest.raises(RigError, match="lies along an axle"):
        MountedPositioner(driver(lambda axis: axis), **STATED).move_to(up)
    told = driver(lambda axis: Pose(axis, center=np.ones(3), angles_deg=(70, 90)))
    pose = MountedPositioner(told, **STATED).move_to(up)
    assert pose.polarization == pytest.approx(turned((0, 1, 0), 70, 90))
    assert pose.center_at(1e9).tolist() == [1, 1, 1]


def test_stored_frames_are_used_only_if_the_array_is_rigid_in_them():
    poses = Mounting("upright").pose_at([[0, 20], [100, 50], [200, 70]])

    def frames(stored):
        scan = Scan(poses.axis, samples=np.ones((3, 4)), metadata={"head_frames": stored})
        return scan.geometry.head_frames

    assert frames(poses.frame.tolist()) == pytest.approx(poses.frame)
    for stored in (None, "x", poses.frame[::-1], poses.frame[:2]):
        assert frames(stored)[:, 0] == pytest.approx(poses.axis)


@pytest.mark.parametrize("offset_m", [(10, 0, 12), (0.1, 0.2), 0.1, "high", (0, 0, np.nan)])
def test_bad_offsets(offset_m):
    with pytest.raises(InputError, match="offset_m"):
        Mounting(offset_m=offset_m)
