"""Detects the spectral lines in each dwell, and makes weights that take one tone and null others.

Detection is at a constant false-alarm rate, on the Hann-windowed periodogram of a dwell's N x C
samples, averaged over the channels:

    P[k] = mean over c of |sum over n of w[n] x[n, c] exp(-j 2 pi k n / N)|^2

The noise floor is the median of P in blocks of bins. A peak's frequency is interpolated from three
bins. One whose shape is not the window's is fitted again, by least squares, as two tones.
Frequencies are in cycles per sample.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, special

from rulact.acquire.signal.tone import FALSE_ALARMS, mixer
from rulact.core.array.geometry import Array

LEAST_SAMPLES = 32  # a shorter dwell has too few bins to show a noise floor
MOST_CHANNELS = 16  # that are transformed; more would cost time and hardly smooth the floor
MOST_LINES = 12  # in one dwell, strongest first; it bounds the time spent on a crowded band
FLOOR_BINS = 64  # per block: a wider one has a steadier median, and follows a filter's edge worse
RANGE = 1e-10  # below the strongest bin, float32's rounding makes tones of its own
SIDEBAND_BINS = 12  # how far from a tone a step in its amplitude shows
HUMP = 30.0  # a block this many times the floor at the pilot holds a wideband signal
_PATCH = np.arange(-5, 6)


@dataclass(frozen=True)
class Line:
    """A tone at `cycles` per sample, with its `power` per channel and `strength` over a noise bin.

    A `wide` one stands for a stretch of the band.
    """

    cycles: float
    power: float
    strength: float
    wide: bool = False


@lru_cache(maxsize=4)
def taper(length: int) -> Array:
    """Hann's window, scaled so that a tone keeps its amplitude."""
    return ((1 - np.cos(2 * np.pi * np.arange(length) / length)) / length).astype(np.float32)


def wrapped(cycles: float) -> float:
    return (cycles + 0.5) % 1 - 0.5


def spectra_of(samples: Array) -> Array:
    """K x C x N tapered spectra of K x N x C samples."""
    return fft.fft(samples.transpose(0, 2, 1) * taper(samples.shape[1]))


