"""Min and joint fusion of a sweep: the rule at each delay, and the maximum over delays.

Few paths share a delay, so their cones seldom cross there, and most ghosts go.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from rulact.core.array.geometry import Array, unit_vector
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.findings import Finding
from rulact.core.model.result import Result
from rulact.core.spectrum.cone_picture import cone_picture
from rulact.core.spectrum.delay_paths import delay_paths
from rulact.core.spectrum.delay_tables import delay_tables
from rulact.core.spectrum.grid import Grid
from rulact.core.spectrum.line_beamformer import check_size


def fuse_delays(
    sweep: FrequencySweep, grid: Grid, rule: str, range_db: float, caveats: list[Finding]
) -> Result:
    """`rule` is "min" or "joint", which needs the sweep's values in one phase frame.

    A path is at most `range_db` below the strongest at its own delay.
    """
    joint = rule == "joint"
    power, delay_azimuth = _pictures(sweep, grid, joint)
    find_paths = partial(delay_paths, sweep, joint, range_db)
    zero_s = 0.0
    if sweep.scan.delay_reference == "none":  # the pictures too count from the first path
        found = find_paths()
        zero_s = min((path.delay_s or 0.0 for path in found), default=0.0)
        counted = [replace(path, delay_s=(path.delay_s or 0.0) - zero_s) for path in found]
        find_paths = partial(list, counted)
    result = Result(
        power,
        grid.azimuth_deg,
        grid.elevation_deg,
        rule,
        find_paths,
        caveats=caveats,
        delay_reference=sweep.scan.delay_reference,
        delays_s=sweep.delays_s - zero_s,
        delay_profile=sweep.profile,
    )
    if sweep.geometry.is_collinear:
        result.delay_cone, result.cone_deg = cone_picture(sweep)
    else:
        result.delay_azimuth = delay_azimuth
    return result


def _pictures(sweep: FrequencySweep, grid: Grid, joint: bool) -> tuple[Array, Array]:
    """The maxima over delay, [elevation, azimuth], and over elevation, [delay, azimuth]."""
    check_size(len(sweep.delays_s) * grid.shape[1])
    directions = unit_vector(grid.azimuth_deg, grid.elevation_deg[:, None])
    sphere = np.zeros(grid.shape)
    delay_azimuth = np.empty((len(sweep.delays_s), grid.shape[1]))
    for table in delay_tables(sweep, joint):
        highest = np.zeros_like(delay_azimuth[table.columns].T, np.float32, order="C")
        for row, power in zip(sphere, table.read(directions), strict=True):
            np.maximum(row, power.max(axis=1), out=row)
            np.maximum(highest, power, out=highest)
        delay_azimuth[table.columns] = highest.T
    sphere *= sweep.scale**2
    delay_azimuth *= sweep.scale**2
    return sphere, delay_azimuth
