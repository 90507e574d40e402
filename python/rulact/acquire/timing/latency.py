"""Measures how long a change of beam takes to show in the stream, by change-point estimation.

With `latency_s` at 0, a dwell begins just where the controller would begin to wait. So the time
from a dwell's start to the step in its envelope e (16 dwells x bins) is the wait that it needs.
For a step from the level a to the level b, the least-squares change point is

    argmax over m of sum over n < m of (e[n] - (a + b) / 2) sign(a - b).
"""

import math
from dataclasses import dataclass

import numpy as np

from rulact.acquire.dwell import Dwell
from rulact.acquire.signal.tone import ToneTracker, mixer
from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.calibrate.phase_retrieval import scrambled_beams
from rulact.core.errors import InputError, RigError

# Beams by number, each twice and in another order. With a latency longer than a dwell the two
# disagree, so it cannot pass for a short one.
PATTERN = (0, 1, 2, 3, 4, 5, 6, 7, 7, 6, 1, 0, 5, 4, 3, 2)
SETTLED_SHARE = 0.2  # of a dwell, at its end, which gives the beam's level
BINS = 500  # per dwell: resolution in time against the noise in a bin
LEAST_BINS = 250
MERGINGS = (1, 3, 8)  # bins that are averaged, in turn, until the steps stand out of the noise
LEAST_STEPS = 3  # the delay varies, so fewer steps would understate the longest
CLEAR_STEP = 1.5  # times the noise in one bin, which places a step to within a few bins
MARGIN = 1.25  # on the longest delay: scan time against a rare dwell with the beam before


@dataclass(frozen=True)
class Latency:
    """`latency_s` is the value to give the controller: the longest delay found, with a margin."""

    latency_s: float
    delays_s: list[float]
    resolution_s: float


def latency_beams(elements: int, switched: bool = False) -> Array:
    """The controller's 16 x U `beam_weights` for a latency probe; `switched` for one antenna."""
    elements = checks.whole("elements", elements, 2, checks.MAX_ELEMENTS)
    # Half the array turns against the other, which changes the power wherever the source is.
    beams = np.repeat(scrambled_beams(4, elements), 2, axis=0)
    beams[:, :2] = 1
    beams[:, 1::2] *= np.tile([1, -1, 1j, -1j], 2)[:, None]
    if switched:
        beams[:] = 0
        beams[::2, 0] = 1
    return beams[list(PATTERN)]


def latency_dwell_samples(max_latency_s: float, sample_rate_hz: float) -> int:
    return max(math.ceil(max_latency_s / (1 - SETTLED_SHARE) * sample_rate_hz), LEAST_BINS)


class LatencyMeter:
    """Keeps each dwell's power over time, both in all and at the strongest tone near the pilot."""

    def __init__(self, pilot_hz: float = 10e3) -> None:
        self._pilot_hz = checks.number("pilot_hz", pilot_hz)
        self._envelopes: list[Array] = []

    def add(self, dwell: Dwell, samples: Array) -> Latency | None:
        """Take a dwell of N x C samples. Returns the latency after the last one."""
        setup = dwell.setup
        if setup.beams != len(PATTERN) or len(samples) < LEAST_BINS:
            raise InputError(
                "to measure the latency, give the controller the receiver analog-power, "
                "beam_weights=rulact.latency_beams(elements), latency_s=0 and a dwell longer than "
                "the latency"
            )
        if not dwell.beam:
            nominal = self._pilot_hz / setup.sample_rate_hz
            self._tone, self._envelopes = ToneTracker(nominal, 0.8 * abs(nominal) or 0.5), []
        elif dwell.beam != len(self._envelopes):
            return None
        width = max(len(samples) // BINS, 1)
        beam = np.nan_to_num(samples[: len(samples) // width * width, 0], posinf=0, neginf=0)
        self._tone.update(beam[-(2**16) :, None])
        bins = beam.reshape(-1, width)
        cycles = self._tone.cycles or 0.0
        at_tone = (bins @ mixer(cycles, width)) * mixer(cycles * width, len(bins)) / width
        self._envelopes.append(np.array([np.sqrt(np.mean(np.abs(bins) ** 2, axis=1)), at_tone]))
        if len(self._envelopes) < len(PATTERN):
            return None
        envelopes, merged = _best_envelopes(np.swapaxes(self._envelopes, 0, 1))
        return _latency(envelopes, merged * width / setup.sample_rate_hz)


def _best_envelopes(kinds: Array) -> tuple[Array, int]:
    """The kind of envelope that shows the steps best, its bins merged as far as noise demands."""
    for merged in MERGINGS:
        count = kinds.shape[2] // merged
        wider = kinds[..., : count * merged].reshape(*kinds.shape[:2], count, merged)
        best = max(np.abs(wider.mean(axis=3)), key=_step_snr)
        if _step_snr(best) > 2 * CLEAR_STEP:
            break
    return best, merged


def _step_snr(envelopes: Array) -> float:
    """The height of the `LEAST_STEPS`-th largest step, over a bin's noise."""
    return float(np.sort(_steps(envelopes)[1])[-LEAST_STEPS])


def _steps(envelopes: Array) -> tuple[Array, Array]:
    """Each dwell's settled level, and each change of level as a multiple of a bin's noise."""
    settled = envelopes[:, -round(SETTLED_SHARE * envelopes.shape[1]) :]
    levels = settled.mean(axis=1)
    # From neighbouring bins, so that a step or a slow drift does not count as noise.
    noise = np.median(np.abs(np.diff(settled)), axis=1) / 0.954
    noise = np.maximum(np.maximum(noise[1:], noise[:-1]), 1e-3 * levels.max() + 1e-30)
    return levels, np.abs(np.diff(levels)) / noise


def _latency(envelopes: Array, bin_s: float) -> Latency:
    levels, step_snr = _steps(envelopes)
    longest = f"{(1 - SETTLED_SHARE) * envelopes.shape[1] * bin_s:.2g} s"
    if _step_snr(envelopes) <= CLEAR_STEP:
        raise RigError(
            "the power hardly changes with the beam: check that the transmitter is on and strong, "
            f"and that the beamformer works; or the latency is far over {longest}"
        )
    disagreement = np.sqrt(np.mean(np.diff(levels[np.argsort(PATTERN)])[::2] ** 2))
    clear = step_snr > max(CLEAR_STEP, min(_step_snr(envelopes) / 2, 4 * CLEAR_STEP))
    used = np.flatnonzero(clear & (np.abs(np.diff(levels)) > 4 * disagreement))
    if len(used) < LEAST_STEPS:
        raise RigError(
            f"the power does not follow the beam: the latency is over {longest}, so "
            "lengthen the dwell (--max-latency), or the signal is not steady"
        )
    delays_s = []
    for index in used:
        before, after = levels[index : index + 2]
        like_before = (envelopes[index + 1] - (before + after) / 2) * np.sign(before - after)
        delays_s.append(bin_s * int(np.argmax(np.append(0, np.cumsum(like_before)))))
    return Latency(math.ceil(1e3 * (MARGIN * max(delays_s) + 2 * bin_s)) / 1e3, delays_s, bin_s)
