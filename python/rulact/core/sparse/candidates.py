"""New paths for a model, with starting gains good enough to refine.

Among the search's peaks, paths are picked by matching pursuit (Mallat and Zhang, 1993): the atom
that correlates best with the residual is taken, subtracted, and so on. Where the data lack phase,
gains come from alternating projections instead (Gerchberg and Saxton, 1972): the data take the
phases of the prediction, and the gains are fitted to those, from several starts.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.estimation.linear import adjoint, inverse
from rulact.core.model.path import Path
from rulact.core.sparse import tuning
from rulact.core.sparse.blocks import GainVariation, InverseRange, OrientationPhase
from rulact.core.sparse.model import Model
from rulact.core.sparse.search import Search

# Starting gains, by the number of components: four phases, of each of four polarisations.
_PHASES = np.exp(2j * np.pi * (np.arange(4) + 0.25) / 4)
_FIELDS = np.array([[1, 0.3j], [0.3j, 1], [0.7, 0.7], [0.7, -0.7]])
_STARTS = {1: _PHASES[:, None], 2: (_PHASES[:, None, None] * _FIELDS).reshape(-1, 2)}


def extended(model: Model, search: Search, most: int, skip: int = 0) -> tuple[Model, float]:
    """The model with 1 to `most` more paths, and the log likelihood that the first one adds.

    `skip` passes over that many of the best peaks, to start somewhere else.
    """
    observation, inverse_range = model.observation, search.focus(model)
    count = max(4, min(16 + 2 * most, tuning.MOST_ATOM_ENTRIES // observation.data.size))
    varying = observation.coherent and GainVariation in model.extras
    if observation.coherent:
        peaks = [search.incoherent(model, count // 2, inverse_range)] if varying else []
        peaks.append(search.coherent(model, count, inverse_range))
    else:
        peaks = [search.incoherent(model, count // 2 + 2, inverse_range)]
        if observation.scan.power_only and InverseRange in model.extras:
            inverse_range = _focus_of_powers(model, peaks[0][:4], search.inverse_ranges)
        if len(model):
            peaks.append(search.coherent(model, count // 3, inverse_range))
    directions = np.vstack(peaks)
    directions, starts = directions[min(skip, len(directions) - 1) :], []
    if varying:
        chosen, gains, drop, variation = _pick_varying(model, directions, inverse_range)
        starts.append(variation)
    else:
        chosen, gains, drop = _pick(model, directions, inverse_range, most)
    grown = _with_ranged_paths(model, directions[chosen], gains, inverse_range, *starts)
    return aligned(grown), drop / (2 * model.real_variance)


def warm_started(empty: Model, paths: Sequence[Path], rng: np.random.Generator) -> Model:
    """The directions and ranges of an earlier fit's paths, with the gains that suit this scan."""
    observation, geometry = empty.observation, empty.geometry
    directions = np.array([path.direction for path in paths])
    inverse_ranges = np.array([1 / (path.range_wavelengths or np.inf) for path in paths])
    gains = np.array([10 ** (p.power_db / 20) * 1j ** ((p.phase_deg or 0) / 90) for p in paths])
    gains *= np.exp(2j * np.pi * directions @ geometry.centroid) / observation.scale
    gains = np.outer(gains, np.ones(geometry.components))
    model = _with_ranged_paths(empty, directions, gains, inverse_ranges)
    if not observation.coherent:
        return rephased(model, rng, tuning.MANY_PROJECTIONS)
    atoms = model.atoms(directions, inverse_ranges).reshape(gains.size, -1)
    gram = atoms.conj() @ atoms.T + np.eye(len(atoms)) / tuning.GAIN_VARIANCE
    solved = inverse(gram) @ (atoms.conj() @ observation.data.ravel())
    return replace(model, gains=solved.reshape(gains.shape))


