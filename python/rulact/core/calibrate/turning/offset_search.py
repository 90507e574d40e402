"""Finds an unknown offset from the axles, from how the source's phase changes with the turning.

An offset o turns orientation r by 2 pi o . look[r], where the look is the source's direction in
the head's frame; a near source adds a curvature to that. The phase wraps many times, so a grid of
offsets is scored by the energy that each brings into phase. The best are polished by Gauss-Newton
steps on the phases, and a few of those are fitted in full.
"""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.response import ArrayResponse, phasors, wavefront
from rulact.core.calibrate.turning import tuning
from rulact.core.calibrate.turning.model import SourceModel
from rulact.core.estimation.detection import strongest_apart

_ALIAS_CYCLES = 0.2  # rms; offsets whose phases differ by more are different solutions


def locked_fit(free: SourceModel, bases: list[Array]) -> SourceModel | None:
    """The fit in which phase holds between orientations, or None if no one offset stands out.

    `free` gives each orientation its own phase. The R x 2 `bases` differ in their polarisation.
    """
    levels, looks = np.prod(free.levels, axis=0) * _at_centers(free), _looks(free)
    looks, models = looks - looks.mean(axis=0), []
    for reach in tuning.REACHES:
        for basis, offset in _candidates(free, levels, bases, reach):
            model = _locked(free, basis, levels, offset)
            if np.std(looks @ offset) < tuning.TAPE_ERROR:  # as stated, or none at all
                width = tuning.TAPE_ERROR if free.scan.geometry.centers.any() else 0.0
                models.append(model.refit(phase=tuning.LOOSE_PHASE, offset=width))
            models.append(model.refit(phase=tuning.LOOSE_PHASE))
        # Loose phases find the way down, and tight ones tell the true offset from its aliases.
        least = max((model.evidence for model in models), default=0) - 3 * tuning.OFFSET_EVIDENCE
        trials = models + [model.refit(phase=0) for model in models if model.evidence > least]
        best = max(trials, key=lambda model: model.evidence, default=free)
        shifts = (np.std(looks @ (one.values["offset"] - best.values["offset"])) for one in trials)
        rivals = [one for one, cycles in zip(trials, shifts, strict=True) if cycles > _ALIAS_CYCLES]
        if (
            best.evidence
            > max(model.evidence for model in [free, *rivals]) + tuning.OFFSET_EVIDENCE
        ):
            return best
    return None


def _looks(model: SourceModel) -> Array:
    return model.scan.frames @ model.response.directions[0]


def _at_centers(model: SourceModel) -> Array:
    """R: the source's wave at the lines' middles."""
    response = model.response
    middles = replace(response.geometry, elements=1)
    return ArrayResponse(middles, response.directions, response.inverse_ranges).steering[0, :, 0]


def _locked(free: SourceModel, basis: Array, levels: Array, offset: Array) -> SourceModel:
    """A start with that offset and no phases, which comes as near to `levels` as it can."""
    values = free.values | {"offset": offset, "phase": np.zeros(len(levels))}
    model = replace(free, scan=replace(free.scan, basis=basis), values=values)
    gains = levels / _at_centers(model)
    field = np.linalg.lstsq(basis, gains, rcond=1e-3)[0]
    return replace(
        model, values=values | {"field": field, "size": np.abs(gains) - np.abs(basis @ field)}
    )


def _candidates(
    free: SourceModel, levels: Array, bases: list[Array], reach: float
) -> list[tuple[Array, Array]]:
    """The bases and offsets that best line up the phases of `levels`, at the lines' middles."""
    looks = _looks(free)
    changes = (looks - looks.mean(axis=0)) / np.sqrt(len(looks))
    # The grid is only as fine as the turning can tell along each of its sides.
    _, spreads, sides = np.linalg.svd(changes, full_matrices=False)
    steps = tuning.STEP_CYCLES / np.maximum(spreads, 1e-6)
    ticks = [step * np.arange(-(reach // step), reach // step + 1) for step in steps]
    grid = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 3) @ sides
    grid = grid[np.linalg.norm(grid, axis=1) <= reach].astype(np.float32)
    # In each orientation's own frame, where the offset is the same for all.
    stated = np.einsum("rij,rj->ri", free.scan.frames, free.scan.geometry.centers).astype(
        np.float32
    )
    source = looks.astype(np.float32)
    inverse_range = free.values["inverse_range"].astype(np.float32)

    def unturned(offsets: Array) -> Array:
        along = offsets @ source.T + np.sum(stated * source, axis=1)
        squares = (
            np.sum(offsets**2, axis=1)[:, None] + 2 * offsets @ stated.T + np.sum(stated**2, 1)
        )
        lead = wavefront(along, squares, inverse_range)[0]
        return levels.astype(np.complex64) * phasors(-2 * np.pi * lead)

    svds = (np.linalg.svd(basis, full_matrices=False) for basis in bases)
    spans = [(sides * (sizes > 1e-3 * sizes[0])).astype(np.complex64) for sides, sizes, _ in svds]
    parts = np.array_split(grid, len(grid) // 4096 + 1)  # each stays in the processor's cache
    sums = np.vstack([np.abs(unturned(part) @ np.hstack(spans)) ** 2 for part in parts])
    weights = np.abs(levels) / (np.linalg.norm(levels) or 1.0)
    jacobian = np.c_[2 * np.pi * (looks - looks.mean(axis=0)), np.ones(len(looks))]
    solver, ranked = np.linalg.pinv(jacobian * weights[:, None], 1e-2)[:3] * weights, []
    for basis, span, pair in zip(bases, spans, np.hsplit(sums, len(spans)), strict=True):
        count = min(tuning.POLISHED, len(grid))
        offsets = grid[np.argpartition(-pair.sum(axis=1), count - 1)[:count]]
        for _ in range(6):  # the grid's own coarseness would hide the best among its aliases
            left = unturned(offsets)
            errors = np.angle(left * (left @ span @ span.T).conj())
            offsets = offsets + errors @ solver.T
        # Among aliases, which fit alike, the nearer is the likelier.
        misfits = np.linalg.norm(errors * weights, axis=1) + 3e-3 * np.linalg.norm(offsets, axis=1)
        best = strongest_apart(offsets @ changes.T, -misfits, _ALIAS_CYCLES, tuning.CANDIDATES)
        ranked += [(misfits[index], basis, offsets[index]) for index in best]
    ranked = sorted(ranked, key=lambda entry: entry[0])[: tuning.CANDIDATES]
    most_rad = min(2 * ranked[0][0] + 0.05, 0.7)
    return [(basis, offset) for misfit, basis, offset in ranked if misfit < most_rad]
