"""Integrates one view's dwells with no pilot, from each dwell's C x C sample covariance R, less DC.

    digital, one emitter    x = sqrt(l1 - mean of the other eigenvalues) v1    the top eigenpair
    digital, emitters       R itself, U x U
    analog or single        y = R[0, 1] / R[1, 1] sqrt(mean R[1, 1])           1 is the reference
    analog-power            R[0, 0]

A digital array has a signal if the largest eigenvalue of the channels' correlation matrix lies
beyond the Marchenko-Pastur edge for the effective number of snapshots.
"""

import numpy as np

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.signal.band import LEAST_SAMPLES, spectra_of
from rulact.acquire.signal.integrate import ROUNDING
from rulact.acquire.signal.tone import hertz
from rulact.acquire.view import View
from rulact.core.array.geometry import Array
from rulact.core.findings import Finding
from rulact.settings.sweep import CombiningSettings

BANDS = 32  # subbands in which one channel is searched for a second emitter: resolution or noise
SECOND_EMITTER = 2e-3  # of the first; a lower limit would report the receiver's IQ image
FLAT = 0.4  # beam powers that scatter by more than this share hold a signal, however narrow


class PilotlessIntegrator:
    """For any signal. Where nothing stands out of the noise, the view's values are 0."""

    def __init__(self, settings: CombiningSettings) -> None:
        self._several = settings.signal == "emitters"

    def begin(self, setup: ViewSetup) -> None:
        self._setup = setup
        self._covariances: list[Array] = []
        self._bands: list[Array] = []
        self._quietest = np.inf, np.zeros((0, 1))

    def add(self, samples: Array, starts: list[int], energies: list[float]) -> None:
        """Take K x N x C samples."""
        count, length, _ = samples.shape
        wide = samples.astype(complex)
        if length >= LEAST_SAMPLES:
            wide -= wide.mean(axis=1, keepdims=True)
        covariances = wide.transpose(0, 2, 1) @ wide.conj() / length
        self._covariances.append(covariances)
        at = int(np.argmin(covariances[:, 0, 0].real))
        if covariances[at, 0, 0].real < self._quietest[0]:
            self._quietest = covariances[at, 0, 0].real, wide[at]
        if self._setup.receiver != "digital" and not self._several and length >= 8 * BANDS:
            power = np.abs(spectra_of(wide[:, : length // BANDS * BANDS, :1])) ** 2
            self._bands.append(power.reshape(count, BANDS, -1).sum(axis=2))

    def finish(self, lossy: bool) -> View:
        covariances = np.concatenate(self._covariances)
        if self._setup.receiver == "digital":
            return (self._emitters if self._several else self._one_emitter)(covariances[0])
        power_only = self._setup.receiver == "analog-power"
        view = (self._powers if power_only else self._against_reference)(covariances)
        if self._bands and not view.health["missing_pilot"]:
            view.findings = self._second_in_bands(np.concatenate(self._bands))
        return view

    def _view(self, values: Array, noise: float | None, locked: bool, missing: bool) -> View:
        view = View(self._setup, self._setup.axis, values, locked, noise)
        view.health, view.independent_emitters = {"missing_pilot": int(missing)}, self._several
        return view

    def _powers(self, covariances: Array) -> View:
        powers = covariances[:, 0, 0].real
        # Noise is the same in every beam, but for its own scatter.
        scatter = (1 + 4 / np.sqrt(len(powers))) / np.sqrt(
            _effective_snapshots(self._quietest[1][:, 0])
        )
        missing = len(powers) > 2 and powers.std() <= min(scatter, FLAT) * powers.mean()
        return self._view(np.zeros_like(powers) if missing else powers, None, False, missing)

    def _against_reference(self, covariances: Array) -> View:
        """Each beam's regression on the reference, which takes out the signal's own envelope."""
        own, cross = covariances[:, 0, 0].real, covariances[:, 0, 1]
        reference = np.maximum(covariances[:, 1, 1].real, 1e-300)
        values = cross / reference * np.sqrt(reference.mean())
        beam, reference_samples = self._quietest[1].T
        snapshots = _effective_snapshots(
            beam
            - reference_samples
            * np.vdot(reference_samples, beam)
            / (np.vdot(reference_samples, reference_samples) or 1)
        )
        residual = np.maximum(own - np.abs(cross) ** 2 / reference, ROUNDING * own)
        noise = float(np.mean(residual * reference.mean() / reference)) / snapshots
        missing = np.mean(np.abs(values) ** 2) <= noise * (1 + 3 / np.sqrt(len(values)))
        return self._view(values, noise, self._setup.phase_locked, missing)

    def _emitters(self, covariance: Array) -> View:
        elements = self._setup.elements
        covariance = covariance[:elements, :elements]
        snapshots, missing = self._detect(covariance)
        view = self._view(covariance, None, False, missing)
        view.snapshots = round(snapshots)
        return view

    def _one_emitter(self, covariance: Array) -> View:
        setup = self._setup
        snapshots, missing = self._detect(covariance)
        levels, vectors = np.linalg.eigh(covariance)
        floor = max(float(levels[:-1].mean()), 0.0)
        signal = 0.0 if missing else max(levels[-1] - floor, 0.0)
        values = vectors[:, -1] * np.sqrt(signal)
        values *= np.exp(-1j * np.angle(values[-1]))
        noise = floor * (1 + floor / signal if signal else np.sqrt(snapshots)) / snapshots
        locked = setup.phase_locked and setup.phase_reference == "antenna"
        view = self._view(values[: setup.elements], noise, locked, missing)
        rest = levels[:-2][levels[:-2] > 1e-3 * levels[-3]] if len(levels) > 2 else levels[:0]
        if not missing and len(rest):
            least = max(
                2 * _noise_edge(len(levels), snapshots) * rest.mean(), SECOND_EMITTER * signal
            )
            # A noisy channel, or the reference with its own gain, is not an emitter.
            if levels[-2] > least and np.abs(vectors[:, -2]).max() ** 2 < 1 - 1.2 / len(levels):
                beams = self._quietest[1] @ vectors[:, [-1, -2]].conj()
                power = np.abs(spectra_of(beams[None])[0]) ** 2
                share = (levels[-2] - rest.mean()) / signal
                view.findings = self._second_emitter(share, *map(_spectral_centroid, power))
        return view

    def _detect(self, covariance: Array) -> tuple[float, bool]:
        """The number of independent samples, and whether the channels have nothing in common."""
        scales = np.sqrt(np.diagonal(covariance).real)
        live = np.flatnonzero(scales)
        if len(live) < 2:
            return self._setup.dwell_samples, True
        scales = scales[live]
        levels, vectors = np.linalg.eigh(covariance[live][:, live] / np.outer(scales, scales))
        snapshots = _effective_snapshots(
            self._quietest[1][:, live] @ (vectors[:, 0].conj() / scales)
        )
        return snapshots, bool(
            levels[-1] <= min(_noise_edge(len(live), snapshots), 0.9 * len(live))
        )

    def _second_in_bands(self, bands: Array) -> list[Finding]:
        """Look in B x `BANDS` powers for a subband whose beam pattern is not the strongest's."""
        changes = bands - bands.mean(axis=0)
        sizes = np.sqrt(np.mean(changes**2, axis=0))
        first, width = int(np.argmax(sizes)), self._setup.dwell_samples / BANDS
        scatter = np.sqrt(np.mean(bands**2, axis=0) / width)
        clear = sizes > np.maximum(3.5 * scatter, 0.01 * sizes[first])
        unlike = changes[:, first] @ changes < 0.6 * len(bands) * sizes[first] * sizes
        apart = np.abs((np.arange(BANDS) - first + BANDS // 2) % BANDS - BANDS // 2) > 1
        if len(bands) < 5 or not clear[first] or not (clear & unlike & apart).any():
            return []
        second = int(np.argmax(sizes * (clear & unlike & apart)))
        places = ((band + 0.5) / BANDS for band in (first, second))
        return self._second_emitter(sizes[second] / sizes[first], *places)

    def _second_emitter(self, share: float, *cycles: float | None) -> list[Finding]:
        rate = self._setup.sample_rate_hz
        first, second = (
            "" if at is None else f" near {hertz(((at + 0.5) % 1 - 0.5) * rate)}" for at in cycles
        )
        text = (
            f"more than one emitter is heard: one{first}, and another{second} that is "
            f"{-10 * np.log10(share):.0f} dB weaker. Listen to one with center_hz and "
            'bandwidth_hz, or set signal to "emitters"'
        )
        return [Finding("interference", text)]


def _noise_edge(channels: int, snapshots: float) -> float:
    """Noise alone spreads eigenvalues up to here: Marchenko and Pastur's edge, with a margin."""
    return float((1 + (np.sqrt(channels) + 0.3) / np.sqrt(snapshots)) ** 2)


def _effective_snapshots(noise: Array) -> float:
    """N mean(S)^2 / mean(S^2) for the spectrum S: fewer than N behind a narrow filter."""
    width = max(len(noise) // 256, 4)
    if len(noise) < 4 * width or not noise.any():
        return len(noise)
    power = np.abs(np.fft.fft(noise[: len(noise) // width * width] / np.abs(noise).max())) ** 2
    bands = power.reshape(-1, width).mean(axis=1)
    share = bands.mean() ** 2 / np.mean(bands**2) * (1 + 1 / width)
    return len(noise) * (1.0 if share > 0.9 else float(share))


def _spectral_centroid(power: Array) -> float | None:
    """A spectrum's centroid in cycles per sample, unless it fills the band."""
    excess = np.maximum(power - 2 * np.median(power), 0)
    turn = excess @ np.exp(2j * np.pi * np.arange(len(power)) / len(power))
    return float(np.angle(turn) / (2 * np.pi)) if abs(turn) > 0.6 * excess.sum() else None
