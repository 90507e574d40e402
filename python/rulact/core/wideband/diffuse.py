"""Diffuse scattering: the power that the paths leave, over delay and direction.

RiMAX calls it dense multipath, and gives it one exponential decay. Rooms and streets have several,
so here the power delay profile is measured, less the noise. Its delays fall into a few zones of
equal power, and `tomography` spreads each zone over the sphere.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage

from rulact.core.array.geometry import Array, fibonacci_sphere
from rulact.core.delay.band import OVERSAMPLING, Band
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.model.statistics import Diffuse
from rulact.core.wideband import tomography, tuning
from rulact.core.wideband.model import Model

_HANN_CELLS = 2.0  # a Hann-windowed profile has one independent value in about this many cells


class Leftover(NamedTuple):
    """The `diffuse` power, and the `floor` under it: the variance of a value at empty delays."""

    diffuse: Diffuse
    floor: float


def leftover(model: Model, clumps: Model, clump_powers: Array) -> Leftover:
    """Of a model's residual, and of the `clumps`: paths that were fitted but are not listed."""
    sweep, band = model.sweep, model.sweep.band
    # Diffuse power has been through the rig too.
    rig_gains = np.maximum(np.abs(model.rig.factors) ** 2, tuning.LEAST_RESPONSE)
    residual = (model.residual * model.rig.factors.conj() / rig_gains).reshape(sweep.values.shape)
    measured_share = np.mean(sweep.weights > 0)
    profile = band.profile(residual, sweep.indices).mean(axis=0)
    floor, heard = _above_floor(profile, sweep)
    # A lone path's profile says how the window spreads power over the delays.
    lone = band.profile(np.ones((1, 1, len(band))), np.arange(band.size))[0]
    received = np.maximum(profile - floor, 0) * heard / lone.sum() / measured_share

    zones, directions = _zones(received), fibonacci_sphere(tuning.DIFFUSE_POINTS)
    shares, element_gains = tomography.over_sphere(model, residual, zones, floor, directions)
    powers = zones / element_gains * (received * sweep.amplitudes(sweep.delays_s) ** 2)[:, None]

    # A clump is a cluster of its own, spread in delay as the rest is.
    places = np.rint(clumps.origin_delays_s / band.step_s).astype(int)
    spread = lone.take(sweep.indices[:, None] - places, mode="wrap") / lone.sum()
    diffuse = Diffuse(
        sweep.delays_s,
        np.hstack([powers, spread * clump_powers]),
        np.vstack([directions, clumps.paths.directions]),
        linalg.block_diag(shares, np.eye(len(clumps))),
        _blur_s(band, lone),
    )
    noise_gain = np.mean(band.taper**2 / rig_gains) / np.mean(band.taper) ** 2 / len(band)
    return Leftover(diffuse, floor / noise_gain / measured_share)


def _above_floor(profile: Array, sweep: FrequencySweep) -> tuple[float, Array]:
    """A profile's floor, and where it is surely above that.

    Short averages find what is strong and brief, and long ones a faint tail.
    """
    elements = sweep.values[..., 0].size
    least = tuning.LEAST_LEVEL * sweep.relative_profile.max()
    widths = [1, *(cells for cells in (4, 16) if 8 * cells <= len(sweep.band))]
    floor = float(np.quantile(profile, 0.1))
    for _ in range(3):
        heard = np.zeros(len(profile), bool)
        for cells in widths:
            mean = ndimage.uniform_filter1d(profile, cells * OVERSAMPLING + 1, mode="wrap")
            sigma = floor / np.sqrt(elements * max(cells / _HANN_CELLS, 1))
            heard |= mean > floor + tuning.DIFFUSE_SIGMAS * sigma + least
        floor = floor if heard.all() else float(profile[~heard].mean())
    return floor, heard


def _zones(powers: Array) -> Array:
    """M x Z: how far each delay belongs to each zone. Neighbouring zones fade into each other."""
    passed = (np.cumsum(powers) - powers / 2) / (powers.sum() or 1.0)
    places = passed[:, None] * (tuning.DIFFUSE_ZONES - 1) - np.arange(tuning.DIFFUSE_ZONES)
    zones = np.maximum(1 - np.abs(places), 0) * (powers > 0)[:, None]
    return zones[:, zones.any(axis=0)]


def _blur_s(band: Band, lone: Array) -> float:
    """The rms width of a lone path's profile, near its peak."""
    steps = np.arange(1, min(3 * band.size // len(band), band.size // 2))
    return band.step_s * float(np.sqrt(2 * lone[steps] @ steps**2 / lone.sum()))
