"""A simulated head: the line lies along its boom, or is tilted on a turntable."""

from dataclasses import replace
from typing import Any

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.mounting import Mounting, Pose, in_wavelengths


class Head:
    """`offset_m` and `polarization` are as in `Mounting`: (along the line, left, up)."""

    def __init__(
        self,
        offset_m: Any = None,
        polarization: Any = None,
        carrier_hz: float | None = None,
        element_pattern: str = "isotropic",
    ) -> None:
        polarization = polarization_of(element_pattern, polarization)
        self._mounting = Mounting(polarization=polarization, offset_m=offset_m)
        self._stated = polarization is not None or offset_m is not None
        self._carrier_hz = carrier_hz
        in_wavelengths(self._mounting.offset_m, carrier_hz)  # refuses an offset with no carrier

    def place(self, axis: Array) -> Pose:
        """The pose that lays the line along a unit axis."""
        if not self._stated:
            return Pose(axis)
        pose = self._mounting.pose_toward(axis)
        return Pose(axis, center=pose.center_at(self._carrier_hz), polarization=pose.polarization)


def polarization_of(element_pattern: str, polarization: Any) -> Any:
    """The stated polarisation. Half-wave dipoles need one, which is upright by default."""
    return "upright" if polarization is None and element_pattern == "half-wave" else polarization


def turned(pose: Pose, axis: Array) -> Pose:
    """The pose after the smallest rotation (Rodrigues) that lays the line along a nearby `axis`.

    The boresight stays: a patch's pattern is too broad to show a pointing error.
    """
    pivot, cosine = np.cross(pose.axis, axis), pose.axis @ axis
    moved: dict[str, Any] = {}
    for name in ("center", "polarization"):
        if (vector := getattr(pose, name)) is not None:
            side = np.cross(pivot, vector)
            moved[name] = vector + side + np.cross(pivot, side) / (1 + cosine)
    return replace(pose, axis=axis, **moved)
