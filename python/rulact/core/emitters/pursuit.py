"""Finds the paths one by one, and keeps those that the covariances cannot do without."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from rulact.core.array.geometry import Array
from rulact.core.emitters.matching import Covariances, Fit, responses

MAX_PATHS = 12
FALSE_ALARMS = 1e-4  # per search of the sphere
CANDIDATES = 3
SEARCH_SLIP = 0.02
LEAST_SLIP = 1e-5
# Under a light load a strong emitter's minimum is too narrow to find, and errors weigh too much.
LOADS = (0.5, 0.03, 1e-3)
LENIENCE = 10.0  # while paths are still missing, they pass for the array's errors
MOST_DOUBT = 2.0


def fit_emitters(seen: Covariances, grid: Array, check: Callable[[], None]) -> Fit:
    """From G x 3 directions to try. `check` is called often, and may raise to end the work."""
    best, elements = Fit.empty(seen, SEARCH_SLIP), len(seen.places)
    # Few snapshots leave the smallest eigenvalues too small to weigh by.
    for load in LOADS[: 3 if seen.snapshots >= 10 * elements else 2]:
        fit = _grown(replace(best, seen=replace(seen, load=load)).refined(), grid, check)
        for _ in range(2):
            before, fit = fit, _reshuffled(fit, grid, check)
            if fit is before:
                break
        fit = _pruned(fit)
        if load == LOADS[0] or fit.doubt < MOST_DOUBT:
            best = fit
        elif best.doubt > MOST_DOUBT:
            break
    return _own_slip(best) if len(best) else best


def most_paths(elements: int) -> int:
    return min(max(2 * elements - 4, 1), MAX_PATHS)


def _price(fit: Fit) -> float:
    """What chance alone could gain with this many unknowns."""
    rows, emitters = len(fit.slips), int(fit.is_first.sum())
    cells = (4 * np.ptp(fit.seen.places) + 1) ** 2
    # A power cannot be negative, so chance makes use of only half of them.
    each = 2 * special.gammainccinv(
        np.array([rows / 2 + 1, 2 * rows + 1]) / 2, FALSE_ALARMS / cells
    )
    return float(each @ [emitters, len(fit) - emitters])


def _pays(more: Fit, fewer: Fit, lenience: float) -> bool:
    return fewer.cost - more.cost > (_price(more) - _price(fewer)) * max(more.doubt / lenience, 1)


def _merit(fit: Fit) -> float:
    """Lower is better. Where errors outweigh chance, a cost counts by its ratio."""
    scale = 2 * (fit.left.shape[1] - 1) * len(fit.slips)
    return min(fit.cost, fit.seen.chance) + scale * float(np.log(fit.doubt)) + _price(fit) / 2


def _grown(fit: Fit, grid: Array, check: Callable[[], None]) -> Fit:
    while len(fit) < most_paths(len(fit.seen.places)):
        check()
        best = min(_trials(fit, grid), key=_merit)
        if not _pays(best, fit, LENIENCE):
            break
        fit = best
    return fit


def _reshuffled(fit: Fit, grid: Array, check: Callable[[], None]) -> Fit:
    """An early guess may lie where the cones of several emitters cross. Seek each path anew."""
    for index in reversed(range(len(fit))):
        if fit.doubt < 1.2:
            break
        check()
        trial = min(_trials(fit.without(index).refined(), grid), key=_merit)
        fit = trial if _merit(trial) < _merit(fit) - 3 else fit
    return fit


def _trials(fit: Fit, grid: Array) -> Iterator[Fit]:
    """The fit with one more path: new emitters, and an echo of each known one."""
    seen = fit.seen
    cosines = np.linspace(-1, 1, int(16 * np.ptp(seen.places)) + 64)
    trial = seen.whitening @ np.exp(2j * np.pi * np.outer(seen.places, cosines))
    sizes = np.sum(np.abs(trial) ** 2, axis=1)
    new = 1.001 * sizes**2 - np.sum(np.prod(fit.beyond_powers(trial, trial), axis=0), axis=1)
    gains = {len(fit): np.maximum(responses(trial, fit.left), 0) / np.sqrt(np.abs(new))}
    for first in np.flatnonzero(fit.is_first):
        own = fit.vectors[..., [first]]
        size = np.sum(np.abs(own) ** 2, axis=1) + 1e-100
        new = 1.01 * sizes * size - np.abs(np.sum(trial.conj() * own, axis=1)) ** 2
        gains[first] = np.abs(np.sum(trial.conj() * (fit.left @ own), axis=1)) / np.sqrt(new / 2)
    places = np.rint((seen.axes @ grid.T + 1) / 2 * (len(cosines) - 1)).astype(int)
    heard, apart = seen.hears(grid), np.cos(min(0.5 / np.ptp(seen.places), 0.5))
    # Sums of amplitudes, so that a direction which all lines hear beats a few loud cones.
    scores = {
        first: np.sum(np.take_along_axis(gain, places, 1) * heard, 0)
        for first, gain in gains.items()
    }
    likeliest = sorted(scores.keys() - {len(fit)}, key=lambda first: -scores[first].max())
    for first in [len(fit)] * CANDIDATES + likeliest[: 2 * (fit.doubt > 1.2)]:
        direction = grid[np.argmax(scores[first])]
        scores[first][grid @ direction > apart] = -1
        yield fit.plus(direction, first).refined()


def _pruned(fit: Fit) -> Fit:
    while len(fit):
        fewer = sorted(map(fit.without, range(len(fit))), key=lambda trial: trial.cost)
        best = min((trial.refined() for trial in fewer[:3]), key=_merit)
        if _pays(fit, best, 1.0):
            break
        fit = best
    return fit


def _own_slip(fit: Fit) -> Fit:
    """With the slips' rms as the scan shows it (MacKay's update), for honest error bars."""
    for _ in range(5):
        decided = max(float(np.sum(1 - fit.variances[1:, 0] / fit.slip**2)), 1e-3)
        slip = max(float(np.sqrt(np.sum(fit.slips**2) / decided)), LEAST_SLIP)
        fit = replace(fit, slip=slip).refined()
    return fit
