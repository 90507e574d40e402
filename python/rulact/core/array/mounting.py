"""How the array sits on the positioner's head: the one place where its angles become vectors.

Positioner angles are a compass's, as Hamlib reports them: azimuth clockwise seen from above,
elevation up from the horizon and on over the top to 180. The boom points along +x when the
azimuth reads `north_offset_deg`, so with no offset +x is north, +y is west and +z is up.

Vectors on the head are (forward along the boom, left along the elevation axle, up).
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rulact.core import checks
from rulact.core.array.geometry import Array, checked_axes, normalized, wavelength_m
from rulact.core.errors import InputError

Angles = tuple[float, float]
Vector = tuple[float, float, float]

MOUNTINGS = {"along": (1.0, 0.0, 0.0), "across": (0.0, 1.0, 0.0), "upright": (0.0, 0.0, 1.0)}
BEST_TILT_DEG = float(np.degrees(np.arctan(0.5**0.5)))  # Proposition 2's cone
MAX_OFFSET_M = 10.0
SLACK_DEG = 0.01  # an axis typed to four decimals may lie this far out of reach
_TINY = 1e-9
_LEAST_ACROSS = 0.2  # of a vector's length; one nearer the line says little about its roll


@dataclass(frozen=True)
class Pose:
    """Where the array is: its `axis`, from first element to last, and what else is known.

    Vectors have 3 components, in the scan's frame. `boresight` is where patches face, and
    `polarization` the direction of the elements' electric field. The line's middle, from where
    the axles cross, is `center` in wavelengths or `center_m` in metres. `angles_deg` is the
    positioner's own (azimuth, elevation), and `frame` has the head's forward, left and up as rows.
    """

    axis: Array
    boresight: Array | None = None
    center: Array | None = None
    angles_deg: Angles | None = None
    polarization: Array | None = None
    center_m: Array | None = None
    frame: Array | None = None

    def center_at(self, carrier_hz: float | None) -> Array | None:
        """The middle in wavelengths, from whichever of `center` and `center_m` is given."""
        return self.center if self.center is not None else in_wavelengths(self.center_m, carrier_hz)


@dataclass(frozen=True)
class Mounting:
    """Directions on the head are "along" the boom, "across" it and level, "upright" across it,
    or a vector (forward, left, up).

    `mounting` is the array's axis, first element to last. `boresight` is where patches face: by
    default as near the boom as is square to the array, or else upright. `polarization` is the
    direction of the elements' electric field, and `offset_m` the line's middle from where the
    axles cross; None leaves either unstated. `tilt_deg` makes the rig a turntable: the head, with
    all these vectors, is fixed that far above level, and only the azimuth turns.
    """

    mounting: str | Vector = "along"
    boresight: str | Vector | None = None
    north_offset_deg: float = 0.0
    polarization: str | Vector | None = None
    offset_m: Vector | None = None
    tilt_deg: float | None = None

    def __post_init__(self) -> None:
        axis = _direction("mounting", self.mounting)
        facing = _default_boresight(axis) if self.boresight is None else self.boresight
        checked: dict[str, Any] = {
            "mounting": axis,
            "boresight": _direction("boresight", facing),
            "north_offset_deg": checks.number("north offset", self.north_offset_deg, -720, 720),
        }
        if self.polarization is not None:
            checked["polarization"] = _direction("polarization", self.polarization)
        if self.offset_m is not None:
            checked["offset_m"] = _offset(self.offset_m)
        if self.tilt_deg is not None:
            checked["tilt_deg"] = checks.number("tilt_deg", self.tilt_deg, -90, 90)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def frame_at(self, angles_deg: ArrayLike) -> Array:
        """[..., 3, 3]: rows forward, left and up, at positioner angles [..., 2]."""
        return np.stack([self.to_world(row, angles_deg) for row in np.eye(3)], axis=-2)

    def to_world(self, vector: Any, angles_deg: ArrayLike) -> Array:
        """[..., 3]: one vector on the head, at positioner angles [..., 2]."""
        forward, left, up = vector
        compass, tilt = np.moveaxis(np.radians(np.asarray(angles_deg, float)), -1, 0)
        turn = np.radians(self.north_offset_deg) - compass
        tilt = tilt + np.radians(self.tilt_deg or 0.0)
        ahead = forward * np.cos(tilt) - up * np.sin(tilt)
        x = ahead * np.cos(turn) - left * np.sin(turn)
        y = ahead * np.sin(turn) + left * np.cos(turn)
        return np.stack([x, y, forward * np.sin(tilt) + up * np.cos(tilt)], axis=-1)

    def pose_at(self, angles_deg: ArrayLike) -> Pose:
        """The pose at the positioner's (azimuth, elevation). R x 2 angles give R x 3 vectors."""
        angles = np.asarray(angles_deg, float)
        frame = self.frame_at(angles)
        axis, boresight, polarization, center_m = (
            None if vector is None else np.array(vector) @ frame
            for vector in (self.mounting, self.boresight, self.polarization, self.offset_m)
        )
        assert axis is not None
        reading: Any = tuple(angles.tolist()) if angles.ndim == 1 else angles
        return Pose(axis, boresight, None, reading, polarization, center_m, frame)

    def pose_toward(self, axes: ArrayLike) -> Pose:
        """The pose that lays the array along a unit axis, or R x 3 of them, with the head the
        right way up. An angle that the axis leaves open is taken as 0."""
        wanted = np.asarray(axes, float)
        options = (self.solutions_deg(wanted, (0.0, 0.0)) + 180) % 360 - 180
        if np.isnan(options).any():
            raise InputError(
                f"an array mounted {direction_name(self.mounting)} cannot tilt as far as these "
                "axes do: correct the mounting"
            )
        # Of two elevations as far from level, the one above it.
        second = np.abs(options[..., 1, 1:] - 1) < np.abs(options[..., 0, 1:] - 1)
        pose = self.pose_at(np.where(second, options[..., 1, :], options[..., 0, :]))
        return replace(pose, axis=wanted, angles_deg=None)

    def solutions_deg(self, axes: Array, idle_deg: ArrayLike) -> Array:
        """[..., 2, 2]: the two pairs of angles that give each unit axis [..., 3], up to whole
        turns. Elevations are NaN where the array cannot tilt so far. An angle that does not
        matter is `idle_deg`'s."""
        forward, left, up = np.array(self.mounting)
        x, y, z = np.moveaxis(axes[..., None, :], -1, 0)
        level, reach = np.hypot(x, y), np.hypot(forward, up)
        ahead = np.sqrt(np.maximum(level**2 - left**2, 0)) * np.array([1.0, -1.0])
        elevation = np.degrees(np.arctan2(z, ahead) - np.arctan2(up, forward))
        azimuth = self.north_offset_deg - np.degrees(np.arctan2(y, x) - np.arctan2(left, ahead))
        idle = np.asarray(idle_deg)
        azimuth = np.where(level < _TINY, idle[0], azimuth)
        elevation = np.where(reach < _TINY, idle[1], elevation - (self.tilt_deg or 0.0))
        steepness = np.degrees(np.arctan2(np.abs(z), level) - np.arctan2(reach, abs(left)))
        return np.stack([azimuth, np.where(steepness > SLACK_DEG, np.nan, elevation)], axis=-1)


