"""Sparse fusion: fit discrete paths to the scan, and draw them through the cube's response."""

import numpy as np

from rulact.core.cube_response import cube_power
from rulact.core.errors import FusionError
from rulact.core.grid import Grid
from rulact.core.paths import Path
from rulact.core.result import Result
from rulact.core.scan import Scan
from rulact.core.sparse import verdict
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.pursuit import fit_paths


def refusal(scan: Scan) -> str | None:
    """Why this scan cannot be fitted, or None if it can."""
    if scan.orientations < 3:
        return f"it needs at least 3 orientations, and this scan has {scan.orientations}"
    return None


def fuse(scan: Scan, grid: Grid) -> Result:
    if reason := refusal(scan):
        raise FusionError(f"sparse fusion cannot fit this scan: {reason}")
    seen = Observation.of(scan)
    fit = fit_paths(seen)
    model = fit.model
    gains = model.gains * seen.scale
    stds = np.degrees(fit.std_rad) if len(model) else []
    paths = [
        Path.from_gain(d, g, float(s))
        for d, g, s in zip(model.directions, gains, stds, strict=True)
    ]
    power = cube_power(model.directions, gains, scan.elements, scan.spacing, grid)
    result = Result(power, grid.azimuth_deg, grid.elevation_deg, "sparse", lambda: paths)
    left = verdict.residual_power(model)
    result.noise_db = float(10 * np.log10(left * seen.scale**2 + 1e-300))
    result.explained = max(0.0, 1 - left)
    return result
