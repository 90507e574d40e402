"""The kinds of parameter that a model can have beyond plane waves on an ideal array.

Each class is all that the fit knows of its kind: where it enters the model (`traits`, `apply`)
and its derivatives (`jacobian`). To add a kind, write a class and name it in
`KINDS`. The fit then takes it up in any scan that has the evidence for it.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, normalized, tangent_basis
from rulact.core.sparse.model import Kind, Model, ModelBlock, Stage, Traits
from rulact.core.sparse.observation import ROUNDING, Observation


class InverseRange(ModelBlock):
    """K: each path's 1 / range, in 1 / wavelengths. Its scale is 1 / the array's radius."""

    traits = Traits(Stage.RANGES, ("K",), 0.4, preference=4.0, imitable=True)

    @classmethod
    def scale(cls, model: Model) -> float:
        return 1 / model.observation.scan.geometry.radius

    def apply(self, model: Model, value: Array) -> Array:
        return self.values

    def jacobian(self, model: Model) -> Array:
        return model.measured(model.fields * model.response.by_inverse_range())

    def stepped(self, step: Array) -> Self:
        nearest = 0.8 * np.sqrt(self.prior_variance) / self.rms  # no source lies among the elements
        return replace(self, values=np.clip(self.values + step, -nearest, nearest))


class BeamTaper(ModelBlock):
    """K x 5: how the narrow beam of a near source varies over the array, as a Gaussian beam does.

    The wave is multiplied by exp(values . (x, y, z, d^2, j s)), where s is the distance along the
    ray (Gouy's phase) and d that from it, all in units of the array's radius.
    """

    traits = Traits(Stage.WAVES, ("K", 5), 1.0, preference=0.0, imitable=True)

    def apply(self, model: Model, value: Array) -> Array:
        return value * np.exp(np.einsum("kn,knru->kru", self.values, self._terms(model)[0]))

    def jacobian(self, model: Model) -> Array:
        return model.measured(model.fields[:, None] * self._terms(model)[0])

    def by_direction(self, model: Model) -> Array:
        (terms, places), values = self._terms(model), self.values[..., None, None]
        by_along = 1j * values[:, 4] - 2 * values[:, 3] * terms[:, 4].imag
        return by_along[:, None] * np.tensordot(model.response.tangents, places, 1)

    def _terms(self, model: Model) -> tuple[Array, Array]:
        """The K x 5 x R x U terms, and the 3 x R x U positions."""
        geometry = model.observation.scan.geometry
        places = geometry.positions.transpose(2, 0, 1) / geometry.radius
        along = np.tensordot(model.directions, places, 1)
        terms = np.broadcast_arrays(*places, np.sum(places**2, axis=0) - along**2, 1j * along)
        return np.stack(terms, axis=1), places


class GainVariation(ModelBlock):
    """K x 2 x R: the real and imaginary parts of a further gain for each path in each orientation.

    It stands for any pattern, polarisation or offset that the scan does not state. Its scale is
    the path's own amplitude. It imitates clusters of rays too, so only `estimate` asks for it.
    """

    traits = Traits(Stage.GAINS, ("K", 2, "R"), 0.7, preference=0.0)

    @classmethod
    def scale(cls, model: Model) -> Array:
        return model.rms_amplitudes[:, None, None]

    def apply(self, model: Model, value: Array) -> Array:
        return value + self.values[:, 0] + 1j * self.values[:, 1]

    def jacobian(self, model: Model) -> Array:
        return model.measured(model.waves)[:, None] * np.array([1, 1j])[:, None, None]


class CenterOffset(ModelBlock):
    """How far the line's middle is from where the scan says, in wavelengths on the head.

    It has 3 values (forward, left, up), or 1 along the line where nothing shows the head's roll.
    """

    traits = Traits(Stage.GEOMETRY, ("head",), 0.25, preference=4.0, imitable=True, subsumed=True)

    def apply(self, model: Model, value: ArrayGeometry) -> ArrayGeometry:
        return replace(
            value,
            centers=value.centers + self.values @ model.observation.scan.geometry.known_frames,
        )

    def jacobian(self, model: Model) -> Array:
        frames = model.observation.scan.geometry.known_frames
        return model.measured((frames @ model.field_gradient).swapaxes(0, 1))


class AxisTilt(ModelBlock):
    """2 x R: each axis's pointing error towards east and up, in radians."""

    traits = Traits(Stage.GEOMETRY, (2, "R"), 0.05)

    def apply(self, model: Model, value: ArrayGeometry) -> ArrayGeometry:
        tilts = (self.values[..., None] * tangent_basis(value.axes)).sum(axis=0)
        return replace(value, axes=normalized(value.axes + tilts), stated_axes=value.axes)

    def jacobian(self, model: Model) -> Array:
        axes, across = model.geometry.axes, tangent_basis(model.observation.scan.axes)
        across = across - axes * (across * axes).sum(axis=-1, keepdims=True)
        by_shift = (across.swapaxes(0, 1) @ model.field_gradient).swapaxes(0, 1)
        return model.measured(by_shift * model.geometry.offsets)


class ElementGains(ModelBlock):
    """U, complex: the logarithm of each element's gain."""

    traits = Traits(Stage.ELEMENTS, ("U",), 0.5, complex)

    def apply(self, model: Model, value: Array) -> Array:
        return value * np.exp(self.values)

    def jacobian(self, model: Model) -> Array:
        observation = model.observation
        mixing = np.eye(len(self.values)) if observation.mixing is None else observation.mixing
        return observation.masked(model.samples.T[:, :, None] * mixing[:, None, :])


class MutualCoupling(ModelBlock):
    """2, complex: a banded Toeplitz coupling, with the nearest and the next nearest elements."""

    traits = Traits(Stage.COUPLING, (2,), 0.25, complex, imitable=True)

    def apply(self, model: Model, value: Array) -> Array:
        return value + np.tensordot(self.values, self._neighbours(value), 1)

    def jacobian(self, model: Model) -> Array:
        fields = self._neighbours(model.incident)
        return model.observation.mix(model.through_elements(fields, coupled=False))

    @staticmethod
    def _neighbours(fields: Array) -> Array:
        """2 x [..., U]: the sums of the fields one element to either side, and two."""
        sums = np.zeros((2, *fields.shape), complex)
        for lag in (1, 2):
            sums[lag - 1, ..., lag:] = fields[..., :-lag]
            sums[lag - 1, ..., :-lag] += fields[..., lag:]
        return sums


class OrientationLevel(ModelBlock):
    """R: the receiver's level in each orientation, in nepers."""

    traits = Traits(Stage.ORIENTATIONS, ("R",), 0.3, subsumed=True)
    unit: complex = 1

    def apply(self, model: Model, value: Array) -> Array:
        return value * np.exp(self.unit * self.values)

    def jacobian(self, model: Model) -> Array:
        return self.unit * model.signal


class OrientationPhase(OrientationLevel):
    """R: its phase there, in radians. It has no prior in a scan that is not phase-locked."""

    traits = Traits(Stage.ORIENTATIONS, ("R",), 0.5, subsumed=True)
    unit = 1j


class NoiseFloor(ModelBlock):
    """1: the logarithm of the power that noise adds to each beam. Only power-only scans have it."""

    traits = Traits(Stage.FLOOR, (1,), np.inf)

    def apply(self, model: Model, value: float) -> float:
        return float(np.exp(self.values[0])) + ROUNDING / 100

    def data_jacobian(self, model: Model) -> Array:
        return model.observation.masked(model.floor / 2 / model.prediction)[None]


# The kinds that join and leave a model by their evidence.
KINDS: tuple[Kind, ...] = (
    *(InverseRange, BeamTaper, GainVariation, CenterOffset, AxisTilt),
    *(ElementGains, MutualCoupling, OrientationPhase, OrientationLevel),
)


def empty_model(observation: Observation) -> Model:
    """No paths, and the blocks that this kind of scan always needs."""
    scan, count = observation.scan, len(observation.data)
    model = Model(observation, np.empty((0, 3)), np.empty((0, scan.geometry.components), complex))
    if scan.power_only:
        floor = max(observation.data.mean() ** 2, ROUNDING)
        return model.with_extra(NoiseFloor(np.log([floor]), dof=np.ones(1)))
    if not scan.phase_locked:  # one of the R phases is also the paths' own
        return model.with_extra(
            OrientationPhase(np.zeros(count), dof=np.full(count, 1 - 1 / count))
        )
    return model
