"""The maximum-likelihood paths of a sweep, with a flat band or with a response that all share."""

from collections.abc import Callable
from threading import Event
from typing import NamedTuple

import numpy as np

from rulact.core.delay.sweep import FrequencySweep
from rulact.core.estimation.solver import Fit
from rulact.core.wideband import band_response, tuning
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
    first = pursuit.first_paths(5)
    starts = [pursuit.pruned(Fit(pursuit.started(first)), on_trial=True).model]
    if len(starts[0]) and len(sweep.band) >= tuning.LEAST_SHAPED_FREQUENCIES:
        starts = _with_shaped(pursuit, starts[0])
    best = min(map(pursuit.run, starts), key=lambda fit: pursuit.score(fit.model))
    return Estimate(best, pursuit.score(best.model), len(best.model) >= 0.9 * pursuit.most_paths)


def _with_shaped(pursuit: Pursuit, flat: Model) -> list[Model]:
    """The starts worth pursuing: the flat one, one with a band response, or both.

    The strongest path alone gives a response. Whether that is the rig's, or only other rays from
    the same direction, is for the paths from other directions to say.
    """
    strongest = flat.only([int(flat.energies.argmax())]).with_best_gains()
    shaped = pursuit.refined(band_response.refitted(strongest)).model
    others = pursuit.peaks(shaped, 5)
    likeness = np.abs(others.steering[0] @ shaped.steering[0, 0].conj()) / shaped.steering.shape[2]
    others = others.only(np.flatnonzero(likeness < tuning.OVERLAP))
    support = band_response.support(shaped, others) if len(others) else 0.0
    if support > tuning.RESPONSE_SUPPORT:
        return [shaped]
    if support < -tuning.RESPONSE_DOUBT or pursuit.score(shaped) > pursuit.score(strongest):
        return [flat]
    return [flat, shaped]
