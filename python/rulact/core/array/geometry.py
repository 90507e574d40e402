"""Directions, axes and element positions. Lengths are in wavelengths unless named otherwise."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat

Array = NDArray[Any]

SPEED_OF_LIGHT_M_S = 299_792_458.0
DEFAULT_SPACING = 0.47
FLAT = 0.02  # a least extent over the greatest, below which axes or positions lack that dimension
CONVENTION = "direction towards the source; azimuth from +x towards +y; elevation from the horizon"


def wavelength_m(carrier_hz: float) -> float:
    return SPEED_OF_LIGHT_M_S / carrier_hz


def unit_vector(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Array:
    """(cos el cos az, cos el sin az, sin el), along a new last dimension."""
    az, el = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)], axis=-1)


def angles_deg(vectors: ArrayLike) -> tuple[Array, Array]:
    """Azimuth in [-180, 180) and elevation of vectors of any length."""
    x, y, z = np.moveaxis(np.asarray(vectors, float), -1, 0)
    azimuth = np.degrees(np.arctan2(y, x))
    return np.where(azimuth >= 180, -180.0, azimuth), np.degrees(np.arctan2(z, np.hypot(x, y)))


def separation_deg(a: ArrayLike, b: ArrayLike) -> Array:
    """Great-circle angle between unit vectors, which broadcast; accurate near 0 and 180."""
    u, v = np.asarray(a, float), np.asarray(b, float)
    return np.degrees(
        2 * np.arctan2(np.linalg.norm(u - v, axis=-1), np.linalg.norm(u + v, axis=-1))
    )


def normalized(vectors: Array) -> Array:
    return vectors / np.sqrt((np.abs(vectors) ** 2).sum(axis=-1, keepdims=True))


def tangent_basis(directions: Array) -> Array:
    """2 x [..., 3]: unit vectors towards rising azimuth (east) and elevation (up); poles too."""
    x, y, z = directions.T
    azimuth = np.arctan2(y, x)
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    basis = np.array([[-sin, cos, 0 * z], [-z * cos, -z * sin, x * cos + y * sin]])
    return basis.transpose(0, *range(basis.ndim - 1, 0, -1))


def cone_directions(axis: Array, cone_deg: Array) -> Array:
    """N x 3: one direction on each cone, level if the axis is."""
    angles = np.radians(cone_deg)[:, None]
    return np.cos(angles) * axis + np.sin(angles) * tangent_basis(axis)[0]


@lru_cache(maxsize=2)
def fibonacci_sphere(points: int) -> Array:
    """N x 3 unit vectors that cover the sphere almost evenly. The array is shared: copy it."""
    height = (2 * np.arange(points) + 1) / points - 1
    ring = np.sqrt(1 - height**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(points))
    return np.array([ring.real, ring.imag, height]).T


def element_indices(elements: int) -> Array:
    """i - (U-1)/2: each element's distance from the centre, in spacings."""
    return np.arange(elements) - (elements - 1) / 2


def element_positions(
    axes: Array, elements: int, spacing: float, centers: Array | None = None
) -> Array:
    """R x U x 3 positions."""
    positions = axes[:, None, :] * (element_indices(elements) * spacing)[:, None]
    return positions if centers is None else positions + centers[:, None, :]


def beamwidth_deg(elements: int, spacing: float) -> float:
    """Half-power width of a broadside beam."""
    return float(np.degrees(0.886 / (elements * spacing)))


def standard_axes() -> Array:
    """An optimum for R = 7: the coordinate axes and the cube's diagonals."""
    diagonals = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
    return normalized(np.vstack([np.eye(3), diagonals]))


def checked_axes(axes: ArrayLike, name: str = "axes") -> Array:
    """R x 3 unit vectors from non-zero vectors of any length."""
    try:
        result = checks.numbers(name, axes, float, 2)
    except InputError:
        raise InputError(f"{name} must be rows of three real numbers (x, y, z)") from None
    if result.ndim != 2 or result.shape[1] != 3:
        raise InputError(f"{name} must have shape R x 3, not {result.shape}")
    if not 1 <= len(result) <= (most := checks.MAX_ORIENTATIONS):
        raise InputError(f"{name} has {len(result)} rows; the limit is 1 to {most}")
    with np.errstate(over="ignore"):
        lengths = np.linalg.norm(result, axis=1)
    if len(bad := np.flatnonzero(~np.isfinite(lengths) | (lengths < 1e-9))):
        raise InputError(f"{name}: row {bad[0] + 1} is zero or not finite, so it is no direction")
    # Unit rows stay bit for bit, so that saving and loading changes nothing.
    return result / np.where(np.abs(lengths - 1) < 1e-14, 1.0, lengths)[:, None]


def spanned(vectors: Array) -> tuple[int, Array]:
    """How many dimensions N x 3 vectors span, and their 3 principal directions, widest first."""
    _, extents, directions = np.linalg.svd(np.vstack([vectors, np.zeros((2, 3))]), False)
    return int(np.sum(extents > FLAT * extents[0])), directions


def spelt_vector(vector: Array, digits: int = 2) -> str:
    return "(" + ", ".join(f"{value:z.{digits}f}" for value in vector) + ")"


def ambiguities(axes: Array, spacing: float) -> tuple[Finding, ...]:
    """What this geometry cannot tell apart."""
    return _ambiguities(np.asarray(axes, float).tobytes(), spacing)


@lru_cache(maxsize=64)
def _ambiguities(axes_bytes: bytes, spacing: float) -> tuple[Finding, ...]:
    texts = {}
    if spacing >= 0.5:
        texts["grating_lobes"] = (
            f"spacing {spacing:g} is half a wavelength or more: directions whose cosines to an "
            f"axis differ by {1 / spacing:.3g} are ambiguous, so grating lobes can pass for paths"
        )
    rank, directions = spanned(np.frombuffer(axes_bytes).reshape(-1, 3))
    if rank == 1:
        texts["collinear_axes"] = (
            "the axes do not span 3D, they lie on one line: all directions on a cone around "
            "it are ambiguous"
        )
    elif rank == 2:
        texts["coplanar_axes"] = (
            "the axes do not span 3D, they lie in the plane with normal "
            f"{spelt_vector(directions[2])}: each path and its mirror image in that plane are "
            "ambiguous"
        )
    return tuple(caveat(code, text) for code, text in texts.items())
