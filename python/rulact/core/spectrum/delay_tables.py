"""The table method for a sweep: each line's beams by cosine and delay.

    B_r(v, t) = sum over i and f of taper[f] sample[r, i, f] conj(wave(v, t, position[r, i], f))

The taper sums to 1, so a lone path gives what it does at one frequency. The wave is a plane one,
or comes from the range c t where delays are absolute. A beam is a short filter on each element's
impulse response, so its cost does not grow with the number of frequencies. Delay is the tables'
contiguous axis, so one look-up gives a direction all its delays.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from math import ceil
from operator import iadd, imul

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rulact.core.array.geometry import Array
from rulact.core.array.response import phasors
from rulact.core.delay.band import Band
from rulact.core.delay.beams import line_steering, line_views
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.errors import FusionError
from rulact.core.spectrum.tables import shares_center

# Beams are formed at a few cosines in each beamwidth, and cubics fill in the table between them.
# Its nearest entry is then within 2% of a lobe's peak.
FORMED_PER_BEAM = 4
LEAST_FORMED = 128
UPSAMPLING = 12
DEFOCUS_RAD = 0.1  # at the farthest element; delays share a focus up to this
TAP_STEPS = 2  # of the lattice, which has four in a cell
MOST_DELAYS = 256  # in one table
TABLE_ENTRIES = 2**23
MAX_ENTRIES = 2**26  # of any one array
VIEW_ENTRIES = 2**15  # lines x directions; a block stays in the processor's cache


@dataclass(frozen=True, eq=False)
class DelayTable:
    """R x J x M `values` at cosines from -1 to 1: beams for the joint rule, else packed powers.

    They are at the `columns` of the sweep's delays, and at a `margin` of more on either side.
    """

    sweep: FrequencySweep
    columns: slice
    margin: int
    inverse_range: float
    values: Array

    def read(self, directions: Array) -> Iterator[Array]:
        """For each row of A x N x 3 directions: the rule's N x M power / `sweep.scale`^2."""
        runs = self.values.reshape(-1, self.values.shape[2])
        if self.margin:
            runs = sliding_window_view(runs.ravel(), runs.shape[1] - 2 * self.margin)
        height = max(VIEW_ENTRIES // (len(self.values) * directions.shape[1]), 1)
        for first in range(0, len(directions), height):
            for starts, leads in zip(
                *self._look_ups(directions[first : first + height]), strict=True
            ):
                # `take` is faster, but would copy the overlapping windows.
                lines = (runs[one] if self.margin else runs.take(one, 0) for one in starts)
                yield _summed(lines, leads) if np.iscomplexobj(runs) else _least(lines)

    def _look_ups(self, directions: Array) -> tuple[Array, Array]:
        """A x R x N: each line's run of delays for each direction, and its middle's lead."""
        lines, cosines, width = self.values.shape
        views = line_views(self.sweep.geometry, directions.reshape(-1, 3), self.inverse_range)
        starts = np.rint((np.clip(views.cosines, -1, 1) + 1) * ((cosines - 1) / 2))
        starts += cosines * np.arange(lines)[:, None]
        if self.margin:
            shifts = np.rint(views.leads * _steps_per_wavelength(self.sweep.band))
            starts = starts * width + self.margin - shifts
        shape = lines, *directions.shape[:2]
        return starts.astype(np.intp).reshape(shape).swapaxes(0, 1), views.leads.reshape(
            shape
        ).swapaxes(0, 1)


def delay_tables(sweep: FrequencySweep, joint: bool) -> Iterator[DelayTable]:
    """Tables that cover the sweep's delays in turn, for the joint rule or else for min."""
    geometry, beamformer = sweep.geometry, _Beamformer(sweep, joint)
    lines, margin = len(geometry.axes), beamformer.margin
    width = np.clip(TABLE_ENTRIES // (lines * beamformer.table_cosines), margin + 1, MOST_DELAYS)
    check_size(lines * beamformer.table_cosines * (width + 2 * margin))
    # The range moves a line's cosine and lead only as far as its middle is off the origin.
    squares = beamformer.offset * (beamformer.offset + 2 * geometry.offsets[-1])
    for zone, inverse_range in _focal_zones(sweep, sweep.delays_s, squares):
        for first in range(zone.start, zone.stop, width):
            columns = slice(first, min(first + width, zone.stop))
            values = beamformer.table(np.arange(first - margin, columns.stop + margin))
            yield DelayTable(sweep, columns, margin, inverse_range, values)


def inverse_ranges(sweep: FrequencySweep, delays_s: Array) -> Array:
    """Where waves of those delays are focused, in 1 / wavelengths."""
    if not sweep.is_absolute:
        return np.zeros_like(delays_s)
    # A path's lobe reaches to delays of 0 and less, which are no ranges.
    nearest = max(sweep.geometry.offsets[-1] / 2, 1 / _steps_per_wavelength(sweep.band))
    return 1 / np.maximum(delays_s * sweep.band.center_hz, nearest)


def check_size(entries: float) -> None:
    if entries > MAX_ENTRIES:
        raise FusionError(
            "this sweep has too many directions and delays to draw: use a part of the band "
            "(--band), or one frequency (--carrier)"
        )


class _Beamformer:
    """Delay and sum along each line, with cosine, range and delay as seen from its own middle."""

    def __init__(self, sweep: FrequencySweep, joint: bool) -> None:
        self.sweep, self.joint = sweep, joint
        band, geometry = sweep.band, sweep.geometry
        beams = 2 * geometry.elements * geometry.spacing * _top_ratio(band)
        intervals = max(ceil(FORMED_PER_BEAM * beams), LEAST_FORMED)
        self.cosines = np.arange(-1, intervals + 3) * 2 / intervals - 1
        self.table_cosines = intervals * UPSAMPLING + 1
        self.offset = float(np.linalg.norm(geometry.centers, axis=1).max())
        self.margin = round(self.offset * _steps_per_wavelength(band) + 0.01)

        # The taps' weights are fitted to the steering at a few frequencies, to about 1%.
        side = ceil(geometry.offsets[-1] * _steps_per_wavelength(band) / TAP_STEPS) + 1
        self.taps = TAP_STEPS * np.arange(-side, side + 1)
        low_hz, high_hz = band.frequencies_hz[[0, -1]]
        self.design = Band(np.linspace(low_hz, high_hz, len(self.taps) + 4))
        check_size(2 * len(self.design) * geometry.elements * len(self.cosines))
        delayed = self.design.waves(-self.taps * band.step_s).T
        self.fit = np.linalg.pinv(delayed, 1e-4).astype(np.complex64)

        self.reach = self.margin + self.taps[-1]
        indices = sweep.indices[0] + np.arange(-self.reach, len(sweep.indices) + self.reach)
        check_size(sweep.values[..., 0].size * len(indices))
        lines = len(sweep.values) if joint else 1
        weights = np.full(geometry.elements, (lines * geometry.elements) ** -0.5)
        if shares_center(sweep.scan):
            weights[geometry.elements // 2] /= lines  # so that it counts once
        weights = np.outer(weights, band.taper / band.taper.sum())
        self.responses = [band.to_delays(line * weights, indices) for line in sweep.values]
        for response in self.responses:  # restores what merging took from early and late paths
            response *= sweep.amplitudes(indices * band.step_s) / (sweep.scale or 1.0)

    def table(self, columns: Array) -> Array:
        """R x J x M, at consecutive columns of the sweep's delays, which may lie beyond them."""
        sweep, lines = self.sweep, len(self.responses)
        beams = np.empty((lines, len(self.cosines), len(columns)), np.complex64)
        delays_s = sweep.delays_s[0] + columns * sweep.band.step_s
        for zone, inverse_range in _focal_zones(sweep, delays_s, sweep.geometry.offsets[-1] ** 2):
            steering = line_steering(sweep.geometry, self.design, self.cosines, inverse_range)
            filters = np.tensordot(self.fit, steering, 1).reshape(-1, len(self.cosines)).T
            tapped = self.reach + self.taps[:, None] + columns[zone]
            for line, response in zip(beams, self.responses, strict=True):
                line[:, zone] = filters @ response[:, tapped].swapaxes(0, 1).reshape(
                    filters.shape[1], -1
                )
        kind = np.complex64 if self.joint else np.uint16
        table = np.empty((lines, self.table_cosines, len(columns)), kind)
        for values, line in zip(table, beams, strict=True):
            fine = _upsampled(line)[: self.table_cosines]
            values[:] = fine if self.joint else _packed(_power(fine))
        return table


def _upsampled(beams: Array) -> Array:
    """Rows from the second on, by Lagrange's cubic through the four around each."""
    places = np.vander(np.arange(UPSAMPLING) / UPSAMPLING, 4)
    cubic = (places @ np.linalg.inv(np.vander(np.arange(-1, 3)))).astype(np.float32)
    fours = sliding_window_view(beams.view(np.float32), 4, axis=0).swapaxes(1, 2)
    return (cubic @ fours).view(np.complex64).reshape(-1, beams.shape[1])


def _packed(powers: Array) -> Array:
    """The upper halves of float32 powers: in the same order, within 0.4%, and faster to read."""
    bits = powers.view(np.uint32)
    bits += 2**15
    bits >>= 16
    return bits


def _least(powers: Iterator[Array]) -> Array:
    """Of packed powers, as float32."""
    least = next(powers)
    for power in powers:
        np.minimum(least, power, out=least)
    return np.left_shift(least, 16, dtype=np.uint32).view(np.float32)


def _summed(beams: Iterator[Array], leads: Array) -> Array:
    if leads.any():
        turns = phasors(-2 * np.pi * (leads - np.rint(leads)))
        beams = map(imul, beams, turns[..., None])
    return _power(reduce(iadd, beams))


def _power(beams: Array) -> Array:
    """Overwrites the beams."""
    parts = beams.view(np.float32)
    parts *= parts
    return beams.real + beams.imag


def _focal_zones(
    sweep: FrequencySweep, delays_s: Array, squares: float
) -> Iterator[tuple[slice, float]]:
    """Runs of delays that can share an inverse range, for a Fresnel phase of pi squares / range."""
    inverses = inverse_ranges(sweep, delays_s)
    zones = np.pi * _top_ratio(sweep.band) * squares * inverses // (2 * DEFOCUS_RAD)
    for first, end in pairwise([0, *np.flatnonzero(np.diff(zones)) + 1, len(zones)]):
        yield slice(first, end), float(inverses[first] + inverses[end - 1]) / 2


def _steps_per_wavelength(band: Band) -> float:
    return 1 / (band.center_hz * band.step_s)


def _top_ratio(band: Band) -> float:
    return float(band.frequencies_hz[-1]) / band.center_hz
