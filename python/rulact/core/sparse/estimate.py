"""The maximum-likelihood paths of a scan, under the best of a few signal models.

The scan is first fitted as it describes itself. Where that leaves much, alternative models are
fitted too, and one is taken if its log evidence wins by a margin. The same scan gives the same fit.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from rulact.core.estimation.detection import beside_earlier
from rulact.core.estimation.solver import Fit
from rulact.core.model.path import Path
from rulact.core.model.scan import Scan
from rulact.core.sparse import blocks, evidence, noise, tuning
from rulact.core.sparse.candidates import extended
from rulact.core.sparse.greedy import Pursuit
from rulact.core.sparse.limits import refusal
from rulact.core.sparse.model import Kind, Model
from rulact.core.sparse.observation import Observation


class Estimate(NamedTuple):
    """The best `fit` found, and whether its search was `finished` within the limit on work."""

    fit: Fit[Model]
    finished: bool = True


def estimate_paths(
    scan: Scan, start: Sequence[Path] = (), cancel: Event | None = None, work_share: float = 1.0
) -> Estimate:
    """Fit a scan that `limits.refusal` passes, within that share of the usual limit on work.

    The fit goes on from the paths in `start`, where that leaves little.
    """
    empty = blocks.empty_model(Observation.of(scan))
    first = chosen = Pursuit(empty, tuning.MOST_WORK * work_share, cancel)
    if not empty.observation.scale:
        return Estimate(Fit(empty))
    best = first.from_paths(start) if len(start) else first.from_scratch()
    if len(start) and first.finished and not first.leaves_little(best.model):
        fresh = first.from_scratch()
        best = best if first.better(best, fresh) else fresh
    for alternative, margin in _ALTERNATIVES:
        if found := alternative(first, best.model):
            pursuit, fit = found
            # Both are scored with the same tolerance.
            observation = replace(best.model.observation, tolerance=fit.model.observation.tolerance)
            lead = chosen.score(replace(best.model, observation=observation)) - pursuit.score(
                fit.model
            )
            if lead * fit.model.residual_dof / 2 > margin:
                chosen, best = found
    polished = chosen.polished(best.model)
    return Estimate(polished if polished.steps else best, chosen.finished)


Attempt = tuple[Pursuit, Fit[Model]] | None


def _pursuit(
    first: Pursuit, observation: Observation, kind: Kind | None = None, rms: float = 0
) -> Pursuit:
    """A new search of that observation, with a block of that kind from the start."""
    empty = blocks.empty_model(observation)
    if kind:
        empty = empty.with_free(kind, rms or kind.traits.largest_rms)
    return Pursuit(empty, first.budget, first.cancel)


def _is_poor(model: Model) -> bool:
    """Whether much is left, or the orientations had to be moved far from what the scan says."""
    kinds = blocks.OrientationPhase, blocks.OrientationLevel, blocks.CenterOffset
    moved = any(tuning.POOR_RMS < v.rms < np.inf for k, v in model.extras.items() if k in kinds)
    return moved or (model.residual_variance > tuning.POOR_LEFT and not noise.at_floor(model))


def _is_split(model: Model) -> bool:
    """Whether paths come in clusters, as when several stand in for one that the model lacks."""
    return bool(beside_earlier(model.directions, 4 * model.geometry.resolution_rad).mean() > 0.15)


def _unlocked(first: Pursuit, model: Model) -> Attempt:
    """With a phase for each orientation: a file that leaves out phase_locked claims a lock."""
    if not model.observation.coherent or not _is_poor(model):
        return None
    if refusal(scan := replace(model.observation.scan, phase_locked=False)):
        return None
    other = _pursuit(first, replace(model.observation, scan=scan))
    return (other, other.from_scratch()) if other.first_score < first.first_score else None


def _near_field(first: Pursuit, model: Model) -> Attempt:
    """With ranges from the start: powers do not show which way a plane wave should bend."""
    observation = model.observation
    if not observation.scan.power_only or noise.at_floor(model) or not len(model):
        return None
    # With no noise floor to go by, the sign of a near source is that it splits into several paths.
    if observation.noise_floor is None and not _is_split(model):
        return None
    other = _pursuit(first, observation, blocks.InverseRange, 2 * tuning.NEAR_SOURCE)
    return other, other.from_scratch()


def _half_wave(first: Pursuit, model: Model) -> Attempt:
    """With half-wave dipoles: polarised elements count as short ones, and few really are."""
    scan = model.observation.scan
    if scan.polarizations is None or scan.element_pattern != "isotropic" or noise.at_floor(model):
        return None
    observation = replace(model.observation, scan=replace(scan, element_pattern="half-wave"))
    trial = first.refined(replace(model, observation=observation), 3)
    if first.score(trial.model) > first.score(model):
        return None
    other = _pursuit(first, observation)
    return other, other.run(other.pruned(trial))


def _varying_gains(first: Pursuit, model: Model) -> Attempt:
    """With a gain for each path in each orientation, whatever the elements and their places."""
    if not evidence.most_varying_paths(model) or not (first.variation_favoured or _is_poor(model)):
        return None
    # Powers favour a variation by chance while their phases are still unsettled.
    if model.observation.scan.power_only and first.leaves_little(model) and not _is_split(model):
        return None
    other = _pursuit(first, first.empty.observation, blocks.GainVariation)
    if first.variation_favoured or other.first_score < first.first_score:
        return other, other.from_scratch()
    return None


def _narrow_beam(first: Pursuit, model: Model) -> Attempt:
    """With a taper: a near source's narrow beam would otherwise pass for a ring of paths."""
    nearest = model.inverse_ranges.max(initial=0) * model.geometry.radius
    if nearest < tuning.NEAR_SOURCE or noise.at_floor(model):
        return None
    observation = replace(model.observation, tolerance=tuning.BEAM_TOLERANCE)
    other = _pursuit(first, observation, blocks.InverseRange)
    start = other.refined(extended(other.empty, other.search, 1)[0])
    start = other.refined(
        start.model.with_free(blocks.BeamTaper, blocks.BeamTaper.traits.largest_rms)
    )
    levels = np.log(np.abs(start.model.waves / start.model.response.steering) + 1e-30)
    if levels.std() < tuning.NARROW_BEAM:
        return None
    fit = other.run(other.refined(evidence.reestimated(start)))
    # With no taper left, the tolerance would only hide the weaker paths.
    return (other, fit) if blocks.BeamTaper in fit.model.extras else None


# Each with the log evidence by which it must win: more for those that contradict the scan.
_ALTERNATIVES: list[tuple[Callable[[Pursuit, Model], Attempt], float]] = [
    (_unlocked, 15.0),
    (_near_field, 3.0),
    (_half_wave, 8.0),
    (_varying_gains, 3.0),
    (_narrow_beam, 0.0),
]