MOUNTING_KEYS = tuple(field.name for field in fields(Mounting))


def in_wavelengths(lengths_m: ArrayLike | None, carrier_hz: float | None) -> Array | None:
    """Offsets or centres in metres, of any shape, as a scan holds them."""
    if lengths_m is None:
        return None
    lengths = np.asarray(lengths_m, float)
    if carrier_hz:
        return lengths / wavelength_m(carrier_hz)
    if lengths.any():
        raise InputError("offset_m is in metres, so it needs carrier_hz, such as 2.45e9")
    return lengths


def head_frames(axes: Array, stored: Array | None = None, *carried: Array | None) -> Array:
    """R x 3 x 3 rows forward, left and up, in which an offset is given.

    They are those of `known_frames`. Where nothing shows how the head was rolled, the array is
    taken to lie along the boom, with the head the right way up.
    """
    frames = known_frames(axes, stored, *carried)
    return frames if frames.shape[1] == 3 else np.asarray(Mounting().pose_toward(axes).frame)


def known_frames(axes: Array, stored: Array | None, *carried: Array | None) -> Array:
    """The head's R x 3 x 3 frames where a scan shows them, or else the R x 1 x 3 axes alone.

    The `stored` ones hold if the array is rigid in them. Otherwise the array is taken to point
    forward. Any R x 3 vectors that are `carried` by the head then show its roll, and left is the
    direction across the array that stays most nearly level.
    """
    if stored is not None and is_rigid(stored, axes, 0.999):
        return np.asarray(stored)
    for vectors in (vectors for vectors in carried if vectors is not None):
        across = vectors - axes * np.sum(vectors * axes, axis=1, keepdims=True)
        if np.all(np.sum(across**2, axis=1) > _LEAST_ACROSS**2 * np.sum(vectors**2, axis=1)):
            pair = np.stack([normalized(across), np.cross(axes, normalized(across))], axis=1)
            left = np.linalg.svd(pair[..., 2])[2][-1] @ pair
            up = np.cross(axes, left)
            sign = np.copysign(1, up[:, 2].sum())
            return np.stack([axes, sign * left, sign * up], axis=1)
    return axes[:, None]


def is_rigid(frames: Array, vectors: Array, least_cosine: float) -> bool:
    """Whether R x 3 unit vectors are one direction on the head, up to their signs."""
    on_head = np.einsum("rij,rj->ri", frames, vectors)
    return bool(np.abs(on_head @ on_head[0]).min() > least_cosine)


def direction_name(vector: Any) -> str:
    """A checked direction on the head, as a person would give it."""
    names = {known: name for name, known in MOUNTINGS.items()}
    return names.get(vector) or "({:.3g}, {:.3g}, {:.3g})".format(*vector)


def _direction(name: str, value: Any) -> Vector:
    if isinstance(value, str):
        return MOUNTINGS[checks.choice(f"{name}, unless it is a vector,", value, MOUNTINGS)]
    rows = checked_axes(value, name)
    if len(rows) != 1:
        raise InputError(f"{name} must be one vector of three numbers, not {len(rows)}")
    x, y, z = rows[0].tolist()
    return x, y, z


def _offset(value: Any) -> Vector:
    try:
        parts = value.replace(",", " ").split() if isinstance(value, str) else value
        forward, left, up = (checks.number("offset_m", part) for part in parts)
    except (TypeError, ValueError):
        raise InputError(
            f"offset_m must be three numbers of metres (forward, left, up), not {value!r}"
        ) from None
    if max(map(abs, (forward, left, up))) >= MAX_OFFSET_M:
        raise InputError(f"offset_m is in metres: give 0.1 for 10 cm, not {value!r}")
    return forward, left, up


def _default_boresight(axis: Vector) -> Array:
    square = np.array(MOUNTINGS["along"]) - axis[0] * np.array(axis)
    return normalized(square) if np.linalg.norm(square) > 1e-6 else np.array(MOUNTINGS["upright"])
