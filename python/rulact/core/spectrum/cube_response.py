"""What a noise-free U x U x U cube would show of known paths, in closed form."""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.spectrum.grid import Grid

BLOCK_ENTRIES = 2**16  # rows x paths x columns; a block stays in the processor's cache


def cube_power(directions: Array, gains: Array, elements: int, spacing: float, grid: Grid) -> Array:
    """|sum of gain D(dx) D(dy) D(dz)|^2 / U^3 on the grid, to about 1e-6 of the peak.

    D is a line's Dirichlet kernel, and (dx, dy, dz) is the pixel's direction less the path's.
    """
    power = np.zeros(grid.shape)
    scale = float(np.abs(gains).max(initial=0))  # keeps any level within float32's range
    if not scale:
        return power
    cycles = np.asarray(directions, float) * spacing
    azimuth, elevation = np.radians(grid.azimuth_deg), np.radians(grid.elevation_deg)
    upright = _dirichlet(spacing * np.sin(elevation)[:, None], cycles[:, 2], elements, spacing)
    weighted = upright * (np.asarray(gains, complex) / scale)
    # Rows at opposite elevations share their x and y kernels, so the lower half serves both.
    parts = [weighted.real, weighted.imag, weighted.real[::-1], weighted.imag[::-1]]
    weights = np.stack(parts, axis=1).astype(np.float32)
    half, columns = grid.intervals // 2 + 1, len(azimuth)
    batch = max(1, min(len(cycles), BLOCK_ENTRIES // columns))
    height = max(1, BLOCK_ENTRIES // (batch * columns))
    for first in range(0, half, height):
        rows = slice(first, min(first + height, half))
        radius = spacing * np.cos(elevation[rows, None, None])
        x, y = radius * np.cos(azimuth), radius * np.sin(azimuth)
        field = np.zeros((len(radius), 4, columns))
        for start in range(0, len(cycles), batch):
            paths = slice(start, start + batch)
            level = _dirichlet(x, cycles[paths, 0, None], elements, spacing)
            level *= _dirichlet(y, cycles[paths, 1, None], elements, spacing)
            field += weights[rows, :, paths] @ level
        field *= field
        power[::-1][rows] = field[:, 2] + field[:, 3]
        power[rows] = field[:, 0] + field[:, 1]
    power *= scale**2 / elements**3
    return power


def _dirichlet(pixel: Array, path: Array, elements: int, spacing: float) -> Array:
    """sin(pi U t) / sin(pi t) at t = pixel - path, in float32, whose sine is ten times faster."""
    cycles = pixel - path
    turns = None
    if spacing > 0.48:  # near a grating lobe float32 would divide one rounding error by another
        turns = np.rint(cycles)
        cycles -= turns
    angle = cycles.astype(np.float32)
    angle *= np.float32(np.pi)
    angle += np.float32(1e-30)  # never 0 / 0
    kernel = np.sin(angle * np.float32(elements))
    kernel /= np.sin(angle, out=angle)
    if turns is not None and elements % 2 == 0:
        kernel *= 1 - 2 * (turns.astype(np.int16) & 1)
    return kernel