def find_lines(samples: Array, expected: float) -> list[list[Line]]:
    """The tones in each of K x N x C samples' dwells. The threshold is lower at `expected`."""
    count, length, channels = samples.shape
    found: list[list[Line]] = [[] for _ in range(count)]
    if length < LEAST_SAMPLES:
        return found
    spectra = spectra_of(samples[..., :: -(-channels // MOST_CHANNELS)])
    power = np.mean(spectra.real**2 + spectra.imag**2, axis=1, dtype=float)
    blocks, places = _block_medians(power)
    # Beside a filter's edge, the higher side is the floor.
    floor = np.maximum(blocks, np.maximum(np.roll(blocks, 1, 1), np.roll(blocks, -1, 1)))
    floors, pilot_bin = floor[:, places], round(expected * length) % length
    # A wide neighbour must not hide the expected tone.
    beside = _quieter_side(power, pilot_bin, 16, 10)
    close = (pilot_bin + _PATCH) % length
    clear = beside < floors[:, pilot_bin] / 10
    floors[np.ix_(clear, close)] = np.maximum(2 * beside, blocks.min(axis=1))[clear, None]
    # Noise that the channels share scatters more than the gamma law says. Its cube root is nearly
    # Gaussian (Wilson and Hilferty), so the measured spread gives a second threshold.
    spread = np.quantile(power[0] / blocks[0, places], 0.84) ** (1 / 3) - 1
    degrees, limits = spectra.shape[1], np.empty(length)
    for where, false_alarms in ((slice(None), FALSE_ALARMS / length), (pilot_bin, 1e-4)):
        plain = special.gammainccinv(degrees, false_alarms) / special.gammaincinv(degrees, 0.5)
        limits[where] = max(plain, (1 - special.ndtri(false_alarms) * min(spread, 0.4)) ** 3)
    # A narrow filter's passband, or a tone's phase noise, is too narrow for the blocks' medians.
    around = _quieter_side(power, pilot_bin, 8, 1e3)
    dwells, bins = np.nonzero(power > limits * floors)
    noise = floors[dwells, bins]
    near = power[dwells[:, None], (bins[:, None] + [-1, 0, 1]) % length]
    left, top, right = np.sqrt(np.maximum(near - noise[:, None], 0)).T
    shifts = np.clip(2 * (right - left) / (left + 2 * top + right), -0.6, 0.6)
    peaks = np.flatnonzero((top >= left) & (top > right))
    peaks = peaks[np.argsort(-top[peaks], kind="stable")]
    patches = spectra[dwells[peaks, None], :, (bins[peaks, None] + _PATCH) % length]
    patches = patches * (-1.0) ** _PATCH[:, None]
    merged = _holds_two_tones(patches, shifts[peaks], noise[peaks])
    for at, patch, is_merged in zip(peaks, patches, merged, strict=True):
        lines, place = found[dwells[at]], bins[at] / length
        apart = [abs(wrapped(place + shifts[at] / length - line.cycles)) * length for line in lines]
        skirts = sum(
            np.sqrt(one.power) / max(d, 1) ** 3 for one, d in zip(lines, apart, strict=True)
        )
        least = np.sqrt(noise[at] * (limits[bins[at]] - 1)) + 0.6 * skirts
        if top[at] < least or len(lines) >= MOST_LINES or min(apart, default=1) < 1:
            continue
        if lines and _on_skirt(power[dwells[at]], bins[at], lines[0], noise[at]):
            continue
        pair = (
            _two_tones(patch, shifts[at], noise[at])
            if is_merged and min(apart, default=9) > 5
            else []
        )
        for shift, level in pair or [(shifts[at], (top[at] / _kernel(shifts[at])) ** 2)]:
            lines.append(
                Line(
                    wrapped(place + shift / length),
                    level,
                    level / max(noise[at], around[dwells[at]]),
                )
            )
    for dwell in np.flatnonzero(blocks.max(axis=1) > HUMP * floors[:, pilot_bin]):
        block = int(np.argmax(blocks[dwell]))
        level = blocks[dwell, block] * FLOOR_BINS
        cycles = wrapped((block + 0.5) / blocks.shape[1])
        found[dwell].append(Line(cycles, level, level / floors[dwell, pilot_bin], wide=True))
    return found


def without_sidebands(
    dwells: list[list[Line]], samples: Array, pilots: list[float]
) -> list[list[Line]]:
    """Each dwell's lines, less those that a step in its pilot has made."""
    kept, middle = [], float(np.median(pilots))
    for lines, own, pilot in zip(dwells, samples, pilots, strict=True):
        bins = {line: abs(wrapped(line.cycles - pilot)) * len(own) for line in lines}
        near = [line for line in lines if bins[line] < SIDEBAND_BINS and not line.wide]
        stepped = any(bins[line] > 0.5 for line in near) and has_step(
            own, middle, [one.cycles for one in near]
        )
        kept.append([line for line in lines if not (stepped and line in near)])
    return kept


def has_step(samples: Array, cycles: float, tones: list[float]) -> bool:
    """Whether one tone near `cycles` with a step fits N x C samples better than steady `tones`.

    A beam that changes within a dwell, or lost samples, put sidebands beside the pilot.
    """
    width, count = len(samples) // LEAST_SAMPLES, LEAST_SAMPLES
    blocks = (samples * mixer(cycles, len(samples))[:, None])[: width * count]
    means, times = blocks.reshape(count, width, -1).mean(axis=1), np.arange(count) / count
    bins = [wrapped(tone - cycles) * width * count for tone in tones]
    steady = np.exp(2j * np.pi * np.outer(times, bins))
    by_tones = np.linalg.norm(means - steady @ np.linalg.lstsq(steady, means, rcond=1e-2)[0]) ** 2
    turns = np.exp(-2j * np.pi * np.outer(np.linspace(-1, 1, 41), times))
    sums, lengths = np.cumsum(turns[..., None] * means, axis=1), np.arange(1, count)[:, None]
    early, late = sums[:, :-1], sums[:, -1:] - sums[:, :-1]
    kept = np.sum(np.abs(early) ** 2 / lengths + np.abs(late) ** 2 / (count - lengths), axis=2)
    return bool(np.linalg.norm(means) ** 2 - kept.max() < 0.6 * by_tones)


def tone_weights(cycles: float, others: list[float], length: int) -> Array:
    """N weights that take a tone's amplitude, with nulls on the nearest `others`.

    They are the first row of (A^H W A)^-1 A^H W, where A (N x M) has the tones as columns and W is
    the window: weighted least squares. The window's sidelobes suppress tones that are farther off.
    """
    times = np.arange(length)
    columns = [np.exp(2j * np.pi * cycles * times)]
    near = sorted((abs(wrapped(other - cycles)) * length, other) for other in others)
    for bins, other in [pair for pair in near if 0.5 < pair[0] < 16][:4]:
        columns.append(np.exp(2j * np.pi * other * times))
        if bins > 3:  # a wider null, for a tone that wanders
            columns.append(columns[-1] * (times / length - 0.5))
    weighted = np.conj(columns) * taper(length)
    gram = weighted @ np.transpose(columns)
    return (np.linalg.pinv(gram, 1e-6)[0] @ weighted).astype(np.complex64)


def noise_floor(samples: Array, cycles: float) -> Array:
    """The C channels' noise variance in one sample, from the spectrum around a tone."""
    length = samples.shape[1]
    width = min(max(FLOOR_BINS, length // 32), length // 2)
    power = np.abs(spectra_of(samples)).astype(float) ** 2
    medians = _quieter_side(power, round(cycles * length), width, 3)
    return medians.mean(axis=0) / np.log(2) * length / 1.5


def _quieter_side(power: Array, center: int, width: int, contrast: float) -> Array:
    """The median of [..., N] spectra beside a bin: on both sides, unless one is far stronger."""
    sides = (center + np.outer([-1, 1], 2 + np.arange(width))) % power.shape[-1]
    medians = np.median(power[..., sides], axis=-1)
    low, high = medians.min(axis=-1), medians.max(axis=-1)
    return np.where(high > contrast * low, low, (low + high) / 2)


def _block_medians(power: Array) -> tuple[Array, Array]:
    """K x B medians of stretches of the spectra, and each bin's stretch."""
    count = int(np.clip(power.shape[1] // FLOOR_BINS, 1, FLOOR_BINS))
    width = power.shape[1] // count
    blocks = power[:, : count * width].reshape(len(power), count, width)
    medians = np.partition(blocks, width // 2, axis=2)[..., width // 2]
    least = RANGE * power.max(axis=1, keepdims=True) + 1e-300
    return np.maximum(medians, least), np.minimum(np.arange(power.shape[1]) // width, count - 1)


def _on_skirt(power: Array, peak: int, strongest: Line, noise: float) -> bool:
    """Whether a peak may be the `strongest` tone's phase noise, which shows on both its sides."""
    center = strongest.cycles * len(power)
    apart = wrapped((peak - center) / len(power)) * len(power)
    if abs(apart) > FLOOR_BINS / 2 or power[peak] > strongest.power / 30:
        return False
    steps = np.maximum(abs(apart) + np.arange(-2, 4), 3 + np.arange(6))
    opposite = np.rint(center - np.sign(apart) * steps).astype(int)
    beyond = peak + int(np.sign(apart)) * np.arange(2, 8)
    # A wide signal ends, where a skirt goes on.
    skirt = min(np.mean(power[opposite % len(power)]), 5 * np.mean(power[beyond % len(power)]))
    return bool(skirt > 2 * noise and power[peak] < 25 * skirt)


def _kernel(bins: Array) -> Array:
    """The tapered spectrum of a unit tone that is `bins` away, but for its alternating sign."""
    return np.sinc(bins) + (np.sinc(bins - 1) + np.sinc(bins + 1)) / 2


def _holds_two_tones(patches: Array, shifts: Array, noise: Array) -> Array:
    """For each of L x 11 x C stretches of spectrum: whether it holds clearly more than one tone."""
    shapes = _kernel(_PATCH - shifts[:, None])
    energy = np.mean(np.sum(np.abs(patches) ** 2, axis=1), axis=1)
    own = np.mean(np.abs(np.einsum("lb,lbc->lc", shapes, patches)) ** 2, axis=1)
    return energy - own / np.sum(shapes**2, axis=1) > 1e-6 * energy + 80 * noise


def _two_tones(patch: Array, shift: float, noise: float) -> list[tuple[float, float]]:
    """The places in bins and the powers of two tones whose peaks have merged, or else nothing."""
    gram = (patch @ patch.conj().T).real / patch.shape[1]
    first, second = shift + np.linspace(-1.2, 1.2, 61) ** 5, np.arange(-4.5, 4.6, 0.125)
    single = 0.0
    for step in (0.025, 0.005, 0.001, 0):
        a, b = (_kernel(_PATCH - places[:, None]) for places in (first, second))
        a, b = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (a, b))
        own_a, own_b = np.sum((a @ gram) * a, axis=1), np.sum((b @ gram) * b, axis=1)
        overlap, single = a @ b.T, max(single, own_a.max(), own_b.max())
        both = own_a[:, None] + own_b - 2 * overlap * (a @ gram @ b.T)
        both = np.where(overlap < 0.995, both / np.maximum(1 - overlap**2, 1e-3), 0)
        row, column = np.unravel_index(np.argmax(both), both.shape)
        places = np.array([first[row], second[column]])
        first, second = places[:, None] + step * np.linspace(-2.5, 2.5, 41) ** 3
    # A step or a sweep within the dwell also widens the peak, but two tones do not explain it.
    left, before = np.trace(gram) - both.max(), np.trace(gram) - single
    if abs(places[0] - places[1]) < 0.7 or left > min(0.01 * before + 25 * noise, before / 4):
        return []
    amplitudes = np.linalg.lstsq(_kernel(_PATCH[:, None] - places), patch, rcond=None)[0]
    return list(zip(places, np.mean(np.abs(amplitudes) ** 2, axis=1), strict=True))
