"""One propagation path, true or estimated."""

from dataclasses import dataclass

import numpy as np

from rulact.core.geometry import Array, angles_deg, unit_vector


@dataclass(frozen=True)
class Path:
    """A direction of arrival and its gain; `power_db` is 20 log10 |gain|.

    `phase_deg` and `std_deg` (the rms angular error) are None where the estimator has none.
    """

    azimuth_deg: float
    elevation_deg: float
    power_db: float
    phase_deg: float | None = None
    std_deg: float | None = None

    @classmethod
    def from_gain(cls, direction: Array, gain: complex, std_deg: float | None = None) -> "Path":
        azimuth, elevation = angles_deg(direction)
        power_db = 20 * np.log10(max(abs(gain), 1e-300))
        phase_deg = float(np.degrees(np.angle(gain)))
        return cls(float(azimuth), float(elevation), float(power_db), phase_deg, std_deg)

    @property
    def direction(self) -> Array:
        return unit_vector(self.azimuth_deg, self.elevation_deg)
