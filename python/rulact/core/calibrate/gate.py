"""Time gating: the part of a sweep that arrives within some delays of its direct path.

A window over delay would spoil the band's edges. So the sweep is fitted by waves of all nearby
delays, each with the power that its profile shows as a prior, and the wanted ones are added up.
That is the Wiener filter for them.
"""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.delay.band import OVERSAMPLING, Band

REACH_CELLS = 32  # on each side of the direct path; what arrives beyond counts as noise


def nearby(band: Band) -> Array:
    """The M lattice indices that are fitted, about a direct path at delay 0."""
    reach = min(REACH_CELLS * OVERSAMPLING, band.size // 2)
    return np.arange(-reach, reach)


def gated(band: Band, values: Array, wanted: Array) -> Array:
    """Of N x F values, the part at the delays of `nearby` that are `wanted` (M, true or false)."""
    indices = nearby(band)
    waves = band.waves(indices * band.step_s)
    profile = band.profile(values[None], indices)[0]
    if not profile.any():
        return values
    # The cells that one path covers in the profile, and the share of white noise that is in each
    width = len(band) * np.sum(band.taper**2) / np.sum(band.taper) ** 2
    beyond = values - np.linalg.lstsq(waves.T, values.T, rcond=1e-3)[0].T @ waves
    noise = max(np.mean(np.abs(beyond) ** 2), np.quantile(profile, 0.1) * len(band) / width)
    waves = waves * np.sqrt(profile / (width * OVERSAMPLING))[:, None]
    normal = waves.conj() @ waves.T + max(noise, 1e-7 * profile.max()) * np.eye(len(waves))
    return np.linalg.solve(normal, waves.conj() @ values.T)[wanted].T @ waves[wanted]


def peaks(band: Band, values: Array, indices: Array) -> tuple[Array, Array]:
    """The delay and complex gain of the strongest path in each of N x F values.

    Each row of `indices` (N x M, or M for all) has the lattice's delays that are searched.
    """
    tapered = values * band.taper / band.taper.sum()
    searched = np.broadcast_to(indices, (len(values), np.shape(indices)[-1]))
    delays_s = np.zeros(len(values))
    for row, places in enumerate(searched):
        best = np.abs(band.to_delays(tapered[row], places)).argmax()
        delays_s[row] = places[best] * band.step_s
    # Newton's steps towards the top, with a lone path's curvature
    radians = 2 * np.pi * (band.offsets_hz - np.average(band.offsets_hz, weights=band.taper))
    curvature = np.average(radians**2, weights=band.taper)
    for _ in range(3):
        turned = tapered * band.waves(-delays_s)
        gains = turned.sum(axis=1)
        slopes = (turned @ radians * gains.conj()).imag / (np.abs(gains) ** 2 + 1e-300)
        delays_s -= np.clip(slopes / curvature, -band.step_s / 4, band.step_s / 4)
    return delays_s, np.sum(tapered * band.waves(-delays_s), axis=1)
