"""The elements' patterns: amplitude gain towards each direction, 1 at its best."""

import numpy as np

from rulact.core.array.geometry import Array

PATTERNS = ("isotropic", "dipole", "patch", "half-wave")


def element_gain(
    pattern: str, directions: Array, axes: Array, boresights: Array | None, wires: Array | None
) -> Array:
    """R x K gains towards K directions. The other vectors are R x 3.

    A patch has cos(angle to its boresight) in front, and nothing behind. With no `wires` (the
    elements' polarisations), a dipole lies along the axis and has sin(angle to the axis).

    With them, the gain is a factor of wire . field, which is a short dipole's whole response. So
    "dipole" is then 1, and a half-wave dipole has cos(pi/2 cos t) / sin(t)^2 at t from its wire.
    """
    if pattern == "patch":
        return np.maximum(np.asarray(boresights) @ directions.T, 0)
    if pattern == "dipole" and wires is None:
        return np.sqrt(np.maximum(1 - (axes @ directions.T) ** 2, 0))
    if pattern == "half-wave" and wires is not None:
        cosine = np.minimum(np.abs(wires @ directions.T), 1)
        return np.pi / 2 * np.sinc((1 - cosine) / 2) / (1 + cosine)
    return np.ones((len(axes), len(directions)))
