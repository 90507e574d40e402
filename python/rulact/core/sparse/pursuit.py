"""The fit of a scan: as the scan describes itself first, then without what seems wrong in that."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from rulact.core.model.path import Path
from rulact.core.sparse import noise
from rulact.core.sparse.array_errors import LARGEST, freed, most_loose_paths, reconsidered
from rulact.core.sparse.greedy import Pursuit, most_paths
from rulact.core.sparse.limits import refusal
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.propose import extended
from rulact.core.sparse.refine import Fit
from rulact.core.sparse.search import beside_earlier

__all__ = ["fit_paths", "most_paths"]

MAX_WORK = 4e11  # data x unknowns^2, summed over all steps: a limit on time that repeats exactly
NEAR = 0.05  # the array's reach over a source's range
NARROW = 0.25  # rms nepers, of a beam's level over the array
BEAM_TOLERANCE = 0.03  # no antenna's beam is as simple as the model's

Attempt = tuple[Pursuit, Fit]


def fit_paths(
    seen: Observation,
    start: Sequence[Path] = (),
    *,
    most: int | None = None,
    work: float | None = None,
    cancel: Event | None = None,
) -> tuple[Fit, bool]:
    """The best fit found, and whether the search ran to its end within `work`.

    It goes on from the paths in `start`, where that leaves little. With `most`, it is one quick
    search for up to that many paths, from `start` or from none.
    """
    first = chosen = Pursuit(Model.empty(seen), most, MAX_WORK if work is None else work, cancel)
    best = first.resumed(start) if len(start) else None
    if most is not None:
        best = best or first.run(first.refine(first.empty))
        return first.polished(best), first.finished
    if best is None or (first.finished and not first.leaves_little(best.model)):
        fresh = first.best()
        best = best if best and first.better(best, fresh) else fresh
    for attempt, evidence in _SECOND_THOUGHTS:
        if found := attempt(first, best.model):
            other, fit = found
            rival = replace(
                best.model, seen=replace(best.model.seen, tolerance=fit.model.seen.tolerance)
            )
            if (chosen.score(rival) - other.score(fit.model)) * fit.model.spare / 2 > evidence:
                chosen, best = found
    return chosen.polished(best), chosen.finished


def _is_poor(model: Model) -> bool:
    """Whether much is left, or the orientations had to be moved far from what the scan says."""
    per_line = (model.nuisances.get(name) for name in ("phase", "level", "offset"))
    varies = any(part and 0.01 < part.variance < np.inf for part in per_line)
    return varies or (model.leftover > 0.2 and not noise.at_floor(model))


def _unlocked(first: Pursuit, model: Model) -> Attempt | None:
    """A file that leaves out phase_locked claims a lock."""
    if not model.seen.coherent or not _is_poor(model):
        return None
    if refusal(scan := replace(model.seen.scan, phase_locked=False)):
        return None
    other = first.like(Model.empty(replace(model.seen, scan=scan)))
    return (other, other.best()) if other.first_score() < first.first_score() else None


def _curved(first: Pursuit, model: Model) -> Attempt | None:
    """Powers do not show which way a wavefront should bend, so a plane wave stays plane."""
    if not model.seen.scan.power_only or noise.at_floor(model) or not len(model):
        return None
    crowded = beside_earlier(model.directions, 4 * first.search.lobe_rad).mean() > 0.15
    if not crowded and model.seen.measured_noise is None:
        return None
    other = first.like(freed(first.empty, "curvature", 2 * NEAR))
    return other, other.best()


def _half_wave(first: Pursuit, model: Model) -> Attempt | None:
    """Polarised elements are short dipoles unless stated, and most real ones are longer."""
    scan = model.seen.scan
    if scan.polarizations is None or scan.element_pattern != "isotropic" or noise.at_floor(model):
        return None
    seen = replace(model.seen, scan=replace(scan, element_pattern="half-wave"))
    trial = first.refine(replace(model, seen=seen), 3)
    if first.score(trial.model) > first.score(model):
        return None
    other = first.like(Model.empty(seen))
    return other, other.run(other.pruned(trial))


def _loose(first: Pursuit, model: Model) -> Attempt | None:
    """With a gain for each path in each orientation, whatever the elements and their places."""
    if not most_loose_paths(model) or not (first.tempted or _is_poor(model)):
        return None
    other = first.like(freed(first.empty, "own", LARGEST["own"]))
    if first.tempted or other.first_score() < first.first_score():
        return other, other.best()
    return None


def _as_beam(first: Pursuit, model: Model) -> Attempt | None:
    """A near source whose beam is narrower than the array passes for a ring of point sources."""
    if model.curvatures.max(initial=0) * model.seen.reach < NEAR or noise.at_floor(model):
        return None
    empty = Model.empty(replace(model.seen, tolerance=BEAM_TOLERANCE))
    other = first.like(freed(empty, "curvature", LARGEST["curvature"]))
    start = other.refine(extended(other.empty, other.search, 1)[0])
    start = other.refine(freed(start.model, "taper", LARGEST["taper"]))
    if start.model.taper_logs.real.std() < NARROW:
        return None
    return other, other.run(other.refine(reconsidered(start)))


# Each with the log likelihood by which it must win.
_SECOND_THOUGHTS: list[tuple[Callable[[Pursuit, Model], Attempt | None], float]] = [
    (_unlocked, 15.0),
    (_curved, 3.0),
    (_half_wave, 8.0),
    (_loose, 3.0),
    (_as_beam, 0.0),
]
