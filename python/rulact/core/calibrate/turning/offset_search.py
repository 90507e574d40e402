"""Finds an unknown offset from the axles, from how the source's phase changes with the turning.

An offset o turns orientation r by 2 pi o . (frame[r] v). That wraps many times, so every offset
within reach is scored, and the best few are fitted in full.
"""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.waves import wavefront
from rulact.core.calibrate.turning.model import Fit, Turn

REACHES_WAVELENGTHS = (4.0, 12.0)
TAPE_WAVELENGTHS = 0.3  # the error of an offset that was stated
STEP_CYCLES = 0.13  # rms over the orientations
POLISHED = 1000
CANDIDATES = 6
LOOSE_PHASE = 0.1  # radians, which allows for a flexing cable and for coupling not yet fitted
DECISIVE = 4.0  # in the logarithm of the evidence
_CHUNK = 2**12


def locked_fit(free: Fit, hearings: list[Turn]) -> Fit | None:
    """The fit in which phase holds between orientations, or None if no one offset stands out.

    `free` gives each orientation its own phase. `hearings` differ in their polarisation.
    """
    size, phase = free.turn.levels(free.values)
    levels = size * phase * free.turn.waves(free.values, free.turn.middles(free.values))
    stated, fits = bool(free.turn.centers.any()), []
    for reach in REACHES_WAVELENGTHS:
        for turn, offset in _candidates(free, levels, hearings, reach):
            fit = _tied(free, turn, levels, offset)
            if _cycles_apart(free, offset) < TAPE_WAVELENGTHS:
                fits.append(fit.refit(phase=LOOSE_PHASE, offset=TAPE_WAVELENGTHS * stated))
            fits.append(fit.refit(phase=LOOSE_PHASE))
        # Loose phases find the way down, and tight ones tell the true offset from its aliases.
        least = max((fit.evidence for fit in fits), default=0) - 3 * DECISIVE
        trials = fits + [fit.refit(phase=0) for fit in fits if fit.evidence > least]
        best = max(trials, key=lambda fit: fit.evidence, default=free)
        place = best.values["offset"]
        rivals = [fit for fit in trials if _cycles_apart(best, fit.values["offset"] - place) > 0.2]
        if best.evidence > max(fit.evidence for fit in [free, *rivals]) + DECISIVE:
            return best
    return None


def _looks(fit: Fit) -> Array:
    """R x 3: the source's direction in each orientation's frame, about their mean."""
    looks = fit.turn.frames @ fit.turn.source(fit.values)
    return looks - looks.mean(axis=0)


def _cycles_apart(fit: Fit, shift: Array) -> float:
    return float(np.std(_looks(fit) @ shift))


def _tied(free: Fit, turn: Turn, levels: Array, offset: Array) -> Fit:
    values = free.values | {"offset": offset, "phase": np.zeros(len(levels))}
    left = levels / turn.waves(values, turn.middles(values))
    field = np.linalg.lstsq(turn.basis, left, rcond=1e-3)[0]
    size = np.abs(left) - np.abs(turn.basis @ field) * turn.pattern
    return replace(free, turn=turn, values=values | {"field": field, "size": size})


def _candidates(
    free: Fit, levels: Array, hearings: list[Turn], reach: float
) -> list[tuple[Turn, Array]]:
    """The hearings and offsets that best line up the phases of `levels`, at the lines' middles."""
    turn, looks = free.turn, _looks(free)
    _, spreads, sides = np.linalg.svd(looks / np.sqrt(len(looks)), full_matrices=False)
    steps = STEP_CYCLES / np.maximum(spreads, 1e-6)
    ticks = [step * np.arange(-(reach // step), reach // step + 1) for step in steps]
    grid = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 3) @ sides
    grid = grid[np.linalg.norm(grid, axis=1) <= reach].astype(np.float32)

    # In each orientation's own frame, where the offset is the same for all.
    stated = np.einsum("rij,rj->ri", turn.frames, turn.centers).astype(np.float32)
    source = (turn.frames @ turn.source(free.values)).astype(np.float32)
    nearness, own = free.values["nearness"].astype(np.float32), levels.astype(np.complex64)

    def unturned(offsets: Array) -> Array:
        along = offsets @ source.T + np.sum(stated * source, axis=1)
        squares = (
            np.sum(offsets**2, axis=1)[:, None] + 2 * offsets @ stated.T + np.sum(stated**2, 1)
        )
        angle = np.float32(2 * np.pi) * wavefront(along, squares, nearness)[0]
        return own * (np.cos(angle) - np.complex64(1j) * np.sin(angle))

    bases = [np.linalg.svd(each.basis, full_matrices=False) for each in hearings]
    spans = [(sides * (sizes > 1e-3 * sizes[0])).astype(np.complex64) for sides, sizes, _ in bases]
    parts = np.split(grid, range(_CHUNK, len(grid), _CHUNK))
    sums = np.vstack([np.abs(unturned(part) @ np.hstack(spans)) ** 2 for part in parts])
    weights = np.abs(levels) / np.linalg.norm(levels)
    slopes = np.c_[2 * np.pi * looks * (np.ptp(looks, axis=0) > 1e-3), np.ones(len(looks))]
    solver = np.linalg.pinv(slopes * weights[:, None], 1e-2)[:3] * weights
    ranked = []
    for hearing, span, pair in zip(hearings, spans, np.hsplit(sums, len(spans)), strict=True):
        offsets = grid[np.argpartition(-pair.sum(axis=1), min(POLISHED, len(grid) - 1))[:POLISHED]]
        for _ in range(6):  # the grid's own coarseness would hide the best among its aliases
            left = unturned(offsets)
            errors = np.angle(left * (left @ span @ span.T).conj())
            offsets = offsets + errors @ solver.T
        # Among aliases, which fit alike, the nearer is the likelier.
        misfits = np.linalg.norm(errors * weights, axis=1) + 3e-3 * np.linalg.norm(offsets, axis=1)
        order = np.argsort(misfits)
        for _ in range(CANDIDATES):
            if len(order):
                ranked.append((misfits[order[0]], hearing, offsets[order[0]]))
                order = order[np.std((offsets[order] - offsets[order[0]]) @ looks.T, axis=1) > 0.2]
    ranked.sort(key=lambda entry: entry[0])
    limit = min(2 * ranked[0][0] + 0.05, 0.7)
    return [(turn, offset) for misfit, turn, offset in ranked[:CANDIDATES] if misfit < limit]
