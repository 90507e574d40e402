"""Complex gains over frequency, and their values between the frequencies that were measured."""

from dataclasses import dataclass

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.cached import cached_property
from rulact.core.errors import InputError

SAME = 1e-6  # frequencies that differ by this share are one, as files round them
_GAP = 3.0  # a step this much longer than those on both sides of it parts two segments
# The median change from one point to the next, as a share of the gain, that can be interpolated
_MOST_CHANGE = 0.5


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """N x F `gains` at rising `frequencies_hz`. Errors call it by its `name`.

    Steps in frequency tell delays apart only within one period. That begins `earliest` of a period
    before 0: a half if the delays are relative, and less if they are those of real cables.
    """

    name: str
    frequencies_hz: Array
    gains: Array
    earliest: float = 0.5

    @cached_property
    def delays_s(self) -> Array:
        """N: each one's mean group delay. The shortest steps find it, and longer ones refine it."""
        steps_hz = np.diff(self.frequencies_hz)
        turns = self.gains[:, 1:] * self.gains[:, :-1].conj()
        delays_s = np.zeros(len(turns))
        if not len(steps_hz):
            return delays_s
        short_hz = np.quantile(steps_hz, 0.1, method="lower")
        first = np.abs(steps_hz / short_hz - 1) < 0.1
        cycles = -np.angle(turns[:, first].sum(axis=1)) / (2 * np.pi)
        delays_s = ((cycles + self.earliest) % 1 - self.earliest) / steps_hz[first].mean()
        for longest_hz in (3 * short_hz, np.inf):
            used = (steps_hz <= longest_hz) & ~self._gaps
            left = turns * np.exp(2j * np.pi * np.outer(delays_s, steps_hz))
            weights = np.abs(left) * steps_hz * used
            slopes = np.sum(weights * np.angle(left), axis=1) / (weights @ steps_hz + 1e-300)
            delays_s = delays_s - slopes / (2 * np.pi)
        return delays_s

    def holds(self, hz: Array) -> Array:
        """Which of these frequencies were measured."""
        distances_hz = np.abs(self.frequencies_hz[self._nearest(hz)] - hz)
        finest_hz = np.diff(self.frequencies_hz).min(initial=np.inf)
        return distances_hz <= np.minimum(SAME * hz, finest_hz / 20)

    def at(self, hz: Array) -> Array:
        """N x len(hz) gains, within the band and never beyond it.

        A long cable turns the phase far between two points, so its delay is set aside meanwhile.
        """
        own_hz, held = self.frequencies_hz, self.holds(hz)
        if held.all():
            return self.gains[:, self._nearest(hz)]
        unknown = np.r_[True, self._gaps, True][np.searchsorted(own_hz, hz)] & ~held
        if unknown.any():
            raise InputError(
                f"{self.name} does not cover {hz[unknown][0] / 1e6:.9g} MHz: it runs from "
                f"{own_hz[0] / 1e6:.9g} to {own_hz[-1] / 1e6:.9g} MHz"
                f"{', with gaps' if self._gaps.any() else ''}. Measure it over the scan's band, or "
                "use a part of that (--band)"
            )
        slow = self.gains * np.exp(2j * np.pi * np.outer(self.delays_s, own_hz))
        changes = np.median(np.abs(np.diff(slow)), axis=1)
        if np.any(changes > _MOST_CHANGE * np.median(np.abs(slow), axis=1)):
            raise InputError(
                f"{self.name} changes too much from one frequency to the next to be interpolated, "
                "as noise does: check its cables, or measure it at the scan's own frequencies"
            )
        from scipy.interpolate import CubicSpline  # slow to import

        between = CubicSpline(own_hz, slow, axis=1)(hz)
        return between * np.exp(-2j * np.pi * np.outer(self.delays_s, hz))

    def _nearest(self, hz: Array) -> Array:
        return np.searchsorted((self.frequencies_hz[1:] + self.frequencies_hz[:-1]) / 2, hz)

    @cached_property
    def _gaps(self) -> Array:
        """F-1: which steps lead from one segment to the next."""
        steps = np.r_[np.inf, np.diff(self.frequencies_hz), np.inf]
        return steps[1:-1] > _GAP * np.maximum(steps[:-2], steps[2:])
