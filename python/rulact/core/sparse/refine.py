"""Levenberg-Marquardt on all of a model's unknowns together, and how sure each path then is."""

from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event

import numpy as np
from scipy.linalg import lapack

from rulact.core.array.geometry import Array, normalized
from rulact.core.errors import Cancelled
from rulact.core.estimation.cramer_rao import inverse
from rulact.core.sparse.jacobian import jacobian, real_residual
from rulact.core.sparse.model import GAIN_VARIANCE, Model
from rulact.core.sparse.observation import RESOLUTION, tangents, turned

# No source lies among the elements.
_LIMITS = {"floor": (np.log(RESOLUTION / 100), np.inf), "curvature": (-0.8, 0.8), "taper": (-8, 8)}


@dataclass(frozen=True, eq=False)
class Fit:
    """A refined model, its slopes, the curvature of its misfit and priors, and its steps."""

    model: Model
    slopes: Array
    curvature: Array
    steps: int

    @cached_property
    def covariance(self) -> Array:
        return inverse(self.curvature) * self.model.variance

    @cached_property
    def rows(self) -> dict[str, Array]:
        """Where each kind of unknown stands: a row of indices for each path, if it is a path's."""
        model, count = self.model, len(self.model)
        first = model.seen.unknowns * count
        gains = np.arange(2 * count, first).reshape(2, *model.gains.shape)
        rows = {"turn": np.arange(2 * count).reshape(2, count).T, "gain": np.hstack([*gains])}
        for name, part in model.nuisances.items():
            rows[name] = first + np.arange(part.values.size).reshape(part.values.shape)
            first += part.values.size
        return rows

    @cached_property
    def _path_inverse(self) -> Array:
        count = self.model.seen.unknowns * len(self.model)
        if count == len(self.curvature):
            return self.covariance / self.model.variance
        return inverse(self.curvature[:count, :count])

    def beyond_paths(self, slopes: Array) -> Array:
        """The part of each slope that no change of the paths' directions and gains can imitate."""
        paths = self.slopes[: len(self._path_inverse)]
        return slopes - (slopes @ paths.T) @ self._path_inverse @ paths

    def spread(self, rows: Array, slopes: Array) -> Array:
        """The variance of K figures, from their K x N slopes along the unknowns in `rows`."""
        blocks = self.covariance[rows[:, :, None], rows[:, None]]
        return np.abs(np.einsum("ka,kab,kb->k", slopes, blocks, slopes))

    @property
    def significance(self) -> Array:
        """The log likelihood that each path would take with it (Wald's estimate)."""
        model = self.model
        # Its loudness is well determined even where its phase or one of its gains is not.
        outward = model.line_gains / (len(model.axes) * model.loudness[:, None])
        rows, pulls = self.rows["gain"], np.einsum("kcr,kr->kc", model.responses, outward)
        slopes = [pulls.real, pulls.imag]
        if model.sizes is not None:
            rows, pulls = np.hstack([rows, self.rows["own"]]), outward * model.sizes[:, None]
            slopes += [pulls.real, pulls.imag]
        return model.loudness**2 / (2 * self.spread(rows, np.hstack(slopes)) + 1e-300)


def refine(model: Model, steps: int, tolerance: float, cancel: Event | None = None) -> Fit:
    """Descend until a step promises less than `tolerance` in log likelihood."""
    damping = 1e-5
    precisions = _precisions(model)
    for step in range(steps + 1):
        if cancel is not None and cancel.is_set():
            raise Cancelled("the fit was cancelled")
        slopes = jacobian(model)
        prior = precisions * model.variance
        curvature = slopes @ slopes.T
        diagonal = np.diag(curvature) + prior + 1e-12
        np.fill_diagonal(curvature, diagonal)
        if step == steps or not len(model):
            break
        gradient = slopes @ real_residual(model) - prior * _values(model)
        while True:
            damped = curvature + np.diag(damping * diagonal)
            _, change, failed = lapack.dposv(damped.T, gradient, lower=True, overwrite_a=True)
            if damping > 1e4 or (not failed and change @ gradient < 2 * tolerance * model.variance):
                return Fit(model, slopes, curvature, step + 1)
            if not failed and _cost(trial := _moved(model, change)) < _cost(model):
                break
            damping = max(10 * damping, 1e-3)
        model, damping = trial, max(damping / 10, 1e-9)
    return Fit(model, slopes, curvature, step + 1)


def _cost(model: Model) -> float:
    """Minus the log posterior, with the noise level at its best."""
    return model.freedom / 2 * np.log(model.misfit) + model.penalty


def _values(model: Model) -> Array:
    gains = model.gains.ravel()
    others = (part.values.ravel() for part in model.nuisances.values())
    return np.concatenate([np.zeros(2 * len(model)), gains.real, gains.imag, *others])


def _precisions(model: Model) -> Array:
    paths = np.repeat([0, 1 / GAIN_VARIANCE], [2 * len(model), 2 * model.gains.size])
    others = (np.full(part.values.size, 1 / part.variance) for part in model.nuisances.values())
    return np.concatenate([paths, *others])


def _moved(model: Model, change: Array) -> Model:
    count, first = len(model), model.seen.unknowns * len(model)
    turns = (change[: 2 * count].reshape(2, count, 1) * tangents(model.directions)).sum(axis=0)
    directions = normalized(model.directions + turns)
    real, imaginary = change[2 * count : first].reshape(2, *model.gains.shape)
    gains = turned(model.gains + real + 1j * imaginary, model.directions, directions)
    nuisances = {}
    for name, part in model.nuisances.items():
        # Nuisances are exponents, angles and shares, so no sound step is large.
        step = np.clip(change[first : first + part.values.size], -3, 3)
        values = part.values + step.reshape(part.values.shape)
        if name in _LIMITS:
            values = np.clip(values, *_LIMITS[name])
        nuisances[name] = replace(part, values=values)
        first += values.size
    return Model(model.seen, directions, gains, nuisances, model.sizes)
