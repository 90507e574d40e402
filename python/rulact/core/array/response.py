"""The array response: what each element receives from each of K paths, and its derivatives.

Every estimator in `core` takes its steering vectors from here. The simulator in `channel` has its
own, so that each checks the other.

    sample[r, i] = sum over k of (element_gains[k, :, r] . gains[k]) steering[k, r, i]

    steering[k, r, i] = exp(-j 2 pi (f / carrier) (|p - range v| - range)) range / |p - range v|

v is the path's unit direction, towards the source, and p the element's position. The range is
given as its inverse, so that 0 is a plane wave. Lengths are in wavelengths at the carrier.
`gains` has C = 1 complex number for each path, or C = 2 if the elements are polarised: the field's
components along `tangent_basis`, east and then up.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, tangent_basis
from rulact.core.array.patterns import element_gain
from rulact.core.cached import cached_property
from rulact.core.errors import InputError

_PATTERN_STEP_RAD = 1e-6  # of the central difference that differentiates an element's pattern


@dataclass(eq=False)
class ArrayResponse:
    """The response to K paths from K x 3 `directions`, at `inverse_ranges` (K, or one for all).

    It is at the carrier, unless F `frequencies_hz` are given: then `steering` and its derivatives
    gain a first dimension of F. A plane wave has a phase of 0 at `phase_center`. A derivative
    `by_x` is that of log(steering), so d steering / dx = by_x * steering.
    """

    geometry: ArrayGeometry
    directions: Array
    inverse_ranges: Array | float = 0.0
    frequencies_hz: Array | None = None
    phase_center: Array = field(default_factory=lambda: np.zeros(3))

    def __post_init__(self) -> None:
        self._plane = not np.count_nonzero(self.inverse_ranges)
        # In radians per wavelength of the carrier. As an array, it broadcasts against K x R x U.
        self._wavenumber: Any = 2 * np.pi
        if self.frequencies_hz is not None:
            if self.geometry.carrier_hz is None:
                raise InputError("a response at other frequencies needs the array's carrier_hz")
            self._wavenumber *= self.frequencies_hz[:, None, None, None] / self.geometry.carrier_hz

    @cached_property
    def steering(self) -> Array:
        """K x R x U."""
        if not self._plane:
            (lead, distance), reference = self._wavefront, self.directions @ self.phase_center
            return np.exp(1j * self._wavenumber * (lead - reference[:, None, None])) / distance
        # Along a line, a plane wave is a geometric series: far cheaper than U exponentials.
        geometry = self.geometry
        cosines = (self.directions @ geometry.axes.T)[..., None]
        firsts = (self.directions @ (geometry.positions[:, 0] - self.phase_center).T)[..., None]
        ratios = np.exp(1j * self._wavenumber * geometry.spacing * cosines)
        series = np.empty((*ratios.shape[:-1], geometry.elements), complex)
        series[...] = ratios
        series[..., :1] = np.exp(1j * self._wavenumber * firsts)
        return np.cumprod(series, axis=-1, out=series)

    def phasors(self) -> Array:
        """The waves' phases alone, 0 at the origin, in single precision: enough for a search."""
        if not self._plane or self.frequencies_hz is not None:
            return phasors(self._wavenumber * self._wavefront[0])
        angles = self.directions.astype(np.float32) @ self.geometry.radians
        return phasors(angles).reshape(len(angles), *self.geometry.positions.shape[:2])

    @cached_property
    def tangents(self) -> Array:
        """K x 2 x 3: east and up."""
        return tangent_basis(self.directions).swapaxes(0, 1)

    @cached_property
    def element_gains(self) -> Array:
        """K x C x R: the gain of each orientation's elements for each of a path's C components."""
        return self._pattern(self.directions)[:, None] * self._matches

    def by_direction(self) -> Array:
        """K x 2 x R x U: per radian that a path turns east, and up."""
        tangents, positions = self.tangents, self.geometry.positions
        by_lead = 1j * np.asarray(self._wavenumber)[..., None]
        if self._plane:
            return by_lead * _dot(tangents, positions - self.phase_center)
        moved = self._by_projection[..., None, :, :] * _dot(tangents, positions)
        return moved - by_lead * (tangents @ self.phase_center)[..., None, None]

    def by_inverse_range(self) -> Array:
        """K x R x U."""
        projections = _dot(self.directions, self.geometry.positions)
        if self._plane:  # Fresnel's term, which is exact here and far cheaper
            return projections + 0.5j * self._wavenumber * (projections**2 - self._squares)
        lead, distance = self._wavefront
        receding = (self._curvatures * self._squares - projections) / distance
        lagging = (self._squares + lead * receding) / (1 + distance)
        return -1j * self._wavenumber * lagging - receding / distance

    def by_position(self, coordinate: int) -> Array:
        """K x R x U: per wavelength that each element moves along x, y or z."""
        places = self._curvatures * self.geometry.positions[..., coordinate]
        return self._by_projection * (self.directions[:, coordinate, None, None] - places)

    def field_gradient(self, fields: Array) -> Array:
        """R x U x 3: how the sum of the paths' K x R x U `fields` changes as each element moves."""
        rates = (fields * self._by_projection).swapaxes(-3, -2)
        # The wave at p comes from the direction v - p / range, up to its length.
        sums = rates.swapaxes(-1, -2) @ np.c_[self.directions, self._curvatures[:, 0]].astype(
            complex
        )
        return sums[..., :3] - sums[..., 3:] * self.geometry.positions

    def gains_by_direction(self, gains: Array) -> Array:
        """K x 2 x R: the change of element_gains . gains per radian of a turn east, and up."""
        steps = _PATTERN_STEP_RAD * np.multiply.outer([1, -1], self.tangents)
        ahead, behind = self._pattern(self.directions[:, None] + steps)
        matched = np.sum(gains[..., None] * self._matches, axis=1, keepdims=True)
        rates = (ahead - behind) / (2 * _PATTERN_STEP_RAD) * matched
        if (wires := self.geometry.polarizations) is None:
            return rates
        # The field stays square to the direction, so it tips away from a wire along the path.
        along = self._pattern(self.directions) * (self.directions @ wires.T)
        return rates - gains[..., None] * along[:, None]

    def _pattern(self, directions: Array) -> Array:
        """[..., R] gains towards directions [..., 3], with no regard to polarisation."""
        geometry, flat = self.geometry, directions.reshape(-1, 3)
        axes = geometry.axes if geometry.stated_axes is None else geometry.stated_axes
        facing = geometry.boresights, geometry.polarizations
        gains = element_gain(geometry.element_pattern, flat, axes, *facing)
        return gains.T.reshape(*directions.shape[:-1], len(gains))

    @property
    def _matches(self) -> Any:
        """K x 2 x R: each component's match to the elements' polarisation; 1 if they have none."""
        wires = self.geometry.polarizations
        return 1 if wires is None else _dot(self.tangents, wires[None])[:, :, 0]

    @property
    def _curvatures(self) -> Array:
        """K x 1 x 1 inverse ranges."""
        return (np.zeros(len(self.directions)) + self.inverse_ranges)[:, None, None]

    @property
    def _squares(self) -> Array:
        return np.einsum("rux,rux->ru", self.geometry.positions, self.geometry.positions)

    @cached_property
    def _wavefront(self) -> tuple[Array, Array]:
        projections = _dot(self.directions, self.geometry.positions)
        return wavefront(projections, self._squares, self._curvatures)

    @property
    def _by_projection(self) -> Array:
        """The derivative of log(steering) by direction . position."""
        if self._plane:
            return 1j * self._wavenumber
        distance = self._wavefront[1]
        return (1j * self._wavenumber + self._curvatures / distance) / distance


