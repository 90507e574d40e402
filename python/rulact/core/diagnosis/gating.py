"""A sweep's strongest delay as a narrowband scan, in which few paths meet and a fault is plain."""

from dataclasses import dataclass, replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.cached import cached_property
from rulact.core.calibrate import gate
from rulact.core.delay import window
from rulact.core.delay.band import OVERSAMPLING
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.diagnosis import tuning
from rulact.core.model.scan import Scan


@dataclass(frozen=True, eq=False)
class Gate:
    """The gate follows each orientation and each channel, as a faulty rig may delay them."""

    sweep: FrequencySweep

    @cached_property
    def line_delays_s(self) -> Array:
        """R: how much later each orientation's profile is than the others."""
        return self._lags_s(self.sweep.values)

    @cached_property
    def channel_delays_s(self) -> Array:
        """U: the same of each channel's."""
        values = self.sweep.values * self.sweep.band.waves(-self.line_delays_s)[:, None]
        return self._lags_s(values.swapaxes(0, 1))

    @property
    def is_scattered(self) -> bool:
        """Whether the orientations' delays differ by more than turning can make them."""
        band, reach = self.sweep.band, 2 * self.sweep.geometry.radius
        return bool(np.ptp(self.line_delays_s) > reach / band.center_hz + band.resolution_s)

    @cached_property
    def scan(self) -> Scan:
        """At the band's middle. The gate's top is flat, so the line's own length does no harm."""
        sweep, band = self.sweep, self.sweep.band
        # Less than a cell may be only another mix of paths, and the gate has room for it.
        lines, channels = (
            np.rint(delays_s / band.resolution_s) * band.resolution_s
            for delays_s in (self.line_delays_s, self.channel_delays_s)
        )
        waves = band.waves(lines[:, None] + channels)
        profile = band.profile(sweep.values / waves, sweep.indices).mean(axis=0)
        waves *= band.waves(sweep.delays_s[profile.argmax()])
        half_line = sweep.geometry.offsets[-1] / band.center_hz / band.step_s
        wanted = np.abs(gate.nearby(band)) <= tuning.GATE_CELLS * OVERSAMPLING + half_line
        kept = gate.gated(band, (sweep.values / waves).reshape(-1, len(band)), wanted)
        middle = np.abs(band.offsets_hz).argmin()
        missing = np.mean(sweep.weights == 0, axis=2) > tuning.GATE_MISSING
        narrow = sweep.scan.at_frequency(band.center_hz).as_samples()
        return replace(
            narrow.at_carrier(band.frequencies_hz[middle]),
            samples=(kept.reshape(waves.shape) * waves)[..., middle],
            missing=missing & sweep.scan.live,
            noise_power=None,
            phase_locked=sweep.is_locked,
        )

    def _lags_s(self, values: Array) -> Array:
        band = self.sweep.band
        shifts = window.relative_shifts(band.profile(values, np.arange(band.size)))
        return (shifts - np.median(shifts)) * band.step_s
