"""A least-squares fit of one wave at a time to a sweep, under the band's taper.

It starts from a picture's peak, and knows no errors of the array. A wave has one gain if the lines
are `coherent`, and else one in each line.
"""

from typing import NamedTuple

import numpy as np

from rulact.core.array.geometry import Array, normalized, spanned, tangent_basis
from rulact.core.array.response import phasors, wavefront
from rulact.core.cached import cached_property
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.spectrum.line_beamformer import inverse_ranges

STEPS = 3
DIFFERENCE = 1e-4  # of a lobe, or of a step of the lattice


class Wave(NamedTuple):
    direction: Array
    delay_s: float
    gains: Array  # R

    @property
    def power(self) -> float:
        """What most lines ask for: another path on the same cone misleads only a few."""
        return float(np.median(np.abs(self.gains) ** 2))


class DelayFit:
    """The `residual` of a sweep, less the waves that were taken from it.

    The elements that share a gain span `rank` dimensions, the first rows of `frame`. Their main
    lobe falls as exp(-(angle / lobe_rad)^2) in power. `energies` are the R x U x 2 moments of a
    wave's energy, for a gain of 1.
    """

    def __init__(self, sweep: FrequencySweep, coherent: bool) -> None:
        self.sweep = sweep
        self.coherent = coherent
        self._weights = (sweep.weights * sweep.band.taper).astype(np.float32)
        self._sharing = (0, 1) if coherent else (1,)
        positions = sweep.geometry.positions
        arms = (positions - positions.mean(self._sharing, keepdims=True)).reshape(-1, 3)
        rank, self.frame = spanned(arms)
        self.rank = max(rank, spanned(sweep.geometry.axes)[0])  # short lines far apart still count
        self.lobe_rad = min(np.sqrt(self.rank / arms.var(axis=0).sum()) / (2 * np.pi), 0.4)
        # Phases are linear in frequency, so a step needs only two moments over the band.
        ratios = sweep.band.frequencies_hz / sweep.band.center_hz
        self._mean_ratio = np.average(ratios, weights=sweep.band.taper)
        self._moments = np.vander(ratios - self._mean_ratio, 2, increasing=True).astype(np.float32)
        self.energies = self._weights @ self._moments**2

    @cached_property
    def residual(self) -> Array:
        """Made on first use: the search for peaks before that needs the memory."""
        return self.sweep.values.astype(np.complex64)

    def at(self, direction: Array, delay_s: float) -> Wave:
        return Wave(direction, delay_s, self._gains(self._matched(direction, delay_s)))

    def climbed(self, direction: Array, delay_s: float) -> Wave:
        """After Gauss-Newton steps up the residual's peak, in lobes and in steps of the lattice."""
        for _ in range(STEPS):
            sums = self._matched(direction, delay_s)
            gains = self._gains(sums)
            turns = self.lobe_rad * tangent_basis(direction)
            rates = self._phase_rates(direction, delay_s, turns)
            weights = self.energies * np.abs(gains[:, None, None].astype(complex)) ** 2 + 1e-60
            hessian = np.einsum("rum,rump,rumq->pq", weights, rates, rates)
            hessian += 1e-3 * weights.sum() * np.eye(3)  # for turns that the axes leave open
            gradient = np.tensordot((sums * gains.conj()[:, None, None]).imag, rates, 3)
            step = np.linalg.solve(hessian, gradient)
            step /= max(np.linalg.norm(step), 1)  # the parabola holds only within the main lobe
            direction = normalized(direction + step[:2] @ turns)
            delay_s += step[2] * self.sweep.band.step_s
        return self.at(direction, delay_s)

    def take(self, wave: Wave) -> None:
        self.residual -= self._phasors(wave.direction, wave.delay_s) * wave.gains[:, None, None]

    def put_back(self, wave: Wave) -> None:
        self.take(wave._replace(gains=-wave.gains))

    def left(self, direction: Array, delay_s: float) -> float:
        """The residual's mean power at the elements, when such a wave reaches each."""
        sums = self._matched(direction, delay_s)[..., 0]
        energies = self.energies[..., 0] + 1e-20
        return float(np.sum(np.abs(sums) ** 2 / energies) / energies.sum())

    def _matched(self, direction: Array, delay_s: float) -> Array:
        """R x U x 2 moments over the band of the residual's correlation with such a wave."""
        terms = self._phasors(direction, delay_s).conj()
        terms *= self.residual
        terms *= self._weights
        return terms @ self._moments

    def _gains(self, sums: Array) -> Array:
        energies = self.energies[..., 0].sum(self._sharing) + np.float32(1e-20)
        return np.broadcast_to(sums[..., 0].sum(self._sharing) / energies, len(sums))

    def _phasors(self, direction: Array, delay_s: float) -> Array:
        """R x U x F. As in the picture, a near source is equally loud at all elements."""
        band = self.sweep.band
        leads = self._leads(direction, delay_s)
        wavenumbers = 2 * np.pi * band.frequencies_hz / band.center_hz
        angles = np.multiply.outer(leads.astype(np.float32), wavenumbers.astype(np.float32))
        angles += np.angle(band.waves(np.array(delay_s))).astype(np.float32)
        return phasors(angles)

    def _leads(self, direction: Array, delay_s: float) -> Array:
        positions = self.sweep.geometry.positions
        inverse_range = inverse_ranges(self.sweep, np.array(delay_s))
        return wavefront(positions @ direction, np.sum(positions**2, axis=2), inverse_range)[0]

    def _phase_rates(self, direction: Array, delay_s: float, turns: Array) -> Array:
        """R x U x 2 x 3: each moment's phase by two turns and the delay, less the gains' part."""
        band = self.sweep.band
        moved = [(direction + DIFFERENCE * turn, delay_s) for turn in turns]
        moved.append((direction, delay_s + DIFFERENCE * band.step_s))
        leads = np.stack([self._leads(*place) for place in moved], axis=-1)
        rates = (leads - self._leads(direction, delay_s)[..., None]) / DIFFERENCE
        weights = self.energies[..., :1]
        totals = weights.sum(self._sharing, keepdims=True) + 1e-20
        levels = rates - np.sum(weights * rates, self._sharing, keepdims=True) / totals
        slopes = rates - [0, 0, band.center_hz * band.step_s]
        return 2 * np.pi * np.stack([self._mean_ratio * levels, slopes], axis=2)
