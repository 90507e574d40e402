"""Sparse fusion: fit discrete paths to the scan, and draw them through the cube's response."""

from dataclasses import replace

import numpy as np

from rulact.core.cube_response import cube_power
from rulact.core.errors import FusionError
from rulact.core.geometry import Array
from rulact.core.grid import Grid
from rulact.core.paths import Path
from rulact.core.result import Result
from rulact.core.scan import Scan
from rulact.core.sparse.limits import refusal
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.pursuit import fit_paths
from rulact.core.sparse.refine import Fit
from rulact.core.sparse.verdict import judge

__all__ = ["fuse", "refusal"]

LOST_STD_DEG = 90.0  # stands for any larger figure: the direction is not determined


def fuse(scan: Scan, grid: Grid) -> Result:
    """The fitted paths, and their picture on the cube's scale. The same scan gives the same."""
    if reason := refusal(scan):
        raise FusionError(f"sparse fusion cannot fit this scan: {reason}")
    seen = Observation.of(scan)
    angles = grid.azimuth_deg, grid.elevation_deg
    if not seen.scale:
        warnings = ["every value in the scan is zero: check the receiver"]
        return Result(np.zeros(grid.shape), *angles, "sparse", warnings=warnings, explained=0.0)
    fit, finished = fit_paths(seen)
    model = fit.model
    gains = model.gains * seen.scale
    gains *= np.exp(-2j * np.pi * (model.directions @ seen.origin))
    if not model.seen.coherent and not scan.power_only:
        gains *= np.exp(1j * model.nuisances["phase"].values[0])  # as the first line saw it
    power = cube_power(model.directions, gains, scan.elements, scan.spacing, grid)
    return Result(
        power, *angles, "sparse", _paths(fit, gains).copy, **vars(judge(scan, model, finished))
    )


def _paths(fit: Fit, gains: Array) -> list[Path]:
    if not len(gains):
        return []
    stds_deg = np.minimum(np.degrees(fit.std_rad), LOST_STD_DEG).tolist()
    paths = list(map(Path.from_gain, fit.model.directions, gains, stds_deg))
    # Powers leave a common phase open, and the sign of all phase differences too.
    if fit.model.seen.scan.power_only:
        return [replace(path, phase_deg=None) for path in paths]
    return paths
