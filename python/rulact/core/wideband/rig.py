"""What a rig does to all paths alike, as blocks of parameters.

Each unknown changes some `Trait`s of the elements, in a fixed pattern. To add a kind, give its
pattern here and name it in `OPTIONAL`: the fit then takes it up where it has the evidence.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, tangent_basis
from rulact.core.cached import cached_property
from rulact.core.delay.sweep import FrequencySweep


class Trait(IntEnum):
    """Of one element in one orientation: its level in nepers, its phase in radians, its delay in
    resolution cells, and its shift along x, y and z in wavelengths."""

    LEVEL, PHASE, DELAY, X, Y, Z = range(6)


class RigError(NamedTuple):
    """A kind of error. Each unknown has a prior of `rms`.

    `pattern(geometry)` is unknowns x traits x R x U: what each does to each element.
    """

    name: str
    rms: float
    pattern: Callable[[ArrayGeometry], Array]


@dataclass(frozen=True, eq=False)
class Rig:
    """The values of each kind of error, and the F gains that all paths share, if they are not flat.

    Arrays over the values are N x F, for N = R U elements.
    """

    sweep: FrequencySweep
    errors: Mapping[RigError, Array] = field(default_factory=dict)
    band_response: Array | None = None

    def with_errors(self, errors: Mapping[RigError, Array]) -> "Rig":
        return replace(self, errors={**self.errors, **errors}) if errors else self

    def with_free(self, *kinds: RigError) -> "Rig":
        geometry = self.sweep.geometry
        return self.with_errors({kind: np.zeros(len(kind.pattern(geometry))) for kind in kinds})

    @cached_property
    def patterns(self) -> Array:
        """Unknowns x traits x N, of all the errors in turn."""
        patterns = [kind.pattern(self.sweep.geometry) for kind in self.errors]
        return np.concatenate([[], *map(np.ravel, patterns)]).reshape(
            -1, len(Trait), len(self.weights)
        )

    @cached_property
    def traits(self) -> Array:
        """Traits x N."""
        return np.tensordot(np.concatenate([[], *self.errors.values()]), self.patterns, 1)

    @cached_property
    def geometry(self) -> ArrayGeometry:
        """Where the elements really were."""
        stated = self.sweep.geometry
        if not self.traits[Trait.X :].any():
            return stated
        shifts = self.traits[Trait.X :].T.reshape(stated.positions.shape)
        axes = stated.axes + (shifts[:, -1] - shifts[:, 0]) / np.ptp(stated.offsets)
        centers = stated.centers + shifts.mean(axis=1)
        return replace(stated, axes=axes, centers=centers, stated_axes=stated.axes)

    @property
    def weights(self) -> Array:
        return self.sweep.weights.reshape(-1, len(self.sweep.band))

    @cached_property
    def factors(self) -> Array:
        """What the rig multiplies each value by, and 0 for one that was not measured."""
        band, traits = self.sweep.band, self.traits
        factors = (self.weights > 0) * np.exp(traits[Trait.LEVEL] + 1j * traits[Trait.PHASE])[
            :, None
        ]
        if traits[Trait.DELAY].any():
            delays, places = np.unique(traits[Trait.DELAY], return_inverse=True)
            factors *= band.waves(delays * band.resolution_s)[places]
        return factors if self.band_response is None else factors * self.band_response

    @cached_property
    def information(self) -> Array:
        """What each value is worth."""
        return self.weights * (self.factors.real**2 + self.factors.imag**2)

    def matched(self, values: Array) -> Array:
        """Values with the rig's phases taken out, and weighted by what each is worth."""
        return values * self._matched_filter

    @cached_property
    def _matched_filter(self) -> Array:
        return self.weights * self.factors.conj()


def _each_own(geometry: ArrayGeometry, trait: Trait, by_orientation: bool) -> Array:
    """An unknown for each orientation, or each element. What all share belongs to the paths."""
    count = len(geometry.axes) if by_orientation else geometry.elements
    own = np.eye(count) - 1 / count
    pattern = np.zeros((count, len(Trait), len(geometry.axes), geometry.elements))
    pattern[:, trait] = own[:, :, None] if by_orientation else own[:, None, :]
    return pattern


def _shifts(vectors: Array, geometry: ArrayGeometry) -> Array:
    """From shifts that broadcast to unknowns x R x U x 3."""
    pattern = np.zeros((len(vectors), len(Trait), len(geometry.axes), geometry.elements))
    pattern[:, Trait.X :] = vectors.transpose(0, 3, 1, 2)
    return pattern


def _element_gains(geometry: ArrayGeometry) -> Array:
    return np.vstack([_each_own(geometry, trait, False) for trait in (Trait.LEVEL, Trait.PHASE)])


def _center_offset(geometry: ArrayGeometry) -> Array:
    return _shifts(geometry.known_frames.swapaxes(0, 1)[:, :, None], geometry)


def _axis_tilts(geometry: ArrayGeometry) -> Array:
    tilts = np.einsum(
        "trx,rs,u->trsux",
        tangent_basis(geometry.axes),
        np.eye(len(geometry.axes)),
        geometry.offsets,
    )
    return _shifts(tilts.reshape(-1, *geometry.positions.shape), geometry)


# What a scan with no shared clock always needs.
CLOCK_PHASES = RigError("phases", 30.0, lambda geometry: _each_own(geometry, Trait.PHASE, True))
CLOCK_DELAYS = RigError("delays", 1e3, lambda geometry: _each_own(geometry, Trait.DELAY, True))

ELEMENT_GAINS = RigError("element gains", 0.2, _element_gains)
PHASE_DRIFT = CLOCK_PHASES._replace(name="drift", rms=0.2)
LEVEL_DRIFT = RigError("levels", 0.1, lambda geometry: _each_own(geometry, Trait.LEVEL, True))
CENTER_OFFSET = RigError("offset", 0.2, _center_offset)
AXIS_TILTS = RigError("pointing", 0.02, _axis_tilts)
OPTIONAL = (ELEMENT_GAINS, PHASE_DRIFT, LEVEL_DRIFT, CENTER_OFFSET, AXIS_TILTS)
