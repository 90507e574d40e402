"""Which freedoms beyond plane waves the data pay for, and how large each is: by its evidence."""

from dataclasses import replace

import numpy as np

from rulact.core.geometry import Array
from rulact.core.sparse.bound import inverse
from rulact.core.sparse.jacobian import PER_LINE, nuisance_slopes, path_slopes, real_residual
from rulact.core.sparse.model import PER_PATH, Model, Nuisance

MIN_EVIDENCE = 6.0  # in log likelihood
MAX_UNKNOWNS = 512
MAX_SLOPES = 2**22
# The largest rms size of each kind, in the model's units. Beyond it they would mimic paths.
LARGEST = {
    "curvature": 0.4,
    "offset": 0.25,
    "tilt": 0.05,
    "element": 0.5,
    "coupling": 0.25,
    "phase": 0.5,
    "level": 0.3,
    "own": 0.7,
}
# Every rig has these, so they need not beat a new path. "own" imitates most others, so comes last.
FAVOUR = {"curvature": 4.0, "offset": 4.0, "own": 0.7}
_SHARES = np.logspace(-8, 0, 65)[:, None]


def reconsidered(model: Model, rival: float = np.inf) -> Model:
    """The model with each kind's variance at its likeliest, or the kind left out.

    At most one kind is taken up, and only if it explains more than `rival`, a new path, would.
    The same model comes back when nothing changes.
    """
    if not len(model):
        return model
    model = _resized(model)
    kinds = _kinds(model)
    # Those that have grown past their room go; those with no prior are the scan's own.
    nuisances = {k: v for k, v in model.nuisances.items() if k in kinds or v.information is None}
    newcomers = []
    for name in kinds:
        old = nuisances.get(name)
        if old is None and rival == np.inf:
            continue
        evidence, part = _likeliest(model, name)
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
    return model if nuisances == model.nuisances else _with(model, nuisances)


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
        "offset": (model.seen.head.shape[1],),
        "tilt": (2 * lines,),
        "element": (2 * elements,),
        "coupling": (4,),
        "phase": (lines,),
        "level": (lines,),
        "own": (paths, 2 * lines),
    }


def _kinds(model: Model) -> list[str]:
    seen = model.seen
    room = min(MAX_UNKNOWNS, MAX_SLOPES / seen.count)
    rooms = {"curvature": np.inf, "own": room, "phase": room * seen.coherent}
    return [
        name
        for name, shape in _shapes(model).items()
        if np.prod(shape) <= min(rooms.get(name, room), seen.count / (1 if name == "own" else 3))
    ]


def _likeliest(model: Model, name: str) -> tuple[float, Nuisance]:
    """The evidence for one kind, taking its unknowns as independent and the model as linear."""
    slopes, residual = nuisance_slopes(model, name), real_residual(model)
    if name in PER_LINE:
        information = np.einsum("nrb,nrb->nr", slopes, slopes).ravel()
        pull = np.einsum("nrb,rb->nr", slopes, residual.reshape(slopes.shape[1:])).ravel()
    else:
        slopes = slopes.reshape(len(slopes), -1)
        if name != "element":
            slopes = _beyond_paths(model, slopes)
        information, pull = np.einsum("ij,ij->i", slopes, slopes), slopes @ residual
    shape = _shapes(model)[name]
    values = model.nuisances[name].values if name in model.nuisances else np.zeros(shape)
    pull = (pull + information * values.ravel()) / model.variance
    variances = _SHARES * LARGEST[name] ** 2
    ratios = variances * information / model.variance
    evidence = (pull**2 * variances / (1 + ratios) - np.log1p(ratios)).sum(axis=1) / 2
    best = evidence.argmax()
    freedom = (ratios[best] / (1 + ratios[best])).reshape(shape)
    variance = float(variances[best, 0])
    if name == "tilt":
        # Three tilts turn all axes together and cannot be seen, yet they move every path. With
        # so few left, the variance's mean is also above its likeliest value.
        variance *= min(len(values) / (len(values) - 5), 3)
    return float(evidence[best]), Nuisance(values, variance, freedom, information.reshape(shape))


def _beyond_paths(model: Model, slopes: Array) -> Array:
    """The part of each slope that no change of the paths' directions and gains can imitate."""
    cache = model.__dict__
    if "_ps" not in cache:
        paths = path_slopes(model)
        cache["_ps"] = paths, inverse(paths @ paths.T)
    paths, inv = cache["_ps"]
    return slopes - (slopes @ paths.T) @ inv @ paths
