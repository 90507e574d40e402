"""Element patterns: amplitude gain towards each direction, 1 at its best."""

import numpy as np

from rulact.core.geometry import Array, tangent_basis

PATTERNS = ("isotropic", "dipole", "patch")


def element_gain(pattern: str, directions: Array, axes: Array, boresights: Array | None) -> Array:
    """R x K gains for K directions.

    A dipole along the axis has sin(angle to the axis). A patch has cos(angle to its boresight)
    in front and nothing behind.
    """
    if pattern == "dipole":
        return np.sqrt(np.maximum(1 - (axes @ directions.T) ** 2, 0))
    if pattern == "patch":
        facing = default_boresights(axes) if boresights is None else boresights
        return np.maximum(facing @ directions.T, 0)
    return np.ones((len(axes), len(directions)))


def default_boresights(axes: Array) -> Array:
    """Where simulated patches face unless told: across the axis, level, to its left."""
    return tangent_basis(axes)[0]
