"""The figures by which papers describe a channel."""

from dataclasses import dataclass

import numpy as np

from rulact.core.array.geometry import Array


@dataclass(frozen=True)
class Statistics:
    """Of the paths and the diffuse power together; None for what the scan cannot tell.

    `power_db` is their sum, and `delay_spread_s` the rms spread of their delays. The angular
    spreads are those of 3GPP TR 38.901, Annex A.1. `k_factor_db` sets the strongest path against
    all else, and `diffuse_share` is the part of the power that no listed path carries.
    """

    power_db: float | None = None
    delay_spread_s: float | None = None
    azimuth_spread_deg: float | None = None
    elevation_spread_deg: float | None = None
    k_factor_db: float | None = None
    diffuse_share: float | None = None


def rms_spread(values: Array, powers: Array) -> float:
    mean = np.average(values, weights=powers)
    return float(np.sqrt(np.average((values - mean) ** 2, weights=powers)))


def angular_spread_deg(angles_deg: Array, powers: Array) -> float:
    """sqrt(-2 ln |mean of exp(j angle)|): equation A-1 of TR 38.901."""
    resultant = abs(np.average(np.exp(1j * np.radians(angles_deg)), weights=powers))
    return float(np.degrees(np.sqrt(2 * abs(np.log(np.clip(resultant, 1e-12, 1))))))
