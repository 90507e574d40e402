"""The table method: an orientation's spectrum depends on direction only through direction . axis.

So it is computed once on a fine one-dimensional table, and the grid reads the table by linear
interpolation at cached positions. A pixel and its antipode have opposite projections, so each
table row holds the pair, and one look-up in the lower half of the grid serves both.
"""

from collections import OrderedDict
from collections.abc import Iterator
from threading import Lock

import numpy as np

from rulact.core.geometry import Array
from rulact.core.grid import Grid

TOLERANCE = 2.5e-4  # of the fused peak
MAX_TABLE_SIZE = 2**22
CACHE_BYTES = 96 * 2**20
BLOCK_PIXELS = 2**15  # a block's working arrays stay in the processor's cache
BATCH_ENTRIES = 2**17

_cache: OrderedDict[tuple, tuple[Array, Array]] = OrderedDict()
_cache_bytes = 0
_cache_lock = Lock()


def table_size(elements: int, per_element: int) -> int:
    """A power of two. Interpolating one path's lobe errs by 0.41 / per_element^2 of its peak."""
    return 1 << (per_element * elements - 1).bit_length()


def lift(indices: Array, size: int) -> Array:
    """Factors for a table's harmonics. Chords cut inside a curve, and this halves their error."""
    return 1 + (2 * np.pi * indices / size) ** 2 / 16


def batches(orientations: int, size: int) -> Iterator[slice]:
    """Groups of orientations whose tables are built together."""
    count = max(1, BATCH_ENTRIES // size)
    return (slice(first, first + count) for first in range(0, orientations, count))


def _row_blocks(grid: Grid) -> list[slice]:
    """The rows from the south pole to the equator, in blocks."""
    rows = grid.intervals // 2 + 1
    count = max(1, BLOCK_PIXELS // grid.shape[1])
    return [slice(first, min(first + count, rows)) for first in range(0, rows, count)]


def half_pairs(grid: Grid, dtype: type) -> Array:
    """Room for [row, column, (pixel, antipode)] over the lower half of the grid."""
    return np.empty((grid.intervals // 2 + 1, grid.shape[1], 2), dtype)


def _paired(table: Array) -> tuple[Array, Array]:
    """From one period of a table: its values at +n and -n, and their steps to the next n."""
    pairs = np.empty((len(table) + 1, 2), table.dtype)
    pairs[:-1, 0] = table
    pairs[1:, 1] = table[::-1]
    pairs[0, 1] = pairs[-1, 0] = table[0]
    return pairs[:-1], pairs[1:] - pairs[:-1]


class Reader:
    """Reads paired tables into arrays of its own, since fresh ones cost more than the reading."""

    def __init__(self, grid: Grid, dtype: type) -> None:
        self._grid, self._blocks = grid, _row_blocks(grid)
        self._scratch: Array = np.empty((2, self._blocks[0].stop, grid.shape[1], 2), dtype)

    def read(self, table: Array, cycles: Array) -> Iterator[tuple[slice, Array]]:
        """Each block of rows, with one period of `table` read at direction . `cycles` periods."""
        values, slopes = _paired(table)
        for rows in self._blocks:
            index, fraction = _positions(cycles, len(table), table.itemsize // 2, self._grid, rows)
            result, below = self._scratch[:, : len(index)]
            # The indices are in range; "wrap" is the mode that checks them fastest.
            parts = slopes.take(index, 0, result, "wrap").view(np.float32)
            parts *= fraction
            parts += values.take(index, 0, below, "wrap").view(np.float32)
            yield rows, result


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
    global _cache_bytes
    with _cache_lock:
        _cache.clear()
        _cache_bytes = 0


def _positions(
    cycles: Array, size: int, width: int, grid: Grid, rows: slice
) -> tuple[Array, Array]:
    global _cache_bytes
    key = (cycles.tobytes(), size, width, grid.intervals, rows.start)
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key]
    position = grid.project(cycles * size, rows)
    below = np.floor(position)
    index = below.astype(np.intp)
    index &= size - 1
    position -= below
    # Repeated for each float of a table row: NumPy broadcasts slowly over a short last axis.
    fraction = np.stack([position.astype(np.float32)] * width, axis=-1)
    with _cache_lock:
        if key not in _cache:
            _cache[key] = index, fraction
            _cache_bytes += index.nbytes + fraction.nbytes
        while _cache_bytes > CACHE_BYTES:
            _cache_bytes -= sum(part.nbytes for part in _cache.popitem(last=False)[1])
    return index, fraction
