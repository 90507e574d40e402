"""Estimates and tracks the frequency of a pilot tone whose transmitter is not locked.

The estimate is the peak of the zero-padded periodogram of N x C samples x, summed over channels,

    P(f) = sum over c of |sum over n of x[n, c] exp(-j 2 pi f n)|^2,

refined by a parabola through three magnitudes. For one tone in white noise this is the
maximum-likelihood estimate. In noise alone P is gamma-distributed with shape C, which sets the
detection threshold. Frequencies are in cycles per sample.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from rulact.core.array.geometry import Array

FALSE_ALARMS = 1e-6  # per search; a higher rate finds weaker pilots, and sometimes noise
OVERSAMPLING = 4  # of the FFT: its time against the bias of the parabola
MEMORY = 0.7  # the tracker's forgetting factor per dwell: smoothing against lag behind a drift


@dataclass(frozen=True)
class Tone:
    """Frequencies are in cycles per sample. `strength` is the power over that of a noise bin."""

    cycles: float
    strength: float
    strength_at_nominal: float


def find_tone(samples: Array, nominal: float, reach: float) -> Tone | None:
    """The strongest tone in N x C samples within `reach` of `nominal`, if one stands out."""
    length, channels = samples.shape
    if length < 16:
        return None
    size = fft.next_fast_len(OVERSAMPLING * length)
    shifted = samples * mixer(nominal, length)[:, None]
    scale = float(np.abs(shifted).max()) or 1.0
    power = np.sum(np.abs(fft.fft(shifted / scale, size, axis=0)) ** 2, axis=1, dtype=float)
    half = min(int(reach * size) + 1, size // 2)
    bins = np.arange(-half, half + 1)
    # The floor comes from around the tone, since a receiver's filters roll off at the band's edges.
    around = np.arange(-max(half, min(size // 2, 256)), max(half, min(size // 2, 256)))
    noise = np.median(power[around[::OVERSAMPLING]]) / special.gammaincinv(channels, 0.5)
    best = bins[np.argmax(power[bins])]
    if power[best] <= noise * special.gammainccinv(channels, FALSE_ALARMS / len(bins)):
        return None
    left, top, right = np.sqrt(power[best + np.array([-1, 0, 1])])
    shift = (left - right) / (2 * min(left - 2 * top + right, -1e-30))
    noise = max(noise, 1e-12 * power[best])
    offset = (best + float(np.clip(shift, -0.5, 0.5))) / size
    return Tone(nominal + offset, power[best] / noise, power[0] / noise)


def mixer(cycles: float, length: int) -> Array:
    return np.exp(-2j * np.pi * cycles * np.arange(length)).astype(np.complex64)


def hertz(frequency_hz: float) -> str:
    """An offset in the stream, as a person would say it."""
    size = abs(frequency_hz)
    scale, unit = (1e6, "MHz") if size >= 1e6 else (1e3, "kHz") if size >= 1e3 else (1, "Hz")
    return f"{round(frequency_hz) / scale:+.4g} {unit}"


class ToneTracker:
    """A mean of the dwells' estimates, weighted by SNR, so that weak beams use the strong ones'."""

    def __init__(self, nominal: float, reach: float) -> None:
        self._nominal, self._reach = nominal, reach
        self.cycles: float | None = None
        self._weight = 0.0

    def update(self, samples: Array) -> None:
        tone = find_tone(samples, self._nominal, self._reach)
        if tone is not None:
            self.follow(tone.cycles, tone.strength, len(samples))

    def restart(self, cycles: float) -> None:
        self.cycles, self._weight = cycles, 0.0

    def follow(self, cycles: float, strength: float, length: int) -> None:
        """Take the estimate from one dwell of `length` samples."""
        # Six times this estimate's Cramer-Rao bound. Beyond that, the tone has moved.
        gate = 6 * 0.4 / (length * np.sqrt(strength))
        if self.cycles is None or abs(cycles - self.cycles) > gate:
            self.cycles, self._weight = cycles, strength
            return
        self._weight = MEMORY * self._weight + strength
        self.cycles += (cycles - self.cycles) * strength / self._weight
