"""A scan's frequencies, and the transform from them to delays."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, sparse

from rulact.core.array.geometry import Array
from rulact.core.array.response import phasors
from rulact.core.cached import cached_property

OVERSAMPLING = 4  # delays in each resolution cell. A path between two of them reads 0.2 dB low
_GAP = 12.0  # a step this much longer than those around it parts two segments
_BLOCK_ENTRIES = 2**22


@dataclass(frozen=True, eq=False)
class Band:
    """F rising `frequencies_hz`, even or not. A path of delay t is exp(-j 2 pi offsets_hz t).

    Delays are searched on a lattice: index m stands for m `step_s`, and `size` of them make one
    `period_s`.
    """

    frequencies_hz: Array

    def __len__(self) -> int:
        return len(self.frequencies_hz)

    @cached_property
    def center_hz(self) -> float:
        return float(self.frequencies_hz[0] + self.frequencies_hz[-1]) / 2

    @cached_property
    def offsets_hz(self) -> Array:
        return self.frequencies_hz - self.center_hz

    @cached_property
    def is_even(self) -> bool:
        """To within the rounding of an analyser's file."""
        even = np.linspace(self.offsets_hz[0], self.offsets_hz[-1], len(self))
        return bool(np.abs(self.offsets_hz - even).max() < 1e-3 * (even[1] - even[0]))

    @cached_property
    def period_s(self) -> float:
        """The span of delays that the band tells apart: 1 / its usual step."""
        steps_hz = np.diff(self.frequencies_hz)
        return 1 / float(steps_hz.mean() if self.is_even else np.median(steps_hz))

    @cached_property
    def resolution_s(self) -> float:
        """1 / the bandwidth: the width of a resolution cell."""
        return 1 / (float(np.ptp(self.frequencies_hz)) + 1 / self.period_s)

    @cached_property
    def size(self) -> int:
        return fft.next_fast_len(round(OVERSAMPLING * self.period_s / self.resolution_s))

    @property
    def step_s(self) -> float:
        return self.period_s / self.size

    @cached_property
    def taper(self) -> Array:
        """F: a Hann window over each segment, which keeps a path's sidelobes from other delays."""
        steps = np.diff(self.frequencies_hz)
        usual = ndimage.median_filter(steps, 9, mode="mirror")
        gaps = np.flatnonzero(steps > _GAP * usual) + 1
        lengths = np.diff([0, *gaps, len(self)])
        return np.concatenate([np.hanning(length + 2)[1:-1] for length in lengths])

    def waves(self, delays_s: Array) -> Array:
        """[..., F]: paths of those delays and a gain of 1."""
        return np.exp(-2j * np.pi * np.multiply.outer(delays_s, self.offsets_hz))

    def to_delays(self, values: Array, indices: Array) -> Array:
        """[..., M] sums over f of values[..., f] exp(j 2 pi offset delay), at M lattice indices.

        They are in single precision.
        """
        values = values.astype(np.complex64, copy=False)
        if self.is_even and len(indices) * len(self) > 50 * self.size:
            sums = fft.ifft(values, self.size, norm="forward").take(indices, axis=-1, mode="wrap")
            sums *= _turned(self.offsets_hz[0] * self.step_s * indices)
            return sums
        rows = values.reshape(-1, len(self))
        if len(indices) and len(indices) * len(self) > 500 * (len(self) + np.ptp(indices)):
            sums = _gridded(rows, self.offsets_hz * self.step_s, indices)
            return sums.reshape(*values.shape[:-1], len(indices))
        blocks = np.array_split(indices, 1 + len(indices) * len(self) // _BLOCK_ENTRIES)
        parts = [rows @ _turned(np.outer(self.offsets_hz, self.step_s * one)) for one in blocks]
        return np.hstack(parts).reshape(*values.shape[:-1], len(indices))

    def profile(self, values: Array, indices: Array) -> Array:
        """R x M power delay profiles of R x U x F values. A lone path peaks at its power."""
        taper = self.taper / self.taper.sum()
        return np.array(
            [np.mean(np.abs(self.to_delays(line * taper, indices)) ** 2, 0) for line in values],
            float,
        )


def _gridded(rows: Array, cycles: Array, indices: Array) -> Array:
    """rows @ exp(j 2 pi cycles indices) to about 1e-5, by an FFT of Gaussians on an even grid."""
    middle = (indices.min() + indices.max()) // 2
    size = fft.next_fast_len(2 * int(np.ptp(indices)) + 2)
    variance = 1.2  # in bins squared: wider needs more bins, and narrower aliases
    places = cycles[:, None] * size
    bins = np.rint(places).astype(int) + np.arange(-6, 7)
    weights = np.exp(-((bins - places) ** 2) / (2 * variance)) * _turned(cycles[:, None] * middle)
    starts = np.arange(0, bins.size + 1, bins.shape[1])
    entries = weights.astype(np.complex64).ravel(), bins.ravel() % size, starts
    spread = rows @ sparse.csr_matrix(entries, (len(cycles), size))
    sums = fft.ifft(spread, norm="forward").take(indices - middle, axis=-1, mode="wrap")
    droop = np.exp(-2 * variance * (np.pi * (indices - middle) / size) ** 2)
    sums /= (np.sqrt(2 * np.pi * variance) * droop).astype(np.float32)
    return sums


def _turned(cycles: Array) -> Array:
    """exp(j 2 pi cycles). Whole turns go first, as single precision would lose the rest."""
    return phasors(2 * np.pi * (cycles - np.rint(cycles)))
