"""The fitted model: paths, the array's own errors, and what they predict.

    sample[r, i] = exp(level[r] + j phase[r] + element[i])
                   * sum over k of gain[k] pattern[k, r] exp(j 2 pi direction[k] . position[r, i])

A power-only scan is compared as magnitudes, with sqrt(|beam|^2 + floor): noise lifts the nulls.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rulact.core.geometry import Array, normalized
from rulact.core.sparse.observation import Observation

RESOLUTION = 1e-9  # of the mean power: a misfit below this is rounding, not something to explain
GAIN_VARIANCE = 10.0  # a loose prior, which keeps close paths from growing to cancel each other


@dataclass(frozen=True, eq=False)
class Nuisance:
    """Unknowns other than paths, drawn from N(0, `variance`); an infinite variance is no prior.

    `information` is the energy of the data's slope along each, and `freedom` how many of the
    data they use up.
    """

    values: Array
    variance: float
    freedom: float
    information: Array | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """`nuisances` may hold "phase" and "level" (R), "tilt" (2R), "element" (2U) and "floor" (1)."""

    seen: Observation
    directions: Array
    gains: Array
    nuisances: dict[str, Nuisance] = field(default_factory=dict)

    @classmethod
    def empty(cls, seen: Observation) -> "Model":
        nuisances = {}
        if seen.scan.power_only:
            floor = max(seen.data.mean() ** 2, RESOLUTION)
            nuisances["floor"] = Nuisance(np.log([floor]), np.inf, 1)
        elif not seen.scan.phase_locked:
            nuisances["phase"] = Nuisance(np.zeros(len(seen.data)), np.inf, len(seen.data) - 1)
        return cls(seen, np.empty((0, 3)), np.empty(0, complex), nuisances)

    def __len__(self) -> int:
        return len(self.gains)

    def with_paths(self, directions: Array, gains: Array) -> "Model":
        return replace(self, directions=directions, gains=gains)

    def adding(self, directions: Array, gains: Array) -> "Model":
        return self.with_paths(
            np.vstack([self.directions, directions]), np.append(self.gains, gains)
        )

    def without(self, paths: Array | list[int]) -> "Model":
        return self.with_paths(np.delete(self.directions, paths, 0), np.delete(self.gains, paths))

    def with_values(self, name: str, values: Array) -> "Model":
        changed = replace(self.nuisances[name], values=values)
        return replace(self, nuisances={**self.nuisances, name: changed})

    @cached_property
    def axes(self) -> Array:
        axes = self.seen.scan.axes
        if "tilt" not in self.nuisances:
            return axes
        tilts = self.nuisances["tilt"].values.reshape(2, -1, 1)
        return normalized(axes + (tilts * self.seen.axis_tangents).sum(axis=0))

    @cached_property
    def line_factors(self) -> Array:
        exponent = np.zeros(len(self.axes), complex)
        for name, unit in (("level", 1), ("phase", 1j)):
            if name in self.nuisances:
                exponent += unit * self.nuisances[name].values
        return np.exp(exponent)

    @property
    def floor(self) -> float:
        return float(np.exp(self.nuisances["floor"].values[0]))

    def steering(self, directions: Array) -> Array:
        """K x R x U element responses, short of `line_gains`."""
        scan = self.seen.scan
        steps = (2 * np.pi * scan.spacing) * (directions @ self.axes.T)
        # A running product is several times cheaper than an exponential per element.
        result = np.empty((*steps.shape, scan.elements), complex)
        result[:] = np.exp(1j * steps)[..., None]
        result[..., 0] = np.exp(1j * self.seen.offsets[0] * steps) * self.line_factors
        np.cumprod(result, axis=-1, out=result)
        if self.seen.dead_elements:
            result[..., self.seen.dead_elements] = 0
        if "element" in self.nuisances:
            real, imaginary = self.nuisances["element"].values.reshape(2, -1)
            result *= np.exp(real + 1j * imaginary)
        return result

    def atoms(self, directions: Array) -> Array:
        """K x RB: the complex data that a path of unit gain from each direction would give."""
        samples = self.steering(directions) * self.seen.line_gains(directions)[..., None]
        return self.seen.mix(samples).reshape(len(directions), self.seen.data.size)

    @cached_property
    def own_steering(self) -> Array:
        return self.steering(self.directions)

    @cached_property
    def own_line_gains(self) -> Array:
        return self.seen.line_gains(self.directions)

    @cached_property
    def samples(self) -> Array:
        """R x U predicted element samples."""
        weights = self.gains[:, None] * self.own_line_gains
        return (weights.T[:, None] @ self.own_steering.transpose(1, 0, 2))[:, 0]

    @cached_property
    def signal(self) -> Array:
        """R x B predicted complex data."""
        return self.seen.mix(self.samples)

    @cached_property
    def prediction(self) -> Array:
        if not self.seen.scan.power_only:
            return self.signal
        return np.sqrt(self.signal.real**2 + self.signal.imag**2 + self.floor)

    @cached_property
    def residual(self) -> Array:
        return self.seen.data - self.prediction

    @cached_property
    def misfit(self) -> float:
        """The residual's energy."""
        return float(np.vdot(self.residual, self.residual).real) + RESOLUTION * self.residual.size

    @cached_property
    def freedom(self) -> float:
        """How many of the real data are left to tell the noise."""
        used = 4 * len(self) + sum(part.freedom for part in self.nuisances.values())
        return max(self.seen.count - used, 1.0)

    @property
    def variance(self) -> float:
        """Of one real datum, as the residual tells it."""
        return self.misfit / self.freedom

    @cached_property
    def leftover(self) -> float:
        """The power left in one complex datum: noise, and rays too weak or close to resolve."""
        if not self.seen.scan.power_only:
            return 2 * self.variance
        # A noisy magnitude varies by 0.5 of the noise power on a peak, and by 0.215 in a null.
        return self.variance / float(np.mean(0.5 - 0.285 * self.floor / self.prediction**2))

    @cached_property
    def penalty(self) -> float:
        """Minus the log of the priors, up to a constant."""
        others = sum(part.values @ part.values / part.variance for part in self.nuisances.values())
        return float(np.vdot(self.gains, self.gains).real / GAIN_VARIANCE + others) / 2
