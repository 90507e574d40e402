"""Which directions patch elements can receive. Locating a path takes three orientations."""

import numpy as np

from rulact.core.array.geometry import Array, fibonacci_sphere

VISIBLE_WITHIN_DEG = 84.26  # of the boresight, where a patch is 20 dB down: the sparse fit's limit
PLANNED_WITHIN_DEG = 80.0  # with a margin, so that no plan relies on the pattern's very edge
NEEDED = 3


def visible(boresights: Array, within_deg: float = PLANNED_WITHIN_DEG, count: int = 400) -> Array:
    """R x N: whether each of N evenly spread directions is visible from each R x 3 boresight."""
    return boresights @ fibonacci_sphere(count).T >= np.cos(np.radians(within_deg))


def visible_share(boresights: Array) -> float:
    """The share of the sphere that is visible from at least three of R x 3 boresights."""
    return float(np.mean(visible(boresights, VISIBLE_WITHIN_DEG, 20_000).sum(axis=0) >= NEEDED))
