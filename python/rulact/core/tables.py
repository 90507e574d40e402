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
BLOCK_PIXELS = 2**16  # a block's working arrays stay in the processor's cache
BATCH_ENTRIES = 2**17

_cache: OrderedDict[tuple, tuple[Array, Array]] = OrderedDict()
_cache_bytes = 0
_cache_lock = Lock()


def table_size(elements: int, per_element: int) -> int:
    """A size that suits the FFT. One path's lobe is read to 0.41 / per_element^2 of its peak."""
    least = per_element * elements
    eighth = 1 << ((least - 1).bit_length() - 3)
    return next(count * eighth for count in (5, 6, 8) if count * eighth >= least)


def lift(indices: Array, size: int) -> Array:
    """Factors for a table's harmonics. Chords cut inside a curve, and this halves their error."""
    return 1 + (2 * np.pi * indices / size) ** 2 / 16


def batches(orientations: int, size: int) -> list[slice]:
    """Groups of orientations whose tables are built and read together."""
    count = min(max(1, BATCH_ENTRIES // size), 8)
    return [slice(at, min(at + count, orientations)) for at in range(0, orientations, count)]


def padded(rows: Array, length: int) -> Array:
    """Zeros to transform `rows` in. SciPy's FFT takes four at once, so 8 are faster than 7."""
    return np.zeros((len(rows) + (len(rows) % 4 == 3), length), np.complex64)


def half_pairs(grid: Grid, dtype: type) -> Array:
    """Room for [row, column, (pixel, antipode)] over the lower half of the grid."""
    return np.empty((grid.intervals // 2 + 1, grid.shape[1], 2), dtype)


def read(tables: Array, cycles: Array, grid: Grid) -> Iterator[tuple[slice, Array]]:
    """Read N tables of one period each, at direction . `cycles` periods.

    Yields a block of the half grid's rows, and 2 x N x (the block's pairs, as float32): the
    entries below and the steps up from them, whose sums are the interpolated values.
    """
    (count, size), width = tables.shape, tables.itemsize // 2
    values, slopes = _paired(tables)
    half = grid.intervals // 2 + 1
    height = min(max(1, BLOCK_PIXELS // (count * grid.shape[1])), half)
    scratch = np.empty(2 * count * height * grid.shape[1] * width, np.float32)
    for first in range(0, half, height):
        rows = slice(first, min(first + height, half))
        index, fraction = _positions(cycles, size, width, grid, rows)
        terms = scratch[: 2 * fraction.size].reshape(2, -1, width)
        # The indices are in range; "wrap" is the mode that checks them fastest.
        slopes.take(index, 0, terms[1], "wrap")
        terms[1] *= fraction
        values.take(index, 0, terms[0], "wrap")
        yield rows, terms.reshape(2, count, -1)


def _paired(tables: Array) -> tuple[Array, Array]:
    """Rows of floats: each table's values at +n and -n, and their steps to the next n."""
    whole = tables.view(f"u{tables.itemsize}")  # integers are copied fastest
    pairs = np.empty((len(whole), whole.shape[1] + 1, 2), whole.dtype)
    pairs[:, :-1, 0] = whole
    pairs[:, 1:, 1] = whole[:, ::-1]
    pairs[:, 0, 1] = pairs[:, -1, 0] = whole[:, 0]
    values = pairs.view(np.float32).reshape(-1, tables.itemsize // 2)
    return values, values[1:] - values[:-1]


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
    position = grid.project(cycles * size, rows).reshape(len(cycles), -1)
    below = np.floor(position)
    index = below.astype(np.intp)
    index %= size
    index += (size + 1) * np.arange(len(cycles))[:, None]
    index = index.ravel()
    position -= below
    # Repeated for each float of a table row: NumPy broadcasts slowly over a short last axis.
    fraction = np.stack([position.astype(np.float32).ravel()] * width, axis=-1)
    with _cache_lock:
        if key not in _cache:
            _cache[key] = index, fraction
            _cache_bytes += index.nbytes + fraction.nbytes
        while _cache_bytes > CACHE_BYTES:
            _cache_bytes -= sum(part.nbytes for part in _cache.popitem(last=False)[1])
    return index, fraction
