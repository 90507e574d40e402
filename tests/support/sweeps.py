"""Sweeps written out plainly, in metres, with no code of the package's but `Scan`."""

from typing import NamedTuple

import numpy as np

from rulact import Scan

C = 299_792_458.0
DIAGONALS = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) / np.sqrt(3)
AXES = np.vstack([np.eye(3), DIAGONALS])
BAND = np.linspace(5e9, 6e9, 101)


class Ray(NamedTuple):
    azimuth_deg: float
    elevation_deg: float
    power_db: float
    delay_ns: float
    phase_deg: float = 0.0

    @property
    def direction(self):
        az, el = np.radians(self[:2])
        return np.array([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])


ROOM = [
    Ray(40, 10, 0, 12.3, 30),
    Ray(-100, -25, -5, 17.1, -120),
    Ray(150, 40, -8, 17.4, 75),
    Ray(40, 10, -11, 31.6, 160),
    Ray(-20, -50, -16, 44.9, -45),
]


def scattered(share, first_ns, decay_ns, seed, toward=None, spread=0.0, count=1500):
    """Weak rays of that total power: from everywhere, or spread about one direction."""
    rng = np.random.default_rng(seed)
    x, y, z = (rng.normal(size=(count, 3)) * (spread or 1) + (toward if spread else 0)).T
    azimuths, elevations = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    powers_db = np.full(count, 10 * np.log10(share / count))
    delays_ns = first_ns + rng.exponential(decay_ns, count)
    return list(map(Ray, azimuths, elevations, powers_db, delays_ns, rng.uniform(0, 360, count)))


def plain_sweep(
    rays, frequencies_hz=BAND, axes=AXES, elements=6, snr_db=20, seed=0, spherical=True, **fields
):
    """A spherical wave comes from c times its delay away. `fields` are the scan's others."""
    carrier_hz = fields.pop("carrier_hz", (frequencies_hz[0] + frequencies_hz[-1]) / 2)
    spacing_m = 0.47 * C / frequencies_hz[-1]
    positions_m = axes[:, None] * ((np.arange(elements) - (elements - 1) / 2) * spacing_m)[:, None]
    if "centers" in fields:
        positions_m = positions_m + fields["centers"][:, None] * C / carrier_hz
    samples = np.zeros((len(axes), elements, len(frequencies_hz)), complex)
    for ray in rays:
        range_m = C * ray.delay_ns * 1e-9 if spherical else 1e7
        distances_m = np.linalg.norm(positions_m - range_m * ray.direction, axis=-1)[..., None]
        cycles = (frequencies_hz - carrier_hz) * ray.delay_ns * 1e-9 - ray.phase_deg / 360
        cycles = cycles + frequencies_hz * (distances_m - range_m) / C
        samples += 10 ** (ray.power_db / 20) * np.exp(-2j * np.pi * cycles) * range_m / distances_m
    noise_power = 10 ** (-snr_db / 10)
    noise = np.random.default_rng(seed).normal(size=(*samples.shape, 2)) @ [1, 1j]
    stated = {"noise_power": noise_power, "delay_reference": "absolute" if spherical else "common"}
    return Scan(
        axes,
        spacing_m * carrier_hz / C,
        samples + noise * np.sqrt(noise_power / 2),
        carrier_hz=carrier_hz,
        frequencies_hz=frequencies_hz,
        **stated | fields,
    )


def errors(paths, rays, shift_ns=0.0):
    """For each ray, how far its nearest path is: rows of degrees, ns and dB. Also those paths."""
    rows, nearest = [], []
    for ray in rays:
        apart = np.array(
            [
                (
                    np.degrees(np.arccos(min(path.direction @ ray.direction, 1))),
                    abs(path.delay_s * 1e9 - ray.delay_ns - shift_ns),
                    abs(path.power_db - ray.power_db),
                )
                for path in paths
            ]
        )
        best = (apart @ [0.1, 1, 0.01]).argmin()
        rows.append(apart[best])
        nearest.append(paths[best])
    return np.array(rows), nearest
