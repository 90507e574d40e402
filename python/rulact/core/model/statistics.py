"""The figures by which papers describe a channel."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, angles_deg
from rulact.core.model.path import Path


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


@dataclass(frozen=True, eq=False)
class Diffuse:
    """What no listed path carries, as linear `powers` at M `delays_s` from N x 3 `directions`.

    `powers` is M x Z, for Z clusters, and `shares` (Z x N) spreads each cluster over the
    directions. The window that measured the powers has added `blur_s` rms to their delays.
    """

    delays_s: Array = field(default_factory=lambda: np.empty(0))
    powers: Array = field(default_factory=lambda: np.empty((0, 0)))
    directions: Array = field(default_factory=lambda: np.empty((0, 3)))
    shares: Array = field(default_factory=lambda: np.empty((0, 0)))
    blur_s: float = 0.0

    @property
    def by_direction(self) -> Array:
        return self.powers.sum(axis=0) @ self.shares


def channel_statistics(
    paths: Sequence[Path], geometry: ArrayGeometry, diffuse: Diffuse | None, unresolved: float = 0.0
) -> Statistics:
    """Of paths and their `diffuse` power. At one frequency, only its sum `unresolved` is known."""
    rest = diffuse or Diffuse()
    specular = np.array([10 ** (path.power_db / 10) for path in paths])
    total = float(specular.sum() + rest.powers.sum() + unresolved)
    if not total:
        return Statistics()
    directions = np.vstack([*(path.direction for path in paths), rest.directions])
    azimuth_spread, elevation_spread = (
        angular_spread_deg(angles, np.append(specular, rest.by_direction))
        for angles in angles_deg(directions)
    )
    # Mirror images in a level plane share their azimuth, and in any other plane nothing.
    normal = geometry.mirror_normal
    azimuth_known = normal is None or (not geometry.is_collinear and abs(normal[2]) > 0.99)
    strongest = float(specular.max(initial=0))
    others = total - strongest
    return Statistics(
        power_db=float(10 * np.log10(total)),
        delay_spread_s=_delay_spread_s(paths, specular, diffuse) if diffuse else None,
        azimuth_spread_deg=azimuth_spread if azimuth_known else None,
        elevation_spread_deg=elevation_spread if normal is None else None,
        k_factor_db=float(10 * np.log10(strongest / others)) if strongest and others else None,
        diffuse_share=float(diffuse.powers.sum() / total) if diffuse else None,
    )


def angular_spread_deg(angles_deg: Array, powers: Array) -> float:
    """sqrt(-2 ln |mean of exp(j angle)|): equation A-1 of TR 38.901."""
    resultant = abs(np.average(np.exp(1j * np.radians(angles_deg)), weights=powers))
    return float(np.degrees(np.sqrt(2 * abs(np.log(np.clip(resultant, 1e-12, 1))))))


def _delay_spread_s(paths: Sequence[Path], specular: Array, diffuse: Diffuse) -> float:
    delays_s = np.append([path.delay_s or 0.0 for path in paths], diffuse.delays_s)
    powers = np.append(specular, diffuse.powers.sum(axis=1))
    mean_s = np.average(delays_s, weights=powers)
    second_moment = powers @ (delays_s - mean_s) ** 2 - diffuse.powers.sum() * diffuse.blur_s**2
    return float(np.sqrt(max(second_moment, 0) / powers.sum()))
