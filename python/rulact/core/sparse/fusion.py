"""Sparse fusion: fit discrete paths to the scan, and draw them through the cube's response."""

from threading import Event

import numpy as np

from rulact.core.errors import FusionError
from rulact.core.findings import Finding
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.sparse.limits import refusal
from rulact.core.sparse.listing import listed
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.pursuit import fit_paths
from rulact.core.sparse.refine import Fit
from rulact.core.sparse.verdict import judge, unresolved_share
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid

__all__ = ["fuse", "refusal", "result_of"]

ALL_ZERO = Finding("no_signal", "every value in the scan is zero: check the receiver")


def fuse(
    scan: Scan, grid: Grid, earlier: Result | None = None, cancel: Event | None = None
) -> Result:
    """The fitted paths, and their picture on the cube's scale. The same scan gives the same.

    The fit starts from the paths of an `earlier` result, where they still suit the scan.
    """
    if reason := refusal(scan):
        raise FusionError(f"sparse fusion cannot fit this scan: {reason}")
    seen = Observation.of(scan)
    if not seen.scale:
        blank = np.zeros(grid.shape), grid.azimuth_deg, grid.elevation_deg
        return Result(*blank, "sparse", list, [ALL_ZERO.text], explained=0.0, findings=[ALL_ZERO])
    start = earlier.paths if earlier and earlier.fusion == "sparse" else ()
    return result_of(scan, *fit_paths(seen, start, cancel=cancel), grid)


def result_of(scan: Scan, fit: Fit, finished: bool, grid: Grid) -> Result:
    """What `fit_paths` found in the scan, as a picture, a list and a verdict."""
    listing = listed(fit, unresolved_share(fit.model))
    power = cube_power(listing.directions, listing.gains, scan.elements, scan.spacing, grid)
    angles = grid.azimuth_deg, grid.elevation_deg
    return Result(power, *angles, "sparse", listing.paths.copy, **judge(scan, fit, finished))
