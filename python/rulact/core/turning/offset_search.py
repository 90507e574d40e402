"""Finds an unknown offset from the axles, from how the source's phase changes with the turning.

An offset o turns orientation r by 2 pi o . (frame[r] v). That wraps many times, so every offset
within reach is scored, and the best few are fitted in full.
"""

from dataclasses import replace

import numpy as np

from rulact.core.geometry import Array
from rulact.core.turning.model import Fit, Turn
from rulact.core.waves import wavefront

REACH_WAVELENGTHS = 12.0
STEP_CYCLES = 0.13  # rms over the orientations
CANDIDATES = 5
LOOSE_PHASE = 0.1  # radians, which allows for a flexing cable and for coupling not yet fitted
DECISIVE = 4.0  # in the logarithm of the evidence
_CHUNK = 2**13


def locked_fit(free: Fit, hearings: list[Turn]) -> Fit | None:
    """The fit in which phase holds between orientations, or None if no one offset stands out.

    `free` gives each orientation its own phase. `hearings` differ in their polarisation.
    """
    size, phase = free.turn.levels(free.values)
    levels = size * phase * free.turn.waves(free.values, free.turn.middles(free.values))
    fits = []
    for turn, offsets in zip(hearings, _candidates(free, levels, hearings), strict=True):
        fits.append(_tied(free, turn, levels, np.zeros(3)).refit(phase=LOOSE_PHASE, offset=0))
        fits += [_tied(free, turn, levels, at).refit(phase=LOOSE_PHASE) for at in offsets]
    # Loose phases find the way down, and tight ones tell the true offset from its aliases.
    fits = sorted(fits, key=lambda fit: -fit.evidence)
    fits = [fit for fit in fits if fit.evidence > fits[0].evidence - 3 * DECISIVE]
    fits += [fit.refit(phase=0) for fit in fits]
    best = max(fits, key=lambda fit: fit.evidence)
    rivals = [fit for fit in fits if _cycles_apart(best, fit) > 0.2]
    runner_up = max(fit.evidence for fit in [free, *rivals])
    return best if best.evidence > runner_up + DECISIVE else None


def _looks(fit: Fit) -> Array:
    """R x 3: the source's direction in each orientation's frame, about their mean."""
    looks = fit.turn.frames @ fit.turn.source(fit.values)
    return looks - looks.mean(axis=0)


def _cycles_apart(one: Fit, other: Fit) -> float:
    return float(np.std(_looks(one) @ (one.values["offset"] - other.values["offset"])))


def _tied(free: Fit, turn: Turn, levels: Array, offset: Array) -> Fit:
    values = free.values | {"offset": offset, "phase": np.zeros(len(levels))}
    left = levels / turn.waves(values, turn.middles(values))
    field = np.linalg.lstsq(turn.basis, left, rcond=1e-3)[0]
    size = np.abs(left) - np.abs(turn.basis @ field) * turn.pattern
    return replace(free, turn=turn, values=values | {"field": field, "size": size})


def _candidates(free: Fit, levels: Array, hearings: list[Turn]) -> list[list[Array]]:
    """For each hearing, the offsets that best line up the `levels` at the lines' middles."""
    turn, looks = free.turn, _looks(free)
    _, spreads, sides = np.linalg.svd(looks / np.sqrt(len(looks)), full_matrices=False)
    steps = STEP_CYCLES / np.maximum(spreads, 1e-6)
    counts = (REACH_WAVELENGTHS / steps).astype(int)
    ticks = [step * np.arange(-count, count + 1) for step, count in zip(steps, counts, strict=True)]
    grid = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 3) @ sides
    grid = grid[np.linalg.norm(grid, axis=1) <= REACH_WAVELENGTHS].astype(np.float32)

    # In each orientation's own frame, where the offset is the same for all.
    stated = np.einsum("rij,rj->ri", turn.frames, turn.centers).astype(np.float32)
    source = (turn.frames @ turn.source(free.values)).astype(np.float32)
    nearness = free.values["nearness"].astype(np.float32)
    spans = [np.linalg.svd(each.basis, full_matrices=False) for each in hearings]
    probes = np.hstack([u * (s > 1e-3 * s[0]) * levels[:, None] for u, s, _ in spans])
    scores = np.empty((len(grid), len(hearings)), np.float32)
    for first in range(0, len(grid), _CHUNK):
        part = grid[first : first + _CHUNK]
        along = part @ source.T + np.sum(stated * source, axis=1)
        squares = np.sum(part**2, axis=1)[:, None] + 2 * part @ stated.T + np.sum(stated**2, axis=1)
        angle = np.float32(2 * np.pi) * wavefront(along, squares, nearness)[0]
        sums = np.cos(angle) @ probes - 1j * (np.sin(angle) @ probes)
        scores[first : first + _CHUNK] = np.sum(np.abs(sums.reshape(len(part), -1, 2)) ** 2, axis=2)
    # Among aliases, which score alike, the nearer is the likelier.
    scores *= 1 - 0.1 * np.linalg.norm(grid, axis=1, keepdims=True) / REACH_WAVELENGTHS
    found = []
    for score in scores.T:
        best = grid[np.argsort(-score)[:2000]].astype(float)
        offsets: list[Array] = []
        while len(best) and len(offsets) < CANDIDATES:
            offsets.append(best[0])
            best = best[np.std((best - best[0]) @ looks.T, axis=1) > 0.35]
        found.append(offsets)
    return found
