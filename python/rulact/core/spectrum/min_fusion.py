"""Pointwise minimum fusion: P = min over orientations of |beam sum|^2 / U."""

from dataclasses import replace

import numpy as np
from scipy import fft

from rulact.core.array.geometry import Array
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.spectrum import tables
from rulact.core.spectrum.grid import Grid
from rulact.core.spectrum.peak_paths import gap_warnings, supported_paths
from rulact.core.spectrum.peaks import local_maxima, search_grid

PEAK_RANGE_DB = 13.0  # a line's first sidelobe: anything weaker may be one

PATTERN_WARNINGS = {
    "patch": "with patch elements, min fusion blanks every direction that is behind any one "
    "orientation; use sparse fusion",
    "dipole": "with dipole elements, min fusion dims every direction near one of the axes; "
    "use sparse fusion",
}
POLARIZED_WARNING = (
    "with polarised elements, min fusion dims each path to what the worst orientation hears of it; "
    "use sparse fusion"
)


def fuse(scan: Scan, grid: Grid) -> Result:
    warnings = gap_warnings(scan, "min")
    if scan.beam_powers is not None and scan.missing is not None:
        scan = replace(scan, beam_powers=_bridged(scan))
    power = spectrum(scan, grid)

    def find_paths() -> list[Path]:
        fine = search_grid(grid, scan.elements, scan.spacing)
        picture = power if fine == grid else spectrum(scan, fine)
        # One line in which two paths cancel is enough to dim a peak.
        peaks, _ = local_maxima(picture, fine, 2 * PEAK_RANGE_DB)
        return supported_paths(scan, peaks, PEAK_RANGE_DB)

    if scan.polarizations is not None:
        warnings.append(POLARIZED_WARNING)
    elif scan.element_pattern in PATTERN_WARNINGS:
        warnings.append(PATTERN_WARNINGS[scan.element_pattern])
    return Result(power, grid.azimuth_deg, grid.elevation_deg, "min", find_paths, warnings)


def spectrum(scan: Scan, grid: Grid) -> Array:
    lags = scan.pattern_lags[:, scan.elements - 1 :]
    scale = float(np.abs(lags).max()) or 1.0  # keeps any signal level within float32's range
    unit_lags = lags.conj() / scale
    # The least of many lines has a lower peak, and a second pass costs more than a finer table.
    size = tables.table_size(scan.elements, per_element=94 if scan.orientations <= 8 else 125)
    while True:
        pairs, error = _interpolated(unit_lags, scan.axes * scan.spacing, size, grid)
        if error <= tables.TOLERANCE or size >= tables.MAX_TABLE_SIZE:
            return tables.unfold(pairs, grid, scale / scan.elements)
        size *= 2


def _bridged(scan: Scan) -> Array:
    """Missing powers from their neighbours: one left at zero would blank a whole cone."""
    assert scan.beam_steps is not None and scan.missing is not None
    steps = scan.beam_steps
    return np.array(
        [
            row if lost.all() else np.interp(steps, steps[~lost], row[~lost], period=2 * np.pi)
            for row, lost in zip(scan.measured, scan.missing, strict=True)
        ]
    )


def _interpolated(lags: Array, cycles: Array, size: int, grid: Grid) -> tuple[Array, float]:
    """The minimum over the half grid, and a bound on its error as a share of its peak."""
    lowest = tables.half_pairs(grid, 1, np.inf)[0]
    lags = lags * tables.lift(np.arange(lags.shape[1]), size)
    bends = []
    for batch in tables.batches(len(lags), size):
        harmonics, count = tables.padded(lags[batch], size // 2 + 1), len(lags[batch])
        harmonics[:count, : lags.shape[1]] = lags[batch]
        patterns = fft.irfft(harmonics, norm="forward")[:count]
        for _, rows, (partial,) in tables.read([patterns], cycles[batch], grid):
            np.minimum(lowest[rows], partial, out=lowest[rows])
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
