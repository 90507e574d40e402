"""Which scans sparse fusion cannot take, and why."""

import numpy as np

from rulact.core.array.geometry import spanned
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.core.sparse.observation import data_per_orientation, needs_mixing
from rulact.core.sparse.search import grid_points

MAX_VALUES = 2**16  # orientations x elements, or x beams
MAX_MATRIX_ENTRIES = 2**22  # of a sweep's weights, and of the Jacobian of unknown phases
MAX_SPACING = 2.0  # of arrays too large for a whole search grid
MAX_EMITTER_ORIENTATIONS = 64
MAX_EMITTER_APERTURE = 64.0  # wavelengths


def refusal(scan: Scan) -> str | None:
    """Why this scan cannot be fitted, or None if it can."""
    if scan.orientations < 3:
        return f"it needs at least 3 orientations, and this scan has {scan.orientations}"
    if spanned(scan.axes)[0] == 1:
        return "the axes lie on one line, which shows only each path's cone; turn the array"
    if has_emitters(scan):
        return _unfit_for_emitters(scan)
    return _too_large(scan) or _too_spread(scan) or _too_few_beams(scan)


def has_emitters(scan: Scan) -> bool:
    """Whether the scan is one for the covariance estimator, rather than for this one."""
    return scan.independent_emitters or (scan.power_only and scan.covariances is not None)


def _unfit_for_emitters(scan: Scan) -> str | None:
    if scan.covariances is None or not scan.snapshots:
        return (
            "it models the paths of one emitter; several need the covariances of a digital array, "
            "and their snapshots"
        )
    aperture = scan.elements * scan.spacing
    if scan.orientations > MAX_EMITTER_ORIENTATIONS or aperture > MAX_EMITTER_APERTURE:
        return (
            f"for emitters it takes up to {MAX_EMITTER_ORIENTATIONS} orientations of lines up to "
            f"{MAX_EMITTER_APERTURE:g} wavelengths long, not {scan.orientations} of {aperture:.3g}"
        )
    return None


def _too_large(scan: Scan) -> str | None:
    values, most = scan.orientations * data_per_orientation(scan), MAX_VALUES
    if not scan.phase_locked and not scan.power_only:
        most = min(most, MAX_MATRIX_ENTRIES // scan.orientations)
    if values > most:
        return f"it has {values} values, and the fit has room for {most}; use fewer orientations"
    beams = data_per_orientation(scan) if scan.power_only else scan.measured.shape[1]
    if needs_mixing(scan) and beams * scan.elements > MAX_MATRIX_ENTRIES:
        return (
            f"{beams} beams of {scan.elements} elements are too many to fit; record element "
            "samples, or the sums of evenly spaced beams"
        )
    return None


def _too_spread(scan: Scan) -> str | None:
    """With no room for a whole grid, the search relies on each line's own beam."""
    if grid_points(scan.geometry):
        return None
    if scan.spacing > MAX_SPACING:
        return (
            f"a spacing of {scan.spacing:g} makes too many grating lobes to search; check that "
            "it is in wavelengths"
        )
    if (spread := scan.geometry.center_spread) > scan.elements * scan.spacing / 2:
        return (
            f"the lines' centres are up to {spread:.3g} wavelengths from their mean, which makes "
            "fringes too fine to search; check that centers is in wavelengths"
        )
    return None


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
        if len(steps) < needed or gap > 3 * np.pi / needed or not scan.weights.any(axis=1).all():
            return str(error)
    return None
