"""Any scan, as the numbers that the fit must explain: unit mean power, and white noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulact.core.array import codebook
from rulact.core.array.geometry import Array, element_indices, element_positions, tangent_basis
from rulact.core.array.patterns import element_gain, polarized_gain
from rulact.core.model.scan import Scan
from rulact.core.sparse.head import head_frames

RESOLUTION = 1e-9  # of the mean power: a misfit below this is rounding
# A denser power sweep is thinned. Averaging it would spread the peaks' noise into the nulls.
MAX_BEAMS_PER_ELEMENT = 16


@dataclass(frozen=True, eq=False)
class Observation:
    """R x B `data`: complex values, or magnitudes for a power-only scan.

    They are the element samples themselves, or those times `mixing` (U x B). `scale` is the
    scan's amplitude for data of 1, and `noise_gain` the data's noise over an element's.
    `present` marks the data that were measured, if some were not. A misfit below `tolerance`
    in each datum is not worth explaining.
    """

    scan: Scan
    data: Array
    mixing: Array | None
    scale: float
    noise_gain: float = 1.0
    present: Array | None = None
    tolerance: float = RESOLUTION

    @classmethod
    def of(cls, scan: Scan) -> "Observation":
        data, mixing, noise_gain = _magnitudes(scan) if scan.power_only else _complex_values(scan)
        present = None if scan.missing is None else ~scan.missing[:, _kept_beams(scan)]
        if scan.dead_elements and mixing is None:
            # A dead channel holds anything from zeros to another's crosstalk.
            present = np.ones(data.shape, bool) if present is None else present.copy()
            present[:, scan.dead_elements] = False
        data = data if present is None else data * present
        peak = float(np.abs(data).max())
        scale = peak * float(np.sqrt(np.mean(np.abs(data / peak) ** 2))) if peak else 0.0
        data = np.ascontiguousarray(data / (scale or 1.0))
        return cls(scan, data, mixing, scale, noise_gain, present)

    @property
    def coherent(self) -> bool:
        return self.scan.phase_locked and not self.scan.power_only

    @property
    def components(self) -> int:
        """C: how many complex gains a path has."""
        return 1 if self.scan.polarizations is None else 2

    @property
    def unknowns(self) -> int:
        """Of one plane wave."""
        return 2 + 2 * self.components

    @property
    def plain(self) -> bool:
        """Whether all `responses` are 1."""
        return self.scan.polarizations is None and self.scan.element_pattern == "isotropic"

    @cached_property
    def centers(self) -> Array:
        return np.zeros_like(self.scan.axes) if self.scan.centers is None else self.scan.centers

    @cached_property
    def origin(self) -> Array:
        """Where the fit's phases refer to: amid the lines, so that turning a path keeps them."""
        return self.centers.mean(axis=0)

    @cached_property
    def positions(self) -> Array:
        return self.placed(self.scan.axes, self.centers)

    @cached_property
    def reach(self) -> float:
        """How far from the origin the farthest element is, in wavelengths."""
        return float(np.linalg.norm(self.positions, axis=1).max())

    @cached_property
    def head(self) -> Array:
        return head_frames(self.scan)

    @cached_property
    def count(self) -> int:
        """How many real numbers were measured."""
        size = self.data.size if self.present is None else int(self.present.sum())
        return size * (1 if self.scan.power_only else 2)

    @cached_property
    def offsets(self) -> Array:
        return element_indices(self.scan.elements)

    @cached_property
    def live(self) -> Array | None:
        """Which elements hear anything, or None if all do."""
        dead = self.scan.dead_elements
        return ~np.isin(np.arange(self.scan.elements), dead) if dead else None

    @cached_property
    def axis_tangents(self) -> Array:
        """2 x R x 3: the two ways in which each axis can tilt."""
        return np.array(tangent_basis(self.scan.axes))

    @cached_property
    def measured_noise(self) -> float | None:
        """The noise power in one datum, where the scan has it from the scatter within dwells."""
        if self.scan.noise_power is None or not self.scale:
            return None
        return float(self.scan.noise_power.mean()) * self.noise_gain / self.scale / self.scale

    def placed(self, axes: Array, centers: Array) -> Array:
        """RU x 3 positions of the elements."""
        scan = self.scan
        return element_positions(axes, scan.elements, scan.spacing, centers).reshape(-1, 3)

    def masked(self, values: Array) -> Array:
        """[..., R, B] values, with zeros for those that were not measured."""
        return values if self.present is None else values * self.present

    def mix(self, samples: Array) -> Array:
        """What would be measured of [..., R, U] element samples."""
        if self.mixing is not None:
            flat = samples.reshape(-1, samples.shape[-1]) @ self.mixing
            samples = flat.reshape(*samples.shape[:-1], self.mixing.shape[1])
        return self.masked(samples)

    def responses(self, directions: Array) -> Array:
        """K x C x R: how each orientation hears each of a path's gains."""
        scan = self.scan
        pattern, wires = scan.element_pattern, scan.polarizations
        if wires is None:
            return element_gain(pattern, directions, scan.axes, scan.boresights).T[:, None]
        gains = polarized_gain(pattern, directions, wires, scan.boresights).T
        return ((tangents(directions) @ wires.T) * gains).swapaxes(0, 1)


