"""Fewer frequencies for the same channel.

An analyser often steps far more finely than the room's delays need. The mean of neighbouring
frequencies, taken after the channel's mean delay is removed, is then a coarser sweep of the same
paths. Noise stays white, and a path of delay t is scaled by sinc((t - mean delay) width).
"""

from typing import NamedTuple

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.response import phasors
from rulact.core.delay import window
from rulact.core.delay.band import Band

SHORT_SWEEP = 256  # frequencies; up to here nothing is merged, and no faint late path is risked
RANGE_DB = 50.0  # below the profile's peak, delays count as empty
_CHUNK = 512
_MOST_ELEMENTS = 12


class Merging(NamedTuple):
    """Means over `width_hz`, about `mean_delay_s`; each orientation is `shifts_s` later than that.

    The merged sweep's period begins at `first_delay_s`.
    """

    width_hz: float
    mean_delay_s: float
    first_delay_s: float
    shifts_s: Array

    def gains(self, delays_s: Array) -> Array:
        return np.sinc((delays_s - self.mean_delay_s) * self.width_hz)


def planned(band: Band, samples: Array, delay_reference: str) -> Merging | None:
    """The widest merging that keeps the channel of R x U x F samples; None if there is none."""
    if len(band) <= SHORT_SWEEP:
        return None
    profiles, averages = _welch_profiles(band, samples)
    size = profiles.shape[1]
    shifts = np.zeros(len(profiles), int)
    if delay_reference == "none":
        shifts = window.relative_shifts(profiles)
    profile = np.mean(list(map(np.roll, profiles, -shifts)), axis=0)
    quiet = window.quiet_delays(profile, RANGE_DB, averages)
    # Only an even band repeats, so only there may the period begin anywhere.
    from_zero = delay_reference == "absolute" or not band.is_even
    indices = window.first_index(quiet, from_zero) + np.arange(size)
    if not len(heard := indices[~quiet[indices % size]]):
        heard = indices[: size // 16]  # noise alone
    step_s = band.period_s / size
    mean = np.average(heard, weights=profile[heard % size] + 1e-300)
    # No path may lose more than 4 dB, and the period keeps a quiet part that shows the noise.
    span = max(2 * (heard[-1] - mean), 2 * (mean - heard[0]), 1.5 * (heard[-1] - heard[0]), 1)
    count = min(int(size / span), 2 * len(band) // SHORT_SWEEP)
    if count < 2:
        return None
    first = max(heard[0] - (size / count - np.ptp(heard)) / 8, mean - size / count / 2)
    return Merging(count / band.period_s, mean * step_s, first * step_s, shifts * step_s)


def merged(
    band: Band, samples: Array, weights: Array, merging: Merging
) -> tuple[Band, Array, Array]:
    """The merged band and R x U x F samples, and how many samples each is the mean of."""
    from_edge_hz = band.frequencies_hz - band.frequencies_hz[0] + 0.5 / band.period_s
    _, firsts, counts = np.unique(
        from_edge_hz // merging.width_hz, return_index=True, return_counts=True
    )
    # A short last block would make an even band uneven.
    kept = slice(None, -1 if counts[-1] < counts[-2] else None)
    coarse = Band((np.add.reduceat(band.frequencies_hz, firsts) / counts)[kept])
    early = band.waves(merging.mean_delay_s + merging.shifts_s).conj()
    sums = [
        np.add.reduceat(line * turn, firsts, 1) for line, turn in zip(samples, early, strict=True)
    ]
    totals = np.array([np.add.reduceat(line, firsts, 1, float)[:, kept] for line in weights])
    late = np.exp(-2j * np.pi * (coarse.frequencies_hz - band.center_hz) * merging.mean_delay_s)
    return coarse, np.array(sums)[..., kept] * late / np.maximum(totals, 1), totals


def _welch_profiles(band: Band, samples: Array) -> tuple[Array, int]:
    """R coarse profiles over one period, each a mean over parts of the band, and of how many."""
    size = 2 * _CHUNK
    some = samples[:, :: -(-samples.shape[1] // _MOST_ELEMENTS)]
    chunks = np.array_split(np.arange(len(band)), -(-len(band) // _CHUNK))
    profiles = np.zeros((len(samples), size))
    for chunk in chunks:
        part = Band(band.frequencies_hz[chunk])
        tapered = (some[..., chunk] * part.taper**1.5).astype(np.complex64)
        turns = np.outer(part.offsets_hz, np.arange(size) * band.period_s / size)
        profiles += np.mean(np.abs(tapered @ phasors(2 * np.pi * turns)) ** 2, axis=1)
    return profiles, len(samples) * some.shape[1] * len(chunks)
