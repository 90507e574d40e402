"""Pointwise minimum fusion, of Hua, Mei, Xu and Zhang.

    P(v) = min over r of |B_r(v)|^2 / U

B_r(v) is the beam sum of orientation r towards the direction v. Its power is a Fourier series in
v . axis, with the 2U-1 `pattern_lags` as coefficients, so the rule needs no phase.
`delay_fusion` applies it to a sweep.
"""

import numpy as np
from scipy import fft

from rulact.core.array.geometry import Array
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.findings import caveat
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.spectrum import tables
from rulact.core.spectrum.delay_fusion import fuse_delays
from rulact.core.spectrum.grid import Grid
from rulact.core.spectrum.peak_paths import gap_caveats, supported_paths
from rulact.core.spectrum.peaks import picture_peaks

PEAK_RANGE_DB = 13.0  # a line's first sidelobe: anything weaker may be one

_PATTERN_EFFECTS = {
    "patch": "with patch elements, min fusion blanks every direction that is behind any one "
    "orientation",
    "dipole": "with dipole elements, min fusion dims every direction near one of the axes",
    "polarized": "with polarised elements, min fusion dims each path to what the worst orientation "
    "hears of it",
}


def fuse(scan: Scan, grid: Grid) -> Result:
    caveats = gap_caveats(scan, "min")
    if effect := _PATTERN_EFFECTS.get(
        scan.element_pattern if scan.polarizations is None else "polarized"
    ):
        caveats.append(caveat("dimmed_paths", f"{effect}; use sparse fusion"))
    if scan.wideband:
        return fuse_delays(FrequencySweep.of(scan), grid, "min", PEAK_RANGE_DB, caveats)
    power = spectrum(scan, grid)

    def find_paths() -> list[Path]:
        # One line in which two paths cancel is enough to dim a peak.
        peaks = picture_peaks(scan, power, lambda fine: spectrum(scan, fine), 2 * PEAK_RANGE_DB)
        return supported_paths(scan, peaks, PEAK_RANGE_DB)

    return Result(power, grid.azimuth_deg, grid.elevation_deg, "min", find_paths, caveats=caveats)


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


def _interpolated(lags: Array, cycles: Array, size: int, grid: Grid) -> tuple[Array, float]:
    """The minimum over the half grid, and a bound on its error as a share of its peak."""
    lowest = tables.half_pairs(grid, 1, np.inf)[0]
    lags = lags * tables.lift(np.arange(lags.shape[1]), size)
    curvatures = []
    for batch in tables.batches(len(lags), size):
        harmonics, count = tables.padded(lags[batch], size // 2 + 1), len(lags[batch])
        harmonics[:count, : lags.shape[1]] = lags[batch]
        patterns = fft.irfft(harmonics, norm="forward")[:count]
        for _, rows, (partial,) in tables.read([patterns], cycles[batch], grid):
            np.minimum(lowest[rows], partial, out=lowest[rows])
        # A lobe spans about 200 entries, so every eighth one shows its curvature.
        coarse = patterns[:, ::8].copy()
        curvatures.append((coarse[:, 1:-1], np.abs(np.diff(coarse, 2))))
    if lowest.min() < 0:
        np.maximum(lowest, 0, out=lowest)
    peak = float(lowest.max())
    # Only the parts of a table that are low enough to be the minimum somewhere can cause error.
    curvature = max(
        float((curvature * (level <= peak + curvature)).max()) for level, curvature in curvatures
    )
    error = curvature / 8**2 / 16
    return lowest, error / peak if peak else 0.0
