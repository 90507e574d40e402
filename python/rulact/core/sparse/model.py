"""The signal model: K discrete paths on an imperfect array, and its normal equations.

    signal[r, :] = mixing' C factor[r] sum over k of gain[k, r] steering[k, r, :]
    gain[k, r]   = element_gains[k, :, r] . gains[k]

`steering` and `element_gains` are the `ArrayResponse`. Each path has a direction and C complex
`gains`; everything else is ideal until a `ModelBlock` changes it. The data are the signal in white
noise. A power-only scan is compared as magnitudes, with sqrt(|signal|^2 + floor), since noise lifts
the nulls. Shapes: K paths, R orientations, U elements, B data per orientation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.array.response import ArrayResponse, transported
from rulact.core.cached import cached_property
from rulact.core.estimation.solver import Block, Directions
from rulact.core.sparse import tuning
from rulact.core.sparse.observation import Observation

# What a block can change, in the order in which a wave meets them. Each is a property or a method
# of `Model`: geometry, inverse_ranges, orientation_factors, waves, orientation_gains, coupled,
# through_elements and floor.
Stage = Enum("Stage", "GEOMETRY RANGES ORIENTATIONS WAVES GAINS COUPLING ELEMENTS FLOOR")


class Traits(NamedTuple):
    """How a kind of block enters the model, and how `evidence` treats it."""

    stage: Stage
    # Of its values: numbers, and the sizes "K" (first), "U", "R" (last) and "head". Along "R", each
    # value acts on that orientation alone. "head" is 3, or 1 where the head's roll is unknown.
    shape: tuple[int | str, ...]
    # The widest prior that it may take, in units of its `scale`. Wider, it would mimic paths.
    largest_rms: float
    dtype: type = float
    # It is taken up if its evidence, times this, beats a new path's: above 1 for what every rig
    # has, and 0 for a kind that joins only when it is asked for.
    preference: float = 1.0
    # Whether a change of the paths can imitate much of it, so that only the rest is evidence.
    imitable: bool = False
    # Whether it is no longer needed once each path has its own gain in each orientation.
    subsumed: bool = False

    @property
    def per_path(self) -> bool:
        return self.shape[0] == "K"

    @property
    def per_orientation(self) -> bool:
        return self.shape[-1] == "R"


@dataclass(frozen=True, eq=False)
class ModelBlock(Block):
    """Parameters beyond plane waves on an ideal array. Each kind is a subclass in `blocks`.

    The prior's standard deviation is `rms` times the kind's `scale`. For each unknown, `dof` is
    the share of one datum that it uses up, and `energy` what one standard deviation of its prior
    would add to the data. A block with no prior is one that the scan itself calls for.
    """

    rms: float = np.inf
    dof: Any = 0.0
    energy: Any = 0.0
    traits: ClassVar[Traits]

    @classmethod
    def zeros(cls, model: "Model") -> Array:
        """The values that change nothing."""
        geometry = model.observation.scan.geometry
        sizes: dict = {"K": len(model), "R": len(geometry.axes), "U": geometry.elements}
        sizes["head"] = geometry.known_frames.shape[1]
        return np.zeros([sizes.get(size, size) for size in cls.traits.shape], cls.traits.dtype)

    def apply(self, model: "Model", value: Any) -> Any:
        """The `value` of the block's stage, as the block changes it."""
        raise NotImplementedError

    def jacobian(self, model: "Model") -> Array:
        """[..., R, B]: the derivative of `model.signal` by each value.

        For a block that is `per_orientation`, R is the values' own last dimension.
        """
        raise NotImplementedError

    def by_direction(self, model: "Model") -> Any:
        """K x 2 x R x U: what the block adds to `ArrayResponse.by_direction`, if anything."""
        return None

    @classmethod
    def scale(cls, model: "Model") -> Any:
        """The unit of `rms`; it broadcasts against the values."""
        return 1.0

    @classmethod
    def of(cls, model: "Model", rms: float) -> Self:
        """The model's block of this kind, or one of zeros, under a prior of that width."""
        values = model.extras[cls].values if cls in model.extras else cls.zeros(model)
        zeros = np.zeros(values.view(float).shape)
        return cls(values, zeros + (rms * cls.scale(model)) ** 2, rms, zeros, zeros)

    def data_jacobian(self, model: "Model") -> Array:
        """N x R x (an orientation's real data)."""
        rows = self.jacobian(model)
        if self.traits.dtype is complex:  # by each real part, and by each imaginary part
            rows = np.stack([rows, 1j * rows], axis=-3)
        return model.as_data(rows)

    def stepped(self, step: Array) -> Self:
        # The values are exponents, angles and shares, so no sound step is large.
        return super().stepped(step.clip(-3, 3))

    def rows(self, kept: Array) -> Self:
        """For some paths only."""
        arrays = ("values", "prior_variance", "dof", "energy")
        return replace(self, **{name: getattr(self, name)[kept] for name in arrays})

    def extended(self, added: "Model") -> Self:
        """With rows for the `added` paths, penalised as the least old one until re-estimated."""
        new = self.of(added, self.rms)
        if len(self.values):
            dof, energy = new.dof + self.dof.min(axis=0), new.energy + self.energy.min(axis=0)
            new = replace(new, dof=dof, energy=energy)
        arrays = ("values", "prior_variance", "dof", "energy")
        return replace(self, **{n: np.concatenate([vars(self)[n], vars(new)[n]]) for n in arrays})


