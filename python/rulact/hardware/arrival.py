"""When a rotator has arrived, judged from its readings."""

import numpy as np

from rulact.core.array.geometry import Array

DEAD_BAND_REST_S = 2.0  # longer than a brake takes to release, or a slow head to turn a degree


class Rest:
    """Watches for misses that stay within `within_deg`, and at rest, for `rest_s`."""

    def __init__(self, within_deg: float, rest_s: float, jitter_deg: float, now_s: float) -> None:
        self._within_deg, self._rest_s, self._jitter_deg = within_deg + 0.02, rest_s, jitter_deg
        self._misses: list[Array] = []
        self._since_s = now_s

    @property
    def near(self) -> bool:
        return bool(self._misses)

    def settled(self, miss_deg: Array, now_s: float) -> Array | None:
        """Take one more miss, and give their mean once they rest."""
        if np.abs(miss_deg).max() > self._within_deg:
            self._misses, self._since_s = [], now_s
            return None
        self._misses.append(miss_deg)
        misses = np.array(self._misses)
        if now_s - self._since_s < self._rest_s or len(misses) < 2:
            return None
        # Means, since readings jitter; two that differ show a rotator still creeping.
        early, late = (half.mean(axis=0) for half in np.array_split(misses, 2))
        creeps = np.abs(late - early).max() > self._jitter_deg / 8
        if not creeps and np.ptp(misses, axis=0).max() <= 2 * self._jitter_deg + 0.04:
            return late
        del self._misses[: len(misses) // 2]
        self._since_s = (self._since_s + now_s) / 2
        return None
