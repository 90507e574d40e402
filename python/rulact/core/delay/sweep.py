"""A wideband scan as the data that the fusion rules work on."""

from dataclasses import dataclass, replace

import numpy as np

from rulact.core.array import codebook
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.cached import cached_property
from rulact.core.delay import merging, window
from rulact.core.delay.band import Band
from rulact.core.errors import FusionError
from rulact.core.model.scan import Scan

QUIET_DB = 30.0  # below the profile's peak, a delay may count as before the channel begins
UNEVEN_PERIODS = 4  # of its usual step, over which an uneven band is searched for a cable's delay
MAX_DELAYS = 2**17  # on the lattice


@dataclass(frozen=True, eq=False)
class FrequencySweep:
    """R x U x F element samples of a `scan`, as `values` of unit mean power over a `band`.

    `scale` is the scan's amplitude for a value of 1. `weights` (R x U x F) is 1 for a value that
    was measured and 0 for one that was not; the value is then 0 too. `noise_power` is that of a
    value, where the scan states it, and `noise_gain` is a value's noise over an element's.
    The `geometry` is in wavelengths at the band's centre.

    A finer sweep than the channel needs is `merged`. With no shared clock, the orientations'
    delays are brought together, to within a cell or so.
    """

    scan: Scan
    geometry: ArrayGeometry
    band: Band
    values: Array
    weights: Array
    scale: float
    noise_power: float | None
    noise_gain: float
    merged: merging.Merging | None

    @classmethod
    def of(cls, scan: Scan) -> "FrequencySweep":
        band, values = Band(np.asarray(scan.frequencies_hz)), scan.element_samples
        weights = _measured(scan)
        # Scaled first, so that any level stays within single precision.
        peak = max(float(np.abs(line).max()) for line in values)
        values = values / (peak or 1.0)
        values *= weights
        if merged := merging.planned(band, values, scan.delay_reference):
            band, values, weights = merging.merged(band, values, weights, merged)
        if band.size > MAX_DELAYS:
            raise FusionError(
                f"its frequencies tell {band.period_s / band.resolution_s:.0f} delays apart, and "
                "that is too many: use a part of the band (--band)"
            )
        count = float(weights.max()) or 1.0
        rms = float(np.sqrt(np.sum(np.abs(values) ** 2) / max(np.count_nonzero(weights), 1)))
        scale = peak * rms
        noise_gain = codebook.noise_gain(scan.measured.shape[1], scan.elements, scan.beam_weights)
        noise_gain /= count * (scale or 1.0) ** 2
        sweep = cls(
            scan,
            scan.geometry.at_carrier(band.center_hz),
            band,
            values / (rms or 1.0),
            weights / count,
            scale,
            None if scan.noise_power is None else float(scan.noise_power.mean()) * noise_gain,
            noise_gain,
            merged,
        )
        return sweep._aligned() if scan.delay_reference == "none" else sweep

    @property
    def carrier_hz(self) -> float:
        """The scan's, to which its lengths and the paths' phases refer."""
        return self.scan.carrier_hz or self.band.center_hz

    @property
    def is_absolute(self) -> bool:
        return self.scan.delay_reference == "absolute"

    @property
    def is_locked(self) -> bool:
        """Whether phases hold from one orientation to the next."""
        shared_clock = self.scan.phase_locked and self.scan.delay_reference != "none"
        return shared_clock or self.scan.orientations == 1

    @property
    def energy(self) -> float:
        return float(np.vdot(self.values, self.weights * self.values).real)

    @cached_property
    def indices(self) -> Array:
        """The lattice indices of one period, from just before the channel begins."""
        indices = np.arange(self.band.size)
        if self.merged:
            return indices + round(self.merged.first_delay_s / self.band.step_s)
        strongest = self._strongest_index()
        around = indices + strongest - self.band.size // 4
        profile = np.roll(self.band.profile(self.values, around).mean(axis=0), around[0])
        quiet = window.quiet_delays(profile, QUIET_DB, self.values[..., 0].size)
        first = window.first_index(quiet, self.is_absolute and strongest < self.band.size)
        if not self.band.is_even:  # it does not repeat, so only one period holds the channel
            first += (strongest - first) // self.band.size * self.band.size
        return indices + first

    @cached_property
    def delays_s(self) -> Array:
        return self.indices * self.band.step_s

    @cached_property
    def relative_profile(self) -> Array:
        """The power delay profile of `values` at `delays_s`, as a mean over the elements."""
        return self.band.profile(self.values, self.indices).mean(axis=0)

    @property
    def profile(self) -> Array:
        """The same in the scan's own unit."""
        return self.relative_profile * self.amplitudes(self.delays_s) ** 2

    def amplitudes(self, delays_s: Array) -> Array:
        """The scan's amplitude of paths at those delays, for a gain of 1 in `values`."""
        if not self.merged:
            return np.full(np.shape(delays_s), self.scale)
        return self.scale / np.maximum(self.merged.gains(delays_s), 0.5)

    def _strongest_index(self) -> int:
        """Where the profile peaks. Of peaks that the band cannot tell apart, it is the first."""
        size = self.band.size
        indices = np.arange(-size // 8, (1 if self.band.is_even else UNEVEN_PERIODS) * size)
        profile = self.band.profile(self.values, indices).mean(axis=0)
        return int(indices[np.argmax(profile >= 0.8 * profile.max())])

    def _aligned(self) -> "FrequencySweep":
        profiles = self.band.profile(self.values, np.arange(self.band.size))
        shifts_s = window.relative_shifts(profiles) * self.band.step_s
        return replace(self, values=self.values * self.band.waves(-shifts_s)[:, None])


def _measured(scan: Scan) -> Array:
    """R x U x F: which element samples are known. One lost beam spoils a whole line's."""
    known = np.broadcast_to(scan.live[:, None], scan.element_samples.shape)
    if scan.missing is None:
        return known
    return known & ~(
        scan.missing if scan.samples is not None else scan.missing.any(1, keepdims=True)
    )
