"""How sure each path's direction, range and polarisation are."""

import numpy as np

from rulact.core.array.geometry import Array, tangent_basis
from rulact.core.sparse.noise import NOTED_SHARE
from rulact.core.sparse.observation import tangents
from rulact.core.sparse.refine import Fit
from rulact.core.sparse.search import sharpness

LOST_STD_DEG = 90.0  # stands for any larger figure: the direction is not determined
GHOST_SIGNIFICANCE = 50.0  # in log likelihood; a misfit makes paths about this sure


def direction_stds_deg(fit: Fit, unresolved: float) -> Array:
    """Rms angles. `unresolved` is the share of the energy that is neither noise nor paths."""
    turns = fit.rows["turn"]
    variances = np.abs(fit.covariance[turns, turns]).sum(axis=1) * _widening(fit)
    variances += _misfits(fit, unresolved) / sharpness(fit.model.seen.scan)
    stds_deg = np.degrees(np.sqrt(variances))
    if unresolved > NOTED_SHARE:
        # The misfit can have made a path up, and then its source may be anywhere.
        stds_deg += LOST_STD_DEG * (GHOST_SIGNIFICANCE / np.maximum(fit.significance, 1)) ** 4
    return np.minimum(stds_deg, LOST_STD_DEG)


def curvature_stds(fit: Fit, unresolved: float) -> Array:
    """Of the inverse ranges, in inverse wavelengths."""
    if "curvature" not in fit.rows:
        return np.full(len(fit.model), np.inf)
    rows, reach = fit.rows["curvature"][:, 0], fit.model.seen.reach
    variances = np.abs(fit.covariance[rows, rows]) * _widening(fit) / reach**2
    # Bending turns the elements' phases by about pi / 2 x curvature x reach^2.
    return np.sqrt(variances + _misfits(fit, unresolved) / (np.pi / 2 * reach**2) ** 2)


def vertical_share_stds(fit: Fit) -> Array:
    model, rows = fit.model, fit.rows["gain"]
    up = np.einsum("ckx,kx->kc", tangents(model.directions), tangent_basis(model.directions)[1])
    vertical = np.sum(model.gains * up, axis=1, keepdims=True)
    powers = np.sum(np.abs(model.gains) ** 2, axis=1, keepdims=True) + 1e-30
    shares = np.abs(vertical) ** 2 / powers

    def variances(slopes: Array) -> Array:
        return fit.spread(rows, np.hstack([slopes.real, slopes.imag])) * _widening(fit)

    # At a share of 0 or 1 the slope vanishes, and the weaker component's own noise is the error.
    weaker = np.where(shares < 0.5, up, up[:, ::-1] * [1, -1])
    outward = weaker * np.exp(1j * np.angle(np.sum(model.gains * weaker, axis=1, keepdims=True)))
    noise = 2 * variances(outward) / powers[:, 0]
    return np.sqrt(variances(2 * (vertical * up - shares * model.gains) / powers) + noise**2)


def _widening(fit: Fit) -> float:
    """To the noise on the peaks, where paths are told, and for its being an estimate itself."""
    model = fit.model
    return model.leftover / (2 * model.variance) * (1 + 2 / max(model.freedom - 2, 1))


def _misfits(fit: Fit, unresolved: float) -> Array:
    """A misfit does not average out along a line as noise does: each path's, in radians^2."""
    return unresolved / fit.model.loudness**2 / len(fit.model.axes)
