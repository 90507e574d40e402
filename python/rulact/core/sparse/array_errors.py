"""Which freedoms beyond plane waves the data pay for, and how large each is: by its evidence."""

import math
from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.sparse.jacobian import nuisance_slopes, real_residual
from rulact.core.sparse.model import Model
from rulact.core.sparse.nuisance import PER_LINE, PER_PATH, TAPERS, Nuisance
from rulact.core.sparse.refine import Fit

MIN_EVIDENCE = 6.0  # in log likelihood
MAX_UNKNOWNS = 512
MAX_SLOPES = 2**22
# The largest rms size of each kind, in the model's units. Beyond it they would mimic paths.
LARGEST = {
    "curvature": 0.4,
    "taper": 1.0,
    "offset": 0.25,
    "tilt": 0.05,
    "element": 0.5,
    "coupling": 0.25,
    "phase": 0.5,
    "level": 0.3,
    "own": 0.7,
}
# Every rig has these, so they need not explain as much as a new path would.
FAVOUR = {"curvature": 4.0, "offset": 4.0}
_SHARES = np.logspace(-8, 0, 65)[:, None]


def reconsidered(fit: Fit, rival: float = np.inf) -> Model:
    """The model with each kind's variance at its likeliest, or the kind left out.

    At most one kind is taken up, and only if it explains more than `rival`, a new path, would.
    Own gains imitate most other kinds and clusters of rays too, so only `freed` adds them.
    The same model comes back when nothing changes.
    """
    model = _resized(fit.model)
    if not len(model):
        return model
    kinds = _kinds(model)
    # Those that have grown past their room go; those with no prior are the scan's own.
    nuisances = {k: v for k, v in model.nuisances.items() if k in kinds or v.information is None}
    newcomers = []
    for name in kinds:
        old = nuisances.get(name)
        if old is None and rival == np.inf:
            continue
        evidence, part = _likeliest_own(model) if name == "own" else _likeliest(fit, name)
        if old is None:
            if evidence > MIN_EVIDENCE:
                newcomers.append((evidence * FAVOUR.get(name, 1.0), name, part))
        elif evidence < MIN_EVIDENCE / 2:
            del nuisances[name]
        elif name in PER_PATH or abs(np.log(part.variance / old.variance)) > 0.3:
            nuisances[name] = part
    if newcomers:
        claim, name, part = max(newcomers, key=lambda entry: entry[0])
        if claim > rival:
            nuisances[name] = part
    if "curvature" not in nuisances:
        nuisances.pop("taper", None)
    return model if nuisances == model.nuisances else _with(model, nuisances)


def own_evidence(model: Model) -> float:
    """The log likelihood that a gain for each path in each orientation would add."""
    return _likeliest_own(model)[0] if 0 < len(model) <= most_loose_paths(model) else 0.0


def most_loose_paths(model: Model) -> int:
    """How many paths can have their own gains."""
    room = min(MAX_UNKNOWNS, MAX_SLOPES / model.seen.count, 0.9 * model.seen.count)
    return int(room / (2 * len(model.axes)))


def freed(model: Model, name: str, rms: float) -> Model:
    """The model with one more kind, on trust until it is next reconsidered."""
    if name in model.nuisances:
        return model
    zeros = np.zeros(_shapes(model)[name])
    return _with(model, model.nuisances | {name: Nuisance(zeros, rms**2, zeros, zeros)})


def complexity(model: Model) -> float:
    """What the freedoms taken must repay in log likelihood (Occam's factor)."""
    return sum(
        MIN_EVIDENCE / 2 + float(_occam(model, part).sum())
        for part in model.nuisances.values()
        if part.information is not None
    )


def path_complexity(model: Model) -> Array:
    """Each path's part of that."""
    parts = (part for name, part in model.nuisances.items() if name in PER_PATH)
    return sum((_occam(model, part).sum(axis=1) for part in parts), np.zeros(len(model)))


def _occam(model: Model, part: Nuisance) -> Array:
    assert part.information is not None
    return np.log1p(part.variance * part.information / model.variance) / 2


def _with(model: Model, nuisances: dict[str, Nuisance]) -> Model:
    sizes = model.loudness if model.sizes is None else model.sizes
    return replace(model, nuisances=nuisances, sizes=sizes if "own" in nuisances else None)


def _resized(model: Model) -> Model:
    """The same prediction, with each path's own gains as shares of its present loudness."""
    if model.sizes is None:
        return model
    values = model.nuisances["own"].values * (model.sizes / model.loudness)[:, None]
    return replace(model.with_values("own", values), sizes=model.loudness)


