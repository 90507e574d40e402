"""Slopes of the model's prediction: a row per unknown, a column per real datum."""

import numpy as np

from rulact.core.geometry import Array, normalized
from rulact.core.sparse.model import Model

PATTERN_STEP_RAD = 1e-6


def tangents(directions: Array) -> Array:
    """2 x K x 3: two unit vectors across each direction (Duff's basis, with no trigonometry)."""
    x, y, z = directions.T
    sign = np.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    basis = [[1 + sign * x * x * a, sign * b, -sign * x], [b, sign + y * y * a, -y]]
    return np.array(basis).transpose(0, 2, 1)


def jacobian(model: Model) -> Array:
    """Rows: K turns along each tangent, K real and K imaginary gains, then the nuisances."""
    paths = _real(model, _path_slopes(model))
    if not model.nuisances:
        return paths
    return np.concatenate([paths, *(nuisance_slopes(model, name) for name in model.nuisances)])


def nuisance_slopes(model: Model, name: str) -> Array:
    seen = model.seen
    if name == "floor":
        return (model.floor / 2 / model.prediction).reshape(1, -1)
    if name == "element":
        mixing = np.eye(seen.scan.elements) if seen.mixing is None else seen.mixing
        slopes = model.samples.T[:, :, None] * mixing[:, None, :]
        return _real(model, np.concatenate([slopes, 1j * slopes]))
    if name == "tilt":
        axes, across = model.axes, seen.axis_tangents
        across = across - axes * (across * axes).sum(axis=-1, keepdims=True)
        weights = (across @ model.directions.T) * (model.gains * model.own_line_gains.T)
        lines = (weights.transpose(1, 0, 2) @ model.own_steering.transpose(1, 0, 2)).swapaxes(0, 1)
        lines = seen.mix(lines * (2j * np.pi * seen.scan.spacing * seen.offsets))
    else:
        lines = model.signal[None] * (1j if name == "phase" else 1)
    count = len(seen.data)
    slopes = np.zeros((len(lines), count, *seen.data.shape), complex)
    slopes[:, range(count), range(count)] = lines
    return _real(model, slopes.reshape(-1, *seen.data.shape))


def real_residual(model: Model) -> Array:
    return model.residual.view(float).ravel()


def _path_slopes(model: Model) -> Array:
    seen, scan = model.seen, model.seen.scan
    across, line_gains = tangents(model.directions), model.own_line_gains
    flat, ramped = seen.mix(model.own_steering), seen.mix(model.own_steering * seen.offsets)
    gains = model.gains[:, None]
    slopes = np.empty((4, *flat.shape), complex)
    turning = (2j * np.pi * scan.spacing) * (across @ model.axes.T) * (gains * line_gains)
    np.multiply(ramped, turning[..., None], out=slopes[:2])
    if not seen.plain:
        for slope, tangent in zip(slopes, across * PATTERN_STEP_RAD, strict=False):
            ahead = seen.line_gains(normalized(model.directions + tangent))
            behind = seen.line_gains(normalized(model.directions - tangent))
            slope += flat * (gains * (ahead - behind) / (2 * PATTERN_STEP_RAD))[..., None]
    np.multiply(flat, line_gains[..., None], out=slopes[2])
    np.multiply(slopes[2], 1j, out=slopes[3])
    return slopes.reshape(-1, *seen.data.shape)


def _real(model: Model, slopes: Array) -> Array:
    """From slopes of the complex signal to slopes of what was measured."""
    slopes = np.ascontiguousarray(slopes).reshape(len(slopes), model.seen.data.size)
    if not model.seen.scan.power_only:
        return slopes.view(float)
    slopes *= (model.signal.conj() / model.prediction).ravel()
    return np.ascontiguousarray(slopes.real)
