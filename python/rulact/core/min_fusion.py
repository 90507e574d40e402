"""Pointwise minimum fusion: P = min over orientations of |beam sum|^2 / U."""

import numpy as np
from scipy import fft

from rulact.core import tables
from rulact.core.geometry import Array
from rulact.core.grid import Grid
from rulact.core.paths import Path
from rulact.core.peaks import refined_peaks, search_grid
from rulact.core.result import Result
from rulact.core.scan import Scan

PEAK_RANGE_DB = 13.0  # a line's first sidelobe: anything weaker may be one

PATTERN_WARNINGS = {
    "patch": "with patch elements, min fusion blanks every direction that is behind any one "
    "orientation; use sparse fusion",
    "dipole": "with dipole elements, min fusion dims every direction near one of the axes; "
    "use sparse fusion",
}


def fuse(scan: Scan, grid: Grid) -> Result:
    power = spectrum(scan, grid)

    def find_paths() -> list[Path]:
        fine = search_grid(grid, scan.elements, scan.spacing)
        picture = power if fine == grid else spectrum(scan, fine)
        return refined_peaks(
            picture, fine, lambda at: power_at(scan, at), scan.elements, PEAK_RANGE_DB
        )

    warning = PATTERN_WARNINGS.get(scan.element_pattern)
    warnings = [warning] if warning else []
    return Result(power, grid.azimuth_deg, grid.elevation_deg, "min", find_paths, warnings)


def spectrum(scan: Scan, grid: Grid) -> Array:
    lags = scan.pattern_lags[:, scan.elements - 1 :]
    scale = float(np.abs(lags).max()) or 1.0  # keeps any signal level within float32's range
    unit_lags = lags.conj() / scale
    size = tables.table_size(scan.elements, per_element=96)
    while True:
        pairs, error = _interpolated(unit_lags, scan.axes * scan.spacing, size, grid)
        if error <= tables.TOLERANCE or size >= tables.MAX_TABLE_SIZE:
            return tables.unfold(pairs, grid, scale / scan.elements)
        size *= 2


def power_at(scan: Scan, directions: Array) -> Array:
    """The rule itself at N x 3 directions, with no table."""
    lags = scan.pattern_lags[:, scan.elements - 1 :]
    turn = np.exp(-2j * np.pi * scan.spacing * (scan.axes @ directions.T))
    series = np.polynomial.polynomial.polyval(turn, lags.T[:, :, None], tensor=False)
    return (2 * series.real - lags[:, :1].real).min(axis=0) / scan.elements


def _interpolated(lags: Array, cycles: Array, size: int, grid: Grid) -> tuple[Array, float]:
    """The minimum over the half grid, and a bound on its error as a share of its peak."""
    lowest = tables.half_pairs(grid, np.float32)
    lags = lags * tables.lift(np.arange(lags.shape[1]), size)
    bends = []
    for batch in tables.batches(len(lags), size):
        harmonics, count = tables.padded(lags[batch], size // 2 + 1), len(lags[batch])
        harmonics[:count, : lags.shape[1]] = lags[batch]
        patterns = fft.irfft(harmonics, norm="forward")[:count]
        for rows, (partials, steps) in tables.read(patterns, cycles[batch], grid):
            partials += steps
            block = lowest[rows].reshape(-1)
            if batch.start:
                np.minimum(partials[0], block, out=partials[0])
            partials.min(axis=0, out=block)
        # A lobe spans about 200 entries, so every eighth one shows its curvature.
        coarse = patterns[:, ::8].copy()
        bends.append((coarse[:, 1:-1], np.abs(np.diff(coarse, 2))))
    if lowest.min() < 0:
        np.maximum(lowest, 0, out=lowest)
    peak = float(lowest.max())
    # Only the parts of a table that are low enough to be the minimum somewhere can cause error.
    bend = max(float((bend * (level <= peak + bend)).max()) for level, bend in bends)
    error = bend / 8**2 / 16
    return lowest, error / peak if peak else 0.0
