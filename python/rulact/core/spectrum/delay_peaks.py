"""The peaks of a sweep's picture over direction and delay together."""

from itertools import chain

import numpy as np
from scipy import ndimage

from rulact.core.array.geometry import Array
from rulact.core.delay.band import OVERSAMPLING
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.spectrum.delay_tables import delay_tables

RANGE_DB = 25.0  # below the highest peak. The taper's sidelobes are 31 dB down
MOST_PEAKS = 150


def delay_peaks(
    sweep: FrequencySweep, joint: bool, directions: Array, range_db: float
) -> list[tuple[Array, float]]:
    """The direction and delay of each of the highest peaks over A x N x 3 directions.

    As at one frequency, none is more than `range_db` below the picture's top at its own delay.
    """
    tops = np.zeros(len(sweep.delays_s))
    found = []
    for table in delay_tables(sweep, joint):
        rows = table.read(directions)
        own_tops = tops[table.columns]
        before, here = np.zeros(1, np.float32), next(rows)
        for row, after in zip(directions, chain(rows, [before]), strict=True):
            np.maximum(own_tops, here.max(axis=0), out=own_tops)
            floors = _floors(own_tops, tops.max(), range_db).astype(np.float32)
            pixels, columns = _crests(here, np.maximum(np.maximum(before, after), floors))
            found.append((row[pixels], table.columns.start + columns, here[pixels, columns]))
            before, here = here, after
        places, columns, levels = map(np.concatenate, zip(*found, strict=True))
        kept = np.flatnonzero(levels > _floors(tops, tops.max(), range_db)[columns])
        kept = kept[np.argsort(-levels[kept])[:MOST_PEAKS]]
        found = [(places[kept], columns[kept], levels[kept])]
    return list(zip(places[kept], sweep.delays_s[columns[kept]], strict=True))


def _floors(tops: Array, highest: float, range_db: float) -> Array:
    near = ndimage.maximum_filter1d(tops, 2 * OVERSAMPLING + 1)
    return np.maximum(near * 10 ** (-range_db / 10), highest * 10 ** (-RANGE_DB / 10) + 1e-30)


def _crests(power: Array, floor: Array) -> tuple[Array, Array]:
    """Where a picture reaches the floor and its four neighbours. The first of equals counts."""
    crest = power >= floor
    for marks, levels in ((crest, power), (crest.T, power.T)):
        rising = levels[1:] > levels[:-1]
        marks[1:] &= rising
        marks[:-1] &= ~rising
    return np.divmod(np.flatnonzero(crest), power.shape[1])
