"""One motor is enough: a tilted line, turned evenly, is the cone of the paper's Proposition 2."""

import numpy as np

from rulact.design.mount import Mount, Route

LEVEL_DEG = 5.0  # within this of level, half a turn brings the line back onto itself


def tilt_of(mount: Mount) -> float:
    """The angle in degrees between a turntable's array and the level."""
    return float(np.degrees(np.arcsin(min(abs(mount.axis_at(mount.park_deg)[2]), 1))))


def turntable_route(count: int, mount: Mount) -> Route:
    """Even steps round the circle, or over as much of it as the limits allow."""
    low, high = mount.azimuth_limits_deg
    circle = 180 if tilt_of(mount) < LEVEL_DEG else 360
    span = min(circle * (count - 1) / count, high - low)
    azimuth, elevation = mount.park_deg
    azimuths = min(azimuth, high - span) + np.linspace(0, span, count)
    return Route.through(np.column_stack([azimuths, np.full(count, elevation)]), mount)
