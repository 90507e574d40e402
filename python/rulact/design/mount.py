"""An azimuth/elevation positioner: the one place where its angles become axes, and back.

Positioner angles are what Hamlib reports: azimuth clockwise seen from above, elevation up from
the horizon and on over the top to 180. The boom points along +x when the azimuth reads
`north_offset_deg`, so with no offset +x is north, +y is west and +z is up.

Vectors on the head are (along the boom, to its left along the elevation axle, above it).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.geometry import Array, checked_axes, normalized

Angles = tuple[float, float]
Vector = tuple[float, float, float]

MOUNTINGS = {"along": (1.0, 0.0, 0.0), "across": (0.0, 1.0, 0.0), "upright": (0.0, 0.0, 1.0)}
SLACK_DEG = 0.01  # an axis typed to four decimals may lie this far beyond a limit
_TINY = 1e-9


@dataclass(frozen=True)
class Mount:
    """Limits in degrees, speeds in degrees per second, and how the array sits on the head.

    `mounting` is the array's axis, first element to last: "along" the boom, "across" it and
    level, "upright" across it, or a vector on the head. `boresight` is where patches face, in
    the same terms; by default as near the boom as is square to the array, or else upright.
    `planned_deg` holds a planned route's angles, which `angles_for` prefers to nearer ones.
    """

    azimuth_limits_deg: Angles = (0.0, 360.0)
    elevation_limits_deg: Angles = (0.0, 90.0)
    azimuth_speed_deg_s: float = 6.0
    elevation_speed_deg_s: float = 6.0
    mounting: str | Vector = "along"
    boresight: str | Vector | None = None
    north_offset_deg: float = 0.0
    planned_deg: tuple[Angles, ...] = ()

    def __post_init__(self) -> None:
        axis = _head_vector("mounting", self.mounting)
        facing = _default_boresight(axis) if self.boresight is None else self.boresight
        checked = {
            "azimuth_limits_deg": _limits("azimuth", self.azimuth_limits_deg, 720),
            "elevation_limits_deg": _limits("elevation", self.elevation_limits_deg, 270),
            "azimuth_speed_deg_s": checks.positive("azimuth speed", self.azimuth_speed_deg_s),
            "elevation_speed_deg_s": checks.positive("elevation speed", self.elevation_speed_deg_s),
            "mounting": axis,
            "boresight": _head_vector("boresight", facing),
            "north_offset_deg": checks.number("north offset", self.north_offset_deg, -720, 720),
            "planned_deg": tuple(_pair("planned angles", pair) for pair in self.planned_deg),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def limits_deg(self) -> Array:
        """[lowest, highest] x [azimuth, elevation]."""
        return np.array([self.azimuth_limits_deg, self.elevation_limits_deg]).T

    @property
    def park_deg(self) -> Angles:
        """The angles nearest to (0, 0): where the positioner is taken to be when nobody says."""
        return _pair("park", np.clip(0.0, *self.limits_deg))

    def axis_at(self, angles_deg: ArrayLike) -> Array:
        """The array's axis at (azimuth, elevation), in or out of limits; pairs may be stacked."""
        return self._to_world(self.mounting, angles_deg)

    def boresight_at(self, angles_deg: ArrayLike) -> Array:
        return self._to_world(self.boresight, angles_deg)

    def slew_s(self, start_deg: ArrayLike, end_deg: ArrayLike) -> Array:
        """Both motors run together, so the slower one sets the time. Pairs broadcast."""
        return self._motor_times_s(start_deg, end_deg).max(axis=-1)

    def angles_for(self, axis: ArrayLike, present_deg: ArrayLike | None = None) -> Angles:
        """The angles within limits, soonest reached, that lay the array along `axis` or its
        reverse. `axis_at` tells which of the two it is."""
        wanted = checked_axes(axis, "axis")[0]
        present = self.park_deg if present_deg is None else _pair("present angles", present_deg)
        for planned in self.planned_deg:
            along = np.linalg.norm(np.cross(self.axis_at(planned), wanted)) < np.radians(SLACK_DEG)
            if along and self.excess_deg(np.array(planned)) <= SLACK_DEG:
                return _pair("angles", np.clip(planned, *self.limits_deg))
        options = self.solutions_deg(wanted, present)
        options = np.clip(options[self.excess_deg(options) <= SLACK_DEG], *self.limits_deg)
        if not len(options):
            x, y, z = np.round(wanted, 3) + 0.0
            raise InputError(
                f"the axis ({x:g}, {y:g}, {z:g}) and its reverse are out of reach with {self}: "
                "plan the orientations for this mount with `gr-rulact design`"
            )
        times = self._motor_times_s(present, options)
        # Ties go to the least work for the other motor.
        return _pair("angles", options[np.argmin(times.max(axis=1) + 1e-6 * times.sum(axis=1))])

    def solutions_deg(self, axes: Array, present_deg: Angles) -> Array:
        """... x C x 2: every pair of angles near the limits that gives each unit axis, either
        way round. They are NaN where the mounting cannot tilt so far. An angle that does not
        matter stays as at present."""
        forward, left, up = np.array(self.mounting)
        both = axes[..., None, None, :] * np.array([1.0, -1.0])[:, None, None]
        x, y, z = np.moveaxis(both, -1, 0)
        level = np.hypot(x, y)
        ahead = np.sqrt(np.maximum(level**2 - left**2, 0)) * np.array([1.0, -1.0])
        elevation = np.degrees(np.arctan2(z, ahead) - np.arctan2(up, forward))
        azimuth = self.north_offset_deg - np.degrees(np.arctan2(y, x) - np.arctan2(left, ahead))
        stay = np.clip(present_deg, *self.limits_deg)
        tilt = np.hypot(forward, up)
        azimuth = np.where(level < _TINY, stay[0], azimuth)
        elevation = np.where(tilt < _TINY, stay[1], elevation)
        too_steep = np.arctan2(np.abs(z), level) > np.arctan2(tilt, abs(left)) + np.radians(
            SLACK_DEG
        )
        elevation = np.where(too_steep, np.nan, elevation)
        pairs = np.stack([azimuth, elevation], axis=-1).reshape(*axes.shape[:-1], 4, 2)

        low, high = self.limits_deg
        turns = ((high - low + 2 * SLACK_DEG) // 360).astype(int) + 1
        first = (low + high) / 2 - 180 * turns
        offsets = 360.0 * np.array(list(np.ndindex(*turns)))
        wrapped = (pairs - first) % 360 + first
        return (wrapped[..., None, :] + offsets).reshape(*axes.shape[:-1], -1, 2)

    def excess_deg(self, angles_deg: Array) -> Array:
        """How far beyond the limits each pair lies; infinite for NaN."""
        low, high = self.limits_deg
        beyond = np.maximum(np.maximum(low - angles_deg, angles_deg - high), 0).sum(axis=-1)
        return np.where(np.isnan(beyond), np.inf, beyond)

    def __str__(self) -> str:
        names = {vector: name for name, vector in MOUNTINGS.items()}
        vector = ", ".join(f"{value:.3g}" for value in np.array(self.mounting))
        (az_low, el_low), (az_high, el_high) = self.limits_deg
        return (
            f"azimuth {az_low:g}..{az_high:g}, elevation {el_low:g}..{el_high:g} and mounting "
            + next((name for known, name in names.items() if known == self.mounting), f"({vector})")
        )

    def _motor_times_s(self, start_deg: ArrayLike, end_deg: ArrayLike) -> Array:
        speeds = self.azimuth_speed_deg_s, self.elevation_speed_deg_s
        return np.abs(np.asarray(end_deg, float) - np.asarray(start_deg, float)) / speeds

    def _to_world(self, vector: Any, angles_deg: ArrayLike) -> Array:
        forward, left, up = vector
        compass, tilt = np.moveaxis(np.radians(np.asarray(angles_deg, float)), -1, 0)
        turn = np.radians(self.north_offset_deg) - compass
        ahead = forward * np.cos(tilt) - up * np.sin(tilt)
        x = ahead * np.cos(turn) - left * np.sin(turn)
        y = ahead * np.sin(turn) + left * np.cos(turn)
        return np.stack([x, y, forward * np.sin(tilt) + up * np.cos(tilt)], axis=-1)


def _pair(name: str, value: Any) -> Angles:
    try:
        first, second = value.split(",") if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two numbers of degrees, not {value!r}") from None
    return checks.number(name, first) + 0.0, checks.number(name, second) + 0.0


def _limits(name: str, value: Any, widest_deg: float) -> Angles:
    low, high = _pair(f"{name} limits", value)
    if not -widest_deg <= low <= high <= widest_deg:
        raise InputError(
            f"{name} limits must be the lowest angle and then the highest, within "
            f"-{widest_deg}..{widest_deg}; not {low:g}, {high:g}"
        )
    return low, high


def _head_vector(name: str, value: Any) -> Vector:
    if isinstance(value, str):
        return MOUNTINGS[checks.choice(f"{name}, unless it is a vector,", value, MOUNTINGS)]
    rows = checked_axes(value, name)
    if len(rows) != 1:
        raise InputError(f"{name} must be one vector of three numbers, not {len(rows)}")
    x, y, z = rows[0].tolist()
    return x, y, z


def _default_boresight(axis: Vector) -> Array:
    square = np.array(MOUNTINGS["along"]) - axis[0] * np.array(axis)
    return normalized(square) if np.linalg.norm(square) > 1e-6 else np.array(MOUNTINGS["upright"])
