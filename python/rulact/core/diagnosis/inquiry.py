"""Every fault is sketched, the promising ones are tuned, and the best few are fitted in full."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rulact.core.diagnosis import gains, latency, leak, off_center, placement, wiring
from rulact.core.diagnosis.case import Case, Suspect
from rulact.core.diagnosis.suspicion import suspicious
from rulact.core.sparse.listing import listed
from rulact.core.sparse.model import Model
from rulact.core.sparse.noise import at_floor
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.pursuit import fit_paths
from rulact.core.sparse.refine import Fit, refine
from rulact.core.sparse.search import sharpness

Fault = Callable[[Case], Iterable[Suspect]]
FAULTS: Sequence[Fault] = (
    wiring.dead_elements,
    wiring.element_order,
    wiring.transposed,
    placement.spacing,
    placement.rotator_offset,
    off_center.offsets,
    latency.late_beams,
    latency.late_poses,
    leak.leaks,
    gains.element_phases,
)
# Those worth a second try with no phase between orientations.
ARRAY_FAULTS: Sequence[Fault] = (wiring.element_order, placement.spacing, gains.element_phases)
TUNED, FITTED = 2, 3
EVIDENCE = 12.0  # in log likelihood, over the plain fit
TIE = 4.0
GREAT = 0.3  # per real datum: as if the misfit were about halved
import os

DEBUG = os.environ.get("DEBUG")


@dataclass(frozen=True, eq=False)
class Sketch:
    suspect: Suspect
    model: Model
    cost: float


@dataclass(frozen=True, eq=False)
class Trial:
    suspect: Suspect
    fit: Fit
    finished: bool
    cost: float


def explanations(case: Case, faults: Sequence[Fault] = FAULTS) -> list[Trial]:
    """The fault that explains the scan, if one does, and any that the scan cannot tell from it."""
    plain = min(map(case.cost, case.sketches))
    sketches: list[Sketch] = []
    for fault in faults:
        if any(_settles(case, sketch, plain) for sketch in sketches):
            break
        tried = sorted((_sketched(case, suspect) for suspect in fault(case)), key=_cost)
        close = [sketch for sketch in tried[1:TUNED] if sketch.cost < plain + EVIDENCE / 2]
        sketches += [_tuned(case, sketch, plain) for sketch in tried[:1] + close]
        if DEBUG:
            print(
                fault.__name__,
                [round(plain - s.cost) for s in tried],
                [
                    (round(plain - s.cost), len(s.model), s.suspect.fault[:50])
                    for s in sketches[len(sketches) - len(tried[:1] + close) :]
                ],
            )
    sketches.sort(key=_cost)
    least = max(EVIDENCE / 2, (plain - sketches[0].cost) / 2) if sketches else 0
    sketches = [sketch for sketch in sketches if plain - sketch.cost > least]
    trials = sorted((_fitted(case, sketch) for sketch in _distinct(sketches)[:FITTED]), key=_cost)
    if DEBUG:
        print(
            "plain",
            len(case.plain),
            list(case.plain.nuisances),
            round(plain - case.cost(case.plain)),
            [
                (
                    round(plain - t.cost),
                    len(t.fit.model),
                    list(t.fit.model.nuisances),
                    suspicious(t.fit.model),
                    t.suspect.fault[:50],
                )
                for t in trials
            ],
        )
    if not trials or not _explains(case, trials[0]):
        return []
    return _distinct([trial for trial in trials if trial.cost < trials[0].cost + TIE])


def _cost(attempt: Sketch | Trial) -> float:
    return attempt.cost


def _settles(case: Case, sketch: Sketch, plain: float) -> bool:
    """Whether no other fault could do better."""
    great = plain - sketch.cost > GREAT * case.plain.seen.count
    return great and at_floor(sketch.model) and not suspicious(sketch.model)


def _sketched(case: Case, suspect: Suspect, start: Model | None = None) -> Sketch:
    model = case.sketch(suspect.scan, suspect.start or start)
    return Sketch(suspect, model, case.cost(model) + suspect.price)


def _tuned(case: Case, sketch: Sketch, plain: float) -> Sketch:
    for _ in range(4):
        if not sketch.suspect.tuned or not len(sketch.model):
            break
        suspect = sketch.suspect.tuned(sketch.model)
        better = _sketched(case, suspect, sketch.model)
        if better.cost < plain and len(better.model) > 1 and suspicious(better.model):
            # Paths that stood in for the fault stay in a warm start.
            better = min(better, _sketched(case, replace(suspect, start=None)), key=_cost)
        gain, sketch = sketch.cost - better.cost, min(sketch, better, key=_cost)
        if gain < TIE:
            break
    return sketch


def _fitted(case: Case, sketch: Sketch) -> Trial:
    suspect, trials = sketch.suspect, []
    start = listed(refine(sketch.model, 0, 1), 0).paths
    for _ in range(2):
        fit, finished = fit_paths(Observation.of(suspect.scan), start, cancel=case.cancel)
        trials.append(Trial(suspect, fit, finished, case.cost(fit.model) + suspect.price))
        if not suspect.tuned or not len(fit.model) or not suspicious(fit.model):
            break
        suspect, start = suspect.tuned(fit.model), listed(fit, 0).paths
    return min(trials, key=_cost)


def _explains(case: Case, trial: Trial) -> bool:
    gain = case.cost(case.plain) - trial.cost
    if gain < EVIDENCE or not len(trial.fit.model):
        return False
    return gain > GREAT * case.plain.seen.count or not suspicious(trial.fit.model)


def _distinct(attempts: list) -> list:
    """Without those that repeat an earlier one's fault and its strongest path."""
    kept: list = []
    for attempt in attempts:
        if not any(_alike(attempt, other) for other in kept):
            kept.append(attempt)
    return kept


def _alike(one: Sketch | Trial, other: Sketch | Trial) -> bool:
    a, b = (x.model if isinstance(x, Sketch) else x.fit.model for x in (one, other))
    if one.suspect.code != other.suspect.code or not len(a) or not len(b):
        return False
    nearest = np.max(b.directions @ a.directions[a.loudness.argmax()])
    return bool(nearest > np.cos(min(0.5 / np.sqrt(sharpness(a.seen.scan)), 0.2)))
