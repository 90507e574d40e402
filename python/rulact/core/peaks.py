"""Peaks of a spectrum, found on the sphere: across the azimuth seam and over the poles."""

from collections.abc import Callable

import numpy as np

from rulact.core.geometry import (
    Array,
    angles_deg,
    beamwidth_deg,
    normalized,
    separation_deg,
    tangent_basis,
    unit_vector,
)
from rulact.core.grid import Grid
from rulact.core.paths import Path

MAX_PEAKS = 40
FINEST_SEARCH_DEG = 0.1
_RING = np.exp(2j * np.pi * np.arange(8) / 8)


def search_grid(grid: Grid, elements: int, spacing: float) -> Grid:
    """`grid`, or a finer one if beams would fall between its pixels."""
    step_deg = float(np.clip(0.62 * beamwidth_deg(elements, spacing), FINEST_SEARCH_DEG, 2.0))
    return grid if grid.step_deg <= step_deg else Grid.from_step(step_deg)


def grid_peaks(power: Array, grid: Grid, range_db: float = 13.0) -> list[Path]:
    """The peaks of any picture, at its own pixels and in its own scale."""
    directions, levels = _local_maxima(power, grid, range_db)
    return _distinct_paths(directions, levels, 1.5 * grid.step_deg, range_db)


def refined_peaks(
    power: Array, grid: Grid, power_at: Callable[[Array], Array], gain: float, range_db: float
) -> list[Path]:
    """Peaks within `range_db` of the strongest, climbed to the top of `power_at`.

    `gain` is the spectrum's value for a path of unit power.
    """
    # A peak between pixels reads up to 3 dB low.
    directions, _ = _local_maxima(power, grid, range_db + 3)
    if not len(directions):
        return []
    directions, levels = _climb(directions, power_at, np.radians(grid.step_deg) / 2)
    return _distinct_paths(directions, levels / gain, grid.step_deg, range_db)


def _local_maxima(power: Array, grid: Grid, range_db: float) -> tuple[Array, Array]:
    is_peak = power > power.max() * 10 ** (-range_db / 10)
    across = np.maximum(np.roll(power, 1, axis=1), np.roll(power, -1, axis=1))
    is_peak[1:-1] &= power[1:-1] >= across[1:-1]
    np.maximum(across, power, out=across)
    is_peak[1:-1] &= (power[1:-1] >= across[:-2]) & (power[1:-1] >= across[2:])
    for pole, ring in ((0, 1), (-1, -2)):
        # A pole's row is one point, and the whole next row are its neighbours.
        is_peak[pole, 1:] = False
        is_peak[pole, 0] &= power[pole].max() >= power[ring].max()
    rows, columns = np.nonzero(is_peak)
    order = np.argsort(-power[rows, columns], kind="stable")[: 3 * MAX_PEAKS]
    rows, columns = rows[order], columns[order]
    return unit_vector(grid.azimuth_deg[columns], grid.elevation_deg[rows]), power[rows, columns]


def _climb(
    start: Array, power_at: Callable[[Array], Array], radius_rad: float
) -> tuple[Array, Array]:
    """A pattern search, since the minimum of several patterns has ridges and no gradient there."""
    directions, levels = start.copy(), power_at(start)
    radii = np.full(len(start), radius_rad)
    for turn in range(80):
        active = np.flatnonzero(radii > radius_rad / 300)
        if not active.size:
            break
        # The ring turns by the golden angle, so that some step lies along any ridge.
        offsets = radii[active, None, None] * (_RING * np.exp(2.39996j * turn))[:, None]
        east, north = tangent_basis(directions[active, None])
        trials = normalized(directions[active, None] + offsets.real * east + offsets.imag * north)
        values = power_at(trials.reshape(-1, 3)).reshape(len(active), -1)
        best = values.argmax(axis=1)
        better = values.max(axis=1) > levels[active]
        directions[active[better]] = trials[better, best[better]]
        levels[active[better]] = values[better, best[better]]
        radii[active[~better]] *= 0.7
    return directions, levels


def _distinct_paths(
    directions: Array, levels: Array, apart_deg: float, range_db: float
) -> list[Path]:
    floor = levels.max(initial=0) * 10 ** (-range_db / 10)
    kept: list[int] = []
    for index in np.argsort(-levels, kind="stable"):
        if levels[index] <= floor or len(kept) == MAX_PEAKS:
            break
        if np.all(separation_deg(directions[kept], directions[index]) > apart_deg):
            kept.append(index)
    azimuth, elevation = angles_deg(directions[kept])
    return [
        Path(float(az), float(el), float(10 * np.log10(level)))
        for az, el, level in zip(azimuth, elevation, levels[kept], strict=True)
    ]