Kind = type[ModelBlock]


@dataclass(frozen=True, eq=False)
class Model:
    """K x 3 `directions`, K x C `gains`, and the further parameter blocks, by their kinds."""

    observation: Observation
    directions: Array
    gains: Array
    extras: Mapping[Kind, ModelBlock] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.gains)

    def with_extra(self, block: ModelBlock) -> "Model":
        return replace(self, extras={**self.extras, type(block): block})

    def with_free(self, kind: Kind, rms: float) -> "Model":
        """With a block of that kind, on trust until its evidence is next weighed."""
        return self if kind in self.extras else self.with_extra(kind.of(self, rms))

    def with_paths(self, directions: Array, gains: Array, *starts: ModelBlock) -> "Model":
        """With more paths. `starts` has their values in blocks that are per path; else zeros."""
        added = Model(self.observation, directions, gains, {type(one): one for one in starts})
        extras = {k: v.extended(added) if k.traits.per_path else v for k, v in self.extras.items()}
        directions, gains = np.vstack([self.directions, directions]), np.vstack([self.gains, gains])
        return Model(self.observation, directions, gains, extras)

    def without_paths(self, paths: Array | list[int]) -> "Model":
        kept = np.delete(np.arange(len(self)), paths)
        extras = {k: v.rows(kept) if k.traits.per_path else v for k, v in self.extras.items()}
        return Model(self.observation, self.directions[kept], self.gains[kept], extras)

    # From the parameters to the predicted data

    def _through(self, stage: Stage, value: Any) -> Any:
        for block in self.extras.values():
            if block.traits.stage is stage:
                value = block.apply(self, value)
        return value

    @cached_property
    def geometry(self) -> ArrayGeometry:
        """Where the elements really were."""
        return self._through(Stage.GEOMETRY, self.observation.scan.geometry)

    @cached_property
    def inverse_ranges(self) -> Array:
        return self._through(Stage.RANGES, np.zeros(len(self)))

    @cached_property
    def orientation_factors(self) -> Array:
        """R: what the receiver's level and phase did to each orientation."""
        return self._through(Stage.ORIENTATIONS, np.ones(len(self.geometry.axes), complex))

    def response_to(self, directions: Array, inverse_ranges: Array | float) -> ArrayResponse:
        """Phases refer to the middle of the lines, so that a path keeps its phase as it turns."""
        center = self.observation.scan.geometry.centroid
        return ArrayResponse(self.geometry, directions, inverse_ranges, phase_center=center)

    @cached_property
    def response(self) -> ArrayResponse:
        return self.response_to(self.directions, self.inverse_ranges)

    @cached_property
    def waves(self) -> Array:
        """K x R x U: each path at the elements, for a gain of 1."""
        return self._through(Stage.WAVES, self._scaled(self.response.steering))

    @cached_property
    def stated_gains(self) -> Array:
        """K x R: each path's gain in each orientation, by the pattern that the scan states."""
        if self.geometry.is_isotropic:
            return self.gains.repeat(len(self.geometry.axes), axis=1)
        return (self.gains[:, :, None] * self.response.element_gains).sum(axis=1)

    @cached_property
    def orientation_gains(self) -> Array:
        """K x R: the same as fitted."""
        return self._through(Stage.GAINS, self.stated_gains)

    @cached_property
    def rms_amplitudes(self) -> Array:
        """K: each path's, at the elements."""
        return np.sqrt(np.mean(np.abs(self.orientation_gains) ** 2, axis=1)) + 1e-12

    @cached_property
    def fields(self) -> Array:
        """K x R x U: each path's part of `incident`."""
        return self.waves * self.orientation_gains[..., None]

    @cached_property
    def incident(self) -> Array:
        """R x U: the paths' sum at each element."""
        return (self.orientation_gains.T[:, None] @ self.waves.transpose(1, 0, 2))[:, 0]

    @cached_property
    def field_gradient(self) -> Array:
        """R x 3 x U: how `incident` changes as each element moves."""
        return self.response.field_gradient(self.fields).swapaxes(1, 2)

    def through_elements(self, fields: Array, coupled: bool = True) -> Array:
        """[..., R, U] samples, from the fields at the elements."""
        scan = self.observation.scan
        fields = self._through(Stage.COUPLING, fields) if coupled else fields
        return self._through(Stage.ELEMENTS, fields * scan.live if scan.dead_elements else fields)

    def measured(self, fields: Array) -> Array:
        """[..., R, B] complex data, from the fields at the elements."""
        return self.observation.mix(self.through_elements(fields))

    def atoms(self, directions: Array, inverse_ranges: Array | float, apart: bool = False) -> Array:
        """K x C x RB: the complex data that each unit gain of each of these paths would give.

        With `apart` they are K x R x B, for a gain of 1 in each orientation.
        """
        response = self.response_to(directions, inverse_ranges)
        atoms = self.measured(self._scaled(response.steering))
        if apart:
            return atoms
        return self._by_component(atoms, response).reshape(len(atoms), -1, self.signal.size)

    @cached_property
    def samples(self) -> Array:
        """R x U."""
        return self.through_elements(self.incident)

    @cached_property
    def signal(self) -> Array:
        """R x B, complex."""
        return self.observation.mix(self.samples)

    @cached_property
    def floor(self) -> float:
        """The power that noise adds to each datum of a power-only scan; else 0."""
        return self._through(Stage.FLOOR, 0.0)

    @cached_property
    def prediction(self) -> Array:
        if not self.observation.scan.power_only:
            return self.signal
        return np.sqrt(self.signal.real**2 + self.signal.imag**2 + self.floor)

    def _scaled(self, steering: Array) -> Array:
        return steering * self.orientation_factors[:, None] if self.extras else steering

    def _by_component(self, atoms: Array, response: ArrayResponse) -> Array:
        """K x C x R x B, from K x R x B."""
        if self.geometry.is_isotropic:
            return atoms[:, None]
        return atoms[:, None] * response.element_gains[..., None]

    # What is left, and how many data are left to tell the noise

    @cached_property
    def residual(self) -> Array:
        return self.observation.masked(self.observation.data - self.prediction)

    @cached_property
    def complex_residual(self) -> Array:
        """The residual, with the signal's phase where only powers were measured."""
        if not self.observation.scan.power_only:
            return self.residual
        return self.residual * self.signal / self.prediction

    @cached_property
    def residual_energy(self) -> float:
        energy = float(np.vdot(self.residual, self.residual).real)
        return energy + self.observation.tolerance * self.residual.size

    @cached_property
    def residual_dof(self) -> float:
        """The real data, less the unknowns of the paths and of blocks with no prior."""
        used = sum(block.dof.sum() for block in self.extras.values() if block.rms == np.inf)
        return max(self.observation.count - self.observation.path_unknowns * len(self) - used, 1.0)

    @cached_property
    def effective_dof(self) -> float:
        """The same, less the share of each other unknown that the data, not its prior, set."""
        used = sum(block.dof.sum() for block in self.extras.values() if block.rms < np.inf)
        return max(self.residual_dof - used, 1.0)

    @property
    def real_variance(self) -> float:
        """The variance of the residual in one real datum."""
        return self.residual_energy / self.effective_dof

    @cached_property
    def residual_variance(self) -> float:
        """The same in one complex datum: noise, and rays too weak or too close to resolve."""
        if not self.observation.scan.power_only:
            return 2 * self.real_variance
        # A noisy magnitude varies by 0.5 of the noise power on a peak, and by 0.215 in a null.
        return self.real_variance / float(np.mean(0.5 - 0.285 * self.floor / self.prediction**2))

    # The solver's `Problem`

    @cached_property
    def blocks(self) -> dict[Any, Block]:
        gains = Block(self.gains, tuning.GAIN_VARIANCE)
        return {"directions": Directions(self.directions), "gains": gains, **self.extras}

    def with_blocks(self, blocks: dict[Any, Any]) -> "Model":
        directions, gains = blocks.pop("directions").values, blocks.pop("gains").values
        gains = transported(gains, self.directions, directions)
        return Model(self.observation, directions, gains, blocks)

    @property
    def cost(self) -> float:
        """The negative log likelihood, concentrated over the noise level."""
        return self.effective_dof / 2 * np.log(self.residual_energy)

    def normal_equations(self) -> tuple[Array, Array]:
        parts, orientations = [self.path_jacobian], np.eye(len(self.residual))[..., None]
        for block in self.extras.values():
            part = block.data_jacobian(self)
            part = part[:, None] * orientations if block.traits.per_orientation else part
            parts.append(part.reshape(-1, self.path_jacobian.shape[1]))
        jacobian = np.vstack(parts) if self.extras else self.path_jacobian
        gradient = jacobian @ self.residual.view(float).ravel()
        return jacobian @ jacobian.T / self.real_variance, gradient / self.real_variance

    @cached_property
    def path_jacobian(self) -> Array:
        """A row for each unknown of the directions and the gains; a column for each real datum."""
        added = (block.by_direction(self) for block in self.extras.values())
        rates = sum((one for one in added if one is not None), self.response.by_direction())
        waves, count = self.measured(self.waves), len(self)
        rows = np.empty((count * self.observation.path_unknowns, *self.signal.shape), complex)
        turns = rows[: 2 * count].reshape(count, 2, *self.signal.shape)
        turns[...] = self.measured(np.multiply(rates, self.fields[:, None], out=rates))
        if not self.geometry.is_isotropic:
            turns += waves[:, None] * self.response.gains_by_direction(self.gains)[..., None]
        gains = self._by_component(waves, self.response).reshape(-1, *self.signal.shape)
        rows[2 * count :: 2] = gains
        np.multiply(gains, 1j, out=rows[2 * count + 1 :: 2])
        return self.as_data(rows).reshape(len(rows), self.residual.view(float).size)

    def as_data(self, derivatives: Array) -> Array:
        """N x R x (an orientation's real data), from [..., R, B] derivatives of the signal."""
        rows = np.ascontiguousarray(derivatives).reshape(-1, *self.signal.shape)
        if self.observation.scan.power_only:
            return np.ascontiguousarray((rows * (self.signal.conj() / self.prediction)).real)
        return rows.view(float)