@lru_cache(maxsize=10)
def line_phasors(
    elements: int, spacing: float, cosines: tuple[float, float, int], *inverse_ranges: float
) -> Array:
    """U x (ranges x N) phasors of one line, for N direction cosines given as (first, last, N).

    The array is shared, and must not be changed.
    """
    line = ArrayGeometry(np.eye(1, 3), elements, spacing, np.zeros((1, 3)))
    directions = np.outer(np.linspace(*cosines), line.axes)  # only their cosines matter
    return np.vstack(
        [ArrayResponse(line, directions, one).phasors()[:, 0] for one in inverse_ranges]
    ).T


def orthonormal_gains(geometry: ArrayGeometry, directions: Array, loading: float) -> Array:
    """R x C x N element gains for a search, made orthonormal so that the components' powers add.

    `loading` is added to their summed power, which favours directions that the elements hear well.
    """
    gains = ArrayResponse(geometry, directions).element_gains.T.astype(np.float32, order="C")
    for index, component in enumerate(gains.swapaxes(0, 1)):
        if index:
            component -= gains[:, 0] * np.sum(gains[:, 0] * component, axis=0)
        component /= np.sqrt(np.sum(component**2, axis=0) + np.float32(loading))
    return gains


def wavefront(projections: Array, squares: Array, inverse_ranges: Array) -> tuple[Array, Array]:
    """range - |p - range v| and |p - range v| / range, from v . p, |p|^2 and 1 / range.

    In this form both are exact for plane waves, whose inverse range is 0, and smooth through it.
    """
    lead = 2 * projections - inverse_ranges * squares
    distance = np.sqrt(np.maximum(1 - inverse_ranges * lead, 1e-6))
    return lead / (1 + distance), distance


def transported(gains: Array, old: Array, new: Array) -> Array:
    """The K x C gains of paths that turn from `old` directions to `new`, and keep their fields."""
    if gains.shape[1] == 1:
        return gains
    return np.einsum("kc,ckx,dkx->kd", gains, tangent_basis(old), tangent_basis(new), order="C")


def phasors(angles_rad: ArrayLike) -> Array:
    """exp(j angles) as complex64, by the far faster sine of float32."""
    angles = np.asarray(angles_rad, np.float32)
    result = np.empty(angles.shape, np.complex64)
    np.cos(angles, out=result.real)
    np.sin(angles, out=result.imag)
    return result


def _dot(vectors: Array, positions: Array) -> Array:
    """[..., R, U] products of vectors [..., 3] and R x U x 3 positions, as one matrix product."""
    products = vectors.reshape(-1, 3) @ positions.reshape(-1, 3).T
    return products.reshape(*vectors.shape[:-1], *positions.shape[:2])
