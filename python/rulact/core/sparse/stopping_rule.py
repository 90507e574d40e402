"""When to stop turning: once the fit so far predicts the newest orientation down to the noise.

This is a predictive F test (Chow, 1960). With E the residual energy and n the degrees of freedom,
the newest orientation brings nothing new unless

    ((E_all - E_before) / (n_all - n_before)) / (E_before / n_before)

is larger than noise would make it.
"""

from dataclasses import replace
from threading import Event

from scipy import special

from rulact.core.estimation.detection import is_near
from rulact.core.model.scan import Scan
from rulact.core.sparse import noise, tuning
from rulact.core.sparse.estimate import estimate_paths
from rulact.core.sparse.greedy import is_full
from rulact.core.sparse.limits import has_emitters, refusal
from rulact.core.sparse.listing import listed
from rulact.core.sparse.model import Model

USUAL_ORIENTATIONS = 7  # the paper's; for a scan that cannot be fitted


def has_converged(scan: Scan, cancel: Event | None = None) -> bool:
    """Whether more orientations would show no more paths.

    The paths of all but the last orientation must fit the whole scan, with none added or lost,
    as well as they fitted their own; and what they leave must be noise, or faint.
    """
    if scan.orientations < 4:  # three for a fit, and one to test it on
        return False
    if has_emitters(scan) or refusal(before := scan.select(slice(-1))):
        return scan.orientations >= USUAL_ORIENTATIONS
    old, finished = estimate_paths(before, (), cancel, tuning.STOPPING_WORK_SHARE)
    if not finished or not len(old.model) or is_full(old.model):
        return False
    whole = replace(scan, phase_locked=old.model.observation.scan.phase_locked)
    new, finished = estimate_paths(whole, listed(old)[0], cancel, tuning.STOPPING_WORK_SHARE)
    return finished and _was_predicted(old.model, new.model)


def _was_predicted(old: Model, new: Model) -> bool:
    for model, other in ((old, new), (new, old)):
        strong = model.directions[model.rms_amplitudes**2 > tuning.NEGLIGIBLE_SHARE]
        if not is_near(strong, other.directions, new.geometry.resolution_rad / 2).all():
            return False
    if noise.unresolved_share(new) > tuning.NOTED_SHARE / 2:
        return False
    before = old.residual_energy * (old.observation.scale / new.observation.scale) ** 2
    more = max(new.effective_dof - old.effective_dof, 1)
    ratio = (new.residual_energy - before) / more / (before / old.effective_dof)
    critical = special.fdtri(more, old.effective_dof, 1 - tuning.STOPPING_ALARM)
    return bool(new.residual_variance < tuning.NEGLIGIBLE_SHARE or ratio < critical)
