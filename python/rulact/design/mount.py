"""A positioner's reach and speed, and the routes that need no search. Angles are a compass's."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rulact.core import checks
from rulact.core.array.geometry import Array, checked_axes, separation_deg
from rulact.core.array.mounting import (
    MOUNTING_KEYS,
    SLACK_DEG,
    Angles,
    Mounting,
    Vector,
    direction_name,
)
from rulact.core.errors import InputError

TILT_SLACK_DEG = 10.0  # by which a turntable's tilt may differ from that of the axes asked for
LEVEL_DEG = 5.0  # within this of level, half a turn brings the line back onto itself


@dataclass(frozen=True)
class Mount:
    """Limits in degrees, speeds in degrees per second, and how the array sits on the head.

    The fields from `mounting` on are those of `Mounting`, which is `head`. With `tilt_deg` this is
    a turntable, whose elevation stays at 0.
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
    polarization: str | Vector | None = None
    offset_m: Vector | None = None
    tilt_deg: float | None = None

    def __post_init__(self) -> None:
        checked = {
            "azimuth_limits_deg": _limits("azimuth", self.azimuth_limits_deg, 720),
            "elevation_limits_deg": _limits("elevation", self.elevation_limits_deg, 270),
            "azimuth_speed_deg_s": checks.positive("azimuth speed", self.azimuth_speed_deg_s),
            "elevation_speed_deg_s": checks.positive("elevation speed", self.elevation_speed_deg_s),
            "planned_deg": tuple(_pair("planned angles", pair) for pair in self.planned_deg),
        }
        if self.tilt_deg is not None:
            checked["elevation_limits_deg"] = 0.0, 0.0
        for name, value in (checked | asdict(self.head)).items():
            object.__setattr__(self, name, value)

    @cached_property
    def head(self) -> Mounting:
        return Mounting(**{name: getattr(self, name) for name in MOUNTING_KEYS})

    @property
    def turntable(self) -> bool:
        """Whether only the azimuth turns the array's axis."""
        low, high = self.elevation_limits_deg
        return low == high

    @property
    def unplanned(self) -> "Mount":
        return replace(self, planned_deg=())

    @property
    def limits_deg(self) -> Array:
        """[lowest, highest] x [azimuth, elevation]."""
        return np.array([self.azimuth_limits_deg, self.elevation_limits_deg]).T

    @property
    def park_deg(self) -> Angles:
        """The angles nearest to (0, 0): the assumed position when none is known."""
        return _pair("park", np.clip(0.0, *self.limits_deg))

    def axis_at(self, angles_deg: ArrayLike) -> Array:
        """The array's axis at (azimuth, elevation), in or out of limits; pairs may be stacked."""
        return self.head.to_world(self.mounting, angles_deg)

    def boresight_at(self, angles_deg: ArrayLike) -> Array:
        return self.head.to_world(self.boresight, angles_deg)

    def slew_s(self, start_deg: ArrayLike, end_deg: ArrayLike) -> Array:
        """Both motors run together, so the slower one sets the time. Pairs broadcast."""
        return self._motor_times_s(start_deg, end_deg).max(axis=-1)

    def angles_for(self, axis: ArrayLike, present_deg: ArrayLike | None = None) -> Angles:
        """The angles within limits, soonest reached, that lay the array along `axis` or its
        reverse. `axis_at` tells which of the two it is."""
        wanted = checked_axes(axis, "axis")[0]
        present = self.park_deg if present_deg is None else _pair("present angles", present_deg)
        planned = np.reshape(self.planned_deg, (-1, 2))
        planned = planned[self.excess_deg(planned) <= SLACK_DEG]
        for signed in (wanted, -wanted):
            for angles in planned[separation_deg(self.axis_at(planned), signed) < SLACK_DEG]:
                return _pair("angles", np.clip(angles, *self.limits_deg))
        options = self.solutions_deg(wanted, present)
        if self.turntable:
            elevation = self.park_deg[1]
            options[np.abs(options[:, 1] - elevation) <= TILT_SLACK_DEG, 1] = elevation
        options = np.clip(options[self.excess_deg(options) <= SLACK_DEG], *self.limits_deg)
        if not len(options):
            x, y, z = np.round(wanted, 3) + 0.0
            raise InputError(
                f"the axis ({x:g}, {y:g}, {z:g}) and its reverse are out of reach with {self}: "
                "give a number of orientations, or plan them with `gr-rulact design`"
                + (
                    "; for a turntable, state its tilt_deg"
                    if self.turntable and self.tilt_deg is None
                    else ""
                )
            )
        times = self._motor_times_s(present, options)
        # Ties go to the least work for the other motor.
        return _pair("angles", options[np.argmin(times.max(axis=1) + 1e-6 * times.sum(axis=1))])

    def reaches(self, axes: Array) -> bool:
        """Whether all R x 3 unit axes, or their reverses, lie within the limits."""
        excess = self.excess_deg(self.solutions_deg(axes, self.park_deg))
        return bool(excess.min(axis=1).max() <= SLACK_DEG)

    def solutions_deg(self, axes: Array, present_deg: Angles) -> Array:
        """... x C x 2: every pair of angles near the limits that gives each unit axis, either
        way round. They are NaN where the mounting cannot tilt so far. An angle that does not
        matter stays as at present."""
        both = axes[..., None, :] * np.array([[1.0], [-1.0]])
        pairs = self.head.solutions_deg(both, np.clip(present_deg, *self.limits_deg))
        pairs = pairs.reshape(*axes.shape[:-1], 4, 2)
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
        (az_low, el_low), (az_high, el_high) = self.limits_deg
        rise = f"elevation {el_low:g}..{el_high:g}"
        if self.tilt_deg is not None:
            rise = f"a fixed tilt of {self.tilt_deg:.4g}"
        mounting = direction_name(self.mounting)
        return f"azimuth {az_low:g}..{az_high:g}, {rise} and mounting {mounting}"

    def _motor_times_s(self, start_deg: ArrayLike, end_deg: ArrayLike) -> Array:
        speeds = self.azimuth_speed_deg_s, self.elevation_speed_deg_s
        return np.abs(np.asarray(end_deg, float) - np.asarray(start_deg, float)) / speeds


