"""Levenberg-Marquardt on all of a model's unknowns together, and how sure each path then is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from rulact.core.geometry import Array, normalized
from rulact.core.sparse.bound import inverse
from rulact.core.sparse.jacobian import jacobian, real_residual, tangents
from rulact.core.sparse.model import GAIN_VARIANCE, RESOLUTION, Model


@dataclass(frozen=True, eq=False)
class Fit:
    """A refined model, the curvature of its misfit and priors, and the steps it took."""

    model: Model
    curvature: Array
    steps: int

    @cached_property
    def _blocks(self) -> Array:
        """4 x 4 x K: each path's own covariance, with everything else unknown too."""
        count = len(self.model)
        covariance = inverse(self.curvature)[: 4 * count, : 4 * count] * self.model.variance
        return np.einsum("akbk->abk", covariance.reshape(4, count, 4, count))

    @property
    def std_rad(self) -> Array:
        """Each direction's rms angular error."""
        model = self.model
        # The noise on the peaks, where directions are told, widened for being an estimate itself.
        widening = model.leftover / (2 * model.variance) * (1 + 2 / max(model.freedom - 2, 1))
        return np.sqrt(np.abs(self._blocks[0, 0] + self._blocks[1, 1]) * widening)

    @property
    def significance(self) -> Array:
        """The log likelihood that each path would take with it (Wald's estimate)."""
        phase = np.angle(self.model.gains)
        radial = np.array([np.cos(phase), np.sin(phase)])
        spread = np.einsum("ak,abk,bk->k", radial, self._blocks[2:, 2:], radial)
        return np.abs(self.model.gains) ** 2 / (2 * np.abs(spread) + 1e-300)


def refine(model: Model, steps: int, tolerance: float) -> Fit:
    """Descend until a step promises less than `tolerance` in log likelihood."""
    damping = 1e-5
    precisions = _precisions(model)
    for step in range(steps + 1):
        slopes = jacobian(model)
        prior = precisions * model.variance
        curvature = slopes @ slopes.T
        diagonal = np.diag(curvature) + prior + 1e-12
        np.fill_diagonal(curvature, diagonal)
        if step == steps or not len(model):
            break
        gradient = slopes @ real_residual(model) - prior * _values(model)
        del slopes
        while True:
            damped = curvature + np.diag(damping * diagonal)
            _, change, failed = lapack.dposv(damped.T, gradient, lower=True, overwrite_a=True)
            if damping > 1e4 or (not failed and change @ gradient < 2 * tolerance * model.variance):
                return Fit(model, curvature, step + 1)
            if not failed and _cost(trial := _moved(model, change)) < _cost(model):
                break
            damping = max(10 * damping, 1e-3)
        model, damping = trial, max(damping / 10, 1e-9)
    return Fit(model, curvature, step + 1)


def _cost(model: Model) -> float:
    """Minus the log posterior, with the noise level at its best."""
    return model.freedom / 2 * np.log(model.misfit) + model.penalty


def _values(model: Model) -> Array:
    others = (part.values for part in model.nuisances.values())
    return np.concatenate([np.zeros(2 * len(model)), model.gains.real, model.gains.imag, *others])


def _precisions(model: Model) -> Array:
    others = (np.full(len(part.values), 1 / part.variance) for part in model.nuisances.values())
    return np.concatenate([np.repeat([0, 1 / GAIN_VARIANCE], 2 * len(model)), *others])


def _moved(model: Model, change: Array) -> Model:
    first = 4 * len(model)
    paths = change[:first].reshape(4, -1)
    turns = (paths[:2, :, None] * tangents(model.directions)).sum(axis=0)
    nuisances = {}
    for name, part in model.nuisances.items():
        # Nuisances are exponents and angles, so no sound step is large.
        values = part.values + np.clip(change[first : first + len(part.values)], -3, 3)
        if name == "floor":
            values = np.maximum(values, np.log(RESOLUTION / 100))
        nuisances[name] = replace(part, values=values)
        first += len(values)
    gains = model.gains + paths[2] + 1j * paths[3]
    return Model(model.seen, normalized(model.directions + turns), gains, nuisances)
