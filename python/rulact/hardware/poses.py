"""Poses as people read them. Every printed pose says that its angles are a compass's."""

from numpy.typing import ArrayLike

POSE_NOTE = "Poses are the positioner's compass angles: clockwise, unlike a path's azimuth"
POSE_COLUMNS = ("positioner_azimuth_deg", "positioner_elevation_deg")


def spelt(angles_deg: ArrayLike, turntable: bool = False) -> str:
    azimuth, elevation = (round(float(angle), 1) + 0.0 for angle in angles_deg)  # type: ignore
    return f"compass azimuth {azimuth:g}" + f", elevation {elevation:g}" * (not turntable)
