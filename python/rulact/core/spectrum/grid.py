"""The azimuth/elevation grid that spectra are drawn on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array


@dataclass(frozen=True)
class Grid:
    """Elevation -90..90 inclusive and azimuth from -180, in `intervals` steps per half turn."""

    intervals: int

    @classmethod
    def from_step(cls, step_deg: float) -> "Grid":
        """The grid nearest to `step_deg` that closes at the poles and the seam."""
        step_deg = checks.number("step_deg", step_deg, checks.MIN_STEP_DEG, checks.MAX_STEP_DEG)
        return cls(round(180 / step_deg))

    @property
    def step_deg(self) -> float:
        return 180 / self.intervals

    @property
    def shape(self) -> tuple[int, int]:
        return self.intervals + 1, 2 * self.intervals

    @cached_property
    def elevation_deg(self) -> Array:
        return np.arange(self.intervals + 1) * 180 / self.intervals - 90

    @cached_property
    def azimuth_deg(self) -> Array:
        return np.arange(2 * self.intervals) * 180 / self.intervals - 180

    def project(self, vectors: Array, rows: slice = slice(None)) -> Array:
        """direction . vector for the grid's `rows`, for one vector or each of several."""
        az, el = np.radians(self.azimuth_deg), np.radians(self.elevation_deg[rows, None])
        x, y, z = np.moveaxis(np.asarray(vectors), -1, 0)[..., None, None]
        result = np.cos(el) * (x * np.cos(az) + y * np.sin(az))
        result += z * np.sin(el)
        return result
