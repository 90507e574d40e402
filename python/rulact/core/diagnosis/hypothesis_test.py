"""A generalised likelihood ratio test of each fault hypothesis against the scan as it stands.

Every hypothesis gets a coarse fit. The promising ones have their fault's parameters refined, and
the best few are fitted in full. A fault is accepted if it lowers `Context.cost` by a margin, and
leaves a fit that passes screening or explains nearly everything.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

from rulact.core.diagnosis import gains, latency, leak, off_center, placement, tuning, wiring
from rulact.core.diagnosis.hypothesis import Context, Hypothesis
from rulact.core.diagnosis.screening import has_large_errors, is_suspect
from rulact.core.errors import InputError
from rulact.core.estimation.detection import is_near
from rulact.core.estimation.solver import Fit
from rulact.core.sparse.blocks import empty_model
from rulact.core.sparse.estimate import Estimate, estimate_paths
from rulact.core.sparse.listing import listed
from rulact.core.sparse.model import Model
from rulact.core.sparse.noise import at_floor
from rulact.core.sparse.observation import Observation

Fault = Callable[[Context], Iterable[Hypothesis]]
# Those in which the scan misdescribes its array.
DESCRIPTION_FAULTS: Sequence[Fault] = (
    wiring.dead_elements,
    wiring.element_order,
    wiring.transposed,
    placement.spacing,
    placement.rotator_offset,
    off_center.offsets,
    off_center.polarizations,
)
FAULTS: Sequence[Fault] = (
    *DESCRIPTION_FAULTS,
    latency.late_beams,
    latency.some_late_beams,
    latency.late_poses,
    leak.leaks,
    gains.element_phases,
)
# Those worth a second try with no phase between orientations.
ARRAY_FAULTS: Sequence[Fault] = (wiring.element_order, placement.spacing, gains.element_phases)


class Trial(NamedTuple):
    """A hypothesis with a fit of its scan, coarse or full, and the cost of both."""

    hypothesis: Hypothesis
    estimate: Estimate
    model: Model
    cost: float


_COST = attrgetter("cost")


def promising_faults(context: Context, faults: Sequence[Fault]) -> list[Trial]:
    """The few coarse fits that gain most over the scan as it stands, the best first."""
    null, count = min(map(context.cost, context.null_fits)), context.null.observation.count
    coarse: list[Trial] = []
    for fault in faults:
        # Not every scan can show every fault: its beams may cover only a sector.
        with suppress(InputError):
            tried = sorted((_coarse(context, one) for one in fault(context)), key=_COST)
            pairs = zip(tried, (2 * tuning.EVIDENCE, 0), strict=False)  # the best two
            coarse += [_refined(context, one) for one, slack in pairs if one.cost < null + slack]
        great = (one.model for one in coarse if null - one.cost > tuning.GREAT_GAIN * count)
        if any(at_floor(model) and not is_suspect(model) for model in great):
            break  # no other fault could do better
    best = null - min(map(_COST, coarse), default=null)
    least = max(tuning.EVIDENCE / 2, tuning.SLIGHT_GAIN * count, best / 2)
    return _distinct([one for one in coarse if null - one.cost > least])[: tuning.FULL_FITS]


def accepted_faults(context: Context, faults: Sequence[Fault] = FAULTS) -> list[Trial]:
    """The fault that explains the scan, if one does, and any that the scan cannot tell from it."""
    full: list[Trial] = []
    for trial in promising_faults(context, faults):
        full = sorted([*full, _full(context, trial)], key=_COST)
        if full[0].cost > context.cost(context.null):
            break
    if not full or not _is_accepted(context, full[0]):
        return []
    return _distinct([trial for trial in full if trial.cost < full[0].cost + tuning.TIE])


def _trial(context: Context, hypothesis: Hypothesis, estimate: Estimate) -> Trial:
    cost = context.cost(estimate.fit.model) + tuning.UNKNOWN_PENALTY * hypothesis.unknowns
    return Trial(hypothesis, estimate, estimate.fit.model, cost)


def _coarse(context: Context, hypothesis: Hypothesis, start: Model | None = None) -> Trial:
    scan, start = hypothesis.scan, hypothesis.start or start
    model = context.moved(start, scan) if start else empty_model(Observation.of(scan))
    best = min(context.coarse_fits(model), key=context.cost)
    return _trial(context, hypothesis, Estimate(Fit(best)))


def _refined(context: Context, trial: Trial) -> Trial:
    """The fault's parameters and the paths, fitted in turn."""
    for _ in range(4):
        if not trial.hypothesis.refined:
            break
        better = _coarse(context, trial.hypothesis.refined(trial.model), trial.model)
        gain, trial = trial.cost - better.cost, min(trial, better, key=_COST)
        if gain < tuning.TIE:
            break
    return trial


def _full(context: Context, coarse: Trial) -> Trial:
    def fitted(hypothesis: Hypothesis, start: Trial) -> Trial:
        paths = listed(start.estimate.fit)[0]
        return _trial(context, hypothesis, estimate_paths(hypothesis.scan, paths, context.cancel))

    first, refined = fitted(coarse.hypothesis, coarse), coarse.hypothesis.refined
    hopeful = len(first.model) and first.cost < context.cost(context.null)
    if refined and hopeful and is_suspect(first.model):
        return min(first, fitted(refined(first.model), first), key=_COST)
    return first


def _is_accepted(context: Context, trial: Trial) -> bool:
    model, gain = trial.model, context.cost(context.null) - trial.cost
    if not len(model):
        return False
    if is_suspect(model):
        # A wrong correction is worse than none, and a rich scene gains a little by many.
        little = tuning.LEFT_OF_POWERS if context.scan.power_only else tuning.LEFT_OF_SAMPLES
        explained = model.residual_variance < max(little, 2 * (model.observation.noise_floor or 0))
        great = tuning.GREAT_GAIN * context.null.observation.count
        return explained and gain > max(tuning.EVIDENCE, great)
    # The null fit may have imitated the fault with many small errors of the array.
    evident = has_large_errors(context.null) or trial.hypothesis.evident
    return gain > (tuning.TIE if evident else tuning.EVIDENCE)


def _distinct(trials: list[Trial]) -> list[Trial]:
    """By rising cost, without those that repeat a better one's fault and have its paths too."""
    kept: list[Trial] = []
    for trial in sorted((one for one in trials if len(one.model)), key=_COST):
        strongest = trial.model.directions[[trial.model.rms_amplitudes.argmax()]]
        others = (one.model for one in kept if one.hypothesis.code == trial.hypothesis.code)
        angle_rad = trial.model.geometry.resolution_rad / 2
        if not any(is_near(strongest, other.directions, angle_rad) for other in others):
            kept.append(trial)
    return kept
