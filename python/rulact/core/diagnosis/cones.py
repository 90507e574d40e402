"""Where the cones of a long line's strongest beams meet, with no regard to the spacing."""

from itertools import combinations, product

import numpy as np
from scipy import fft

from rulact.core.array.geometry import Array
from rulact.core.model.scan import Scan

CONES_PER_LINE = 8
TRIPLES = 3
MOST_LINES = 10


class Cones:
    """A path is a vector k, spacing times direction: each line's beams peak at k . axis cycles."""

    def __init__(self, scan: Scan, reach: float) -> None:
        self._size = 1 << (16 * scan.elements - 1).bit_length()
        lags = scan.pattern_lags[:MOST_LINES, scan.elements - 1 :]
        powers = np.maximum(fft.irfft(lags / np.abs(lags).max(), self._size), 0)
        # Logarithms, so that a few strong cones crossing do not pass for a path.
        self._levels = np.log(powers + powers.mean())
        self._cycles = []
        turns = np.arange(-np.ceil(reach), np.ceil(reach))[:, None]
        for level in self._levels:
            tops = np.flatnonzero((level >= np.roll(level, 1)) & (level >= np.roll(level, -1)))
            cycles = turns - tops[np.argsort(-level[tops])[:CONES_PER_LINE]] / self._size + 1
            self._cycles.append(cycles[np.abs(cycles) <= reach])
        triples = [list(lines) for lines in combinations(range(len(lags)), 3)]
        volumes = np.abs(np.linalg.det(scan.axes[triples]))
        self._triples = [triples[index] for index in np.argsort(-volumes)[:TRIPLES]]
        self._meetings = [
            np.array(list(product(*(self._cycles[line] for line in lines)))).reshape(-1, 3)
            for lines in self._triples
        ]

    def meetings(self, axes: Array) -> tuple[Array, Array]:
        """|k| of each point where three cones meet, and how well all lines hear it."""
        pairs = zip(self._triples, self._meetings, strict=True)
        points = np.vstack([cycles @ np.linalg.pinv(axes[lines]).T for lines, cycles in pairs])
        slots = np.rint(axes[:MOST_LINES] @ points.T * -self._size).astype(np.intp) % self._size
        return np.linalg.norm(points, axis=1), np.take_along_axis(self._levels, slots, 1).sum(0)
