"""A user's own positioner, with the mounting that its driver says nothing of."""

from dataclasses import replace
from typing import Any

import numpy as np

from rulact.core.array.geometry import Array, checked_axes, separation_deg
from rulact.core.array.mounting import direction_name
from rulact.core.errors import RigError
from rulact.design.mount import Mount
from rulact.hardware.protocols import Pose, Positioner
from rulact.settings.drivers import HeadSettings
from rulact.settings.keywords import takes

# An axis this near an axle hardly tells how far that axle has turned.
NEAR_AXLE_DEG = 2.0
AGREEMENT_DEG = 5.0
_CLEAR_OF_VERTICAL = {"along": (0.0, 85.0), "upright": (5.0, 90.0)}
_VECTORS = ("boresight", "polarization", "center_m", "frame")


class MountedPositioner:
    """Wraps `driver`, and adds to each pose what the mounting tells and the driver left out.

    Routes are planned for the mounting and limits given. The head's place comes from the pose's
    `angles_deg`, or else from the axis, with the head the right way up.
    """

    @takes(HeadSettings)
    def __init__(self, driver: Positioner, settings: HeadSettings) -> None:
        self.driver, given = driver, settings.head()
        self.mount = Mount(**given)
        clear = _CLEAR_OF_VERTICAL.get(direction_name(self.mount.mounting))
        if clear and "elevation_limits_deg" not in given:
            self.mount = replace(self.mount, elevation_limits_deg=clear)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__.get("driver"), name)

    def move_to(self, axis: Array) -> Pose:
        reached = self.driver.move_to(axis.copy())
        pose = reached if isinstance(reached, Pose) else Pose(axis if reached is None else reached)
        known = self._inferred_pose(checked_axes(pose.axis, "the axis reached")[0], pose)
        lacking = [name for name in _VECTORS if getattr(pose, name) is None]
        return replace(pose, **{name: getattr(known, name) for name in lacking})

    def _inferred_pose(self, axis: Array, pose: Pose) -> Pose:
        head = self.mount.head
        if pose.angles_deg is not None:
            known = head.pose_at(pose.angles_deg)
            if separation_deg(known.axis, axis) <= AGREEMENT_DEG:
                return known
        if self.mount.turntable and abs(axis[2] - self.mount.axis_at(self.mount.park_deg)[2]) > 0.1:
            raise RigError(
                f"the driver reports the axis {np.round(axis, 3).tolist()}, which a turntable "
                f"with {self.mount} never has: correct the tilt, or the driver"
            )
        known = head.pose_toward(axis)
        upward, sideways = np.array([0.0, 0.0, 1.0]), np.asarray(known.frame)[1]
        axles = np.array([upward] if self.mount.turntable else [upward, sideways])
        needed = [
            known.polarization if pose.polarization is None else None,
            known.center_m if pose.center is None and pose.center_m is None else None,
        ]
        swings = any(v is not None and np.abs(np.cross(v, axis)).max() > 1e-3 for v in needed)
        if swings and np.abs(axles @ axis).max() > np.cos(np.radians(NEAR_AXLE_DEG)):
            raise RigError(
                f"the axis {np.round(axis, 3).tolist()} lies along an axle, so it does not tell "
                "where the offset and polarisation point: have the driver return "
                "rulact.Pose(axis, angles_deg=(azimuth, elevation)), or avoid this axis"
            )
        return known
