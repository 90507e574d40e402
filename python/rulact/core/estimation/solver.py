"""The one nonlinear solver: Levenberg-Marquardt over blocks of parameters with Gaussian priors.

It minimises the negative log posterior, in nats,

    cost(x) = model.cost(x) + sum over n of x[n]^2 / (2 prior_variance[n])

by steps that solve (H + damping diag(H)) step = g. H is the P x P Gauss-Newton Hessian, which is
the Fisher information, and g is the gradient of -cost. A model hands over only these normal
equations, so it may form them in any way, and need never build its whole Jacobian.
See Marquardt, "An algorithm for least-squares estimation of nonlinear parameters", 1963.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from threading import Event
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
from scipy.linalg import lapack

from rulact.core.array.geometry import Array, normalized, tangent_basis
from rulact.core.cached import cached_property
from rulact.core.errors import Cancelled
from rulact.core.estimation.linear import inverse

# The first step is almost Gauss-Newton's, since every fit starts from a search's peak.
FIRST_DAMPING = 1e-5
MOST_DAMPING = 1e4  # where even so short a step gains nothing, the minimum is reached


@dataclass(frozen=True, eq=False)
class Block:
    """Parameters of one kind: real or complex `values` of any shape.

    Each real unknown has a zero-mean Gaussian prior of `prior_variance`, which is a number or one
    for each unknown. Infinity means no prior.
    """

    values: Array
    prior_variance: Any = np.inf

    @cached_property
    def unknowns(self) -> Array:
        """The values as real numbers: a complex one gives its real, then its imaginary part."""
        return np.ascontiguousarray(self.values).view(float)

    def stepped(self, step: Array) -> Self:
        """The block after a `step`, which has the shape of `unknowns`."""
        return replace(self, values=self.values + step.view(self.values.dtype))


class Directions(Block):
    """K x 3 unit vectors. The K x 2 unknowns are turns east and up from them, in radians."""

    @cached_property
    def unknowns(self) -> Array:
        return np.zeros((len(self.values), 2))

    @cached_property
    def tangents(self) -> Array:
        """K x 2 x 3."""
        return tangent_basis(self.values).swapaxes(0, 1)

    def stepped(self, step: Array) -> Self:
        turns = (step[..., None] * self.tangents).sum(axis=1)
        return type(self)(normalized(self.values + turns), self.prior_variance)


class Problem(Protocol):
    """What the solver needs of a model. Its unknowns are those of `blocks`, flattened in turn."""

    @property
    def blocks(self) -> Mapping[Any, Block]: ...

    @property
    def cost(self) -> float:
        """The negative log likelihood of the data, in nats, up to a constant."""

    def normal_equations(self) -> tuple[Array, Array]:
        """New arrays of that cost's P x P Gauss-Newton Hessian, and of the gradient of -cost."""

    def with_blocks(self, blocks: dict[Any, Any]) -> Self:
        """The same model at other parameter values."""


ModelT = TypeVar("ModelT", bound=Problem)


def prior_cost(model: Problem) -> float:
    """The negative log of the priors, in nats, up to a constant."""
    pairs = ((block.unknowns, block.prior_variance) for block in _with_priors(model).values())
    return sum(float(np.vdot(values, values / variance)) for values, variance in pairs) / 2


def _with_priors(model: Problem) -> dict[Any, Block]:
    return {k: block for k, block in model.blocks.items() if block.prior_variance is not np.inf}


@dataclass(frozen=True, eq=False)
class Fit(Generic[ModelT]):
    """A model after so many `steps` of the solver, and the posterior of its unknowns there."""

    model: ModelT
    steps: int = 0

    @cached_property
    def cost(self) -> float:
        """The negative log posterior."""
        return self.model.cost + prior_cost(self.model)

    @cached_property
    def indices(self) -> dict[Any, Array]:
        """By each block's key, where its unknowns stand among all P, in their own shape."""
        indices, first = {}, 0
        for key, block in self.model.blocks.items():
            end = first + block.unknowns.size
            indices[key], first = np.arange(first, end).reshape(block.unknowns.shape), end
        return indices

    @cached_property
    def normal_equations(self) -> tuple[Array, Array]:
        """The model's, with the priors added."""
        hessian, gradient = self.model.normal_equations()
        diagonal = np.einsum("ii->i", hessian)
        diagonal += 1e-12  # so that an unknown with no effect on the data is damped too
        for key, block in _with_priors(self.model).items():
            diagonal[self.indices[key]] += 1 / block.prior_variance
            gradient[self.indices[key]] -= block.unknowns / block.prior_variance
        return hessian, gradient

    @cached_property
    def covariance(self) -> Array:
        """P x P, by Laplace's approximation."""
        return inverse(self.normal_equations[0])

    def variances(self, key: Any) -> Array:
        """Of one block's unknowns, in their shape."""
        return np.abs(np.diagonal(self.covariance))[self.indices[key]]

    def variances_of(self, indices: Array, gradients: Array) -> Array:
        """Of K figures, from their K x N gradients by the unknowns at K x N `indices`."""
        covariances = self.covariance[indices[:, :, None], indices[:, None]]
        return np.abs(np.einsum("ka,kab,kb->k", gradients, covariances, gradients))

    def stepped(self, step: Array) -> "Fit[ModelT]":
        blocks = self.model.blocks
        moved = {key: blocks[key].stepped(step[where]) for key, where in self.indices.items()}
        return Fit(self.model.with_blocks(moved), self.steps + 1)


def levenberg_marquardt(
    model: ModelT,
    most_steps: int,
    tolerance: float,
    cancel: Event | None = None,
    cost_share: float = 0.0,
) -> Fit[ModelT]:
    """Descend until a step promises less than `tolerance`, in nats, plus that share of the cost.

    Raises `Cancelled` soon after `cancel` is set.
    """
    fit, damping = Fit(model), FIRST_DAMPING
    while fit.steps < most_steps and damping <= MOST_DAMPING and len(fit.normal_equations[1]):
        if cancel is not None and cancel.is_set():
            raise Cancelled("the fit was cancelled")
        hessian, gradient = fit.normal_equations
        damped = hessian.copy()
        damped.flat[:: len(damped) + 1] *= 1 + damping
        _, step, failed = lapack.dposv(damped.T, gradient, lower=True, overwrite_a=True)
        if not failed and not step @ gradient > 2 * (tolerance + cost_share * fit.cost):
            break
        if not failed and (trial := fit.stepped(step)).cost < fit.cost:
            fit, damping = trial, max(damping / 10, 1e-9)
        else:
            damping = max(10 * damping, 1e-3)
    return fit
