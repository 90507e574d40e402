"""Delay and sum along each line of a sweep, steered by true time delay.

    B_r(v, t) = sum over i and f of taper[f] sample[r, i, f] conj(wave(v, t, position[r, i], f))

The taper sums to 1, so a lone path gives what it does at one frequency. The wave is a plane one,
or comes from the range c t where delays are absolute. A beam is a short filter on each element's
impulse response, so its cost does not grow with the number of frequencies.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.delay.band import Band
from rulact.core.delay.beams import line_steering
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.errors import FusionError

DEFOCUS_RAD = 0.1  # at the farthest element; delays share a focus up to this
TAP_STEPS = 2  # of the lattice, which has four in a cell
MAX_ENTRIES = 2**26  # of any one array


class LineBeamformer:
    """Beams at J `cosines`, with U `weights`, over `sweep.scale`.

    Cosine, range and delay are as seen from each line's own middle. The delays are the sweep's,
    and a `margin` of more on either side.
    """

    def __init__(self, sweep: FrequencySweep, cosines: Array, weights: Array, margin: int) -> None:
        self._sweep = sweep
        self._cosines = cosines
        band, geometry = sweep.band, sweep.geometry
        side = ceil(geometry.offsets[-1] / step_wavelengths(band) / TAP_STEPS) + 1
        self._taps = TAP_STEPS * np.arange(-side, side + 1)
        self._reach = margin + self._taps[-1]
        check_size(2 * len(self._taps) * geometry.elements * len(cosines))
        check_size(sweep.values[..., 0].size * (len(sweep.indices) + 2 * self._reach))

        # The taps are fitted to the steering at a few frequencies, and follow it to about 1%.
        low_hz, high_hz = band.frequencies_hz[[0, -1]]
        self._design = Band(np.linspace(low_hz, high_hz, len(self._taps) + 4))
        advances = self._design.waves(-self._taps * band.step_s).T
        self._fit = np.linalg.pinv(advances, 1e-4).astype(np.complex64)

        indices = sweep.indices[0] + np.arange(-self._reach, len(sweep.indices) + self._reach)
        tapers = np.outer(weights, band.taper / band.taper.sum())
        restored = sweep.amplitudes(indices * band.step_s) / (sweep.scale or 1.0)
        self._responses = [
            band.to_delays(line * tapers, indices) * restored.astype(np.float32)
            for line in sweep.values
        ]

    def beams(self, columns: Array) -> Array:
        """R x J x M, at M columns of the sweep's delays."""
        sweep, geometry = self._sweep, self._sweep.geometry
        beams = np.empty((len(geometry.axes), len(self._cosines), len(columns)), np.complex64)
        delays_s = sweep.delays_s[0] + columns * sweep.band.step_s
        for zone, inverse_range in focal_zones(sweep, delays_s, geometry.offsets[-1] ** 2):
            steering = line_steering(geometry, self._design, self._cosines, inverse_range)
            filters = np.tensordot(self._fit, steering, 1).reshape(-1, len(self._cosines))
            tapped = self._reach + self._taps[:, None] + columns[zone]
            for line, response in zip(beams, self._responses, strict=True):
                inputs = response[:, tapped].swapaxes(0, 1).reshape(len(filters), -1)
                line[:, zone] = filters.T @ inputs
        return beams


def step_wavelengths(band: Band) -> float:
    """How far a wave travels in one step of the lattice."""
    return band.center_hz * band.step_s


def inverse_ranges(sweep: FrequencySweep, delays_s: Array) -> Array:
    """Where waves of those delays are focused, in 1 / wavelengths."""
    if not sweep.is_absolute:
        return np.zeros_like(delays_s)
    # A path's lobe reaches to delays of 0 and less, which are no ranges.
    nearest = max(sweep.geometry.offsets[-1] / 2, step_wavelengths(sweep.band))
    return 1 / np.maximum(delays_s * sweep.band.center_hz, nearest)


def focal_zones(
    sweep: FrequencySweep, delays_s: Array, squares: float
) -> Iterator[tuple[slice, float]]:
    """Runs of delays that can share an inverse range, for a Fresnel phase of pi squares / range."""
    inverses = inverse_ranges(sweep, delays_s)
    zones = np.pi * squares * inverses // (2 * DEFOCUS_RAD)
    for first, end in pairwise([0, *np.flatnonzero(np.diff(zones)) + 1, len(zones)]):
        yield slice(first, end), float(inverses[first] + inverses[end - 1]) / 2


def check_size(entries: float) -> None:
    if entries > MAX_ENTRIES:
        raise FusionError(
            "this sweep has too many directions and delays to draw: use a part of the band "
            "(--band), or one frequency (--carrier)"
        )
