"""The table method: an orientation's spectrum depends on direction only through direction . axis.

So it is computed once on a fine one-dimensional table, and the grid reads the table by linear
interpolation. A pixel and its antipode have opposite projections, so each table row
holds the pair, and one look-up in the lower half of the grid serves both.
"""

from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from math import ceil
from threading import Lock

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.model.scan import Scan
from rulact.core.spectrum.grid import Grid

TOLERANCE = 2.5e-4  # of the fused peak
MAX_TABLE_SIZE = 2**22
MAX_FLOAT32_ENTRIES = 2**15  # from the middle of a table; further, positions would be too coarse
CACHE_BYTES = 96 * 2**20
CACHE_ENTRIES = 128
BLOCK_PIXELS = 2**14  # a block's working arrays stay in the processor's cache
BATCH_ENTRIES = 2**17

Block = tuple[int, slice, Array, Array]
_cache: OrderedDict[tuple, tuple[int, list[Block]]] = OrderedDict()
_cache_lock = Lock()


def shares_center(scan: Scan) -> bool:
    """Whether all lines have an element at one place, which the joint rule counts once."""
    return scan.elements % 2 == 1 and scan.concentric


def table_size(elements: int, per_element: int) -> int:
    """A size that suits the FFT. One path's lobe is read to 0.41 / per_element^2 of its peak."""
    least = per_element * elements
    eighth = 1 << ((least - 1).bit_length() - 3)
    return next(count * eighth for count in (5, 6, 8) if count * eighth >= least)


def lift(indices: Array, size: int) -> Array:
    """Factors for a table's harmonics. Chords cut inside a curve, and this halves their error."""
    return 1 + (2 * np.pi * indices / size) ** 2 / 16


def batches(orientations: int, size: int) -> list[slice]:
    """Groups of orientations whose tables are built together."""
    count = min(max(1, BATCH_ENTRIES // size), 8)
    return [slice(at, min(at + count, orientations)) for at in range(0, orientations, count)]


def padded(rows: Array, length: int) -> Array:
    """Zeros to transform `rows` in. SciPy's FFT takes four at once, so 8 are faster than 7."""
    return np.zeros((len(rows) + (len(rows) % 4 == 3), length), np.complex64)


def half_pairs(grid: Grid, parts: int, start: float) -> Array:
    """Room for [part, row, column, (pixel, antipode)] over the lower half of the grid."""
    return np.full((parts, grid.intervals // 2 + 1, grid.shape[1], 2), start, np.float32)


def read(parts: Sequence[Array], cycles: Array, grid: Grid) -> Iterator[tuple[int, slice, Array]]:
    """Read P parts (real, imaginary) of N tables of one period, at direction . `cycles` periods.

    Yields a table's number, a block of the half grid's rows, and that block of `half_pairs`.
    """
    size = parts[0].shape[1]
    values = np.empty((len(parts), size + 1, 2), np.float32)
    scratch = np.empty((len(parts) + 1, _height(grid) * grid.shape[1], 2), np.float32)
    for line, rows, index, fraction in _positions(cycles, size, grid):
        if not rows.start:
            for table, pair in zip(parts, values, strict=True):
                # Entry n is at n - size / 2, so the antipode's table is the same one backwards.
                pair[: size // 2, 0] = pair[: size // 2 : -1, 1] = table[line, size // 2 :]
                pair[size // 2 :, 0] = pair[size // 2 :: -1, 1] = table[line, : size // 2 + 1]
            rises = values[:, 1:] - values[:, :-1]
        terms = scratch[:, : len(index)]
        for part, term in enumerate(terms[:-1]):
            # The indices are in range; "wrap" is the mode that checks them fastest.
            rises[part].take(index, 0, term, "wrap")
            term *= fraction
            term += values[part].take(index, 0, terms[-1], "wrap")
        yield line, rows, terms[:-1].reshape(len(parts), -1, grid.shape[1], 2)


def unfold(pairs: Array, grid: Grid, scale: float) -> Array:
    """The whole picture from its lower half's (pixel, antipode) pairs."""
    half_turn, rows = grid.intervals, len(pairs)
    power = np.empty(grid.shape)
    upper = power[::-1][:rows]
    upper[:, half_turn:] = pairs[:, :half_turn, 1]
    upper[:, :half_turn] = pairs[:, half_turn:, 1]
    power[:rows] = pairs[..., 0]
    power *= scale
    return power


def clear_cache() -> None:
    with _cache_lock:
        _cache.clear()


def _positions(cycles: Array, size: int, grid: Grid) -> Iterable[Block]:
    """Kept from their second use on: measured axes never recur, and fresh memory is slow."""
    key = (cycles.tobytes(), size, grid.intervals)
    needed = 8 * len(cycles) * grid.shape[0] * grid.shape[1]
    with _cache_lock:
        known = key in _cache
        blocks = _cache.pop(key, (0, []))[1]
        _cache[key] = (needed if blocks else 0, blocks)
        if len(_cache) > CACHE_ENTRIES:
            _cache.popitem(last=False)
    if blocks or not known or needed > CACHE_BYTES:
        return blocks or _blocks(cycles, size, grid)
    blocks = [(n, rows, i.copy(), f.copy()) for n, rows, i, f in _blocks(cycles, size, grid)]
    with _cache_lock:
        _cache[key] = needed, blocks
        while sum(entry[0] for entry in _cache.values()) > CACHE_BYTES:
            _cache.popitem(last=False)
    return blocks


def _blocks(cycles: Array, size: int, grid: Grid) -> Iterator[Block]:
    """A line, rows of the half grid, the entry below each pixel, and how far past it that is."""
    half, columns = grid.intervals // 2 + 1, grid.shape[1]
    reach = float(np.linalg.norm(cycles, axis=1).max())
    wraps = reach > 0.499
    kind = np.float64 if wraps or reach * size > MAX_FLOAT32_ENTRIES else np.float32
    azimuth, elevation = np.radians(grid.azimuth_deg), np.radians(grid.elevation_deg[:half])
    around = np.array([np.cos(azimuth), np.sin(azimuth), np.ones(columns)], kind)
    upright = np.stack([np.cos(elevation), np.cos(elevation), np.sin(elevation)], axis=1)
    factors = (cycles[:, None] * size * upright).astype(kind)
    height = _height(grid)
    indices = np.empty(height * columns, np.intp)
    fractions = np.empty((len(indices), 2), np.float32)
    for line, first in product(range(len(cycles)), range(0, half, height)):
        rows = slice(first, min(first + height, half))
        position = factors[line, rows].dot(around).ravel()
        below = np.floor(position)
        position -= below
        below += size // 2
        if wraps:
            below -= size * np.floor(below / size)
        index, fraction = indices[: len(position)], fractions[: len(position)]
        index[:] = below.astype(np.int32)  # twice as fast as going straight to 64 bits
        # Once for each of a pair: NumPy broadcasts slowly over a short last axis.
        fraction[:, 0] = fraction[:, 1] = position
        yield line, rows, index, fraction


def _height(grid: Grid) -> int:
    half = grid.intervals // 2 + 1
    return ceil(half / ceil(half * grid.shape[1] / BLOCK_PIXELS))
