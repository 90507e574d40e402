"""Every fault is sketched, the promising ones are tuned, and the best few are fitted in full."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rulact.core.diagnosis import gains, latency, leak, off_center, placement, wiring
from rulact.core.diagnosis.case import Case, Suspect
from rulact.core.diagnosis.suspicion import has_large_errors, suspicious
from rulact.core.errors import InputError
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
    off_center.polarizations,
    latency.late_beams,
    latency.some_late_beams,
    latency.late_poses,
    leak.leaks,
    gains.element_phases,
)
# Those worth a second try with no phase between orientations.
ARRAY_FAULTS: Sequence[Fault] = (wiring.element_order, placement.spacing, gains.element_phases)
FITTED = 3
EVIDENCE = 12.0  # in log likelihood, over the plain fit
TIE = 4.0
SLIGHT = 0.02  # per real datum: what any freedom gains on a rich scene
LEFT_OF_SAMPLES, LEFT_OF_POWERS = 0.1, 0.01  # of the energy; magnitudes are easy to come near
GREAT = 0.3  # per real datum: as if the misfit were about halved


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
        # Not every scan can show every fault: its beams may cover only a sector.
        with suppress(InputError):
            tried = sorted((_sketched(case, suspect) for suspect in fault(case)), key=_cost)
            close = [sketch for sketch in tried[:1] if sketch.cost < plain + 2 * EVIDENCE]
            close += [sketch for sketch in tried[1:2] if sketch.cost < plain]
            sketches += [_tuned(case, sketch, plain) for sketch in close]
    sketches.sort(key=_cost)
    best = plain - min(map(_cost, sketches), default=plain)
    least = max(EVIDENCE / 2, SLIGHT * case.plain.seen.count, best / 2)
    sketches = [sketch for sketch in sketches if plain - sketch.cost > least]
    trials: list[Trial] = []
    for sketch in _distinct(sketches)[:FITTED]:
        trials = sorted([*trials, _fitted(case, sketch)], key=_cost)
        if trials[0].cost > case.cost(case.plain):
            break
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
        hopeful = len(fit.model) and trials[-1].cost < case.cost(case.plain)
        if not suspect.tuned or not hopeful or not suspicious(fit.model):
            break
        suspect, start = suspect.tuned(fit.model), listed(fit, 0).paths
    return min(trials, key=_cost)


def _explains(case: Case, trial: Trial) -> bool:
    model, gain = trial.fit.model, case.cost(case.plain) - trial.cost
    if not len(model):
        return False
    if suspicious(model):
        # A wrong correction is worse than none, and a rich scene gains a little by many.
        little = LEFT_OF_POWERS if case.scan.power_only else LEFT_OF_SAMPLES
        explained = model.leftover < max(little, 2 * (model.seen.measured_noise or 0))
        return explained and gain > max(EVIDENCE, GREAT * case.plain.seen.count)
    # The plain fit may have imitated the fault with many small errors of the array.
    evident = has_large_errors(case.plain) or trial.suspect.price < 0
    return gain > (TIE if evident else EVIDENCE)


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
