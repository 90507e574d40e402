"""One line's beams at each delay, steered by true time delay and focused at a range.

    beams[r, j, m] = sum over i and f of values[r, i, f] conj(steering[f, j, i]) exp(j 2 pi f t[m])

Beam j is at a cosine to the line's axis. Cosine, range and delay are all as seen from the line's
own middle, so every orientation has the same steering.
"""

from typing import NamedTuple

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.array.response import phasors, wavefront
from rulact.core.delay.band import Band


def line_steering(
    geometry: ArrayGeometry, band: Band, cosines: Array, inverse_range: float
) -> Array:
    """F x U x J conjugate steering, in single precision. `geometry` is at the band's centre."""
    offsets = geometry.offsets[:, None]
    lead, _ = wavefront(offsets * cosines, offsets**2, np.array(inverse_range))
    wavenumbers = (2 * np.pi * band.frequencies_hz / band.center_hz).astype(np.float32)
    return phasors(np.multiply.outer(-wavenumbers, lead.astype(np.float32)))


def delay_beams(values: Array, steering: Array, band: Band, indices: Array) -> Array:
    """R x J x M, from R x U x F values, at M delays of the band's lattice."""
    by_frequency = np.ascontiguousarray(values.transpose(2, 0, 1), np.complex64) @ steering
    return band.to_delays(by_frequency.transpose(1, 2, 0), indices)


class LineViews(NamedTuple):
    """R x N: the cosine at which each line sees each of N waves, and by how many wavelengths the
    wave reaches the line's middle before the origin."""

    cosines: Array
    leads: Array


def line_views(geometry: ArrayGeometry, directions: Array, inverse_range: float) -> LineViews:
    """Of waves from N x 3 directions, at one range from the origin."""
    axes, centers = geometry.axes, geometry.centers
    squares = np.sum(centers**2, axis=1, keepdims=True)
    leads, distances = wavefront(centers @ directions.T, squares, np.array(inverse_range))
    along = np.sum(axes * centers, axis=1, keepdims=True)
    return LineViews((axes @ directions.T - inverse_range * along) / distances, leads)
