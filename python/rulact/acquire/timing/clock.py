"""Maps sample indices to the host's time, by a minimum-delay filter.

A radio sends no sign of a beam change, and the flowgraph may lag by any amount. But no sample
arrives before it is taken, so

    offset = min over arrivals of (arrival time - index / rate)

ties the stream to the host's clock, to within the shortest delay of the path. The minimum creeps up
by `DRIFT` seconds per second, as the radio's clock may run slow. Lag cannot move it. Lost samples
do: exactly by their `rx_time` tags, or else once `LossDetector` has confirmed them.
"""

import math

from rulact.acquire.timing.losses import DRIFT, LossDetector

# The clock is ready once its offset has not fallen by CATCH_UP_S for STEADY_S. A longer wait delays
# the first dwell; a shorter one may take a source's first backlog for its delay.
STEADY_S = 0.2
CATCH_UP_S = 0.01
WARM_UP_LIMIT_S = 10.0  # a stream that is faster than its stated rate is never steady


class StreamClock:
    """Times are the host's monotonic seconds; indices count the samples that were delivered."""

    def __init__(self, sample_rate_hz: float, lost_samples: int = 0) -> None:
        self._rate = sample_rate_hz
        self.lost_samples = lost_samples  # those that are known exactly
        self._anchor: tuple[int, float, int] | None = None
        self.reset()

    def reset(self) -> None:
        self.ready = False
        self.losses = LossDetector()
        self.offset_s = self._steady_offset_s = math.inf
        self._first_s = self._last_s = self._steady_since_s = math.nan

    def observe(self, end_index: int, now_s: float) -> None:
        """Every sample before `end_index` had arrived by `now_s`."""
        if math.isnan(self._first_s):
            self._first_s = self._last_s = now_s
        self.offset_s = min(
            self.offset_s + DRIFT * (now_s - self._last_s),
            now_s - (end_index + self.lost_samples) / self._rate,
        )
        self._last_s = now_s
        # Sources start with a backlog. Until it is drained the bound keeps falling.
        if self.offset_s < self._steady_offset_s - CATCH_UP_S:
            self._steady_offset_s, self._steady_since_s = self.offset_s, now_s
        elif now_s - self._steady_since_s >= STEADY_S:
            self.ready = True
        if now_s - self._first_s > WARM_UP_LIMIT_S:
            self.ready = True

    def watch(self, end_index: int, queued: int, now_s: float) -> None:
        """Look for untagged losses. `queued` more samples have left the source, and not arrived."""
        sent = end_index + queued
        late_s = now_s - (sent + self.lost_samples) / self._rate
        self.offset_s += self.losses.observe(sent, late_s, now_s, queued / self._rate)

    def stamp(self, index: int, seconds: int, fraction: float) -> int | None:
        """Take an `rx_time`. Returns the samples lost before `index`, or None if it cannot tell."""
        if self._anchor is not None:
            first_seconds, first_fraction, first_position = self._anchor
            elapsed_s = seconds - first_seconds + (fraction - first_fraction)
            gap = first_position + round(elapsed_s * self._rate) - (index + self.lost_samples)
            waited_s = self._last_s - self.offset_s - (index + self.lost_samples) / self._rate
            # A step back, or further ahead than any lag explains, means the radio's time was set.
            if 0 <= gap <= (max(waited_s, 0) + 60) * self._rate:
                self.lost_samples += gap
                return gap
            self.reset()
        self._anchor = seconds, fraction, index + self.lost_samples
        return None

    def index_at(self, time_s: float) -> int:
        """The first sample that cannot have arrived before `time_s`."""
        index = math.ceil((time_s - self.offset_s) * self._rate) - self.lost_samples
        return max(index, self.losses.sure_from)

    def lag_s(self, index: int, now_s: float) -> float:
        return (self.index_at(now_s) - index) / self._rate
