"""The fitted model: paths, the array's own errors, and what they predict.

    sample[r, :] = exp(level[r] + j phase[r]) C
                   * sum over k of (responses[k, :, r] . gains[k] + own[k, r]) wave(k, position[r])

C holds the elements' gains and coupling, and the waves are those of `core.waves`. A power-only
scan is compared as magnitudes, with sqrt(|beam|^2 + floor): noise lifts the nulls.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rulact.core.array.geometry import Array, normalized
from rulact.core.array.waves import wavefront
from rulact.core.sparse.nuisance import PER_PATH, TAPERS, Nuisance
from rulact.core.sparse.observation import RESOLUTION, Observation

GAIN_VARIANCE = 10.0  # a loose prior, which keeps close paths from growing to cancel each other


@dataclass(frozen=True, eq=False)
class Model:
    """K paths: K x 3 `directions`, and K x C `gains`, a polarised field's along `tangents`.

    `nuisances` are keyed by their kind. `sizes` (K) scale the paths' own gains, if they have any.
    """

    seen: Observation
    directions: Array
    gains: Array
    nuisances: dict[str, Nuisance] = field(default_factory=dict)
    sizes: Array | None = None

    @classmethod
    def empty(cls, seen: Observation) -> "Model":
        nuisances, lines = {}, len(seen.data)
        if seen.scan.power_only:
            floor = max(seen.data.mean() ** 2, RESOLUTION)
            nuisances["floor"] = Nuisance(np.log([floor]), np.inf, np.ones(1))
        elif not seen.scan.phase_locked:
            nuisances["phase"] = Nuisance(np.zeros(lines), np.inf, np.full(lines, 1 - 1 / lines))
        return cls(seen, np.empty((0, 3)), np.empty((0, seen.components), complex), nuisances)

    def __len__(self) -> int:
        return len(self.gains)

    def adding(
        self, directions: Array, gains: Array, curvatures: Array, own: Array | None = None
    ) -> "Model":
        """With more paths. Their inverse ranges and K x R `own` gains need those nuisances."""
        nuisances, sizes = dict(self.nuisances), self.sizes
        if "curvature" in nuisances:
            values = curvatures[:, None] * self.seen.reach
            nuisances["curvature"] = nuisances["curvature"].longer(values)
        if "taper" in nuisances:
            nuisances["taper"] = nuisances["taper"].longer(np.zeros((len(gains), TAPERS)))
        if sizes is not None:
            heard = np.einsum("kc,kcr->kr", gains, self.seen.responses(directions))
            own = np.zeros_like(heard) if own is None else own
            size = _rms(heard + own)
            sizes = np.append(sizes, size)
            values = np.hstack([own.real, own.imag]) / size[:, None]
            nuisances["own"] = nuisances["own"].longer(values)
        directions, gains = np.vstack([self.directions, directions]), np.vstack([self.gains, gains])
        return Model(self.seen, directions, gains, nuisances, sizes)

    def without(self, paths: Array | list[int]) -> "Model":
        kept = np.delete(np.arange(len(self)), paths)
        nuisances = {
            name: part.rows(kept) if name in PER_PATH else part
            for name, part in self.nuisances.items()
        }
        sizes = None if self.sizes is None else self.sizes[kept]
        return Model(self.seen, self.directions[kept], self.gains[kept], nuisances, sizes)

    def with_values(self, name: str, values: Array) -> "Model":
        changed = replace(self.nuisances[name], values=values)
        return replace(self, nuisances={**self.nuisances, name: changed})

    def complex_values(self, name: str) -> Array:
        real, imaginary = np.split(self.nuisances[name].values, 2, axis=-1)
        return real + 1j * imaginary

    @cached_property
    def axes(self) -> Array:
        axes = self.seen.scan.axes
        if "tilt" not in self.nuisances:
            return axes
        tilts = self.nuisances["tilt"].values.reshape(2, -1, 1)
        return normalized(axes + (tilts * self.seen.axis_tangents).sum(axis=0))

    @cached_property
    def centers(self) -> Array:
        if "offset" not in self.nuisances:
            return self.seen.centers
        return self.seen.centers + self.nuisances["offset"].values @ self.seen.head

    @cached_property
    def positions(self) -> Array:
        """RU x 3."""
        if not self.nuisances.keys() & {"tilt", "offset"}:
            return self.seen.positions
        return self.seen.placed(self.axes, self.centers)

    @cached_property
    def curvatures(self) -> Array:
        """Each path's inverse range, in inverse wavelengths."""
        if "curvature" not in self.nuisances:
            return np.zeros(len(self))
        return self.nuisances["curvature"].values[:, 0] / self.seen.reach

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

    def steering(self, directions: Array, curvatures: Array) -> Array:
        """K x R x U waves times `line_factors`, with their phases as at `seen.origin`."""
        seen = self.seen
        shape = (len(directions), len(self.axes), seen.scan.elements)
        if curvatures.any():
            squares = np.einsum("ij,ij->i", self.positions, self.positions)
            lead, distance = wavefront(directions @ self.positions.T, squares, curvatures[:, None])
            lead -= (directions @ seen.origin)[:, None]
            result = (np.exp(2j * np.pi * lead) / distance).reshape(shape)
            return result * self.line_factors[:, None]
        steps = (2 * np.pi * seen.scan.spacing) * (directions @ self.axes.T)
        first = seen.offsets[0] * steps + 2 * np.pi * (directions @ (self.centers - seen.origin).T)
        # A running product is several times cheaper than an exponential per element.
        result = np.empty(shape, complex)
        result[:] = np.exp(1j * steps)[..., None]
        result[..., 0] = np.exp(1j * first) * self.line_factors
        return np.cumprod(result, axis=-1, out=result)

    def through_elements(self, field: Array, coupled: bool = True) -> Array:
        """What the elements give of the field at them, along the last dimension."""
        if coupled and "coupling" in self.nuisances:
            shares = self.complex_values("coupling")
            field = field + shares[0] * neighbours(field, 1) + shares[1] * neighbours(field, 2)
        if "element" in self.nuisances:
            field = field * np.exp(self.complex_values("element"))
        return field if self.seen.live is None else field * self.seen.live

    def measured(self, field: Array) -> Array:
        """The complex data [..., R, B] that a field [..., R, U] would give."""
        return self.seen.mix(self.through_elements(field))

    def atoms(self, directions: Array, curvatures: Array) -> Array:
        """K x C x RB: the complex data that each unit gain of each path would give."""
        lines = self.measured(self.steering(directions, curvatures))[:, None]
        if not self.seen.plain:
            lines = lines * self.seen.responses(directions)[..., None]
        return lines.reshape(len(directions), self.seen.components, self.seen.data.size)

    @cached_property
    def own_steering(self) -> Array:
        steering = self.steering(self.directions, self.curvatures)
        if "taper" in self.nuisances:
            steering *= np.exp(self.taper_logs).reshape(steering.shape)
        return steering

    @cached_property
    def taper_shapes(self) -> Array:
        """K x 5 x RU: x, y, z, the squared distance from the ray, and a phase along it (Gouy's)."""
        places = self.seen.positions.T / self.seen.reach
        along = self.directions @ places
        beam = np.stack([np.sum(places**2, axis=0) - along**2, 1j * along], axis=1)
        return np.hstack([np.broadcast_to(places, (len(self), *places.shape)), beam])

    @cached_property
    def taper_logs(self) -> Array:
        return np.einsum("kn,knp->kp", self.nuisances["taper"].values, self.taper_shapes)

    @cached_property
    def responses(self) -> Array:
        return self.seen.responses(self.directions)

    @cached_property
    def common_gains(self) -> Array:
        """K x R: each path's gain in each orientation, as the stated elements would hear it."""
        return (self.gains[:, :, None] * self.responses).sum(axis=1)

    @cached_property
    def line_gains(self) -> Array:
        """The same with the paths' own gains."""
        if self.sizes is None:
            return self.common_gains
        return self.common_gains + self.sizes[:, None] * self.complex_values("own")

    @cached_property
    def loudness(self) -> Array:
        """Each path's rms amplitude at the elements."""
        return _rms(self.line_gains)

    @cached_property
    def incident(self) -> Array:
        """R x U: the paths' sum at each element."""
        return (self.line_gains.T[:, None] @ self.own_steering.transpose(1, 0, 2))[:, 0]

    @cached_property
    def samples(self) -> Array:
        """R x U predicted element samples."""
        return self.through_elements(self.incident)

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
        return self.seen.masked(self.seen.data - self.prediction)

    @cached_property
    def complex_residual(self) -> Array:
        """The residual, with the signal's phase where only powers were measured."""
        if not self.seen.scan.power_only:
            return self.residual
        return self.residual * self.signal / self.prediction

    @cached_property
    def misfit(self) -> float:
        """The residual's energy."""
        energy = float(np.vdot(self.residual, self.residual).real)
        return energy + self.seen.tolerance * self.residual.size

    @cached_property
    def spare(self) -> float:
        """How many of the real data the unknowns with no prior leave."""
        used = sum(p.freedom.sum() for p in self.nuisances.values() if p.information is None)
        return max(self.seen.count - self.seen.unknowns * len(self) - float(used), 1.0)

    @cached_property
    def freedom(self) -> float:
        """How many of the real data are left to tell the noise."""
        used = sum(p.freedom.sum() for p in self.nuisances.values() if p.information is not None)
        return max(self.spare - float(used), 1.0)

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
        others = sum(np.vdot(p.values, p.values) / p.variance for p in self.nuisances.values())
        return float(np.vdot(self.gains, self.gains).real / GAIN_VARIANCE + others) / 2


def neighbours(field: Array, step: int) -> Array:
    """The sum of the values `step` elements to either side."""
    result = np.zeros_like(field)
    result[..., step:] = field[..., :-step]
    result[..., :-step] += field[..., step:]
    return result


def _rms(gains: Array) -> Array:
    return np.sqrt(np.mean(gains.real**2 + gains.imag**2, axis=1)) + 1e-12
