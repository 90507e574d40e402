"""Tells from a rotator's readings when it has arrived."""

import numpy as np

from rulact.core.array.geometry import Array

DEAD_BAND_REST_S = 2.0  # longer than a brake takes to release, or a slow head to turn a degree


class Rest:
    """Watches for pointing errors that stay within `within_deg`, and at rest, for `rest_s`."""

    def __init__(self, within_deg: float, rest_s: float, jitter_deg: float, now_s: float) -> None:
        self._within_deg, self._rest_s, self._jitter_deg = within_deg + 0.02, rest_s, jitter_deg
        self._errors: list[Array] = []
        self._since_s = now_s

    @property
    def near(self) -> bool:
        return bool(self._errors)

    def settled(self, error_deg: Array, now_s: float) -> Array | None:
        """Take one more pointing error, and give their mean once they rest."""
        if np.abs(error_deg).max() > self._within_deg:
            self._errors, self._since_s = [], now_s
            return None
        self._errors.append(error_deg)
        errors = np.array(self._errors)
        if now_s - self._since_s < self._rest_s or len(errors) < 2:
            return None
        # Means, since readings jitter; two that differ show a rotator still creeping.
        early, late = (half.mean(axis=0) for half in np.array_split(errors, 2))
        creeps = np.abs(late - early).max() > self._jitter_deg / 8
        if not creeps and np.ptp(errors, axis=0).max() <= 2 * self._jitter_deg + 0.04:
            return late
        del self._errors[: len(errors) // 2]
        self._since_s = (self._since_s + now_s) / 2
        return None
