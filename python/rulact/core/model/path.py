"""One propagation path, true or estimated."""

from dataclasses import dataclass, replace

import numpy as np

from rulact.core.array.geometry import Array, angles_deg, unit_vector

LOST_STD_DEG = 90.0  # stands for any larger figure: the direction is not determined
RANGE_SIGMAS = 3.5  # from a plane wave. With fewer, noise gives ranges to distant sources


@dataclass(frozen=True)
class Path:
    """A direction of arrival and its gain; `power_db` is 20 log10 |gain|, at the origin.

    Every field past `power_db` is None where the estimator cannot tell it. `std_deg` is the rms
    angular error. `range_wavelengths` and `range_m` run from the origin to the source or its
    mirror image. A polarised path's field is gain * (sqrt(s) up + sqrt(1 - s) exp(j psi) east):
    s is `vertical_share`, psi is `polarization_phase_deg`, and up and east point towards rising
    elevation and azimuth. Each `_std` is one standard deviation.

    `delay_s` is the delay at the origin, counted as the scan's `delay_reference` allows: from the
    transmitter, with one unknown delay added, or from the first path. The phase is at the carrier.
    Where all axes lie on one line, `cone_deg` is the angle from the first of them, and the
    azimuth and elevation are only one direction on that cone.
    """

    azimuth_deg: float
    elevation_deg: float
    power_db: float
    phase_deg: float | None = None
    std_deg: float | None = None
    range_wavelengths: float | None = None
    range_m: float | None = None
    vertical_share: float | None = None
    polarization_phase_deg: float | None = None
    range_std_wavelengths: float | None = None
    range_std_m: float | None = None
    vertical_share_std: float | None = None
    delay_s: float | None = None
    delay_std_s: float | None = None
    cone_deg: float | None = None
    cone_std_deg: float | None = None

    @classmethod
    def from_gain(cls, direction: Array, gain: complex, std_deg: float | None = None) -> "Path":
        azimuth, elevation = angles_deg(direction)
        power_db = 20 * np.log10(max(abs(gain), 1e-300))
        phase_deg = float(np.degrees(np.angle(gain)))
        return cls(float(azimuth), float(elevation), float(power_db), phase_deg, std_deg)

    @property
    def direction(self) -> Array:
        return unit_vector(self.azimuth_deg, self.elevation_deg)


def with_range(path: Path, inverse_range: float, std: float, wavelength_m: float | None) -> Path:
    """The path with its range, if that inverse range (in 1 / wavelengths) is surely above 0."""
    if not inverse_range > RANGE_SIGMAS * std:
        return path
    distance, spread = float(1 / inverse_range), float(std / inverse_range**2)
    return replace(
        path,
        range_wavelengths=distance,
        range_std_wavelengths=spread,
        range_m=wavelength_m and distance * wavelength_m,
        range_std_m=wavelength_m and spread * wavelength_m,
    )


def without_range(path: Path) -> Path:
    return replace(
        path, range_wavelengths=None, range_std_wavelengths=None, range_m=None, range_std_m=None
    )
