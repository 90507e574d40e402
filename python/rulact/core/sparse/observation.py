"""Any scan, as the numbers that the fit must explain: unit mean power, and white noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulact.core import codebook
from rulact.core.calibration import Calibration
from rulact.core.geometry import Array, element_indices, tangent_basis
from rulact.core.patterns import element_gain
from rulact.core.scan import Scan

# A denser power sweep is thinned. Averaging it would spread the peaks' noise into the nulls.
MAX_BEAMS_PER_ELEMENT = 16


@dataclass(frozen=True, eq=False)
class Observation:
    """R x B `data`: complex values, or magnitudes for a power-only scan.

    They are the element samples themselves, or those times `mixing` (U x B). `scale` is the
    scan's amplitude for data of 1, and `noise_gain` the data's noise over an element's.
    """

    scan: Scan
    data: Array
    mixing: Array | None
    scale: float
    noise_gain: float = 1.0

    @classmethod
    def of(cls, scan: Scan) -> "Observation":
        data, mixing, noise_gain = _magnitudes(scan) if scan.power_only else _complex_values(scan)
        peak = float(np.abs(data).max())
        scale = peak * float(np.sqrt(np.mean(np.abs(data / peak) ** 2))) if peak else 0.0
        return cls(scan, np.ascontiguousarray(data / (scale or 1.0)), mixing, scale, noise_gain)

    @property
    def coherent(self) -> bool:
        return self.scan.phase_locked and not self.scan.power_only

    @property
    def plain(self) -> bool:
        """Whether all `line_gains` are 1."""
        return self.scan.concentric and self.scan.element_pattern == "isotropic"

    @cached_property
    def origin(self) -> Array:
        """Where the fit's phases refer to: amid the lines, so that turning a path keeps them."""
        return np.zeros(3) if self.scan.centers is None else self.scan.centers.mean(axis=0)

    @cached_property
    def count(self) -> int:
        """How many real numbers were measured."""
        return self.data.size * (1 if self.scan.power_only else 2)

    @cached_property
    def offsets(self) -> Array:
        return element_indices(self.scan.elements)

    @cached_property
    def dead_elements(self) -> list[int]:
        """Those that the scan's calibration found to hear nothing."""
        try:
            calibration = Calibration.from_fields(self.scan.metadata["calibration"])
            calibration.require_elements(self.scan.elements)
        except (KeyError, TypeError, ValueError):
            return []
        return calibration.dead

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

    def mix(self, samples: Array) -> Array:
        """What would be measured of element samples, along the last dimension."""
        if self.mixing is None:
            return samples
        flat = samples.reshape(-1, samples.shape[-1]) @ self.mixing
        return flat.reshape(*samples.shape[:-1], self.mixing.shape[1])

    def line_gains(self, directions: Array) -> Array:
        """K x R: each direction's pattern gain, and its phase at each line's centre."""
        scan = self.scan
        gains = element_gain(scan.element_pattern, directions, scan.axes, scan.boresights).T
        if scan.centers is None or scan.concentric:
            return gains
        return gains * np.exp(2j * np.pi * (directions @ (scan.centers - self.origin).T))


def beams_fitted(scan: Scan) -> int:
    """B of a scan's observation, without making it."""
    if scan.beam_powers is None:
        return scan.elements
    return min(scan.beam_powers.shape[1], MAX_BEAMS_PER_ELEMENT * scan.elements)


def needs_mixing(scan: Scan) -> bool:
    """False for element samples, and for sums that are a plain DFT of them."""
    if scan.beam_steps is None:
        return False
    step = 2 * np.pi / len(scan.beam_steps)
    even = np.allclose(np.diff(scan.beam_steps), step, rtol=0, atol=1e-9)
    return scan.power_only or scan.beam_weights is not None or not even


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
    # Samples solved from uneven beams would have uneven noise; these U values keep it white.
    basis, factor = np.linalg.qr(_weights(scan, slice(None)))
    size = np.sqrt(np.sum(np.abs(factor) ** 2) / scan.elements)
    return scan.beam_sums @ basis.conj() / size, factor.T / size, scan.elements / size**2


def _magnitudes(scan: Scan) -> tuple[Array, Array, float]:
    assert scan.beam_powers is not None and scan.beam_steps is not None
    swept, kept = len(scan.beam_steps), beams_fitted(scan)
    beams = np.argsort(scan.beam_steps, kind="stable")[np.arange(kept) * swept // kept]
    weights = _weights(scan, beams)
    size = np.sqrt(np.mean(np.abs(weights) ** 2) * scan.elements)
    return np.sqrt(scan.beam_powers[:, beams]) / size, weights.T / size, scan.elements / size**2
