"""Integrates one view's dwells against the pilot tone: a matched filter for each channel.

    y[b, c] = mean over n of x[b, n, c] exp(-j 2 pi f n)        B dwells, N samples, C channels
    var y = (sum over n of |x|^2 - N |y|^2) / (N (N - 1))

With a shared clock, y is rotated by the pilot's phase at the dwell's first sample. With a reference
antenna, it is rotated by that channel's phase. Beside other signals the mean is windowed, with
nulls on the nearest ones, and the variance comes from the spectrum.
"""

import math

import numpy as np

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.signal.band import (
    Line,
    find_lines,
    noise_floor,
    tone_weights,
    without_sidebands,
    wrapped,
)
from rulact.acquire.signal.pilot_choice import PilotChoice, PilotWatch
from rulact.acquire.signal.tone import mixer
from rulact.acquire.view import View
from rulact.core.array.geometry import Array
from rulact.settings.sweep import CombiningSettings

HELD_SAMPLES = 2**21  # of dwells whose spectra are searched together: memory against calls
ROUNDING = 1e-6  # of a dwell's energy: float32 sums cannot measure a lower noise floor
MAX_JITTER = 0.1  # rad^2; a reference antenna whose phase is noisier counts as having no signal


class PilotIntegrator:
    """For each view, call `begin`, `add` its dwells in any batches, and `finish`."""

    def __init__(self, settings: CombiningSettings) -> None:
        self._settings = settings
        self._run, self._inspected_s = -1, 0.0
        self._mixer_key, self._mixer = (0.0, 0), np.zeros(0, np.complex64)

    def begin(self, setup: ViewSetup) -> None:
        self._setup, self._clock = setup, setup.phase_reference == "clock"
        if setup.run != self._run:
            nominal = self._settings.pilot_hz / setup.sample_rate_hz
            # By default the search stops short of 0 Hz, where receivers have a spur of their own.
            reach = self._settings.max_offset_hz / setup.sample_rate_hz or 0.8 * abs(nominal) or 0.5
            self._run, self._choice = setup.run, PilotChoice(setup, nominal, reach)
            self._first_scan, self._quiet_noise = setup.scan, 0.0
            self._watch = PilotWatch(self._choice)
        # With a shared clock and a quiet band, it is enough to inspect the spectrum each second.
        self._inspects = not self._clock or setup.scan == self._first_scan or not self._quiet_noise
        self._inspects |= abs(setup.time - self._inspected_s) > 1
        self._sums: list[Array] = []
        self._starts: list[int] = []
        self._held: list[Array] = []
        self._energy, self._held_dwells = 0.0, 0
        self._noises = np.zeros(2)  # the array's and the reference's, added over the values
        self._crowded = False

    def add(self, samples: Array, starts: list[int], energies: list[float]) -> None:
        """Take K x N x C samples, and each dwell's sum of squared magnitudes."""
        self._starts += starts
        if not self._inspects:
            self._sums.append(self._integrate(samples, self._choice.nominal))
            self._energy += sum(energies)
            return
        # The stretches do not depend on how the dwells came, so a replay gives the same values.
        most = max(HELD_SAMPLES // samples[0].size, 1)
        while len(samples):
            part, samples = np.split(samples, [most - self._held_dwells])
            self._held.append(np.array(part, np.complex64, order="C"))
            self._held_dwells += len(part)
            if self._held_dwells == most:
                self._integrate_held()

    def finish(self, lossy: bool) -> View:
        """`lossy` says that samples were lost on the way from the radio."""
        if self._held:
            self._integrate_held()
        setup, choice = self._setup, self._choice
        sums = np.concatenate(self._sums).astype(complex)
        if not self._inspects:
            self._noises[0] = self._variance_sum(self._energy, sums)
        if setup.phase_reference == "antenna":
            sums, reference = sums[:, :-1], sums[:, -1:]
        power = float(np.vdot(sums, sums).real) / sums.size
        noise = float(self._noises[0]) / sums.size if setup.dwell_samples > 1 else None
        missing = noise is not None and power <= noise * (1 + 3 / sums.size**0.5)

        if setup.phase_reference == "antenna":
            sums = sums * np.exp(-1j * np.angle(reference))
            reference_power = float(np.vdot(reference, reference).real)
            jitter = float(self._noises[1]) / (2 * reference_power) if reference_power else math.inf
            missing = missing or jitter > MAX_JITTER
            # The reference's noise is phase noise on each dwell; a digital view turns as a whole.
            if noise is not None and setup.receiver in ("analog", "single"):
                noise += min(jitter, 1.0) * power
        elif self._clock:
            self._note_quiet(noise or 0.0, sums.size)
            turns = np.array(self._starts)[:, None] * choice.nominal % 1
            sums *= np.exp(-2j * math.pi * turns)
        values = np.abs(sums.ravel()) ** 2 if setup.receiver == "analog-power" else sums.ravel()
        locked = setup.phase_locked and setup.phase_reference != "none"
        health = {"missing_pilot": int(missing)}
        view = View(setup, setup.axis, values, locked, noise, health=health)
        if not self._clock and choice.tracker.cycles is not None:
            view.tone_hz = float(choice.cycles * setup.sample_rate_hz)
        view.findings, choice.findings = choice.findings + self._watch.check_view(setup, lossy), []
        view.wrong_views, choice.wrong_views = choice.wrong_views, 0
        return view

    def _integrate_held(self) -> None:
        samples = self._held[0] if len(self._held) == 1 else np.concatenate(self._held)
        self._held, self._held_dwells = [], 0
        choice, length = self._choice, samples.shape[1]
        antenna = self._setup.phase_reference == "antenna"
        searched = samples[..., -1:] if antenna else samples
        parts = samples.view(np.float32)
        energies = np.einsum("knc,knc->kc", parts, parts).reshape(len(parts), -1, 2).sum(2, float)
        lines = self._find_lines(searched, energies.sum(axis=1))
        pilots = choice.follow(lines, samples, self._setup)
        others = choice.others(without_sidebands(lines, searched, pilots), pilots)
        if antenna:
            beams = samples[..., :-1]
            own = without_sidebands(find_lines(beams, choice.cycles), beams, pilots)
            others += choice.others(own, pilots)
        if not self._clock and not others and choice.tracker.cycles is None:
            pilots = self._faint_pilot(searched)
        groups = (slice(-1), slice(-1, None)) if antenna else (slice(None),)
        if others:
            self._crowded = True
            places = [line.cycles for line in others if not line.wide]
            weights = {pilot: tone_weights(pilot, places, length) for pilot in set(pilots)}
            sums = np.array([weights[at] @ one for at, one in zip(pilots, samples, strict=True)])
            least = ROUNDING * np.mean(np.abs(samples) ** 2, axis=(0, 1))
            floors = np.maximum(noise_floor(samples, choice.cycles), least)
            gain = sum(float(np.vdot(weights[at], weights[at]).real) for at in pilots)
            noises = [gain * floors[group].sum() for group in groups]
        else:
            sums = np.array([self._integrate(*pair) for pair in zip(samples, pilots, strict=True)])
            noises = [self._variance_sum(energies[:, own].sum(), sums[:, own]) for own in groups]
        self._sums.append(sums)
        self._noises[: len(noises)] += noises
        if self._clock:
            best = int(np.argmax(np.sum(np.abs(sums) ** 2, axis=1)))
            self._watch.check_clock(samples[best], others)

    def _find_lines(self, samples: Array, energies: Array) -> list[list[Line]]:
        """With a shared clock, search a few dwells, and the rest only if those have other lines."""
        cycles, count = self._choice.cycles, len(samples)
        if self._clock and count > 8:
            own = samples.shape[1] * np.sum(np.abs(self._integrate(samples, cycles)) ** 2, axis=1)
            some = sorted(
                {int(np.argmax(own)), *np.argsort(own - energies)[:3].tolist(), count // 2}
            )
            found = dict(zip(some, find_lines(samples[some], cycles), strict=True))
            places = [line.cycles for lines in found.values() for line in lines]
            if all(abs(wrapped(place - cycles)) * samples.shape[1] < 0.5 for place in places):
                return [found.get(index, []) for index in range(count)]
        return find_lines(samples, cycles)

    def _faint_pilot(self, samples: Array) -> list[float]:
        """In an empty band, a search with no taper reaches 3 dB deeper."""
        tracker, found = self._choice.tracker, []
        for dwell in samples:
            tracker.update(dwell)
            found.append(tracker.cycles)
        first = next((cycles for cycles in found if cycles is not None), self._choice.nominal)
        return [first if cycles is None else cycles for cycles in found]

    def _variance_sum(self, energy: float, means: Array) -> float:
        """The sum of the `means`' variances, from the part of `energy` that they do not explain."""
        length = self._setup.dwell_samples
        own = length * float(np.sum(np.abs(means.astype(complex)) ** 2))
        return max(energy - own, ROUNDING * energy) / (length * max(length - 1, 1))

    def _integrate(self, samples: Array, cycles: float) -> Array:
        length = samples.shape[-2]
        if self._mixer_key != (cycles, length):
            self._mixer_key, self._mixer = (cycles, length), mixer(cycles, length)
        return (self._mixer @ samples).astype(complex) / length

    def _note_quiet(self, noise: float, count: int) -> None:
        """A rise in the noise may be another signal, so the next view's spectrum is inspected."""
        if self._inspects:
            self._inspected_s = self._setup.time
            self._quiet_noise = 0.0 if self._crowded else noise + 1e-300
        elif noise > self._quiet_noise * (1.02 + 7 / math.sqrt(count * self._setup.dwell_samples)):
            self._quiet_noise = 0.0
