"""Whether a fit is as a sound rig would give it. This is all that a sound scan pays."""

import numpy as np
from scipy import fft, special

from rulact.core.sparse import noise
from rulact.core.sparse.greedy import SMALL_SCAN
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import RESOLUTION
from rulact.core.sparse.search import sharpness

CHANCE = 1e-3  # that a sound scan fails each test
LARGE_LENIENCY = 4.0  # a larger scan shows a real room's faint rays, and a fault more plainly
LEFT_SHARES = 0.12, 0.02  # of the energy, by a few paths and by more, if the noise is not known
UNRESOLVED_SHARE = 0.003
FEW, MANY = 0.2, 0.4  # paths, by their unknowns as a share of the data
# The rms size of each error of the array, past which it may stand in for a fault.
LARGE_ERRORS = dict.fromkeys(("element", "coupling", "level", "phase", "own", "offset"), 0.05)
LARGE_ERRORS["tilt"] = 0.003


def suspicious(model: Model) -> bool:
    if "taper" in model.nuisances:
        return False  # a narrow beam's phase would pass for another spacing
    return (
        has_large_errors(model)
        or _has_a_silent_element(model)
        or (len(model) > 1 and _used(model) > MANY)
        or _has_echoes(model)
        or (model.leftover > 5 * RESOLUTION and _leaves_more_than_noise(model))
    )


def has_large_errors(model: Model) -> bool:
    errors = {name: part for name, part in model.nuisances.items() if part.information is not None}
    if "element" in errors and np.abs(errors["element"].values).max() > 0.7:
        return True
    largest = {name: _leniency(model) * rms for name, rms in LARGE_ERRORS.items()}
    return any(part.variance > largest.get(name, np.inf) ** 2 for name, part in errors.items())


def _used(model: Model) -> float:
    return model.seen.unknowns * len(model) / model.seen.count


def _leniency(model: Model) -> float:
    return LARGE_LENIENCY if model.seen.count > SMALL_SCAN else 1.0


def _leaves_more_than_noise(model: Model) -> bool:
    seen = model.seen
    if noise.unresolved_power(model) > UNRESOLVED_SHARE * _leniency(model):
        return True
    if seen.mixing is None and _one_element_misfits(model):
        return True
    floor = seen.measured_noise
    if model.leftover < LEFT_SHARES[_used(model) > FEW] or (
        floor is not None and model.leftover > 0.3 * floor
    ):
        return False
    return seen.count <= SMALL_SCAN or (seen.mixing is None and _hides_waves(model))


def _has_a_silent_element(model: Model) -> bool:
    """A fit can bend its paths to cancel at the middle element, which never moves."""
    seen = model.seen
    if seen.mixing is not None or not len(model) or seen.count > SMALL_SCAN:
        return False
    powers = np.delete(np.mean(np.abs(seen.data) ** 2, axis=0), seen.scan.dead_elements)
    return bool(powers.min() < min(2.2 * (seen.measured_noise or model.leftover), 0.05))


def _one_element_misfits(model: Model) -> bool:
    energies, lines = np.sum(np.abs(model.residual) ** 2, axis=0), len(model.axes)
    share = 1 - special.betaincinv(lines * (len(energies) - 1), lines, CHANCE / len(energies))
    return bool(energies.max() > max(1.2 * share * energies.sum(), 0.2 * lines))


def _hides_waves(model: Model) -> bool:
    """Elements' phases make paths look like noise, but cancel between one line and the next."""
    residual = model.residual
    beams = np.abs(fft.fft(residual * np.roll(residual, 1, axis=0).conj(), 2 * residual.shape[1]))
    crests = beams.max(axis=1) ** 2 / (np.mean(beams**2, axis=1) + 1e-300)
    return bool(crests.mean() > np.log(2 * residual.shape[1]) + 0.5 + 4 / np.sqrt(len(crests)))


def _has_echoes(model: Model) -> bool:
    """Weak paths close beside a strong one, or many of them, are how a fit mends a wrong array."""
    quiet = model.leftover < 1.5 * (model.seen.measured_noise or 0)
    if quiet or len(model) < 3 or model.seen.count > SMALL_SCAN:
        return False
    weak = model.loudness < 0.25 * model.loudness.max()
    cosines = model.directions[weak] @ model.directions[~weak].T
    near = cosines.max(axis=1) > np.cos(min(3 / np.sqrt(sharpness(model.seen.scan)), 0.6))
    return bool(near.sum() > 1 or weak.sum() > max(3, (~weak).sum()))
