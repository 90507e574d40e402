"""Detects a stream that has another number of channels than it is read with.

Interleaved channels are cyclostationary: read in order, |x[n]|^2 and x[n] conj(x[n - 1]) have means
that repeat with the true number of channels. The test compares the energy at each period
with that at the stated one.
"""

import math

import numpy as np

from rulact.core.array.geometry import Array

TESTED_VALUES = 2**14  # values: sensitivity against time
FARTHEST = 12  # from the number of channels stated
CLEAR = 30.0  # times what noise gives; a false alarm would end a sound scan


def true_channels(samples: Array) -> int | None:
    """The number of channels that N x C samples really have, if it is clearly not C.

    A multiple or a divisor of C cannot be told: a sound stream can repeat with those too.
    """
    stated, values = samples.shape[1], samples[: TESTED_VALUES // samples.shape[1] + 1].ravel()
    if stated < 2 or len(values) < 16 * (stated + FARTHEST) or not 0 < np.abs(values).max() < 1e15:
        return None
    values = values / np.abs(values).max()
    products = np.array([values[1:] * values[1:].conj(), values[1:] * values[:-1].conj()])
    products -= products.mean(axis=1, keepdims=True)
    products /= np.sqrt(np.mean(np.abs(products) ** 2, axis=1, keepdims=True)) + 1e-3
    counts = range(1, stated + FARTHEST + 1)
    repeating = {count: _repeating(products, count) for count in counts}
    found = {}
    for count in counts:
        shared = repeating[math.gcd(count, stated)]
        own, ours = repeating[count] - shared, repeating[stated] - shared
        if count % stated and own > max(CLEAR * count, 20 * ours):
            found[count] = repeating[count]
    return min((n for n in found if found[n] > 0.9 * max(found.values())), default=None)


def _repeating(products: Array, period: int) -> float:
    """The energy in 2 x L values that repeats with this period."""
    rows = products.shape[1] // period
    means = products[:, : rows * period].reshape(2, rows, period).mean(axis=1)
    return rows * float(np.sum(np.abs(means) ** 2))
