"""Wideband results that are made by hand, for the tests of what shows and stores them."""

from dataclasses import replace

import numpy as np

from rulact import Path, Result, Statistics
from rulact.core.spectrum.grid import Grid

DELAYS_S = np.arange(-12, 6000) * 0.25e-9
DIRECT = Path(40, 20, -50, 10, 0.02, delay_s=12.5e-9, delay_std_s=0.02e-9)
ECHO = Path(-110, -35, -60, 0, 0.2, delay_s=400e-9, delay_std_s=0.11e-9)


def wideband_result(delay_reference="absolute", one_axis=False):
    """Two paths, each a single bright cell, over a floor of noise."""
    grid, paths = Grid(36), [DIRECT, ECHO]
    if delay_reference == "absolute":
        paths = [
            replace(path, range_m=path.delay_s * 3e8, range_std_m=path.delay_std_s * 3e8)
            for path in paths
        ]
    if one_axis:
        paths = [
            replace(path, std_deg=90, cone_deg=abs(path.azimuth_deg), cone_std_deg=path.std_deg)
            for path in paths
        ]
    angles_deg = np.arange(0, 181, 5.0) if one_axis else grid.azimuth_deg
    picture = np.full((len(DELAYS_S), len(angles_deg)), 1e-10)
    for path in paths:
        column = np.abs(angles_deg - (path.cone_deg or path.azimuth_deg)).argmin()
        picture[np.abs(DELAYS_S - path.delay_s).argmin(), column] = 10 ** (path.power_db / 10)
    spreads_deg = (None, None) if one_axis else (34.6, 10.2)
    return Result(
        np.ones(grid.shape),
        grid.azimuth_deg,
        grid.elevation_deg,
        "sparse",
        paths.copy,
        statistics=Statistics(-49.5, 111.4e-9, *spreads_deg, 9.2, 0.025),
        delay_reference=delay_reference,
        delays_s=DELAYS_S,
        delay_profile=picture.max(axis=1),
        delay_azimuth=None if one_axis else picture,
        delay_cone=picture if one_axis else None,
        cone_deg=angles_deg if one_axis else None,
    )
