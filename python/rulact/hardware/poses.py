"""What the positioners share."""

from numpy.typing import ArrayLike

from rulact.design.mount import Mount
from rulact.hardware.protocols import Pose


def pose_at(mount: Mount, angles_deg: ArrayLike) -> Pose:
    azimuth, elevation = map(float, angles_deg)  # type: ignore[arg-type]
    angles = azimuth, elevation
    return Pose(mount.axis_at(angles), mount.boresight_at(angles), angles_deg=angles)


def spelt(angles_deg: ArrayLike) -> str:
    azimuth, elevation = (round(float(angle), 1) + 0.0 for angle in angles_deg)  # type: ignore
    return f"azimuth {azimuth:g}, elevation {elevation:g}"
