"""Where diffuse power comes from, given how much of it each line's beams hear.

Weak rays add as powers, so a beam's mean power is a linear function of their distribution over the
sphere. As in emission tomography, the iteration of Richardson and Lucy inverts that, and so takes
the beams' sidelobes out. It needs no phase between the lines.
"""

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.array.response import ArrayResponse, line_phasors
from rulact.core.delay.beams import delay_beams, line_steering
from rulact.core.wideband import tuning
from rulact.core.wideband.model import Model


def over_sphere(
    model: Model, residual: Array, zones: Array, floor: float, directions: Array
) -> tuple[Array, Array]:
    """Z x N shares of each zone's power, and Z mean power gains of the elements towards it.

    `zones` (M x Z) weighs the delays of the R x U x F residual, whose profile has that `floor`.
    """
    sweep, count = model.sweep, zones.shape[1]
    geometry, band = sweep.geometry, sweep.band
    if geometry.is_collinear or not count:
        return np.full((count, len(directions)), 1 / len(directions)), np.ones(count)
    beam_count = max(tuning.DIFFUSE_BINS, int(4 * geometry.elements * geometry.spacing))
    cosines = np.linspace(-1, 1, beam_count)
    # Beams are binned, so that none is finer than the directions are.
    bins = np.linspace(-1, 1, tuning.DIFFUSE_BINS)
    binning = np.maximum(1 - np.abs(bins[:, None] - cosines) / (bins[1] - bins[0]), 0)

    used = zones.any(axis=1)
    steering, tapered = line_steering(geometry, band, cosines, 0.0), residual * band.taper
    beams = delay_beams(tapered / band.taper.sum(), steering, band, sweep.indices[used])
    measured = (binning @ (np.abs(beams) ** 2 @ (zones[used] / zones.sum(axis=0)))).reshape(
        -1, count
    )
    noise = np.tile(binning.sum(axis=1), len(beams))[:, None] * floor * geometry.elements

    gains = ArrayResponse(geometry, directions).element_gains.T ** 2
    forward = np.einsum("jrn,rcn->rjcn", _beam_gains(geometry, binning, directions), gains)
    powers = _deconvolved(
        forward.reshape(len(measured), -1), measured, noise, _start(model, directions)
    )
    shares = powers.T / (powers.sum(axis=0)[:, None] + 1e-300)
    element_gains = np.maximum(shares @ gains.mean(axis=0).ravel(), tuning.GAIN_LOADING)
    return shares.reshape(count, -1, len(directions)).sum(axis=1), element_gains


def _beam_gains(geometry: ArrayGeometry, binning: Array, directions: Array) -> Array:
    """Bins x R x N power gains, for a bins x J `binning` of beams at even cosines."""
    beams, arrivals = (
        line_phasors(geometry.elements, geometry.spacing, (-1.0, 1.0, count), 0.0)
        for count in (binning.shape[1], 8 * binning.shape[1])
    )
    nearest = np.rint((geometry.axes @ directions.T + 1) / 2 * (arrivals.shape[1] - 1))
    return (binning @ np.abs(beams.T @ arrivals.conj()) ** 2)[:, nearest.astype(int)]


def _start(model: Model, directions: Array) -> Array:
    """CN powers. What a small array cannot tell stays as it starts: much like the paths."""
    powers = np.abs(model.paths.gains) ** 2
    powers = powers / (powers.sum() or 1.0)
    cosines = model.paths.directions @ directions.T
    halos = np.exp(2 * (cosines - 1) / np.radians(tuning.HALO_DEG) ** 2)
    by_direction = powers.sum(axis=1) @ (halos / halos.mean(axis=1, keepdims=True))
    return np.outer(
        powers.sum(axis=0) + tuning.EVEN_START, by_direction + tuning.EVEN_START
    ).ravel()


def _deconvolved(forward: Array, measured: Array, noise: Array, start: Array) -> Array:
    """The powers for which forward @ powers + noise best gives each column of `measured`."""
    sensitivities = forward.sum(axis=0)
    sensitivities += tuning.POWER_PRIOR * sensitivities.mean()
    backward = (forward.T / sensitivities[:, None]).astype(np.float32)
    forward = forward.astype(np.float32)
    # Each column is scaled to 1, so that any level stays within single precision.
    totals = measured.sum(axis=0) + 1e-300
    measured, noise = (
        np.float32(1e-20) + (array / totals).astype(np.float32) for array in (measured, noise)
    )
    powers = np.outer(start / (start @ sensitivities), np.ones(len(totals))).astype(np.float32)
    for _ in range(tuning.DECONVOLUTIONS):
        powers = np.maximum(powers * (backward @ (measured / (forward @ powers + noise))), 1e-20)
    return powers.astype(float)
