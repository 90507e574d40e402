"""Which scans the fit cannot take, and why."""

import numpy as np

from rulact.core.array.geometry import FLAT
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.core.sparse.observation import beams_fitted, needs_mixing
from rulact.core.sparse.search import grid_points

MAX_VALUES = 2**16  # orientations x elements, or x beams
MAX_WEIGHTS = 2**22  # beams x elements
MAX_PHASE_SLOPES = 2**22  # orientations^2 x elements, where each orientation has its own phase
MAX_SPACING = 2.0  # of arrays too large for a whole search grid


def refusal(scan: Scan) -> str | None:
    """Why this scan cannot be fitted, or None if it can."""
    if scan.independent_emitters:
        return "it models the paths of one emitter, and this scan has several"
    if scan.orientations < 3:
        return f"it needs at least 3 orientations, and this scan has {scan.orientations}"
    extents = np.linalg.svd(scan.axes, compute_uv=False)
    if extents[1] <= FLAT * extents[0]:
        return "the axes lie on one line, which shows only each path's cone; turn the array"
    return _too_large(scan) or _too_spread(scan) or _too_few_beams(scan)


def _too_large(scan: Scan) -> str | None:
    values = scan.orientations * beams_fitted(scan)
    most = MAX_VALUES
    if not scan.phase_locked and not scan.power_only:
        most = min(most, MAX_PHASE_SLOPES // scan.orientations)
    if values > most:
        return f"it has {values} values, and the fit has room for {most}; use fewer orientations"
    beams = beams_fitted(scan) if scan.beam_sums is None else scan.beam_sums.shape[1]
    if needs_mixing(scan) and beams * scan.elements > MAX_WEIGHTS:
        return (
            f"{beams} beams of {scan.elements} elements are too many to fit; record element "
            "samples, or the sums of evenly spaced beams"
        )
    return None


def _too_spread(scan: Scan) -> str | None:
    """With no room for a whole grid, the search relies on each line's own beam."""
    if grid_points(scan):
        return None
    if scan.spacing > MAX_SPACING:
        return (
            f"a spacing of {scan.spacing:g} makes too many grating lobes to search; check that "
            "it is in wavelengths"
        )
    if scan.centers is None:
        return None
    reach = np.linalg.norm(scan.centers - scan.centers.mean(axis=0), axis=1).max()
    if reach <= scan.elements * scan.spacing / 2:
        return None
    return (
        f"the lines' centres are up to {reach:.3g} wavelengths from their mean, which makes "
        "fringes too fine to search; check that centers is in wavelengths"
    )


def _too_few_beams(scan: Scan) -> str | None:
    if scan.beam_steps is None:
        return None
    try:
        scan.pattern_lags  # noqa: B018  (solved once, and kept by the scan)
    except InputError as error:
        # Unlike the other rules, the fit needs no beams at steps that no wave can have.
        needed = 2 * scan.elements - 1 if scan.power_only else scan.elements
        edge = min(2 * np.pi * scan.spacing, np.pi)
        steps = np.angle(np.exp(1j * scan.beam_steps))
        gap = np.diff(np.sort(np.clip(np.append(steps, [-edge, edge]), -edge, edge))).max()
        dead = scan.beam_weights is not None and not scan.beam_weights.any(axis=1).all()
        if len(steps) < needed or gap > 2 * np.pi / needed * 1.5 or dead:
            return str(error)
    return None
