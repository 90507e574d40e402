"""The table method for a sweep: each line's beams by cosine and delay.

    B_r(v, t) = sum over i and f of taper[f] sample[r, i, f] conj(wave(v, t, position[r, i], f))

The taper sums to 1, so a lone path gives what it does at one frequency. The wave is a plane one,
or comes from the range c t where delays are absolute. A beam is a short filter on each element's
impulse response, so its cost does not grow with the number of frequencies.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.response import phasors
from rulact.core.delay.band import Band
from rulact.core.delay.beams import line_steering, line_views
from rulact.core.delay.sweep import FrequencySweep

COSINES_PER_BEAM = 12  # a peak between two of them reads 0.6% low
DEFOCUS_RAD = 0.2  # at the farthest element. Delays share a focus up to this, and lose 0.4%
NEAREST_FOCUS = 0.5  # of the array's radius
TAP_STEPS = 3  # of the lattice, which has four in a cell
MOST_DELAYS = 256  # in one table
BLOCK_ENTRIES = 2**16  # directions x delays; a block stays in the processor's cache


@dataclass(frozen=True, eq=False)
class DelayTable:
    """R x J x M `beams` at cosines from -1 to 1, focused at one range.

    They are at the `columns` of the sweep's delays, and at a `margin` of more on either side.
    """

    sweep: FrequencySweep
    columns: slice
    margin: int
    inverse_range: float
    beams: Array

    def read(self, directions: Array, coherent: bool) -> Iterator[tuple[slice, Array]]:
        """Blocks of N x 3 directions, and their power [direction, delay] in the sweep's values.

        It is the least of the lines' |B|^2 / U, or if `coherent`, |sum of their B|^2 / (R U).
        """
        lines, cosines, width = self.beams.shape
        count = width - 2 * self.margin
        values = self.beams if coherent else self.beams.real**2 + self.beams.imag**2
        rows, rises = (
            np.lib.stride_tricks.sliding_window_view(table.ravel(), count)
            for table in (values, np.diff(values, axis=1, append=values[:, -1:]))
        )
        views = line_views(self.sweep.geometry, directions, self.inverse_range)
        fractions, below = np.modf((np.clip(views.cosines, -1, 1) + 1) * (cosines - 1) / 2)
        fractions = fractions.astype(np.float32)[..., None]
        shifts = np.rint(views.leads * steps_per_wavelength(self.sweep.band))
        starts = (np.arange(lines)[:, None] * cosines + below) * width + self.margin - shifts
        starts = starts.astype(np.intp)
        turns = phasors(-2 * np.pi * views.leads)[..., None]
        height = BLOCK_ENTRIES // count
        for first in range(0, len(directions), height):
            block = slice(first, first + height)
            for line in range(lines):
                term = rises[starts[line, block]]
                term *= fractions[line, block]
                term += rows[starts[line, block]]
                if coherent:
                    term *= turns[line, block]
                if not line:
                    total = term
                else:
                    (np.add if coherent else np.minimum)(total, term, out=total)
            if coherent:
                total = (total.real**2 + total.imag**2) / lines
            yield block, total / self.sweep.geometry.elements


def delay_tables(sweep: FrequencySweep) -> Iterator[DelayTable]:
    """Tables that cover the sweep's delays in turn."""
    band, geometry = sweep.band, sweep.geometry
    top = band.frequencies_hz[-1] / band.center_hz
    beams = 2 * geometry.elements * geometry.spacing * top
    cosines = np.linspace(-1, 1, 2 * ceil(COSINES_PER_BEAM * beams / 2) + 1)
    margin = ceil(np.linalg.norm(geometry.centers, axis=1).max() * steps_per_wavelength(band))
    taps, design, fit = _filter_design(sweep)
    reach = margin + taps[-1]
    indices = sweep.indices[0] + np.arange(-reach, len(sweep.indices) + reach)
    taper = band.taper / band.taper.sum()
    responses = [band.to_delays(line * taper, indices) for line in sweep.values]
    for columns, inverse_range in _focal_zones(sweep):
        steering = line_steering(geometry, design, cosines, inverse_range)
        filters = (fit @ steering.reshape(len(design), -1)).reshape(-1, len(cosines)).T
        for first in columns[::MOST_DELAYS]:
            part = slice(first, min(first + MOST_DELAYS, columns.stop))
            where = reach + taps[:, None] + np.arange(part.start - margin, part.stop + margin)
            tapped = (
                line[:, where].swapaxes(0, 1).reshape(-1, where.shape[1]) for line in responses
            )
            yield DelayTable(
                sweep, part, margin, inverse_range, np.array([filters @ one for one in tapped])
            )


def steps_per_wavelength(band: Band) -> float:
    return 1 / (band.center_hz * band.step_s)


def inverse_ranges(sweep: FrequencySweep, delays_s: Array) -> Array:
    """Where waves of those delays are focused, in 1 / wavelengths."""
    if not sweep.is_absolute:
        return np.zeros_like(delays_s)
    return 1 / np.maximum(delays_s * sweep.band.center_hz, NEAREST_FOCUS * sweep.geometry.radius)


def _focal_zones(sweep: FrequencySweep) -> Iterator[tuple[range, float]]:
    """Runs of the sweep's delays that can share an inverse range, and that value."""
    inverses = inverse_ranges(sweep, sweep.delays_s)
    top = sweep.band.frequencies_hz[-1] / sweep.band.center_hz
    zones = np.pi * top * sweep.geometry.radius**2 * inverses // (2 * DEFOCUS_RAD)
    edges = [0, *np.flatnonzero(np.diff(zones)) + 1, len(zones)]
    for first, end in zip(edges, edges[1:], strict=False):
        yield range(first, end), float(inverses[first] + inverses[end - 1]) / 2


def _filter_design(sweep: FrequencySweep) -> tuple[Array, Band, Array]:
    """K taps on the lattice, Q frequencies, and the K x Q fit of the taps to a response there."""
    band = sweep.band
    reach = sweep.geometry.offsets[-1] * steps_per_wavelength(band)
    side = ceil(reach / TAP_STEPS) + 1
    taps = TAP_STEPS * np.arange(-side, side + 1)
    design = Band(np.linspace(band.frequencies_hz[0], band.frequencies_hz[-1], len(taps) + 4))
    responses = design.waves(-taps * band.step_s).T
    return taps, design, np.linalg.pinv(responses, 1e-4).astype(np.complex64)
