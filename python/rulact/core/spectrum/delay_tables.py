"""The table method for a sweep: each line's beams by cosine and delay.

Delay is the tables' contiguous axis, so one look-up gives a direction all its delays. A line off
the origin hears a direction earlier or later, and is read that many entries along, to the nearest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from math import ceil
from operator import iadd, imul

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rulact.core.array.geometry import Array
from rulact.core.array.response import phasors
from rulact.core.delay.beams import line_views
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.spectrum.line_beamformer import (
    LineBeamformer,
    check_size,
    focal_zones,
    step_wavelengths,
)
from rulact.core.spectrum.tables import shares_center

# Beams are formed at a few cosines in each beamwidth, and cubics fill in the table between them.
# Its nearest entry is then within 2% of a lobe's peak.
FORMED_PER_BEAM = 4
LEAST_FORMED = 128
UPSAMPLING = 12
MOST_DELAYS = 256  # in one table
TABLE_ENTRIES = 2**23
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
        for starts, leads in self._look_ups(directions):
            # `take` is faster, but would copy the overlapping windows.
            lines = (runs[one] if self.margin else runs.take(one, 0) for one in starts)
            yield _summed(lines, leads) if np.iscomplexobj(runs) else _least(lines)

    def _look_ups(self, directions: Array) -> Iterator[tuple[Array, Array]]:
        """For each row, R x N: which run of delays each line reads, and its middle's lead."""
        lines, cosines, width = self.values.shape
        height = max(VIEW_ENTRIES // (lines * directions.shape[1]), 1)
        for first in range(0, len(directions), height):
            rows = directions[first : first + height]
            views = line_views(self.sweep.geometry, rows.reshape(-1, 3), self.inverse_range)
            starts = np.rint((np.clip(views.cosines, -1, 1) + 1) * ((cosines - 1) / 2))
            starts += cosines * np.arange(lines)[:, None]
            if self.margin:
                shifts = np.rint(views.leads / step_wavelengths(self.sweep.band))
                starts = starts * width + self.margin - shifts
            by_row = (np.hsplit(part, len(rows)) for part in (starts.astype(np.intp), views.leads))
            yield from zip(*by_row, strict=True)


def delay_tables(sweep: FrequencySweep, joint: bool) -> Iterator[DelayTable]:
    """Tables that cover the sweep's delays in turn, for the joint rule or else for min."""
    band, geometry = sweep.band, sweep.geometry
    lines = len(geometry.axes)
    length = geometry.elements * geometry.spacing * band.frequencies_hz[-1] / band.center_hz
    intervals = max(ceil(2 * length * FORMED_PER_BEAM), LEAST_FORMED)
    cosines = intervals * UPSAMPLING + 1
    offset = float(np.linalg.norm(geometry.centers, axis=1).max())
    margin = round(offset / step_wavelengths(band) + 0.01)  # more than any rounding error
    width = np.clip(TABLE_ENTRIES // (lines * cosines), margin + 1, MOST_DELAYS)
    check_size(lines * cosines * (width + 2 * margin))
    formed = np.arange(-1, intervals + 3) * 2 / intervals - 1
    beamformer = LineBeamformer(sweep, formed, _element_weights(sweep, joint), margin)
    # The range moves a line's cosine and lead only as far as its middle is off the origin.
    for zone, inverse_range in focal_zones(sweep, sweep.delays_s, offset * (offset + length)):
        for first in range(zone.start, zone.stop, width):
            columns = slice(first, min(first + width, zone.stop))
            beams = beamformer.beams(np.arange(first - margin, columns.stop + margin))
            values = np.empty((lines, cosines, beams.shape[2]), beams.dtype if joint else np.uint16)
            for table, line in zip(values, beams, strict=True):
                fine = _upsampled(line)[:cosines]
                table[:] = fine if joint else _packed(_power(fine))
            yield DelayTable(sweep, columns, margin, inverse_range, values)


def _element_weights(sweep: FrequencySweep, joint: bool) -> Array:
    """They carry the rule's scale: 1 / U in power, or 1 / (R U)."""
    elements = sweep.geometry.elements
    summed_lines = len(sweep.values) if joint else 1
    weights = np.full(elements, (summed_lines * elements) ** -0.5)
    if shares_center(sweep.scan):
        weights[elements // 2] /= summed_lines  # so that it counts once
    return weights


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
