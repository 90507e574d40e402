"""Integrates one view's dwells: against the pilot tone, or with no pilot at all."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.tone import ToneTracker, find_tone, mixer
from rulact.core import checks, codebook
from rulact.core.errors import InputError
from rulact.core.geometry import Array

HELD_SAMPLES = 2**23  # kept while the tone is still to be found
ROUNDING = 1e-6  # of a dwell's energy: float32 sums cannot measure a lower noise floor
OFF_TONE_STRENGTH = 25.0
MAX_JITTER = 0.1  # rad^2 of phase noise from the reference antenna
_NO_SAMPLES = np.zeros((0, 1))


@dataclass
class Readings:
    """A view's complex `values` or powers, one per beam or channel, and their noise variance."""

    values: Array
    noise_power: float | None
    phase_locked: bool
    missing_pilot: bool = False
    warnings: list[str] = field(default_factory=list)
    tone_hz: float | None = None
    independent_emitters: bool = False


def check_signal(
    signal: str, pilot_hz: float, receiver: str, phase_reference: str, sample_rate_hz: float
) -> None:
    """Refuse a signal that this sweep cannot measure."""
    if signal == "pilot":
        checks.number("pilot_hz", pilot_hz, -sample_rate_hz / 2, sample_rate_hz / 2)
    elif receiver in ("analog", "single") and (signal, phase_reference) != ("any", "antenna"):
        raise InputError(
            f'with no pilot, the "{receiver}" receiver keeps phase only for one emitter and a '
            'reference antenna; use the receiver "analog-power" or "digital"'
        )


class PilotIntegrator:
    """Each dwell's mean against the tone. What is left over in the dwell is the noise floor."""

    def __init__(self, pilot_hz: float, max_offset_hz: float) -> None:
        self._pilot_hz, self._max_offset_hz = pilot_hz, max_offset_hz
        self._tracker: ToneTracker | None = None
        self._run, self._checked_s = -1, 0.0
        self._mixer_key, self._mixer = (0.0, 0), np.zeros(0, np.complex64)

    def begin(self, setup: ViewSetup) -> None:
        rate = setup.sample_rate_hz
        self._setup, self._nominal = setup, self._pilot_hz / rate
        # By default the search stops short of 0 Hz, where receivers have a spur of their own.
        self._reach = self._max_offset_hz / rate or 0.8 * abs(self._nominal) or 0.5
        if setup.phase_reference == "clock":
            self._tracker = None
        elif self._tracker is None or setup.run != self._run:
            self._tracker = ToneTracker(self._nominal, self._reach)
        # Offsets last, so a look at the tone every second of a run is enough.
        check_clock = setup.run != self._run or abs(setup.time - self._checked_s) > 1
        if check_clock:
            self._run, self._checked_s = setup.run, setup.time
        self._sums: list[Array] = []
        self._energy = self._reference_energy = 0.0
        self._starts: list[int] = []
        self._held: list[Array] = []
        self._strongest = -1.0 if check_clock else math.inf, _NO_SAMPLES

    def sums(self, setup: ViewSetup, samples: Array) -> Any:
        """What `add` needs of each of K x N x C samples' dwells, where that can be had early."""
        if setup.phase_reference != "clock":
            return [None] * len(samples)
        return self._integrate(samples, self._pilot_hz / setup.sample_rate_hz)

    def add(self, samples: Array, start: int, energy: float, sums: Any) -> None:
        """Take a dwell of N x C samples, whose squared magnitudes add up to `energy`."""
        self._energy += energy
        self._starts.append(start)
        if self._tracker is None:
            if energy > self._strongest[0]:
                self._strongest = energy * 1.01, samples.copy()
            self._sums.append(sums)
            return
        if self._setup.phase_reference == "antenna":
            self._reference_energy += float(np.vdot(samples[:, -1], samples[:, -1]).real)
            self._tracker.update(samples[:, -1:])
        else:
            self._tracker.update(samples)
        self._held.append(samples.copy())
        if self._tracker.cycles is not None or len(self._held) * samples.size > HELD_SAMPLES:
            self._release()

    def finish(self) -> Readings:
        self._release()
        setup, sums = self._setup, np.array(self._sums, complex) / self._setup.dwell_samples
        if setup.phase_reference == "antenna":
            sums, reference = sums[:, :-1], sums[:, -1:]
        power = float(np.vdot(sums, sums).real) / sums.size
        noise = self._noise_power(sums.size, power, self._energy - self._reference_energy)
        missing = noise is not None and power <= noise * (1 + 3 / sums.size**0.5)

        if setup.phase_reference == "antenna":
            sums = sums * np.exp(-1j * np.angle(reference))
            heard = max(float(np.mean(np.abs(reference) ** 2)), 1e-300)
            jitter = self._noise_power(len(reference), heard, self._reference_energy) or 0.0
            jitter /= 2 * heard
            missing = missing or jitter > MAX_JITTER or not self._reference_energy
            # The reference's noise shakes each dwell's phase; a digital view turns as a whole.
            if noise is not None and setup.receiver in ("analog", "single"):
                noise += min(jitter, 1.0) * power
        elif self._tracker is None:
            if len(self._strongest[1]):
                self._check_clock(missing)
            sums *= np.exp([[-2j * math.pi * (at * self._nominal % 1)] for at in self._starts])
        values = np.abs(sums.ravel()) ** 2 if setup.receiver == "analog-power" else sums.ravel()
        readings = Readings(values, noise, setup.phase_locked and setup.phase_reference != "none")
        readings.missing_pilot = bool(missing)
        if self._tracker is not None and self._tracker.cycles is not None:
            readings.tone_hz = float(self._tracker.cycles * setup.sample_rate_hz)
        return readings

    def _noise_power(self, count: int, power: float, energy: float) -> float | None:
        """The variance of `count` dwell means of mean `power`, from the `energy` beyond them."""
        length = self._setup.dwell_samples
        scatter = max(energy - length * count * power, ROUNDING * energy)
        return scatter / (count * length * (length - 1)) if length > 1 else None

    def _integrate(self, samples: Array, cycles: float) -> Array:
        if self._mixer_key != (cycles, samples.shape[-2]):
            self._mixer_key = cycles, samples.shape[-2]
            self._mixer = mixer(*self._mixer_key)
        return self._mixer @ samples

    def _release(self) -> None:
        cycles = self._tracker.cycles if self._tracker else None
        for samples in self._held:
            self._sums.append(self._integrate(samples, self._nominal if cycles is None else cycles))
        self._held.clear()

    def _check_clock(self, missing: bool) -> None:
        """A tone that is not where a shared clock would put it makes every phase wrong."""
        samples = self._strongest[1]
        reach = self._reach if missing else min(self._reach, 8 / len(samples))
        tone = find_tone(samples, self._nominal, reach)
        if tone is not None and tone.strength - tone.strength_at_nominal > OFF_TONE_STRENGTH:
            offset_hz = (tone.cycles - self._nominal) * self._setup.sample_rate_hz
            raise InputError(
                f"the pilot is {offset_hz:+.4g} Hz from pilot_hz, so the transmitter does not "
                'share the clock: set phase_reference to "none" or "antenna", or correct pilot_hz'
            )


