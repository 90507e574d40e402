"""Diffuse scattering: the power that the paths leave, over delay and direction.

RiMAX calls it dense multipath, and gives it one exponential decay. Rooms and streets have several,
so here the power delay profile is measured, less the noise. Its delays fall into a few zones of
equal power. Each zone's spread over the sphere is then found from the lines' beam powers, as in
emission tomography, by the iteration of Richardson and Lucy. That takes the sidelobes out.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rulact.core.array.geometry import Array, fibonacci_sphere
from rulact.core.array.response import ArrayResponse
from rulact.core.delay.band import OVERSAMPLING, Band
from rulact.core.delay.beams import delay_beams, line_steering
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.model.statistics import Diffuse
from rulact.core.wideband import tuning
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
    gains = np.maximum(np.abs(model.rig.factors) ** 2, tuning.LEAST_RESPONSE)
    residual = (model.residual * model.rig.factors.conj() / gains).reshape(sweep.values.shape)
    profile = band.profile(residual, sweep.indices).mean(axis=0)
    floor, heard = _above_floor(profile, sweep)
    # From the window's response to a lone path, to power at each delay of the lattice.
    measured = np.mean(sweep.weights > 0)
    lone = band.profile(np.ones((1, 1, len(band))), np.arange(band.size))[0]
    received = np.maximum(profile - floor, 0) * heard / lone.sum() / measured

    directions = fibonacci_sphere(tuning.DIFFUSE_POINTS)
    middles = (np.cumsum(received) - received / 2) / (received.sum() or 1.0)
    zones = np.eye(tuning.DIFFUSE_ZONES)[(middles * (tuning.DIFFUSE_ZONES - 1e-9)).astype(int)]
    zones = zones * (received > 0)[:, None]
    zones = zones[:, zones.any(axis=0)]
    shares, mean_gains = _over_the_sphere(model, residual, zones, floor, directions)
    powers = zones / mean_gains * (received * sweep.amplitudes(sweep.delays_s) ** 2)[:, None]

    # A clump is a cluster of its own, blurred in delay as the rest is.
    places = np.rint(clumps.origin_delays_s / band.step_s).astype(int)
    blurred = lone.take(sweep.indices[:, None] - places, mode="wrap") / lone.sum()
    diffuse = Diffuse(
        sweep.delays_s,
        np.hstack([powers, blurred * clump_powers]),
        np.vstack([directions, clumps.paths.directions]),
        np.block(
            [
                [shares, np.zeros((len(shares), len(clumps)))],
                [np.zeros((len(clumps), len(directions))), np.eye(len(clumps))],
            ]
        ),
        _blur_s(band, lone),
    )
    noise_gain = np.mean(band.taper**2 / gains) / np.mean(band.taper) ** 2 / len(band)
    return Leftover(diffuse, floor / noise_gain / measured)


def _above_floor(profile: Array, sweep: FrequencySweep) -> tuple[float, Array]:
    """A profile's floor, and where it is surely above that.

    Short averages find what is strong and brief, and long ones a faint tail.
    """
    elements = sweep.values[..., 0].size
    least = tuning.LEAST_LEVEL * sweep.relative_profile.max()
    floor = float(np.quantile(profile, 0.1))
    for _ in range(3):
        heard = np.zeros(len(profile), bool)
        for cells in (1, 4, 16)[: 1 + (len(sweep.band) >= 32) + (len(sweep.band) >= 128)]:
            mean = ndimage.uniform_filter1d(profile, cells * OVERSAMPLING + 1, mode="wrap")
            sigma = floor / np.sqrt(elements * max(cells / _HANN_CELLS, 1))
            heard |= mean > floor + tuning.DIFFUSE_SIGMAS * sigma + least
        floor = float(profile[~heard].mean()) if not heard.all() else floor
    return floor, heard


def _over_the_sphere(
    model: Model, residual: Array, zones: Array, floor: float, directions: Array
) -> tuple[Array, Array]:
    """Z x N shares of each zone's power, and Z mean power gains of the elements towards it."""
    sweep, count = model.sweep, zones.shape[1]
    geometry, band = sweep.geometry, sweep.band
    if geometry.is_collinear or not count:
        return np.full((count, len(directions)), 1 / len(directions)), np.ones(count)
    cosines = np.linspace(
        -1, 1, max(tuning.DIFFUSE_BINS, int(4 * geometry.elements * geometry.spacing))
    )
    steering = line_steering(geometry, band, cosines, 0.0)
    used = (
        zones.any(axis=1) & (sweep.indices % 2 == 0)
        if zones.sum(0).min() > 1
        else zones.any(axis=1)
    )
    beams = delay_beams(
        residual * band.taper / band.taper.sum(), steering, band, sweep.indices[used]
    )
    measured = np.abs(beams) ** 2 @ (zones[used] / zones[used].sum(axis=0))

    # What each line's beams hear of each direction, in bins no finer than the directions are.
    bins = np.linspace(-1, 1, tuning.DIFFUSE_BINS)
    binning = np.maximum(1 - np.abs(bins[:, None] - cosines) / (bins[1] - bins[0]), 0)
    arrivals = np.linspace(-1, 1, 8 * len(cosines))
    center = Band(np.full(1, band.center_hz))
    patterns = (
        binning
        @ np.abs(
            line_steering(geometry, center, cosines, 0.0)[0].T
            @ line_steering(geometry, center, arrivals, 0.0)[0].conj()
        )
        ** 2
    )
    nearest = np.rint((geometry.axes @ directions.T + 1) / 2 * (len(arrivals) - 1)).astype(int)
    gains = ArrayResponse(geometry, directions).element_gains.T ** 2
    forward = np.einsum("jrn,rcn->rjcn", patterns[:, nearest], gains).reshape(
        len(gains) * len(bins), -1
    )
    measured = (binning @ measured).reshape(len(forward), count)
    noise = np.tile(binning.sum(axis=1), len(gains))[:, None] * floor * geometry.elements

    sensitivities = forward.sum(axis=0)[:, None]
    sensitivities += tuning.GAIN_LOADING * sensitivities.mean()
    # Few rigs tell the polarisation of diffuse power, so it starts as that of the paths.
    polarization = np.sum(np.abs(model.paths.gains) ** 2, axis=0) + 1e-30
    start = np.repeat(polarization / polarization.sum() + tuning.XPOL, len(directions))[:, None]
    powers = start * measured.sum(axis=0) / np.sum(start * sensitivities)
    for _ in range(tuning.DECONVOLUTIONS):
        powers *= forward.T @ (measured / (forward @ powers + noise + 1e-300)) / sensitivities
    shares = powers.T / (powers.sum(axis=0)[:, None] + 1e-300)
    mean_gains = np.maximum(shares @ gains.mean(axis=0).ravel(), tuning.GAIN_LOADING)
    return shares.reshape(count, -1, len(directions)).sum(axis=1), mean_gains


def _blur_s(band: Band, lone: Array) -> float:
    """The rms width of a lone path's profile, near its peak."""
    steps = np.arange(1, min(3 * OVERSAMPLING, band.size // 2))
    return band.step_s * float(np.sqrt(2 * lone[steps] @ steps**2 / lone.sum()))