def _shapes(model: Model) -> dict[str, tuple[int, ...]]:
    lines, elements, paths = len(model.axes), model.seen.scan.elements, len(model)
    return {
        "curvature": (paths, 1),
        "taper": (paths, TAPERS),
        "offset": (model.seen.head.shape[1],),
        "tilt": (2 * lines,),
        "element": (2 * elements,),
        "coupling": (4,),
        "phase": (lines,),
        "level": (lines,),
        "own": (paths, 2 * lines),
    }


def _kinds(model: Model) -> list[str]:
    seen, loose = model.seen, "own" in model.nuisances
    offered = {
        "taper": "taper" in model.nuisances,
        "offset": not loose,
        "level": not loose,
        "phase": seen.coherent and not loose,
        "own": loose,
    }
    room = min(MAX_UNKNOWNS, MAX_SLOPES / seen.count, seen.count / 3)
    return [
        name
        for name, shape in _shapes(model).items()
        if offered.get(name, True) and (name in ("curvature", "own") or math.prod(shape) <= room)
    ]


def _likeliest(fit: Fit, name: str) -> tuple[float, Nuisance]:
    """The evidence for one kind, taking its unknowns as independent and the model as linear."""
    model = fit.model
    slopes, residual = nuisance_slopes(model, name), real_residual(model)
    if name in PER_LINE:
        information = np.einsum("nrb,nrb->nr", slopes, slopes).ravel()
        pull = np.einsum("nrb,rb->nr", slopes, residual.reshape(slopes.shape[1:])).ravel()
    else:
        slopes = slopes.reshape(len(slopes), -1)
        slopes = slopes if name == "element" else fit.beyond_paths(slopes)
        information, pull = np.einsum("ij,ij->i", slopes, slopes), slopes @ residual
    shape = _shapes(model)[name]
    values = model.nuisances[name].values if name in model.nuisances else np.zeros(shape)
    pull += information * values.ravel()
    evidence, variance = _best_variance(model, name, information, pull)
    if name == "curvature":
        # Rays too close to resolve bend a wavefront either way, and a source only one way.
        inwards = _evidence(model, variance, pull, information)[pull < 0]
        evidence -= 3 * max(float(inwards.sum()), 0)
    ratios = variance * information.reshape(shape) / model.variance
    if name == "tilt":
        # Three tilts turn all axes together and cannot be seen, yet they move every path. With
        # so few left, the variance's mean is also above its likeliest value.
        variance *= min(len(values) / (len(values) - 5), 3)
    return evidence, Nuisance(values, variance, ratios / (1 + ratios), information.reshape(shape))


def _likeliest_own(model: Model) -> tuple[float, Nuisance]:
    """The same for own gains, which are far from independent where paths share a line's beam."""
    slopes, shape = nuisance_slopes(model, "own").swapaxes(0, 1), _shapes(model)["own"]
    values = model.nuisances["own"].values if "own" in model.nuisances else np.zeros(shape)
    grams = slopes @ slopes.swapaxes(1, 2)
    pull = slopes @ real_residual(model).reshape(len(slopes), -1, 1)
    pull += grams @ values.reshape(-1, len(slopes)).T[..., None]
    levels, modes = np.linalg.eigh(grams)
    pull = (modes.swapaxes(1, 2) @ pull).ravel()
    evidence, variance = _best_variance(model, "own", np.maximum(levels, 0).ravel(), pull)
    precisions = np.eye(grams.shape[1]) + grams * (variance / model.variance)
    freedom = 1 - np.einsum("rnn->nr", np.linalg.inv(precisions))
    # Each gain's information beyond that of the paths before it, so that Occam's factors multiply.
    added = np.einsum("rnn->nr", np.linalg.cholesky(precisions)) ** 2 - 1
    information = added.reshape(shape) * model.variance / variance
    return evidence, Nuisance(values, variance, freedom.reshape(shape), information)


def _best_variance(model: Model, name: str, information: Array, pull: Array) -> tuple[float, float]:
    """The evidence at its greatest, and the prior's variance there."""
    variances = _SHARES * LARGEST[name] ** 2
    evidence = _evidence(model, variances, pull, information).sum(axis=1)
    return float(evidence.max()), float(variances[evidence.argmax(), 0])


def _evidence(model: Model, variance: Array | float, pull: Array, information: Array) -> Array:
    ratios = variance * (information / model.variance)
    return ((pull / model.variance) ** 2 * variance / (1 + ratios) - np.log1p(ratios)) / 2
