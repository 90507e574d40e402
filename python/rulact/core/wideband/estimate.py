"""The maximum-likelihood paths of a sweep, with a flat band or with a response that all share."""

from collections.abc import Callable
from threading import Event
from typing import NamedTuple

import numpy as np

from rulact.core.delay.sweep import FrequencySweep
from rulact.core.estimation.solver import Fit, levenberg_marquardt
from rulact.core.wideband import band_response, tuning
from rulact.core.wideband.cfar import Levels
from rulact.core.wideband.model import Model
from rulact.core.wideband.pursuit import Pursuit


class Estimate(NamedTuple):
    """The best `fit`, its `Pursuit.score`, and whether it has all the paths there is room for."""

    fit: Fit[Model]
    score: float
    full: bool = False


def estimate_sweep(
    sweep: FrequencySweep,
    cancel: Event | None = None,
    progress: Callable[[str], None] | None = None,
) -> Estimate:
    """Fit a sweep that `limits.refusal` passes. The same sweep gives the same fit."""
    if not sweep.scale:
        return Estimate(Fit(Model.empty(sweep)), 0.0)
    pursuit = Pursuit(sweep, cancel, progress)
    flat = pursuit.started()
    shaped, support = _with_response(pursuit, flat)
    fits = [] if support > tuning.SURE_SUPPORT else [pursuit.run(flat)]
    fits += [] if shaped is None else [pursuit.run(shaped)]
    # More paths always explain more diffuse power, so the other paths' verdict counts again.
    verdict = np.clip(tuning.SUPPORT_WEIGHT * support, -tuning.MOST_CREDIT, tuning.MOST_CREDIT)
    credit = verdict - pursuit.thresholds.anywhere

    def score(fit: Fit[Model]) -> float:
        return pursuit.score(fit.model) - (0 if fit.model.rig.band_response is None else credit)

    best = min(fits, key=score)
    return Estimate(best, pursuit.score(best.model), len(best.model) >= 0.9 * pursuit.most_paths)


def _with_response(pursuit: Pursuit, flat: Model) -> tuple[Model | None, float]:
    """A start with a band response, if one is worth pursuing, and the `support` for it.

    The strongest path alone gives a response. Whether that is the rig's, or only other rays from
    the same direction, is for the paths from other directions to say.
    """
    # A filter could make a path of any noise, so there must be a clear one to begin with.
    clear = np.any(flat.energies > 2 * pursuit.thresholds.first * flat.paths.levels)
    if not clear or len(flat.sweep.band) < tuning.LEAST_SHAPED_FREQUENCIES:
        return None, 0.0
    shaped = band_response.refitted(band_response.one_for_each_beam(flat), by_strongest=True)
    for _ in range(2):
        shaped = band_response.one_for_each_beam(shaped.joined(pursuit.peaks(shaped, 5)))
        shaped = levenberg_marquardt(shaped, 2, tuning.TOLERANCE).model
        shaped = shaped.with_paths(levels=Levels(shaped).of(shaped))
        shaped = band_response.refitted(shaped, by_strongest=True)
    support = band_response.support(shaped)
    # The share of a path's energy that the response moves to other delays.
    smeared = 1 - abs(np.mean(np.asarray(shaped.rig.band_response))) ** 2
    likely = support > tuning.LIKELY_SUPPORT
    possible = smeared > tuning.SMEARED_SHARE and support > tuning.LEAST_SUPPORT
    return shaped if likely or possible else None, support
