"""How far a fit can be trusted: its noise level, the energy it explains, and what is left."""

import numpy as np

from rulact.core.sparse.model import RESOLUTION, Model


def residual_power(model: Model) -> float:
    """What the paths leave in one datum: noise, and rays too weak or too close to resolve."""
    if model.seen.scan.power_only:
        return model.floor + model.variance
    return 2 * model.variance


def at_noise_floor(model: Model) -> bool:
    """Whether the residual is known to be no more than noise."""
    noise = max(model.seen.measured_noise or 0.0, 3 * RESOLUTION)
    return residual_power(model) < noise * (1 + 2 * np.sqrt(2 / model.freedom))
