"""The pictures of a sweep's paths and diffuse power. Paths of different delays add as powers."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, special

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, angles_deg, unit_vector
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.model.path import Path
from rulact.core.model.statistics import Diffuse
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid

DIFFUSE_RAD = 0.15  # diffuse power is known no more finely than this
_COARSE = Grid(36)


def sphere(paths: Sequence[Path], diffuse: Diffuse, geometry: ArrayGeometry, grid: Grid) -> Array:
    """As a cube of U^3 elements would show each path; or as one line shows its cone."""
    elements, spacing = geometry.elements, geometry.spacing
    power: Array = np.zeros(grid.shape)
    if geometry.is_collinear:
        cosines = np.linspace(-1, 1, 64 * elements)
        pattern: Array = np.zeros(len(cosines))
        for path in paths:
            steps = 2 * np.pi * spacing * (cosines - path.direction @ geometry.axes[0])
            pattern += elements * 10 ** (path.power_db / 10) * special.diric(steps, elements) ** 2
        return np.interp(grid.project(geometry.axes[0]), cosines, pattern)
    for path in paths:
        gain = np.array([10 ** (path.power_db / 20)])
        power += cube_power(path.direction[None], gain, elements, spacing, grid)
    lobe_rad = _lobe_rad(geometry)
    width_rad = max(lobe_rad, DIFFUSE_RAD)
    pixels = unit_vector(_COARSE.azimuth_deg, _COARSE.elevation_deg[:, None])
    kernels = np.exp((2 * (pixels @ diffuse.directions.T - 1) / width_rad**2).astype(np.float32))
    coarse = kernels @ diffuse.by_direction * elements**3 * (lobe_rad / width_rad) ** 2
    places = np.indices(grid.shape) * _COARSE.intervals / grid.intervals
    return power + ndimage.map_coordinates(coarse, places, order=1, mode="grid-wrap")


def delay_azimuth(
    paths: Sequence[Path], diffuse: Diffuse, sweep: FrequencySweep, grid: Grid
) -> Array:
    """[delay, azimuth], at the diffuse power's delays. A path peaks at its own power."""
    lobe_rad, blur_s = _lobe_rad(sweep.geometry), max(diffuse.blur_s, sweep.band.step_s)

    def by_azimuth(directions: Array, width_rad: float) -> Array:
        apart = np.radians(grid.azimuth_deg - angles_deg(directions)[0][:, None])
        return np.exp(2 * (np.cos(apart) - 1) / width_rad**2) * lobe_rad / width_rad

    delays_s = np.array([path.delay_s for path in paths], float)
    by_delay = np.exp(-(((diffuse.delays_s[:, None] - delays_s) / blur_s) ** 2) / 2)
    by_delay *= [10 ** (path.power_db / 10) for path in paths]
    power = by_delay @ by_azimuth(np.reshape([path.direction for path in paths], (-1, 3)), lobe_rad)
    clusters = diffuse.shares @ by_azimuth(diffuse.directions, max(lobe_rad, DIFFUSE_RAD))
    return power + diffuse.powers @ clusters * (np.sqrt(2 * np.pi) * blur_s / sweep.band.step_s)


def _lobe_rad(geometry: ArrayGeometry) -> float:
    """The cube's main lobe falls as exp(-(angle / this)^2) in power."""
    return float(np.sqrt(3) / (np.pi * geometry.elements * geometry.spacing))
