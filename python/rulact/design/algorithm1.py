"""The paper's Algorithm 1 as written: multi-start Nelder-Mead on a smooth, penalised objective.

It minimises `smooth_objective` over the 2R polar angles of the axes. The first term is a
log-sum-exp maximum of the correlations, and the second penalises anisotropy.

The paper gives no values for its settings; these are ours.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from rulact.core.array.geometry import Array, normalized
from rulact.core.errors import InputError
from rulact.design import criteria

BETA = 100.0
RHO = 4.0
STARTS = 8
ISOTROPY_TOLERANCE = 0.03
ITERATIONS_PER_AXIS = 600


@dataclass(frozen=True, eq=False)
class Run:
    """One start's axes, and its objective after each simplex update."""

    axes: Array
    trace: Array


def smooth_objective(axes: Array, beta: float = BETA, rho: float = RHO) -> float:
    """L = log(sum over i < j of exp(beta (q_i . q_j)^2)) / beta + rho |G - (R/3) I|^2."""
    squares = (axes @ axes.T) ** 2
    np.fill_diagonal(squares, -np.inf)
    worst = squares.max()
    soft_maximum = worst + np.log(np.exp(beta * (squares - worst)).sum() / 2) / beta
    return float(soft_maximum + rho * criteria.isotropy_error(axes) ** 2)


def run_starts(
    orientations: int, seed: int = 0, starts: int = STARTS, beta: float = BETA, rho: float = RHO
) -> list[Run]:
    """Steps 2 to 6. With `rho` = 0 this is the unconstrained variant."""
    rng = np.random.default_rng([seed, orientations])
    firsts = normalized(rng.standard_normal((starts, orientations, 3)))
    return [_run(axes, beta, rho) for axes in firsts]


def select(runs: list[Run], tolerance: float = ISOTROPY_TOLERANCE) -> Run:
    """Steps 7 and 8: the least correlation among the runs that are isotropic enough."""
    admissible = [run for run in runs if criteria.isotropy_error(run.axes) <= tolerance]
    if not admissible:
        raise InputError(
            f"no start of Algorithm 1 came within {tolerance:g} of isotropic: "
            "try another seed, or the default method"
        )
    return min(admissible, key=lambda run: criteria.correlation(run.axes))


def _axes(angles: Array) -> Array:
    sines, cosines = np.sin(angles).reshape(2, -1), np.cos(angles).reshape(2, -1)
    return np.array([sines[0] * cosines[1], sines[0] * sines[1], cosines[0]]).T


def _run(axes: Array, beta: float, rho: float) -> Run:
    lowest, trace = np.inf, []

    def objective(angles: Array) -> float:
        nonlocal lowest
        value = smooth_objective(_axes(angles), beta, rho)
        lowest = min(lowest, value)
        return value

    fit = optimize.minimize(
        objective,
        np.concatenate([np.arccos(axes[:, 2]), np.arctan2(axes[:, 1], axes[:, 0])]),
        method="Nelder-Mead",
        callback=lambda _: trace.append(lowest),
        # With the classic coefficients the simplex collapses early in 20 or more dimensions.
        options={
            "adaptive": True,
            "maxiter": ITERATIONS_PER_AXIS * len(axes),
            "xatol": 1e-6,
            "fatol": 1e-9,
        },
    )
    return Run(_axes(fit.x), np.array(trace))
