"""Slopes of the model's prediction: a row per unknown, a column per real datum."""

import numpy as np

from rulact.core.array.geometry import Array, normalized
from rulact.core.array.waves import wavefront
from rulact.core.sparse.model import Model, neighbours
from rulact.core.sparse.nuisance import PER_LINE, TAPERS
from rulact.core.sparse.observation import tangents, turned

PATTERN_STEP_RAD = 1e-6


def jacobian(model: Model) -> Array:
    """Rows: K turns along each tangent, K x C real and imaginary gains, then the nuisances."""
    paths = _path_slopes(model)
    if not model.nuisances:
        return paths
    sizes = [len(paths), *(part.values.size for part in model.nuisances.values())]
    slopes = np.zeros((sum(sizes), paths.shape[1]))
    first, *others = np.split(slopes, np.cumsum(sizes[:-1]))
    first[:] = paths
    lines = np.arange(len(model.axes))
    for name, rows in zip(model.nuisances, others, strict=True):
        compact = nuisance_slopes(model, name)
        if name in PER_LINE:
            rows.reshape(len(compact), len(lines), *compact.shape[1:])[:, lines, lines] = compact
        else:
            rows[:] = compact.reshape(rows.shape)
    return slopes


def _path_slopes(model: Model) -> Array:
    seen, count = model.seen, len(model)
    across = tangents(model.directions)
    flat, heard = model.measured(model.own_steering), _heard(model)
    slopes = np.empty(((2 + 2 * seen.components) * count, *seen.data.shape), complex)
    turning = slopes[: 2 * count].reshape(2, *flat.shape)
    real, imaginary = slopes[2 * count :].reshape(2, count, seen.components, *seen.data.shape)
    if "curvature" in model.nuisances:
        rates: Array = _rates(model)[0] * (across @ model.positions.T)
        rates -= 2j * np.pi * (across @ seen.origin)[..., None]
        if "taper" in model.nuisances:
            places, values = seen.positions.T / seen.reach, model.nuisances["taper"].values
            along = model.directions @ places
            rates += (1j * values[:, 4:] - 2 * values[:, 3:4] * along) * (across @ places)
    else:
        rates = (2 * np.pi * across) @ (model.positions - seen.origin).T
        heard *= 1j
    turning[:] = model.measured(heard * rates.reshape(2, *heard.shape))
    if not seen.plain:
        for slope, tangent in zip(turning, across * PATTERN_STEP_RAD, strict=True):
            change = _gains_at(model, tangent) - _gains_at(model, -tangent)
            slope += flat * (change / (2 * PATTERN_STEP_RAD))[..., None]
    np.multiply(flat[:, None], model.responses[..., None], out=real)
    np.multiply(real, 1j, out=imaginary)
    reals = _real(model, slopes)
    return reals.reshape(len(slopes), reals.shape[1] * reals.shape[2])


def nuisance_slopes(model: Model, name: str) -> Array:
    """N x R x (a line's real data). A kind in PER_LINE has N x R unknowns, each in one line."""
    seen = model.seen
    if name == "floor":
        return seen.masked(model.floor / 2 / model.prediction)[None]
    if name in ("phase", "level"):
        return _real(model, model.signal[None] * (1j if name == "phase" else 1))
    if name == "element":
        mixing = np.eye(seen.scan.elements) if seen.mixing is None else seen.mixing
        slopes = seen.masked(model.samples.T[:, :, None] * mixing[:, None, :])
        return _real(model, np.concatenate([slopes, 1j * slopes]))
    if name == "coupling":
        beside = np.array([neighbours(model.incident, step) for step in (1, 2)])
        slopes = seen.mix(model.through_elements(beside, coupled=False))
        return _real(model, np.concatenate([slopes, 1j * slopes]))
    if name == "own":
        sizes = model.loudness if model.sizes is None else model.sizes
        slopes = model.measured(model.own_steering) * sizes[:, None, None]
        return _real(model, np.stack([slopes, 1j * slopes], 1).reshape(-1, *seen.data.shape))
    if name == "curvature":
        heard = _heard(model)
        return _real(model, model.measured(heard * _rates(model)[1].reshape(heard.shape)))
    if name == "taper":
        shapes = model.taper_shapes.reshape(len(model), TAPERS, *model.incident.shape)
        slopes = model.measured(_heard(model)[:, None] * shapes)
        return _real(model, slopes.reshape(-1, *seen.data.shape))
    gradient = _gradient(model)
    if name == "offset":
        return _real(model, model.measured((seen.head @ gradient).swapaxes(0, 1)))
    axes, across = model.axes, seen.axis_tangents
    across = across - axes * (across * axes).sum(axis=-1, keepdims=True)
    lines = (across.swapaxes(0, 1) @ gradient).swapaxes(0, 1)
    return _real(model, model.measured(lines * (seen.scan.spacing * seen.offsets)))


def real_residual(model: Model) -> Array:
    return model.residual.view(float).ravel()


def _heard(model: Model) -> Array:
    """K x R x U: each path's part of the incident field."""
    return model.own_steering * model.line_gains[..., None]


def _gains_at(model: Model, turn: Array) -> Array:
    directions = normalized(model.directions + turn)
    gains = turned(model.gains, model.directions, directions)
    return (gains[:, :, None] * model.seen.responses(directions)).sum(axis=1)


def _rates(model: Model) -> tuple[Array, Array]:
    """K x RU slopes of each wave's logarithm: along direction . position, and along curvature."""
    along, curvatures = model.directions @ model.positions.T, model.curvatures[:, None]
    squares = np.einsum("ij,ij->i", model.positions, model.positions)
    if not curvatures.any():
        bending = along + 1j * np.pi * (along**2 - squares)
        return np.full((len(along), 1), 2j * np.pi), bending / model.seen.reach
    lead, distance = wavefront(along, squares, curvatures)
    receding = (curvatures * squares - along) / distance
    bending = -2j * np.pi * ((squares + lead * receding) / (1 + distance)) - receding / distance
    return (2j * np.pi + curvatures / distance) / distance, bending / model.seen.reach


def _gradient(model: Model) -> Array:
    """R x 3 x U: how the incident field changes as each element moves."""
    if "curvature" not in model.nuisances:
        weights = 2j * np.pi * model.directions.T * model.line_gains.T[:, None]
        return weights @ model.own_steering.swapaxes(0, 1)
    heard = _heard(model)
    heard = (heard.reshape(len(model), len(model.positions)) * _rates(model)[0]).T
    gradient: Array = (
        heard @ model.directions - (heard @ model.curvatures)[:, None] * model.positions
    )
    return gradient.reshape(len(model.axes), -1, 3).swapaxes(1, 2)


def _real(model: Model, slopes: Array) -> Array:
    """From slopes of the complex signal to slopes of what was measured."""
    slopes = np.ascontiguousarray(slopes)
    if not model.seen.scan.power_only:
        return slopes.view(float)
    slopes *= model.signal.conj() / model.prediction
    return np.ascontiguousarray(slopes.real)
