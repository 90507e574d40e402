"""The one model of a wave, for simulator, calibration and fit. Lengths are in wavelengths.

    sample[r, :] = C sum over k of response(r, k) wave(k, position[r, :])
    wave         = exp(-j 2 pi (|p - range v| - range)) range / |p - range v|
    response     = pattern(v) (polarizations[r] . field[k]), or pattern(v) gain[k]

v points towards the source, and C holds the elements' gains and their coupling.
"""

import numpy as np

from rulact.core.array.geometry import Array, tangent_basis


def wavefront(along: Array, squares: Array, inverse_ranges: Array) -> tuple[Array, Array]:
    """range - |p - range v| and |p - range v| / range, from v . p, |p|^2 and 1 / range.

    In this form both are exact for plane waves, whose inverse range is 0, and smooth through it.
    """
    lead = 2 * along - inverse_ranges * squares
    distance = np.sqrt(np.maximum(1 - inverse_ranges * lead, 1e-6))
    return lead / (1 + distance), distance


def waves(directions: Array, inverse_ranges: Array, positions: Array) -> Array:
    """[..., K]: K waves that are 1 at the origin, at positions [..., 3]."""
    squares = np.sum(positions**2, axis=-1, keepdims=True)
    lead, distance = wavefront(positions @ directions.T, squares, inverse_ranges)
    return np.exp(2j * np.pi * lead) / distance


def field_vectors(directions: Array, components: Array) -> Array:
    """K x 3 complex fields from their K x 2 components: vertical, then horizontal."""
    east, up = tangent_basis(directions)
    return components[:, :1] * up + components[:, 1:] * east
