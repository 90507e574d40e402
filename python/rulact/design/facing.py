"""What patch elements hear. A path needs three orientations that face it to be placed."""

from functools import lru_cache

import numpy as np

from rulact.core.geometry import Array, unit_vector

HEARD_WITHIN_DEG = 80.0  # of the boresight, where a patch is 15 dB down
NEEDED = 3


def heard(boresights: Array, directions: int = 400) -> Array:
    """R x N: whether each boresight hears each of N evenly spread directions."""
    return boresights @ _spiral(directions).T >= np.cos(np.radians(HEARD_WITHIN_DEG))


def heard_share(boresights: Array) -> float:
    """The share of the sphere that at least three of R x 3 boresights hear."""
    return float(np.mean(heard(boresights, 20_000).sum(axis=0) >= NEEDED))


def worth_of_one_more(counts: Array) -> Array:
    """What a further hearer adds for directions that have `counts` already. The third completes a
    direction, but the first two must count as well, or no search would get that far."""
    return np.array([0.25, 0.3, 0.45, 0.05, 0.0], np.float32)[np.minimum(counts, NEEDED + 1)]


@lru_cache(maxsize=2)
def _spiral(count: int) -> Array:
    turns = np.arange(count) + 0.5
    return unit_vector(turns * 180 * (3 - 5**0.5), np.degrees(np.arcsin(1 - 2 * turns / count)))
