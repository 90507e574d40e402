"""What patch elements hear. A path needs three orientations that face it to be placed."""

from functools import lru_cache

import numpy as np

from rulact.core.array.geometry import Array, unit_vector

HEARD_WITHIN_DEG = 84.26  # of the boresight, where a patch is 20 dB down: the sparse fit's limit
PLANNED_WITHIN_DEG = 80.0  # with a margin, or plans would count on the very edge
NEEDED = 3


def heard(boresights: Array, within_deg: float = PLANNED_WITHIN_DEG, count: int = 400) -> Array:
    """R x N: whether each boresight hears each of N evenly spread directions."""
    return boresights @ _spiral(count).T >= np.cos(np.radians(within_deg))


def heard_share(boresights: Array) -> float:
    """The share of the sphere that at least three of R x 3 boresights hear."""
    return float(np.mean(heard(boresights, HEARD_WITHIN_DEG, 20_000).sum(axis=0) >= NEEDED))


def worth_of_one_more(counts: Array) -> Array:
    """What a further hearer adds for directions that have `counts` already. The third completes a
    direction, but the first two must count as well, or no search would get that far."""
    return np.array([0.25, 0.3, 0.45, 0.05, 0.0], np.float32)[np.minimum(counts, NEEDED + 1)]


@lru_cache(maxsize=2)
def _spiral(count: int) -> Array:
    turns = np.arange(count) + 0.5
    return unit_vector(turns * 180 * (3 - 5**0.5), np.degrees(np.arcsin(1 - 2 * turns / count)))