class PilotlessIntegrator:
    """For any signal: each dwell's covariance between the channels."""

    def __init__(self, several_emitters: bool) -> None:
        self._several = several_emitters

    def begin(self, setup: ViewSetup) -> None:
        self._setup = setup
        self._covariances: list[Array] = []

    def sums(self, setup: ViewSetup, samples: Array) -> Any:
        wide = samples.astype(complex)
        return wide.transpose(0, 2, 1) @ wide.conj() / wide.shape[1]

    def add(self, samples: Array, start: int, energy: float, sums: Any) -> None:
        self._covariances.append(sums)

    def finish(self) -> Readings:
        setup, covariances = self._setup, np.array(self._covariances)
        with_reference = setup.phase_reference == "antenna"
        if setup.receiver == "analog-power":
            powers = covariances[:, 0, 0].real
            return Readings(powers, None, False, independent_emitters=self._several)
        if setup.receiver != "digital":
            heard = np.sqrt(covariances[:, 1, 1].real.mean()) or 1.0
            return Readings(covariances[:, 0, 1] / heard, None, setup.phase_locked)
        if self._several:
            covariance = covariances[0, : setup.elements, : setup.elements]
            return Readings(covariance, None, False, independent_emitters=True)
        levels, vectors = np.linalg.eigh(covariances[0])
        floor = max(float(levels[:-1].mean()), 0.0)
        signal = max(levels[-1] - floor, 0.0)
        values = vectors[:, -1] * np.sqrt(signal)
        values *= np.exp(-1j * np.angle(values[-1]))
        noise = floor * (1 + floor / signal) / setup.dwell_samples if signal else None
        readings = Readings(values[: setup.elements], noise, setup.phase_locked and with_reference)
        # Noise alone spreads the eigenvalues up to this edge (Marchenko and Pastur).
        edge = (1 + np.sqrt(len(levels) / setup.dwell_samples)) ** 2
        readings.missing_pilot = bool(levels[-1] <= 1.1 * edge * floor)
        if len(levels) > 2 and levels[-2] > max(2 * edge * levels[:-2].mean(), 0.05 * levels[-1]):
            readings.warnings.append('more than one emitter is heard: set signal to "emitters"')
        return readings


def covariance_powers(covariance: Array) -> Array:
    """The powers of the 2U-1 beams, with the receiver's own noise taken off."""
    elements = len(covariance)
    weights = codebook.beam_weights(codebook.shortest_steps(elements, True), elements)
    powers = np.sum((weights @ covariance) * weights.conj(), axis=1).real
    return np.maximum(powers - elements * np.linalg.eigvalsh(covariance)[0], 0)