def rephased(model: Model, rng: np.random.Generator, iterations: int, keep: bool = True) -> Model:
    """The best gains for the model's directions from several starts, where phase is unknown.

    Without `keep`, the best that differ from the present ones.
    """
    atoms = model.atoms(model.directions, model.inverse_ranges).astype(np.complex64)
    atoms, present = atoms.reshape(model.gains.size, -1), model.gains.ravel()
    gram = (atoms @ adjoint(atoms)).astype(complex)
    gram += 1e-4 * np.mean(gram.diagonal()) * np.eye(len(gram))  # beyond single precision's error
    solver = (adjoint(atoms) @ inverse(gram)).astype(np.complex64)
    starts = max(2, min(tuning.PHASE_STARTS, tuning.MOST_ATOM_ENTRIES // atoms.shape[1]))
    turns = np.exp(2j * np.pi * rng.random((starts, len(atoms))))
    # Half the starts change every phase, and half only a few; the first changes none.
    turns[::2][rng.random(turns[::2].shape) > 0.3] = 1
    turns[0] = 1
    ahead = gains = (present * turns).astype(np.complex64)
    for _ in range(iterations):
        previous, gains = gains, _projected(model, ahead @ atoms)[0] @ solver
        ahead = gains + np.float32(tuning.MOMENTUM) * (gains - previous)
    energies = _projected(model, gains @ atoms)[1]
    if not keep:
        # The directions have bent to suit the present phases, which would so win unfairly.
        alike = np.abs(gains @ np.array([present, present.conj()]).T).max(axis=1)
        energies[alike > 0.995 * np.linalg.norm(gains, axis=1) * np.linalg.norm(present)] = np.inf
    best = gains[energies.argmin()].reshape(model.gains.shape)
    return aligned(replace(model, gains=best.astype(complex)))


def aligned(model: Model) -> Model:
    """The model with each unlocked orientation's phase at its best."""
    if model.observation.coherent or model.observation.scan.power_only:
        return model
    phases = model.extras[OrientationPhase]
    turns = np.angle(np.sum(model.observation.data * model.signal.conj(), axis=1))
    return model.with_extra(replace(phases, values=phases.values + turns))


def _with_ranged_paths(
    model: Model, directions: Array, gains: Array, ranges: Array | float, *starts: GainVariation
) -> Model:
    """With more paths at those inverse ranges. The model gets that block if it needs it."""
    if nearest := float(np.max(ranges)):
        model = model.with_free(InverseRange, nearest / InverseRange.scale(model))
    return model.with_paths(directions, gains, InverseRange(np.zeros(len(gains)) + ranges), *starts)


def _focus_of_powers(model: Model, directions: Array, grid: Array) -> float:
    """Powers cannot be refocused, so the paths are tried at each inverse range of the grid."""
    # A flat wavefront is no start: powers change alike whichever way it bends.
    slight = grid[1] / 3 if len(grid) > 1 else 0.1 * InverseRange.scale(model)
    return float(max([*grid[1:], slight], key=lambda one: _pick(model, directions, one, 1)[2]))


def _pick(
    model: Model, directions: Array, inverse_range: float, most: int
) -> tuple[list[int], Array, float]:
    """Which directions to add, their gains, and the energy that the first one explains."""
    atoms = model.atoms(directions, inverse_range)
    # Each candidate's C atoms are made orthonormal, so that correlations are gains.
    loading = tuning.GAIN_LOADING * model.residual.shape[1] * np.eye(atoms.shape[1])
    whitening = np.linalg.inv(np.linalg.cholesky(atoms @ adjoint(atoms) + loading))
    pursue = _pursue_linear if model.observation.coherent else _pursue_phaseless
    chosen, gains, drop = pursue(model, _combined(whitening, atoms), most)
    return chosen, np.einsum("kc,kcd->kd", gains, whitening[chosen]), drop


def _pursue_linear(model: Model, atoms: Array, most: int) -> tuple[list[int], Array, float]:
    flat = atoms.reshape(-1, atoms.shape[2])
    correlations = (flat @ model.residual.ravel().conj()).conj().reshape(atoms.shape[:2])
    first = float(np.max(np.sum(np.abs(correlations) ** 2, axis=1)))
    gains: dict[int, Array] = {}
    for _ in range(most):
        drops = np.sum(np.abs(correlations) ** 2, axis=1)
        best = int(drops.argmax())
        if drops[best] < tuning.BATCH_SHARE * first or best in gains:
            break
        gains[best] = correlations[best].copy()
        correlations -= (flat @ (gains[best] @ atoms[best]).conj()).conj().reshape(atoms.shape[:2])
    return list(gains), np.array(list(gains.values())), first


def _pursue_phaseless(model: Model, atoms: Array, most: int) -> tuple[list[int], Array, float]:
    atoms, signal = atoms.astype(np.complex64), model.signal.ravel().astype(np.complex64)
    starts = np.sqrt(model.residual_energy / 8) * _STARTS[atoms.shape[1]]
    trials, adjoints = np.tile(starts.astype(np.complex64), (len(atoms), 1, 1)), adjoint(atoms)
    energy, first, left = float(_projected(model, signal)[1]), 0.0, np.arange(len(atoms))
    gains: dict[int, Array] = {}
    while len(gains) < most and len(left):
        for _ in range(1 if gains else 3):
            data, _ = _projected(model, signal + _combined(trials, atoms[left]))
            trials = (data - signal) @ adjoints[left]
        drops = energy - _projected(model, signal + _combined(trials, atoms[left]))[1]
        best, start = np.unravel_index(drops.argmax(), drops.shape)
        if gains and drops[best, start] < tuning.BATCH_SHARE * first:
            break
        first = first if gains else float(drops[best, start])
        gains[left[best]] = trials[best, start]
        signal, energy = signal + trials[best, start] @ atoms[left[best]], energy - drops.max()
        hopeful = (drops.max(axis=1) > tuning.BATCH_SHARE * first) & (left != left[best])
        left, trials = left[hopeful], trials[hopeful]
    return list(gains), np.array(list(gains.values()), complex), first


def _pick_varying(
    model: Model, directions: Array, inverse_range: float
) -> tuple[list[int], Array, float, GainVariation]:
    """The best candidate where paths have a `GainVariation`, by its evidence under that prior."""
    atoms = model.atoms(directions, inverse_range, apart=True)
    energy = float(np.mean(np.abs(atoms) ** 2)) * atoms.shape[2] + 1e-30
    beams = np.einsum("krb,rb->kr", atoms.conj(), model.residual) / energy
    stated = model.response_to(directions, 0.0).element_gains
    grams = stated @ stated.swapaxes(1, 2) + tuning.GAIN_LOADING * np.eye(stated.shape[1])
    gains = (inverse(grams) @ stated @ beams[..., None])[..., 0]
    variations = beams - np.einsum("kc,kcr->kr", gains, stated)
    powers, noise = np.mean(np.abs(beams) ** 2, axis=1), model.residual_variance / energy
    ratios = 2 * model.extras[GainVariation].rms ** 2 * powers / noise
    left = np.mean(np.abs(variations) ** 2, axis=1) / (1 + ratios)
    evidences = (powers - left) / noise - np.log1p(ratios)
    best = int(evidences.argmax())
    shrunk = variations[best] * ratios[best] / (1 + ratios[best])
    drop = evidences[best] * len(model.residual) * model.residual_variance
    return [best], gains[[best]], drop, GainVariation(np.array([[shrunk.real, shrunk.imag]]))


def _combined(weights: Array, atoms: Array) -> Array:
    """weights @ atoms, which NumPy is slow at for a single component."""
    return weights * atoms if atoms.shape[1] == 1 else weights @ atoms


def _projected(model: Model, signals: Array) -> tuple[Array, Array]:
    """For each flat signal: the data with the phases that suit it best, and the residual energy."""
    observation, data = model.observation, model.observation.data
    if observation.scan.power_only:
        magnitudes = data.ravel().astype(np.float32)
        predicted = np.sqrt(signals.real**2 + signals.imag**2 + np.float32(model.floor))
        errors = magnitudes - predicted
        if observation.present is not None:
            errors *= observation.present.ravel()
        return signals * (magnitudes / predicted), np.einsum("...i,...i", errors, errors)
    data, rows = data.astype(np.complex64), signals.reshape(*signals.shape[:-1], *data.shape)
    turns = np.exp(1j * np.angle(np.einsum("...rb,rb->...r", rows, data.conj())))
    nearest = (turns.astype(np.complex64)[..., None] * data).reshape(signals.shape)
    errors = (nearest - signals).view(np.float32)
    return nearest, np.einsum("...i,...i", errors, errors)
