"""The paper's K-path channel."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.geometry import Array, normalized
from rulact.core.paths import Path


@dataclass(frozen=True, eq=False)
class Scene:
    """K x 3 unit `directions` towards the sources, and their K complex `gains`."""

    directions: Array
    gains: Array

    def __post_init__(self) -> None:
        directions = np.array(self.directions, float, ndmin=2)
        gains = np.array(self.gains, complex, ndmin=1)
        if directions.shape != (len(gains), 3) or gains.ndim != 1:
            raise InputError("a scene needs K x 3 directions and K gains")
        checks.whole("the number of paths", len(gains), 1, checks.MAX_PATHS)
        lengths = np.linalg.norm(directions, axis=1)
        if not (np.isfinite(gains).all() and np.isfinite(lengths).all() and lengths.all()):
            raise InputError("a scene needs finite gains and finite, non-zero directions")
        object.__setattr__(self, "directions", normalized(directions))
        object.__setattr__(self, "gains", gains)

    @classmethod
    def from_paths(cls, paths: Iterable[Path]) -> "Scene":
        listed = list(paths)
        if not listed:
            raise InputError("a scene needs at least one path")
        gains = [
            10 ** (path.power_db / 20) * np.exp(1j * np.radians(path.phase_deg or 0.0))
            for path in listed
        ]
        return cls(np.array([path.direction for path in listed]), np.array(gains))

    @property
    def paths(self) -> list[Path]:
        """Strongest first."""
        order = np.argsort(-np.abs(self.gains), kind="stable")
        return [Path.from_gain(self.directions[k], self.gains[k]) for k in order]

    @property
    def power(self) -> float:
        """The sum of |gain|^2, which the SNR refers to."""
        return float(np.sum(np.abs(self.gains) ** 2))

    def noise_power(self, snr_db: float) -> float:
        """Noise variance per element; an infinite SNR gives none."""
        if snr_db == np.inf:
            return 0.0
        return self.power * 10 ** (-checks.number("snr_db", snr_db, -100, 400) / 10)

    def field(self, positions: Array) -> Array:
        """sum of gain exp(+j 2 pi direction . position), at positions in wavelengths."""
        return np.exp(2j * np.pi * (positions @ self.directions.T)) @ self.gains


def random_scene(paths: int = 12, seed: int = 0) -> Scene:
    """The paper's scene: uniform directions and phases, |gain| uniform in 0.8..1."""
    count = checks.whole("paths", paths, 1, checks.MAX_PATHS)
    rng = np.random.default_rng(checks.whole("seed", seed))
    directions = rng.standard_normal((count, 3))
    return Scene(directions, rng.uniform(0.8, 1, count) * np.exp(2j * np.pi * rng.random(count)))
