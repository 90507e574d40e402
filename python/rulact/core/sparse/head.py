"""The head that carries the line, as far as a scan shows it."""

import numpy as np

from rulact.core.array import mounting
from rulact.core.array.geometry import Array, normalized
from rulact.core.model.scan import Scan

LEAST_ACROSS = 0.2  # of a vector's length; one nearer the line says little about its roll


def head_frames(scan: Scan) -> Array:
    """R x 3 x 3 rows (forward, left, up), or R x 1 x 3 along the line where nothing shows its roll.

    Where the positioner stored none, the line is taken to point forward. Any vector that turns
    with the head shows the roll, and left is the direction across the line that stays most level.
    """
    axes = scan.axes
    if scan.head_frames is not None:
        return mounting.head_frames(axes, scan.head_frames)
    for vectors in (scan.polarizations, scan.boresights, scan.centers):
        if vectors is None:
            continue
        across = vectors - axes * np.sum(vectors * axes, axis=1, keepdims=True)
        if np.all(np.sum(across**2, axis=1) > LEAST_ACROSS**2 * np.sum(vectors**2, axis=1)):
            pair = np.stack([normalized(across), np.cross(axes, normalized(across))], axis=1)
            left = np.linalg.svd(pair[..., 2])[2][-1] @ pair
            up = np.cross(axes, left)
            sign = np.copysign(1, up[:, 2].sum())
            return np.stack([axes, sign * left, sign * up], axis=1)
    return axes[:, None]
