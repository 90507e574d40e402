"""Any scan as the data that the fit explains: scaled to unit mean power, with white noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulact.core.array import codebook
from rulact.core.array.geometry import Array
from rulact.core.model.scan import Scan

ROUNDING = 1e-9  # of the mean power: a residual below this is rounding error
# A denser power sweep is thinned. Averaging it would spread the peaks' noise into the nulls.
MAX_BEAMS_PER_ELEMENT = 16


@dataclass(frozen=True, eq=False)
class Observation:
    """R x B `data`: complex values, or magnitudes for a power-only scan.

    They are the element samples themselves, or those times `mixing` (U x B). `scale` is the
    scan's amplitude for data of 1, and `noise_gain` the data's noise over an element's.
    `present` marks the data that were measured, if some were not. A residual power below
    `tolerance` is not worth explaining.
    """

    scan: Scan
    data: Array
    mixing: Array | None
    scale: float
    noise_gain: float
    present: Array | None
    tolerance: float = ROUNDING

    @classmethod
    def of(cls, scan: Scan) -> "Observation":
        present = np.ones(scan.measured.shape, bool) if scan.missing is None else ~scan.missing
        if needs_mixing(scan):
            beams = _fitted_beams(scan)
            data, mixing, noise_gain = _whitened_beams(scan, beams)
            present = present[:, beams]
        else:
            data, mixing = scan.element_samples, None
            noise_gain = codebook.noise_gain(scan.measured.shape[1], scan.elements, None)
            present = present[:, : scan.elements] & scan.live
        peak = float(np.abs(data).max())
        scale = peak * float(np.sqrt(np.mean(np.abs(data / peak) ** 2))) if peak else 0.0
        data = np.ascontiguousarray(data / (scale or 1.0))
        return cls(scan, data, mixing, scale, noise_gain, None if present.all() else present)

    @property
    def coherent(self) -> bool:
        """Whether the data have phases, which hold from one orientation to the next."""
        return self.scan.phase_locked and not self.scan.power_only

    @property
    def path_unknowns(self) -> int:
        """The real unknowns of one plane wave: two angles, and its complex gains."""
        return 2 + 2 * self.scan.geometry.components

    @cached_property
    def count(self) -> int:
        """How many real numbers were measured."""
        size = self.data.size if self.present is None else int(self.present.sum())
        return size if self.scan.power_only else 2 * size

    @cached_property
    def noise_floor(self) -> float | None:
        """The noise power in one datum, where the scan has it from the scatter within dwells."""
        if self.scan.noise_power is None or not self.scale:
            return None
        return float(self.scan.noise_power.mean()) * self.noise_gain / self.scale / self.scale

    def masked(self, values: Array) -> Array:
        """[..., R, B] values, with zeros for those that were not measured."""
        return values if self.present is None else values * self.present

    def mix(self, samples: Array) -> Array:
        """What would be measured of [..., R, U] element samples."""
        if self.mixing is not None:
            flat = samples.reshape(-1, samples.shape[-1]) @ self.mixing
            samples = flat.reshape(*samples.shape[:-1], self.mixing.shape[1])
        return self.masked(samples)


def data_per_orientation(scan: Scan) -> int:
    """B of a scan's observation, without making it."""
    if scan.power_only:
        return min(scan.measured.shape[1], MAX_BEAMS_PER_ELEMENT * scan.elements)
    return scan.elements if scan.missing is None else scan.missing.shape[1]


def needs_mixing(scan: Scan) -> bool:
    """False for element samples, and for beam sums that are a plain DFT of them."""
    if scan.samples is not None or scan.beam_steps is None:
        return False
    step = 2 * np.pi / len(scan.beam_steps)
    even = np.allclose(np.diff(scan.beam_steps), step, rtol=0, atol=1e-9)
    return scan.power_only or scan.beam_weights is not None or scan.missing is not None or not even


def _fitted_beams(scan: Scan) -> Array:
    swept = scan.measured.shape[1]
    kept = data_per_orientation(scan) if scan.power_only else swept
    return np.argsort(np.asarray(scan.beam_steps), kind="stable")[np.arange(kept) * swept // kept]


def _whitened_beams(scan: Scan, beams: Array) -> tuple[Array, Array, float]:
    """The data, mixing and noise gain of a sweep."""
    values, weights = scan.amplitudes[:, beams], scan.weights[beams]
    if not scan.power_only and scan.missing is None:
        # Samples solved from uneven beams would have uneven noise; these U values keep it white.
        basis, weights = np.linalg.qr(weights)
        values = values @ basis.conj()
    size = np.linalg.norm(weights) / np.sqrt(len(weights))
    return values / size, weights.T / size, float(scan.elements / size**2)
