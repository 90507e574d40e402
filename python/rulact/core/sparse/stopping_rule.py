"""When to stop turning: once the fit so far foretells the newest orientation down to the noise."""

from dataclasses import replace
from threading import Event

import numpy as np
from scipy import special

from rulact.core.model.scan import Scan
from rulact.core.sparse import noise
from rulact.core.sparse.limits import refusal
from rulact.core.sparse.listing import listed
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.pursuit import MAX_WORK, fit_paths
from rulact.core.sparse.verdict import is_full

LEAST_ORIENTATIONS = 4  # three for a fit, and one to try it on
USUAL_ORIENTATIONS = 7  # for a scan that the fit cannot judge
CHANCE = 0.01  # that noise alone asks for another orientation
WORK_SHARE = 0.005  # of a whole fit's: the rig waits, and a scene that takes more is rich
FAINT_SHARE = 0.003  # of the energy; no real rig is modelled better, however low its noise


def settled(scan: Scan, cancel: Event | None = None) -> bool:
    """Whether more orientations would show no more paths.

    The paths of all but the last orientation must fit the whole scan, with none added or lost,
    as well as they fitted their own; and what they leave must be noise, or faint.
    """
    if scan.orientations < LEAST_ORIENTATIONS:
        return False
    if refusal(before := scan.select(slice(-1))):
        return scan.orientations >= USUAL_ORIENTATIONS
    seen, work = Observation.of(before), MAX_WORK * WORK_SHARE
    if not seen.scale:
        return False
    old, finished = fit_paths(seen, work=work, cancel=cancel)
    if not finished or not len(old.model) or is_full(old.model):
        return False
    whole = Observation.of(replace(scan, phase_locked=old.model.seen.scan.phase_locked))
    new, finished = fit_paths(whole, listed(old, 0.0).paths, work=work, cancel=cancel)
    return bool(finished and _foretold(old.model, new.model))


def _foretold(old: Model, new: Model) -> bool:
    lobe = np.cos(min(0.5 / (new.seen.scan.elements * new.seen.scan.spacing), 0.2))
    cosines = old.directions @ new.directions.T
    lost = (cosines.max(axis=1, initial=-1) < lobe) & (old.loudness**2 > FAINT_SHARE)
    added = (cosines.max(axis=0, initial=-1) < lobe) & (new.loudness**2 > FAINT_SHARE)
    if lost.any() or added.any() or noise.unresolved_power(new) > noise.NOTED_SHARE / 2:
        return False
    earlier = old.misfit * (old.seen.scale / new.seen.scale) ** 2
    more = max(new.freedom - old.freedom, 1)
    ratio = (new.misfit - earlier) / more / (earlier / old.freedom)
    return new.leftover < FAINT_SHARE or ratio < special.fdtri(more, old.freedom, 1 - CHANCE)
