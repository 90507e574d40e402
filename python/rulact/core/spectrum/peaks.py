"""Peaks of a spectrum, found on the sphere: across the azimuth seam and over the poles."""

from collections.abc import Callable

import numpy as np

from rulact.core.array.geometry import Array, angles_deg, beamwidth_deg, unit_vector
from rulact.core.estimation.detection import strongest_apart
from rulact.core.model.path import Path
from rulact.core.model.scan import Scan
from rulact.core.spectrum.grid import Grid

MAX_PEAKS = 40


def picture_peaks(
    scan: Scan, power: Array, redraw: Callable[[Grid], Array], range_db: float
) -> Array:
    """The directions of a scan's peaks. It is redrawn if beams would fall between the pixels."""
    grid = Grid(len(power) - 1)
    step_deg = float(np.clip(0.62 * beamwidth_deg(scan.elements, scan.spacing), 0.1, 2.0))
    if grid.step_deg > step_deg:
        power = redraw(grid := Grid.from_step(step_deg))
    return local_maxima(power, grid, range_db)[0]


def grid_peaks(power: Array, grid: Grid, range_db: float = 13.0) -> list[Path]:
    """The peaks of any picture, at its own pixels and in its own scale."""
    directions, levels = local_maxima(power, grid, range_db)
    kept = strongest_apart(directions, levels, 1.5 * np.radians(grid.step_deg), MAX_PEAKS)
    rows = zip(*angles_deg(directions[kept]), 10 * np.log10(levels[kept]), strict=True)
    return [Path(*map(float, row)) for row in rows]


def local_maxima(power: Array, grid: Grid, range_db: float) -> tuple[Array, Array]:
    """Directions and levels of the strongest peaks within `range_db` of the top, in order."""
    width, flat = power.shape[1], power.ravel()
    floor = flat.max() * 10 ** (-range_db / 10)
    inner = power[1:-1]
    crest = (inner > floor) & (inner >= power[:-2]) & (inner >= power[2:])
    crest[:, 1:-1] &= (inner[:, 1:-1] >= inner[:, 2:]) & (inner[:, 1:-1] >= inner[:, :-2])
    # The corners and the seam are left to the few pixels that remain.
    pixels = np.flatnonzero(crest) + width
    for way, edge in ((1, width - 1), (-1, 0)):
        beside = pixels + np.where(pixels % width == edge, way - way * width, way)
        highest = np.maximum(np.maximum(flat[beside - width], flat[beside + width]), flat[beside])
        pixels = pixels[flat[pixels] >= highest]
    for pole, ring in ((0, 1), (len(power) - 1, -2)):
        # A pole's row is one point, and the whole next row are its neighbours.
        if floor < power[pole].max() >= power[ring].max():
            pixels = np.append(pixels, pole * width)
    if len(pixels) > 3 * MAX_PEAKS:
        pixels = pixels[np.argpartition(-flat[pixels], 3 * MAX_PEAKS)[: 3 * MAX_PEAKS]]
    pixels = pixels[np.argsort(-flat[pixels], kind="stable")]
    rows, columns = np.divmod(pixels, width)
    return unit_vector(grid.azimuth_deg[columns], grid.elevation_deg[rows]), flat[pixels]
