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
from functools import cached_property

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, normalized, tangent_basis
from rulact.core.array.patterns import element_gain, polarized_gain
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
        self._curvatures = np.reshape(self.inverse_ranges, (-1, 1, 1))
        # In radians per wavelength of the carrier; it broadcasts against K x R x U.
        self._wavenumber: Array = np.full((1, 1, 1), 2 * np.pi)
        if self.frequencies_hz is not None:
            if self.geometry.carrier_hz is None:
                raise InputError("a response at other frequencies needs the array's carrier_hz")
            ratios = np.asarray(self.frequencies_hz) / self.geometry.carrier_hz
            self._wavenumber = self._wavenumber * ratios[..., None, None, None]

    @cached_property
    def steering(self) -> Array:
        """K x R x U."""
        geometry, reference = self.geometry, (self.directions @ self.phase_center)[:, None, None]
        if not self._plane:
            lead, distance = self._wavefront
            return np.exp(1j * self._wavenumber * (lead - reference)) / distance
        # Along a line, a plane wave is a geometric series: far cheaper than U exponentials.
        cosines = (self.directions @ geometry.axes.T)[..., None]
        first = (self.directions @ geometry.centers.T)[..., None] + geometry.offsets[0] * cosines
        ratio = np.exp(1j * (self._wavenumber * geometry.spacing) * cosines)
        series = ratio.repeat(geometry.elements, axis=-1)
        series[..., :1] = np.exp(1j * self._wavenumber * (first - reference))
        return np.cumprod(series, axis=-1, out=series)

    def phasors(self) -> Array:
        """The phases of `steering` alone, in single precision: faster, and enough for a search."""
        lead = self._projected(self.directions) if self._plane else self._wavefront[0]
        return phasors(self._wavenumber * (lead - self._projected(self.directions, center=True)))

    @cached_property
    def element_gains(self) -> Array:
        """K x C x R: the gain of each orientation's elements for each of a path's C components."""
        geometry, directions = self.geometry, self.directions
        pattern, wires = geometry.element_pattern, geometry.polarizations
        if wires is None:
            return element_gain(pattern, directions, geometry.axes, geometry.boresights).T[:, None]
        gains = polarized_gain(pattern, directions, wires, geometry.boresights).T
        return ((tangent_basis(directions) @ wires.T) * gains).swapaxes(0, 1)

    def by_direction(self) -> Array:
        """K x 2 x R x U: per radian that a path turns east, and up. F comes before K."""
        tangents = tangent_basis(self.directions)
        moved = self._by_projection[..., None, :, :] * self._projected(tangents.swapaxes(0, 1))
        if not self.phase_center.any():
            return moved
        center = self._projected(tangents.swapaxes(0, 1), center=True)
        return moved - 1j * self._wavenumber[..., None] * center

    def by_inverse_range(self) -> Array:
        """K x R x U."""
        (lead, distance), squares = self._wavefront, np.sum(self.geometry.positions**2, axis=-1)
        receding = (self._curvatures * squares - self._projected(self.directions)) / distance
        lagging = (squares + lead * receding) / (1 + distance)
        return -1j * self._wavenumber * lagging - receding / distance

    def field_gradient(self, fields: Array) -> Array:
        """R x U x 3: how the sum of the paths' K x R x U `fields` changes as each element moves."""
        rates = np.moveaxis(fields * self._by_projection, -3, -1)
        curvatures = np.broadcast_to(self._curvatures[:, 0], (len(self.directions), 1))
        return rates @ self.directions - (rates @ curvatures) * self.geometry.positions

    def gains_by_direction(self, gains: Array) -> Array:
        """K x 2 x R: the change of element_gains . gains per radian of a turn east, and up."""

        def turned_by(turns: Array) -> Array:
            directions = normalized(self.directions + turns)
            kept = transported(gains, self.directions, directions)
            return np.sum(
                kept[..., None] * ArrayResponse(self.geometry, directions).element_gains, 1
            )

        steps = tangent_basis(self.directions) * _PATTERN_STEP_RAD
        changes = [turned_by(step) - turned_by(-step) for step in steps]
        return np.stack(changes, axis=1) / (2 * _PATTERN_STEP_RAD)

    def _projected(self, vectors: Array, center: bool = False) -> Array:
        """[..., R, U]: vectors [..., 3] dotted with each position, or with the phase centre."""
        points = self.phase_center[None, None] if center else self.geometry.positions
        products = vectors.reshape(-1, 3) @ points.reshape(-1, 3).T
        return products.reshape(*vectors.shape[:-1], *points.shape[:2])

    @cached_property
    def _wavefront(self) -> tuple[Array, Array]:
        squares = np.sum(self.geometry.positions**2, axis=-1)
        return wavefront(self._projected(self.directions), squares, self._curvatures)

    @property
    def _by_projection(self) -> Array:
        """The derivative of log(steering) by direction . position."""
        if self._plane:
            return 1j * self._wavenumber
        distance = self._wavefront[1]
        return (1j * self._wavenumber + self._curvatures / distance) / distance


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
    return np.einsum("kc,ckx,dkx->kd", gains, tangent_basis(old), tangent_basis(new))


def phasors(angles_rad: Array) -> Array:
    """exp(j angles) as complex64, by the far faster sine of float32."""
    angles = angles_rad.astype(np.float32, copy=False)
    result = np.empty(angles.shape, np.complex64)
    np.cos(angles, out=result.real)
    np.sin(angles, out=result.imag)
    return result
