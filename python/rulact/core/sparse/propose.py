"""New paths for a model, with starting gains good enough to refine."""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.sparse import array_errors
from rulact.core.sparse.model import Model
from rulact.core.sparse.search import DIM_GAIN, Search

BATCH_SHARE = 0.4  # of the best path's gain in fit; weaker peaks may be its ghosts
MAX_ENTRIES = 2**21  # of the atoms tried at once
PHASES = np.exp(2j * np.pi * (np.arange(4) + 0.25) / 4)
# Starting gains, by the number of components: four phases, of each of four polarisations.
_FIELDS = np.array([[1, 0.3j], [0.3j, 1], [0.7, 0.7], [0.7, -0.7]])
STARTS = {1: PHASES[:, None], 2: (PHASES[:, None, None] * _FIELDS).reshape(-1, 2)}
FOCUS_TRIALS = 4
RESTARTS = 12
MOMENTUM = 0.85


def extended(model: Model, search: Search, most: int, skip: int = 0) -> tuple[Model, float]:
    """The model with 1 to `most` more paths, and the log likelihood that the first one adds.

    `skip` passes over that many of the best candidates, to start somewhere else.
    """
    seen = model.seen
    count = max(4, min(16 + 2 * most, MAX_ENTRIES // seen.data.size))
    loose = seen.coherent and "own" in model.nuisances
    curvature = search.focus(model)
    if seen.coherent:
        directions = search.coherent(model, count, curvature)
        if loose:
            directions = np.vstack([search.incoherent(model, count // 2, curvature), directions])
    else:
        directions = search.incoherent(model, count // 2 + 2, curvature)
        if seen.scan.power_only and "curvature" in model.nuisances:
            curvature = _focus_of_powers(model, directions[:FOCUS_TRIALS], search.ladder)
        if len(model):
            directions = np.vstack([directions, search.coherent(model, count // 3, curvature)])
    directions = directions[min(skip, len(directions) - 1) :]
    curvatures = np.full(len(directions), curvature)
    own = None
    if loose:
        chosen, gains, own, drop = _pick_loose(model, directions, curvatures)
    else:
        atoms, whitening = _whitened(model, model.atoms(directions, curvatures))
        pick = _pick_linear if seen.coherent else _pick_phaseless
        chosen, gains, drop = pick(model, atoms, most)
        gains = np.einsum("kc,kcd->kd", gains, whitening[chosen])
    if curvature:
        model = array_errors.freed(model, "curvature", curvature * seen.reach)
    grown = model.adding(directions[chosen], gains, curvatures[chosen], own)
    return aligned(grown), drop / (2 * model.variance)


def rephased(model: Model, rng: np.random.Generator, iterations: int, keep: bool = True) -> Model:
    """The best gains for the model's directions from several starts, where phase is unknown."""
    atoms = model.atoms(model.directions, model.curvatures).astype(np.complex64)
    atoms, present = atoms.reshape(model.gains.size, -1), model.gains.ravel()
    gram = (atoms @ atoms.conj().T).astype(complex)
    gram += 1e-4 * np.trace(gram).real / len(gram) * np.eye(len(gram)) + 1e-20
    solver = (atoms.conj().T @ np.linalg.inv(gram)).astype(np.complex64)
    starts = max(2, min(RESTARTS, MAX_ENTRIES // atoms.shape[1]))
    turns = np.exp(2j * np.pi * rng.random((starts, len(atoms))))
    # Half the starts change every phase, and half only a few; the first changes none.
    turns[::2][rng.random(turns[::2].shape) > 0.3] = 1
    turns[0] = 1
    gains = (present * turns).astype(np.complex64)
    # Paths couple only where their beams overlap, so plain projections would turn them slowly.
    ahead = gains
    for _ in range(iterations):
        previous, gains = gains, _nearest(model, ahead @ atoms)[0] @ solver
        ahead = gains + np.float32(MOMENTUM) * (gains - previous)
    misfits = _nearest(model, gains @ atoms)[1]
    if not keep:
        # The directions have bent to suit the present phases, which would so win unfairly.
        alike = np.abs(gains @ np.array([present, present.conj()]).T).max(axis=1)
        norms = np.linalg.norm(gains, axis=1) * np.linalg.norm(present)
        misfits[alike > 0.995 * norms] = np.inf
    best = gains[misfits.argmin()].reshape(model.gains.shape)
    return aligned(replace(model, gains=best.astype(complex)))


def _focus_of_powers(model: Model, directions: Array, ladder: Array) -> float:
    """Powers cannot be refocused, so paths are tried at each range."""
    # A flat wavefront is no start: powers change alike whichever way it bends.
    ladder = np.append(ladder[1:], ladder[1] / 3 if len(ladder) > 1 else 0.1 / model.seen.reach)
    drops = [
        _pick_phaseless(model, _whitened(model, atoms)[0], 1)[2]
        for atoms in (model.atoms(directions, np.full(len(directions), rung)) for rung in ladder)
    ]
    return float(ladder[np.argmax(drops)])


def _whitened(model: Model, atoms: Array) -> tuple[Array, Array]:
    """Each candidate's C atoms made orthonormal, and the C x C matrices that did it."""
    grams = atoms @ atoms.conj().swapaxes(1, 2)
    grams += DIM_GAIN * model.seen.data.shape[1] * np.eye(atoms.shape[1])
    if atoms.shape[1] == 1:
        whitening = 1 / np.sqrt(grams.real)
        return atoms * whitening, whitening
    whitening = np.linalg.inv(np.linalg.cholesky(grams))
    return whitening @ atoms, whitening


def _pick_linear(model: Model, atoms: Array, most: int) -> tuple[list[int], Array, float]:
    """Matching pursuit among the candidates."""
    flat = atoms.reshape(-1, atoms.shape[2])
    pulls = (flat @ model.residual.ravel().conj()).conj().reshape(atoms.shape[:2])
    chosen: list[int] = []
    gains, first = [], float(np.max(np.sum(np.abs(pulls) ** 2, axis=1)))
    for _ in range(most):
        drops = np.sum(np.abs(pulls) ** 2, axis=1)
        best = int(drops.argmax())
        if chosen and (drops[best] < BATCH_SHARE * first or best in chosen):
            break
        chosen.append(best)
        gains.append(pulls[best].copy())
        pulls -= (flat @ (gains[-1] @ atoms[best]).conj()).conj().reshape(pulls.shape)
    return chosen, np.array(gains), first


def _pick_loose(
    model: Model, directions: Array, curvatures: Array
) -> tuple[list[int], Array, Array, float]:
    """The best candidate where each path has its own gain in each orientation, and those gains."""
    lines = model.measured(model.steering(directions, curvatures))
    energy = float(np.mean(np.abs(lines) ** 2)) * lines.shape[2]
    heard = np.einsum("krb,rb->kr", lines.conj(), model.residual) / energy
    responses = model.seen.responses(directions)
    grams = responses @ responses.swapaxes(1, 2) + DIM_GAIN * np.eye(responses.shape[1])
    gains = np.linalg.solve(grams, responses @ heard[..., None])[..., 0]
    own = heard - np.einsum("kc,kcr->kr", gains, responses)
    powers, noise = np.mean(np.abs(heard) ** 2, axis=1), model.leftover / energy
    ratios = 2 * model.nuisances["own"].variance * powers / noise
    left = np.mean(np.abs(own) ** 2, axis=1) / (1 + ratios)
    evidence = (powers - left) / noise - np.log1p(ratios)
    best = int(evidence.argmax())
    own *= (ratios / (1 + ratios))[:, None]
    return [best], gains[[best]], own[[best]], evidence[best] * len(model.axes) * model.leftover


def _pick_phaseless(model: Model, atoms: Array, most: int) -> tuple[list[int], Array, float]:
    """Matching pursuit where the data lack phase: gains are iterated from several starts."""
    atoms = atoms.astype(np.complex64)
    signal = model.signal.ravel().astype(np.complex64)
    starts = np.sqrt(model.misfit / 8) * STARTS[atoms.shape[1]]
    gains = np.tile(starts.astype(np.complex64), (len(atoms), 1, 1))
    adjoints = atoms.conj().swapaxes(1, 2)
    misfit = float(_nearest(model, signal)[1])
    chosen: list[int] = []
    found, first = [], 0.0
    left = np.arange(len(atoms))
    for _ in range(min(most, len(atoms))):
        for _ in range(1 if chosen else 3):
            nearest, _ = _nearest(model, signal + _summed(gains, atoms[left]))
            gains = (nearest - signal) @ adjoints[left]
        misfits = _nearest(model, signal + _summed(gains, atoms[left]))[1]
        best, start = np.unravel_index(misfits.argmin(), misfits.shape)
        drop = misfit - float(misfits[best, start])
        first = first if chosen else drop
        if chosen and drop < BATCH_SHARE * first:
            break
        chosen.append(left[best])
        found.append(gains[best, start])
        signal = signal + found[-1] @ atoms[left[best]]
        hopeful = misfit - misfits.min(axis=1) > BATCH_SHARE * first
        hopeful[best] = False
        left, gains, misfit = left[hopeful], gains[hopeful], misfit - drop
        if not len(left):
            break
    return chosen, np.array(found, complex), first


def _summed(gains: Array, atoms: Array) -> Array:
    """gains @ atoms, which NumPy is slow at for a single component."""
    return gains * atoms if atoms.shape[1] == 1 else gains @ atoms


def _nearest(model: Model, signals: Array) -> tuple[Array, Array]:
    """For each flat signal: the data with the phases that suit it best, and the misfit left."""
    data = model.seen.data
    if model.seen.scan.power_only:
        magnitudes = data.ravel().astype(np.float32)
        predicted = np.sqrt(signals.real**2 + signals.imag**2 + np.float32(model.floor))
        errors = magnitudes - predicted
        if model.seen.present is not None:
            errors *= model.seen.present.ravel()
        return signals * (magnitudes / predicted), np.einsum("...i,...i", errors, errors)
    data = data.astype(np.complex64)
    overlaps = np.einsum(
        "...rb,rb->...r", signals.reshape(*signals.shape[:-1], *data.shape), data.conj()
    )
    turns = np.exp(1j * np.angle(overlaps)).astype(np.complex64)
    nearest = (turns[..., None] * data).reshape(signals.shape)
    errors = (nearest - signals).view(np.float32)
    return nearest, np.einsum("...i,...i", errors, errors)


def aligned(model: Model) -> Model:
    """The model with each unlocked orientation's phase at its best."""
    if model.seen.coherent or model.seen.scan.power_only:
        return model
    turns = np.angle(np.sum(model.seen.data * model.signal.conj(), axis=1))
    return model.with_values("phase", model.nuisances["phase"].values + turns)
