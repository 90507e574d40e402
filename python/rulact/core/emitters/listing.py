"""From a fit of independent emitters to the paths that a user sees."""

from dataclasses import replace

import numpy as np

from rulact.core.emitters.model import EmitterModel
from rulact.core.estimation.linear import inverse
from rulact.core.estimation.solver import Fit
from rulact.core.model.path import LOST_STD_DEG, Path, with_range


def listed(model: EmitterModel) -> list[Path]:
    """Error bars come from the Fisher information, times the variance inflation."""
    fit, observation, paths = Fit(model), model.observation, []
    for index, direction in enumerate(model.directions):
        std_deg = np.degrees(np.sqrt(model.inflation * fit.variances("directions")[index].sum()))
        # Two cones cross twice, so a direction must be visible to three orientations.
        powers = model.path_powers[:, index]
        std_deg = (
            min(std_deg, LOST_STD_DEG) if np.sum(powers > powers.max() / 100) > 2 else LOST_STD_DEG
        )
        power, share = _power_and_share(model, index)
        path = Path.from_gain(direction, np.sqrt(power * observation.scale), float(std_deg))
        path = replace(path, phase_deg=None, vertical_share=share)
        std = np.sqrt(model.inflation * fit.variances("inverse_ranges")[index])
        paths.append(
            with_range(path, model.inverse_ranges[index], std, observation.scan.wavelength_m)
        )
    return paths


def _power_and_share(model: EmitterModel, index: int) -> tuple[float, float | None]:
    """A path's power as a matched element would receive it, and its vertical share if known.

    They are a weighted least-squares fit of its powers in the orientations to the element pattern.
    """
    scan, gains = model.observation.scan, model.response.element_gains[index]
    terms = gains.T**2 if len(gains) == 1 else np.c_[gains.T**2, 2 * gains.prod(axis=0)]
    # Where another emitter has much the same cosine, a line cannot say whose the power is.
    cosines = scan.axes @ model.directions.T
    gaps = np.abs(np.delete(cosines, index, 1) - cosines[:, [index]]) * scan.elements * scan.spacing
    weights = np.clip(5 * gaps.min(axis=1, initial=1), 0.03, 1) ** 2
    powers, weighted = model.path_powers[:, index], terms.T * weights
    # The ridge keeps an emitter that is hardly received from being raised without bound.
    ridge = 1e-4 * weights.sum() * np.eye(terms.shape[1])
    parts = np.maximum((inverse(weighted @ terms + ridge) @ weighted @ powers)[:2], 0)
    power = max(float(parts.sum()), float(weights @ powers / weights.sum()))
    known = len(gains) == 2 and np.linalg.cond(terms) < 30 and parts.any()
    return power, float(parts[1] / parts.sum()) if known else None
