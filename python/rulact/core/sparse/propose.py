"""New paths for a model, with starting gains good enough to refine."""

import numpy as np

from rulact.core.geometry import Array
from rulact.core.sparse.model import Model
from rulact.core.sparse.search import DIM_GAIN, Search

BATCH_SHARE = 0.4  # of the best path's gain in fit; weaker peaks may be its ghosts
MAX_ENTRIES = 2**21  # of the atoms tried at once
PHASES = np.exp(2j * np.pi * (np.arange(4) + 0.25) / 4)
RESTARTS = 12
MOMENTUM = 0.85


def extended(model: Model, search: Search, most: int, skip: int = 0) -> tuple[Model, float]:
    """The model with 1 to `most` more paths, and the log likelihood that the first one adds.

    `skip` passes over that many of the best candidates, to start somewhere else.
    """
    seen = model.seen
    count = max(4, min(16 + 2 * most, MAX_ENTRIES // seen.data.size))
    if seen.coherent:
        candidates = search.coherent(model, count)
    else:
        candidates = search.incoherent(model, count // 2 + 2)
        if len(model):
            candidates = np.vstack([candidates, search.coherent(model, count // 3)])
    candidates = candidates[min(skip, len(candidates) - 1) :]
    pick = _pick_linear if seen.coherent else _pick_phaseless
    chosen, gains, drop = pick(model, model.atoms(candidates), most)
    grown = model.adding(candidates[chosen], gains)
    return _aligned(grown), drop / (2 * model.variance)


def rephased(model: Model, rng: np.random.Generator, iterations: int, keep: bool = True) -> Model:
    """The best gains for the model's directions from several starts, where phase is unknown."""
    atoms = model.atoms(model.directions).astype(np.complex64)
    gram = (atoms @ atoms.conj().T).astype(complex)
    gram += 1e-4 * np.trace(gram).real / len(gram) * np.eye(len(gram)) + 1e-20
    solver = (atoms.conj().T @ np.linalg.inv(gram)).astype(np.complex64)
    starts = max(2, min(RESTARTS, MAX_ENTRIES // atoms.shape[1]))
    turns = np.exp(2j * np.pi * rng.random((starts, len(model))))
    # Half the starts change every phase, and half only a few; the first changes none.
    turns[::2][rng.random(turns[::2].shape) > 0.3] = 1
    turns[0] = 1
    gains = (model.gains * turns).astype(np.complex64)
    # Paths couple only where their beams overlap, so plain projections would turn them slowly.
    ahead = gains
    for _ in range(iterations):
        previous, gains = gains, _nearest(model, ahead @ atoms)[0] @ solver
        ahead = gains + np.float32(MOMENTUM) * (gains - previous)
    misfits = _nearest(model, gains @ atoms)[1]
    if not keep:
        # The directions have bent to suit the present phases, which would so win unfairly.
        alike = np.abs(gains @ np.array([model.gains, model.gains.conj()]).T).max(axis=1)
        norms = np.linalg.norm(gains, axis=1) * np.linalg.norm(model.gains)
        misfits[alike > 0.995 * norms] = np.inf
    best = misfits.argmin()
    return _aligned(model.with_paths(model.directions, gains[best].astype(complex)))


def _pick_linear(model: Model, atoms: Array, most: int) -> tuple[list[int], Array, float]:
    """Matching pursuit among the candidates."""
    energies = np.einsum("ij,ij->i", atoms.view(float), atoms.view(float))
    energies += DIM_GAIN * model.seen.data.shape[1]
    pulls = (atoms @ model.residual.ravel().conj()).conj()
    chosen: list[int] = []
    gains, first = [], float(np.max(np.abs(pulls) ** 2 / energies))
    for _ in range(most):
        drops = np.abs(pulls) ** 2 / energies
        best = int(drops.argmax())
        if chosen and (drops[best] < BATCH_SHARE * first or best in chosen):
            break
        chosen.append(best)
        gains.append(pulls[best] / energies[best])
        pulls -= gains[-1] * (atoms @ atoms[best].conj()).conj()
    return chosen, np.array(gains), first


def _pick_phaseless(model: Model, atoms: Array, most: int) -> tuple[list[int], Array, float]:
    """The same where the data lack phase: each candidate's gain is iterated from several phases."""
    atoms = atoms.astype(np.complex64)
    signal = model.signal.ravel().astype(np.complex64)
    shapes = atoms.real**2 + atoms.imag**2
    energies = shapes.sum(axis=1, keepdims=True) + np.float32(DIM_GAIN * model.seen.data.shape[1])
    gains = np.sqrt(np.float32(model.misfit / 8) / energies) * PHASES.astype(np.complex64)
    adjoints = (atoms.conj() / energies)[:, :, None]
    misfit = float(_nearest(model, signal)[1])
    chosen: list[int] = []
    found, first = [], 0.0
    left = np.arange(len(atoms))
    for _ in range(min(most, len(atoms))):
        for _ in range(1 if chosen else 3):
            nearest, _ = _nearest(model, signal + gains[:, :, None] * atoms[left, None])
            gains = ((nearest - signal) @ adjoints[left])[..., 0]
        misfits = _nearest(model, signal + gains[:, :, None] * atoms[left, None])[1]
        best, start = np.unravel_index(misfits.argmin(), misfits.shape)
        drop = misfit - float(misfits[best, start])
        first = first if chosen else drop
        if chosen and drop < BATCH_SHARE * first:
            break
        chosen.append(left[best])
        found.append(gains[best, start])
        signal = signal + found[-1] * atoms[left[best]]
        hopeful = misfit - misfits.min(axis=1) > BATCH_SHARE * first
        hopeful[best] = False
        left, gains, misfit = left[hopeful], gains[hopeful], misfit - drop
        if not len(left):
            break
    return chosen, np.array(found, complex), first


def _nearest(model: Model, signals: Array) -> tuple[Array, Array]:
    """For each flat signal: the data with the phases that suit it best, and the misfit left."""
    data = model.seen.data
    if model.seen.scan.power_only:
        magnitudes = data.ravel().astype(np.float32)
        predicted = np.sqrt(signals.real**2 + signals.imag**2 + np.float32(model.floor))
        errors = magnitudes - predicted
        return signals * (magnitudes / predicted), np.einsum("...i,...i", errors, errors)
    data = data.astype(np.complex64)
    overlaps = np.einsum(
        "...rb,rb->...r", signals.reshape(*signals.shape[:-1], *data.shape), data.conj()
    )
    turns = np.exp(1j * np.angle(overlaps)).astype(np.complex64)
    nearest = (turns[..., None] * data).reshape(signals.shape)
    errors = (nearest - signals).view(np.float32)
    return nearest, np.einsum("...i,...i", errors, errors)


def _aligned(model: Model) -> Model:
    """The model with each unlocked orientation's phase at its best."""
    if model.seen.coherent or model.seen.scan.power_only:
        return model
    turns = np.angle(np.sum(model.seen.data * model.signal.conj(), axis=1))
    return model.with_values("phase", model.nuisances["phase"].values + turns)
