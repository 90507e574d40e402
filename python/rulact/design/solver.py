"""The default solver of the paper's problem P1: least worst correlation among isotropic sets.

For R unit axes q (R x 3), with G = sum of q q^T, it solves the epigraph form

    minimise t   subject to   |q[i] . q[j]| <= t for all i < j,   G = (R/3) I

First, `STARTS` random sets descend a log-sum-exp smoothing of it together, by projected gradient
steps with momentum. SLSQP then solves it exactly from the best few, over the 2R angles and t, and
again from random perturbations of the best (basin hopping).
"""

import warnings

import numpy as np
from scipy import optimize

from rulact.core.array.geometry import Array, angles_deg, normalized
from rulact.design import criteria
from rulact.design.mount import Mount

ISOTROPY_TOLERANCE = 1e-9
STARTS = 160
STEPS = 300
POLISHED = 8  # starts that go on to SLSQP
HOPS = 24
HOP_RAD = 0.1
# G is symmetric and its trace is R, so five entries determine it.
_ROWS, _COLUMNS = np.array([0, 1, 0, 0, 1]), np.array([0, 1, 1, 2, 2])


def solve(orientations: int, seed: int, isotropic: bool) -> Array:
    """R x 3 axes, in no particular rotation."""
    if orientations == 3:  # orthogonal axes are optimal, and SLSQP converges slowly to them
        return criteria.tight_frame(3)
    rng = np.random.default_rng([seed, orientations])
    rough = _descend(normalized(rng.standard_normal((STARTS, orientations, 3))), isotropic)
    scores = np.array([criteria.correlation(axes) for axes in rough])
    _, distinct = np.unique(np.round(scores, 4), return_index=True)
    best, free = criteria.tight_frame(orientations), Mount()

    def better(start: Array) -> Array:
        azimuth, elevation = angles_deg(start)
        angles = _polish(np.stack([-azimuth, elevation], axis=1), free, isotropic, bounded=False)
        axes = _tightened(free.axis_at(angles), 60 if isotropic else 0)
        feasible = _is_isotropic(axes) or not isotropic
        return min(best, axes, key=criteria.correlation) if feasible else best

    for start in rough[distinct[:POLISHED]]:
        best = better(start)
    # Smoothing merges optima that are nearly equal (R = 13), so look around the best as well.
    for _ in range(min(HOPS, 5000 // orientations**2)):
        best = better(normalized(best + HOP_RAD * rng.standard_normal(best.shape)))
    return best


def solve_within(orientations: int, mount: Mount, seed: int) -> Array:
    """P1 over the axes that `mount` reaches; failing that, the set nearest to isotropic."""
    rng = np.random.default_rng([seed, orientations])
    found, (low, high) = [], mount.limits_deg
    for _ in range(max(6, 160 // orientations)):
        start = _most_isotropic(rng.uniform(low, high, (orientations, 2)), mount)
        found.append(mount.axis_at(start))
        if criteria.isotropy_error(found[-1]) < 1e-3:
            angles = _polish(start, mount, isotropic=True, bounded=True)
            found.append(mount.axis_at(np.clip(angles, *mount.limits_deg)))
    feasible = list(filter(_is_isotropic, found))
    if feasible:
        return min(feasible, key=criteria.correlation)
    return min(found, key=criteria.isotropy_error)


def _is_isotropic(axes: Array) -> bool:
    return criteria.isotropy_error(axes) <= ISOTROPY_TOLERANCE


def _tightened(axes: Array, rounds: int) -> Array:
    """Project towards isotropy: shrink along G's largest eigenvectors, and renormalise."""
    for _ in range(rounds):
        axes = normalized(axes - axes @ criteria.anisotropy(axes) * (1.5 / axes.shape[-2]))
    return axes


def _descend(axes: Array, isotropic: bool) -> Array:
    """Gradient descent on S x R x 3 starts, with a sharpening soft maximum and a falling step."""
    count = axes.shape[1]
    axes = axes.astype(np.float32)
    momentum = np.zeros_like(axes)
    for sharpness, step in np.geomspace((1.0, 0.3), (40.0, 0.004), STEPS).tolist():
        cosines = axes @ axes.transpose(0, 2, 1)
        cosines.reshape(len(axes), -1)[:, :: count + 1] = 0
        weights: Array = cosines * cosines
        weights -= weights.max(axis=(1, 2), keepdims=True)
        weights *= sharpness * count
        np.exp(np.maximum(weights, -30, out=weights), out=weights)
        gradient: Array = (weights * cosines) @ axes
        gradient -= axes * np.sum(gradient * axes, axis=-1, keepdims=True)
        momentum = 0.8 * momentum + gradient / (
            np.linalg.norm(gradient, axis=(1, 2), keepdims=True) + 1e-9
        )
        axes = _tightened(normalized(axes - step * momentum), 2 if isotropic else 0).astype(
            np.float32
        )
    return _tightened(normalized(axes.astype(float)), 20 if isotropic else 0)


def _axes_and_jacobian(angles_rad: Array, mount: Mount) -> tuple[Array, Array]:
    """R x 3 axes and their R x 2 x 3 derivatives.

    An axis is a sinusoid in each angle, so its values a quarter turn either way give them exactly.
    """
    shifts = np.array([[0, 0], [90, 0], [0, 90], [-90, 0], [0, -90]])
    turned = mount.axis_at(np.degrees(angles_rad).reshape(-1, 1, 2) + shifts)
    return turned[:, 0], (turned[:, 1:3] - turned[:, 3:]) / 2


def _anisotropy(angles_rad: Array, mount: Mount) -> tuple[Array, Array]:
    """Five entries of G - (R/3) I and their Jacobian."""
    axes, derivatives = _axes_and_jacobian(angles_rad, mount)
    change = (
        derivatives[..., _ROWS] * axes[:, None, _COLUMNS]
        + derivatives[..., _COLUMNS] * axes[:, None, _ROWS]
    )
    return criteria.anisotropy(axes)[_ROWS, _COLUMNS], change.reshape(-1, 5).T


def _most_isotropic(start_deg: Array, mount: Mount) -> Array:
    def cost(angles_rad: Array) -> tuple[float, Array]:
        entries, jacobian = _anisotropy(angles_rad, mount)
        return float(entries @ entries), 2 * entries @ jacobian

    fit = optimize.minimize(
        cost,
        np.radians(start_deg).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=_bounds(mount, len(start_deg)),
        options={"ftol": 1e-24, "gtol": 1e-13, "maxiter": 300},
    )
    return np.degrees(fit.x).reshape(-1, 2)


def _bounds(mount: Mount, orientations: int) -> list[tuple[float, float]]:
    return [(low, high) for low, high in np.radians(mount.limits_deg.T)] * orientations


def _polish(start_deg: Array, mount: Mount, isotropic: bool, bounded: bool) -> Array:
    """The local optimum of P1 near a start, over the positioner's angles and t."""
    count, start = len(start_deg), mount.axis_at(start_deg)
    first, second = np.triu_indices(count, 1)
    cosines = np.sum(start[first] * start[second], axis=1)
    worst = min(float(np.abs(cosines).max()), 1.0)
    # Each pair has a constraint for each sign. From a good start, only neighbours need theirs:
    # well-spread lines are about 150 / sqrt(R) degrees apart.
    reach = -1.0 if bounded else np.cos(np.radians(150 / np.sqrt(count) + 35))
    side, pair = np.nonzero(np.stack([cosines, -cosines]) >= reach)
    first, second, signs, rows = first[pair], second[pair], 1 - 2 * side, np.arange(len(pair))

    def margins(x: Array) -> Array:
        axes = mount.axis_at(np.degrees(x[:-1]).reshape(-1, 2))
        return x[-1] - signs * np.sum(axes[first] * axes[second], axis=1)

    def margin_jacobian(x: Array) -> Array:
        axes, derivatives = _axes_and_jacobian(x[:-1], mount)
        change = np.zeros((len(rows), count, 2))
        for moved, other in ((first, second), (second, first)):
            change[rows, moved] = np.einsum("p,pak,pk->pa", -signs, derivatives[moved], axes[other])
        return np.column_stack([change.reshape(len(rows), -1), np.ones(len(rows))])

    isotropy = {
        "type": "eq",
        "fun": lambda x: _anisotropy(x[:-1], mount)[0],
        "jac": lambda x: np.column_stack([_anisotropy(x[:-1], mount)[1], np.zeros(5)]),
    }
    separation = {"type": "ineq", "fun": margins, "jac": margin_jacobian}
    gradient = np.append(np.zeros(2 * count), 1.0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        fit = optimize.minimize(
            lambda x: x[-1],
            np.append(np.radians(start_deg), worst),
            jac=lambda x: gradient.copy(),
            method="SLSQP",
            bounds=[*_bounds(mount, count), (0.0, 1.0)] if bounded else None,
            constraints=[separation, isotropy] if isotropic else [separation],
            options={"maxiter": 150, "ftol": 1e-13},
        )
    return np.degrees(fit.x[:-1]).reshape(-1, 2) if np.isfinite(fit.x).all() else start_deg
