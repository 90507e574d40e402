"""Which parameter blocks a model has, and how wide their priors are: type-II maximum likelihood.

This is automatic relevance determination (MacKay, "Bayesian interpolation", 1992). Take the model
as linear in a block, and its unknowns as independent with a prior variance v. Unknown n has a
Jacobian row of energy a[n], whose correlation with the data is b[n]. For noise of variance s, the
block raises the log evidence by

    sum over n of (v (b[n] / s)^2 / (1 + v a[n] / s) - log(1 + v a[n] / s)) / 2

v is set where that is greatest. The last term is the block's Occam factor.
"""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.estimation.linear import inverse
from rulact.core.estimation.solver import Fit
from rulact.core.sparse import tuning
from rulact.core.sparse.blocks import KINDS, AxisTilt, GainVariation, InverseRange
from rulact.core.sparse.model import Kind, Model, ModelBlock

_VARIANCES = np.logspace(-8, 0, 65)[:, None]  # those tried, as shares of a kind's largest


def reestimated(fit: Fit[Model], rival: float = np.inf) -> Model:
    """The model with each block's prior at its likeliest, or without the block.

    At most one new kind is taken up, and only if it has more evidence than `rival`, which is what
    a new path would gain. The same model comes back when nothing changes.
    """
    model = fit.model
    if not len(model):
        return model
    kinds = [kind for kind in KINDS if _is_offered(model, kind)]
    extras = {k: v for k, v in model.extras.items() if k in kinds or v.rms == np.inf}
    newcomer = {}
    for kind in kinds if rival < np.inf else [kind for kind in kinds if kind in extras]:
        evidence, block = likeliest(fit, kind)
        if kind not in extras:
            if evidence > tuning.BLOCK_EVIDENCE and evidence * kind.traits.preference > rival:
                newcomer, rival = {kind: block}, evidence * kind.traits.preference
        elif evidence < tuning.BLOCK_EVIDENCE / 2:
            del extras[kind]
        elif (
            kind.traits.per_path or abs(np.log(block.rms / extras[kind].rms)) > tuning.PRIOR_CHANGE
        ):
            extras[kind] = block
    extras |= newcomer
    return model if extras == model.extras else replace(model, extras=extras)


def likeliest(fit: Fit[Model], kind: Kind) -> tuple[float, ModelBlock]:
    """The log evidence for one kind of block, and the block under its likeliest prior."""
    model = fit.model
    block = kind.of(model, 1.0)
    scales = np.sqrt(block.prior_variance)
    values = block.unknowns / scales
    jacobian, residual = block.data_jacobian(model), model.residual.view(float)
    if kind.traits.imitable:
        jacobian = _beyond_paths(fit, jacobian)
    kept = "nr" if kind.traits.per_orientation else "n"
    energies = np.einsum(f"nrb,nrb->{kept}", jacobian, jacobian).reshape(values.shape) * scales**2
    correlations = np.einsum(f"nrb,rb->{kept}", jacobian, residual).reshape(values.shape) * scales
    correlations += energies * values
    variances, noise = _VARIANCES * kind.traits.largest_rms**2, model.real_variance
    ratios = variances * (energies.ravel() / noise)
    table = (variances * (correlations.ravel() / noise) ** 2 / (1 + ratios) - np.log1p(ratios)) / 2
    best = table.sum(axis=1).argmax()
    evidences, variance = table[best].reshape(values.shape), float(variances[best, 0])
    evidence, energies = float(evidences.sum()), variance * energies
    if kind is InverseRange:
        # Rays too close to resolve bend a wavefront either way, and a source only one way.
        evidence -= tuning.CONCAVE_PENALTY * max(float(evidences[correlations < 0].sum()), 0)
    elif kind is AxisTilt:
        # Three tilts turn all axes together and cannot be seen, yet they move every path. With
        # so few left, the variance's mean is also above its likeliest value.
        variance *= min(values.size / (values.size - 5), 3)
    dof = energies / (energies + noise)
    return evidence, kind(block.values, variance * scales**2, variance**0.5, dof, energies)


def most_varying_paths(model: Model) -> int:
    """How many paths can have a `GainVariation`."""
    return int(_room(model, 0.9) / (2 * len(model.residual)))


def occam_penalty(model: Model) -> float:
    """Model-selection penalty of the active parameter blocks, in nats."""
    blocks = (block for block in model.extras.values() if block.rms < np.inf)
    return sum(tuning.BLOCK_EVIDENCE / 2 + float(_occam(model, block).sum()) for block in blocks)


def path_occam_penalties(model: Model) -> Array:
    """K: each path's part of that."""
    blocks = (block for block in model.extras.values() if block.traits.per_path)
    rows = (_occam(model, block).reshape(len(model), -1).sum(axis=1) for block in blocks)
    return sum(rows, np.zeros(len(model)))


def _occam(model: Model, block: ModelBlock) -> Array:
    return np.log1p(block.energy / model.real_variance) / 2


def _room(model: Model, data_share: float) -> float:
    """How many unknowns one block may have."""
    count = model.observation.count
    return min(tuning.MOST_BLOCK_UNKNOWNS, tuning.MOST_BLOCK_ENTRIES / count, data_share * count)


def _is_offered(model: Model, kind: Kind) -> bool:
    """Whether a model may have that kind. One that is per path is limited by the paths instead."""
    traits, block = kind.traits, model.extras.get(kind)
    if (block and block.rms == np.inf) or (traits.subsumed and GainVariation in model.extras):
        return False
    has_room = traits.per_path or kind.zeros(model).view(float).size <= _room(model, 1 / 3)
    return has_room and bool(block or traits.preference)


def _beyond_paths(fit: Fit[Model], jacobian: Array) -> Array:
    """The part of each row that no change of the paths' directions and gains can imitate."""
    model, paths = fit.model, fit.model.path_jacobian
    hessian = fit.normal_equations[0][: len(paths), : len(paths)]
    covariance = inverse(hessian) if model.extras else fit.covariance
    imitated = jacobian.reshape(len(jacobian), -1) @ paths.T @ covariance / model.real_variance
    return jacobian - (imitated @ paths).reshape(jacobian.shape)
