"""From a spectrum to pixels."""

from collections.abc import Sequence

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.model.result import Result
from rulact.settings.blocks import DisplaySettings
from rulact.view.projections import Projection

DEFAULT_RANGE_DB = DisplaySettings.range_db
PIXELS_PER_CELL = 1.5  # with fewer, sampling could step over a cell, and so over a narrow peak


def checked_range_db(range_db: float) -> float:
    return checks.number("range_db", range_db, 1, 200)


def relative_db(power: Array, range_db: float) -> Array:
    """dB below the peak, no lower than -range_db. NaN, a direction with no value, stays NaN."""
    peak = float(np.max(power, initial=0, where=np.isfinite(power))) or 1.0
    return 10 * np.log10(np.clip(power / peak, 10 ** (-range_db / 10), 1))


def projected_db(result: Result, projection: Projection, width_px: int, range_db: float) -> Array:
    """The map's pixels, bottom row first; NaN off the map and beyond the spectrum's grid."""
    half_x, half_y = projection.limits
    height_px = round(width_px * half_y / half_x)
    x, y = np.meshgrid(
        (np.arange(width_px) * 2 + 1 - width_px) * half_x / width_px,
        (np.arange(height_px) * 2 + 1 - height_px) * half_y / height_px,
    )
    azimuth, elevation = projection.inverse(x, y)
    cell_deg = PIXELS_PER_CELL * 2 * half_x / width_px
    columns, power = _cells(azimuth, result.azimuth_deg, result.power, 1, cell_deg)
    rows, power = _cells(elevation, result.elevation_deg, power, 0, cell_deg)
    return np.where(
        (rows >= 0) & (columns >= 0), relative_db(power, range_db)[rows, columns], np.nan
    )


def pooled(power: Array, grid: Array, limits: Sequence[float], pixels: float, axis: int) -> Array:
    """`power` along a rising `grid`, as equal cells between the limits that fill so many pixels.

    A cell has the largest value in it, or else the nearest.
    """
    edges = np.linspace(limits[0], limits[1], int(pixels / PIXELS_PER_CELL) + 1)
    nearest = np.rint(np.interp(edges, grid, np.arange(len(grid)))).astype(int)
    return np.delete(np.fmax.reduceat(power, nearest, axis), -1, axis)


def _cells(
    angles_deg: Array, grid_deg: Array, power: Array, axis: int, cell_deg: float
) -> tuple[Array, Array]:
    """`power` merged along `axis` into cells of at least `cell_deg`, and each angle's cell or -1.

    A cell keeps its largest value, so that no peak is lost or dimmed.
    """
    step_deg = (grid_deg[-1] - grid_deg[0]) / (len(grid_deg) - 1)
    merged = int(np.ceil(cell_deg / abs(step_deg)))
    if merged > 1:
        power = np.fmax.reduceat(power, np.arange(0, len(grid_deg), merged), axis)
    index = np.rint((angles_deg - grid_deg[0]) / step_deg)
    if axis == 1:
        index %= round(360 / abs(step_deg))
    return np.where((index >= 0) & (index < len(grid_deg)), index // merged, -1).astype(int), power
