"""Telling paths from noise: the detection threshold, and the choice of distinct peaks."""

import numpy as np
from scipy import special

from rulact.core.array.geometry import Array


def detection_threshold(lobe_rad: float, false_alarm: float, gains: float = 1.0) -> float:
    """The log likelihood ratio that noise exceeds somewhere on the sphere, with that probability.

    The sphere holds N = 1 / lobe_rad^2 beams. For a path with one complex gain, the expected Euler
    characteristic of a chi-squared field gives the probability of a ratio over t as

        2 N (2 t - 1) exp(-t)

    (Worsley, "Local maxima and the expected Euler characteristic of excursion sets of chi-squared,
    F and t fields", 1994). A path that fits more complex `gains` to the noise gets the level that
    a gamma variable of that shape exceeds as seldom as an exponential one exceeds t.
    """
    beams, level = max(lobe_rad**-2, 1.0), 10.0
    for _ in range(8):
        level = np.log(2 * beams * (2 * level - 1) / false_alarm)
    return float(special.gammainccinv(gains, np.exp(-level)))


def is_near(directions: Array, others: Array, angle_rad: float) -> Array:
    """Whether each of N x 3 directions is within the angle of any of the M x 3 `others`."""
    return (directions @ others.T).max(axis=1, initial=-1) > np.cos(angle_rad)


def beside_earlier(directions: Array, angle_rad: float) -> Array:
    """Whether each of N x 3 directions is within the angle of one before it."""
    near = directions @ directions.T.copy() > np.cos(angle_rad)
    return near.argmax(axis=1) < np.arange(len(near)) if len(near) else np.zeros(0, bool)


def strongest_apart(points: Array, levels: Array, distance: float, count: int) -> list[int]:
    """Non-maximum suppression: up to `count` of N points, by falling level, `distance` apart.

    Points are N numbers or N x D vectors. Those whose level is -inf are never taken.
    """
    points = np.column_stack([points])
    chosen: list[int] = []
    order = np.argsort(-levels, kind="stable")[: np.sum(levels > -np.inf)]
    while len(order) and len(chosen) < count:
        chosen.append(int(order[0]))
        order = order[np.linalg.norm(points[order] - points[order[0]], axis=1) > distance]
    return chosen


def table_peaks(levels: Array, count: int) -> Array:
    """The indices of the highest local maxima of a table that wraps round, highest first."""
    peaks = np.flatnonzero((levels >= np.roll(levels, 1)) & (levels >= np.roll(levels, -1)))
    return peaks[np.argsort(-levels[peaks])[:count]]
