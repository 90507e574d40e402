"""How an element hears a wave from each direction: amplitude gain, 1 at its best."""

import numpy as np

from rulact.core.array.geometry import Array, tangent_basis

PATTERNS = ("isotropic", "dipole", "patch", "half-wave")


def element_gain(pattern: str, directions: Array, axes: Array, boresights: Array | None) -> Array:
    """R x K gains for K directions, with no regard to polarisation.

    A dipole along the axis has sin(angle to the axis). A patch has cos(angle to its boresight)
    in front and nothing behind.
    """
    if pattern == "dipole":
        return np.sqrt(np.maximum(1 - (axes @ directions.T) ** 2, 0))
    if pattern == "patch":
        facing = default_boresights(axes) if boresights is None else boresights
        return np.maximum(facing @ directions.T, 0)
    return np.ones((len(axes), len(directions)))


def polarized_gain(
    pattern: str, directions: Array, polarizations: Array, boresights: Array | None
) -> Array:
    """R x K factors of polarizations[r] . field[k], a product that is a short dipole's response.

    A half-wave dipole has cos(pi/2 cos t) / sin(t)^2, at an angle t to its wire. A patch keeps
    its cosine, and "dipole" is the short dipole itself, wherever its wire points.
    """
    if pattern == "half-wave":
        cosine = np.minimum(np.abs(polarizations @ directions.T), 1)
        return np.pi / 2 * np.sinc((1 - cosine) / 2) / (1 + cosine)
    if pattern == "patch":
        return element_gain(pattern, directions, polarizations, boresights)
    return np.ones((len(polarizations), len(directions)))


def default_boresights(axes: Array) -> Array:
    """Where simulated patches face unless told: across the axis, level, to its left."""
    return tangent_basis(axes)[0]
