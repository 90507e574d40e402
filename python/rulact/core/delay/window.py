"""Where a channel lies in a power delay profile, which repeats with the band's period."""

import numpy as np
from scipy import fft, ndimage

from rulact.core.array.geometry import Array
from rulact.core.delay.band import OVERSAMPLING

LEAD_CELLS = 3  # kept before the first path, for its main lobe and for the array's own extent


def quiet_delays(profile: Array, range_db: float, averages: float) -> Array:
    """Where a profile, a mean of so many, is at its floor or that far below its peak."""
    smooth = ndimage.uniform_filter1d(profile, max(len(profile) // 8, 1), mode="wrap")
    floor = smooth.min() * (1 + 7 / np.sqrt(averages))
    return profile <= max(floor, profile.max() * 10 ** (-range_db / 10))


def runs(marked: Array) -> tuple[Array, Array]:
    """The first index and the length of each run of true values, round a circle."""
    firsts = np.flatnonzero(marked & ~np.roll(marked, 1))
    ends = np.flatnonzero(~marked & np.roll(marked, 1))
    if len(ends) and ends[0] < firsts[0]:
        ends = np.roll(ends, -1)
    return firsts, (ends - firsts) % len(marked)


def first_index(quiet: Array, from_zero: bool) -> int:
    """Where the period should begin: just before 0, or late in the longest quiet run.

    A cable's unknown delay can put the channel anywhere in the period, and its tail past the end.
    Even so, the period begins at 0 wherever that is a likely place.
    """
    size = len(quiet)
    lead = min(LEAD_CELLS * OVERSAMPLING, size // 8)
    firsts, lengths = runs(quiet)
    if from_zero or not len(firsts):
        return -lead
    if np.any(((-lead - firsts) % size < lengths) & (lengths >= lengths.max() / 2)):
        return -lead
    longest = lengths.argmax()
    margin = min(max(lead, lengths[longest] // 8), lengths[longest] // 2)
    return int(firsts[longest] + lengths[longest] - margin + size // 8) % size - size // 8


def relative_shifts(profiles: Array) -> Array:
    """By how many entries each of R profiles is later than the others, by cross-correlation."""
    # Amplitudes, so that the one path which an orientation hears best does not decide alone.
    spectra = fft.rfft(np.sqrt(profiles))
    size = profiles.shape[1]
    template = spectra[profiles.sum(axis=1).argmax()]
    for _ in range(3):
        shifts = fft.irfft(spectra * template.conj(), size).argmax(axis=1)
        turns = np.outer(shifts, np.arange(spectra.shape[1])) / size
        template = np.sum(spectra * np.exp(2j * np.pi * turns), axis=0)
    return (shifts + size // 2) % size - size // 2