def tangents(directions: Array) -> Array:
    """2 x K x 3: two unit vectors across each direction (Duff's basis, with no trigonometry)."""
    x, y, z = directions.T
    sign = np.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    basis = [[1 + sign * x * x * a, sign * b, -sign * x], [b, sign + y * y * a, -y]]
    return np.array(basis).transpose(0, 2, 1)


def turned(gains: Array, old: Array, new: Array) -> Array:
    """K x C gains of paths that turn from `old` directions to `new` and keep their fields."""
    if gains.shape[1] == 1:
        return gains
    return np.einsum("kc,ckx,dkx->kd", gains, tangents(old), tangents(new))


def beams_fitted(scan: Scan) -> int:
    """B of a scan's observation, without making it."""
    if scan.beam_powers is None:
        return scan.elements if scan.missing is None else scan.missing.shape[1]
    return min(scan.beam_powers.shape[1], MAX_BEAMS_PER_ELEMENT * scan.elements)


def needs_mixing(scan: Scan) -> bool:
    """False for element samples, and for sums that are a plain DFT of them."""
    if scan.beam_steps is None:
        return False
    step = 2 * np.pi / len(scan.beam_steps)
    even = np.allclose(np.diff(scan.beam_steps), step, rtol=0, atol=1e-9)
    return scan.power_only or scan.beam_weights is not None or scan.missing is not None or not even


def _weights(scan: Scan, beams: Array | slice) -> Array:
    assert scan.beam_steps is not None
    if scan.beam_weights is not None:
        return scan.beam_weights[beams]
    return codebook.beam_weights(scan.beam_steps[beams], scan.elements)


def _complex_values(scan: Scan) -> tuple[Array, Array | None, float]:
    if scan.beam_sums is None:
        return scan.element_samples, None, 1.0
    if not needs_mixing(scan):
        return scan.element_samples, None, scan.elements / scan.beam_sums.shape[1]
    if scan.missing is not None:
        return _beams(scan, scan.beam_sums, slice(None))
    # Samples solved from uneven beams would have uneven noise; these U values keep it white.
    basis, factor = np.linalg.qr(_weights(scan, slice(None)))
    size = np.sqrt(np.sum(np.abs(factor) ** 2) / scan.elements)
    return scan.beam_sums @ basis.conj() / size, factor.T / size, scan.elements / size**2


def _magnitudes(scan: Scan) -> tuple[Array, Array, float]:
    return _beams(scan, np.sqrt(scan.measured), _kept_beams(scan))


def _kept_beams(scan: Scan) -> Array | slice:
    if scan.beam_steps is None or not scan.power_only:
        return slice(None)
    swept, kept = len(scan.beam_steps), beams_fitted(scan)
    return np.argsort(scan.beam_steps, kind="stable")[np.arange(kept) * swept // kept]


def _beams(scan: Scan, values: Array, beams: Array | slice) -> tuple[Array, Array, float]:
    weights = _weights(scan, beams)
    size = np.sqrt(np.mean(np.abs(weights) ** 2) * scan.elements)
    return values[:, beams] / size, weights.T / size, scan.elements / size**2
