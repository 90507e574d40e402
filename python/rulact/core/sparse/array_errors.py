"""Which of the array's own errors the data show, and how large: chosen by their evidence."""

from dataclasses import replace

import numpy as np

from rulact.core.sparse.jacobian import nuisance_slopes, real_residual
from rulact.core.sparse.model import Model, Nuisance

MIN_EVIDENCE = 6.0  # in log likelihood
MAX_UNKNOWNS = 512
MAX_SLOPES = 2**22
# The largest rms error of each kind, in radians or nepers. Beyond it they would mimic paths.
LARGEST = {"tilt": 0.05, "element": 0.5, "phase": 0.5, "level": 0.3}
_SHARES = np.logspace(-8, 0, 65)[:, None]


def reconsidered(model: Model, rival: float = 0.0) -> Model:
    """The model with each kind of error's variance at its likeliest, or the kind left out.

    At most one kind is taken up, and only if it explains more than `rival`, a new path, would.
    The same model comes back when nothing changes.
    """
    if not len(model):
        return model
    nuisances = dict(model.nuisances)
    newcomers = []
    for name in _kinds(model):
        evidence, part = _likeliest(model, name)
        if name not in nuisances:
            newcomers.append((evidence, name, part))
        elif evidence < MIN_EVIDENCE / 2:
            del nuisances[name]
        elif abs(np.log(part.variance / nuisances[name].variance)) > 0.3:
            nuisances[name] = part
    if newcomers:
        evidence, name, part = max(newcomers, key=lambda entry: entry[0])
        if evidence > max(MIN_EVIDENCE, rival):
            nuisances[name] = part
    return model if nuisances == model.nuisances else replace(model, nuisances=nuisances)


def complexity(model: Model) -> float:
    """What the fitted errors must repay in log likelihood (Occam's factor)."""
    return sum(
        MIN_EVIDENCE / 2 + np.log1p(part.variance * part.information / model.variance).sum() / 2
        for part in model.nuisances.values()
        if part.information is not None
    )


def _sizes(model: Model) -> dict[str, int]:
    lines, elements = model.samples.shape
    return {"tilt": 2 * lines, "element": 2 * elements, "phase": lines, "level": lines}


def _kinds(model: Model) -> list[str]:
    seen = model.seen
    return [
        name
        for name, size in _sizes(model).items()
        if (name != "phase" or seen.coherent)
        and size <= min(MAX_UNKNOWNS, MAX_SLOPES / seen.count, seen.count / 3)
    ]


def _likeliest(model: Model, name: str) -> tuple[float, Nuisance]:
    """The evidence for one kind, taking its unknowns as independent and the model as linear."""
    slopes = nuisance_slopes(model, name)
    values = model.nuisances[name].values if name in model.nuisances else np.zeros(len(slopes))
    information = np.einsum("ij,ij->i", slopes, slopes)
    pull = (slopes @ real_residual(model) + information * values) / model.variance
    variances = _SHARES * LARGEST[name] ** 2
    ratios = variances * information / model.variance
    evidence = (pull**2 * variances / (1 + ratios) - np.log1p(ratios)).sum(axis=1) / 2
    best = evidence.argmax()
    freedom = float(np.sum(ratios[best] / (1 + ratios[best])))
    variance = float(variances[best, 0])
    if name == "tilt":
        # Three tilts turn all axes together and cannot be seen, yet they move every path. With
        # so few left, the variance's mean is also above its likeliest value.
        variance *= min(len(values) / (len(values) - 5), 3)
    return float(evidence[best]), Nuisance(values, variance, freedom, information)
