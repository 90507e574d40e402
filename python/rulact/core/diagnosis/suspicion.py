"""Whether a fit is as a sound rig would give it. This is all that a sound scan pays."""

import numpy as np
from scipy import special

from rulact.core.sparse import noise
from rulact.core.sparse.model import RESOLUTION, Model
from rulact.core.sparse.search import sharpness

CHANCE = 1e-3  # that a sound scan fails each test
LEFT_SHARE = 0.03  # of the energy, where the noise is not known
USED_SHARE = 0.26  # of the data, in unknowns
SMALL_SCAN = 300  # real data; up to here a fault's misfit cannot be told from noise by its look
# The rms size of each error of the array, past which it may stand in for a larger fault.
LARGE_ERRORS = {
    **{"element": 0.05, "coupling": 0.05, "level": 0.05, "phase": 0.05},
    **{"own": 0.05, "tilt": 0.002, "offset": 0.1},
}


def suspicious(model: Model) -> bool:
    errors = {name: part for name, part in model.nuisances.items() if part.information is not None}
    return (
        any(part.variance > LARGE_ERRORS.get(name, np.inf) ** 2 for name, part in errors.items())
        or model.seen.unknowns * len(model) > max(USED_SHARE * model.seen.count, 6)
        or _leaves_more_than_noise(model)
        or _one_element_misfits(model)
        or _has_echoes(model)
    )


def _leaves_more_than_noise(model: Model) -> bool:
    if model.leftover < 5 * RESOLUTION:
        return False
    if noise.unresolved_power(model) > 0:
        return True
    floor = model.seen.measured_noise
    if floor is not None and model.leftover > 0.3 * floor:
        return False
    # Random phases make paths into noise, which leaves no path standing.
    small = model.seen.count <= SMALL_SCAN or model.seen.mixing is not None
    return model.leftover > (LEFT_SHARE if small else 0.6)


def _one_element_misfits(model: Model) -> bool:
    seen = model.seen
    if seen.mixing is not None or model.leftover < 5 * RESOLUTION:
        return False
    energies, lines = np.sum(np.abs(model.residual) ** 2, axis=0), len(seen.data)
    share = 1 - special.betaincinv(lines * (len(energies) - 1), lines, CHANCE / len(energies))
    return bool(energies.max() > 1.2 * share * energies.sum())


def _has_echoes(model: Model) -> bool:
    """Weak paths close beside a strong one, or on its cones, are how a fit mends a wrong array."""
    if len(model) < 2:
        return False
    weak = model.loudness < 0.35 * model.loudness.max()
    cosines = model.directions[weak] @ model.directions[~weak].T
    near = cosines.max(axis=1) > np.cos(min(3 / np.sqrt(sharpness(model.seen.scan)), 0.6))
    return bool(near.any() or weak.sum() > max(2, (~weak).sum()))