@dataclass(frozen=True, eq=False)
class Route:
    """R x 3 `axes` in visiting order, and the positioner's R x 2 `angles_deg` that give them."""

    axes: Array
    angles_deg: Array
    mount: Mount

    @classmethod
    def through(cls, angles_deg: ArrayLike, mount: Mount) -> "Route":
        angles = np.array(angles_deg, float)
        return cls(mount.axis_at(angles), angles, replace(mount, planned_deg=tuple(angles)))

    @property
    def moves_s(self) -> Array:
        """The time of each of the R-1 moves."""
        return self.mount.slew_s(self.angles_deg[:-1], self.angles_deg[1:])

    @property
    def travel_deg(self) -> float:
        """The sum over moves of the larger of the two motors' travel."""
        return float(np.abs(np.diff(self.angles_deg, axis=0)).max(axis=1, initial=0).sum())


def follow(axes: Array, mount: Mount) -> Route:
    """Where a driver goes from its park position, given these axes in this order."""
    angles = [mount.park_deg]
    for axis in axes:
        angles.append(mount.angles_for(axis, angles[-1]))
    route = Route.through(angles[1:], mount)
    signed = axes * np.sign(np.sum(route.axes * axes, axis=1, keepdims=True))
    # Axes that are reached stay as given, free of rounding.
    reached = separation_deg(signed, route.axes)[:, None] < 2 * SLACK_DEG
    return replace(route, axes=np.where(reached, signed, route.axes))


def tilt_of(mount: Mount) -> float:
    """The angle in degrees between a turntable's array and the level."""
    return float(np.degrees(np.arcsin(min(abs(mount.axis_at(mount.park_deg)[2]), 1))))


def turntable_route(count: int, mount: Mount) -> Route:
    """Proposition 2's cone: even steps round the circle, or as much of it as the limits allow."""
    low, high = mount.azimuth_limits_deg
    circle = 180 if tilt_of(mount) < LEVEL_DEG else 360
    span = min(circle * (count - 1) / count, high - low)
    azimuth, elevation = mount.park_deg
    azimuths = min(azimuth, high - span) + np.linspace(0, span, count)
    return Route.through(np.column_stack([azimuths, np.full(count, elevation)]), mount)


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
