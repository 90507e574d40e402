"""Detects untagged sample losses from arrival times alone: a step detector on the delay's floor.

    lateness = arrival time - index / rate

Lag and loss both raise it. Samples that lag come in a rush afterwards, so lateness falls again.
After a loss they come as evenly as before, and it stays level. Time is cut into spans, and a rise
of the least lateness that holds over three spans is a loss. The rougher the arrivals, the larger
the rise must be and the longer the spans, since a starved sender lags unevenly.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

DRIFT = 200e-6  # the most that the radio's clock may run slow against the host's
LEAST_S = 0.005  # the smallest loss to report; the host's scheduling alone makes such rises
SPAN_S = 0.06  # longer spans mistake less lag for loss, and hold up the sweep longer after a jump
LOSSY_SPAN_S = 0.01  # once samples are known to go missing, a rise needs less proof
# Slopes of lateness. Below these the stream is catching up; above, it stalls or has another rate.
FLATTEST, STEEPEST = 0.02, 0.25
TOO_ROUGH_S, ROUGHEST_S = 0.02, 0.1  # no loss is confirmed above the first; the second is a cap
MEMORY_S = 5.0  # roughness decays over this: caution after a stall against sensitivity
USUAL_GROWTH = 0.002  # how fast a new unevenness becomes the usual one
PENDING_SPANS = 8  # the longest that a jump may stay undecided


@dataclass(slots=True)
class _Span:
    began_s: float
    index: int
    low_s: float
    high_s: float
    pause_s: float = 0.0  # the longest before an arrival


class LossDetector:
    """`lost_s` is the time lost so far, and every sample from `sure_from` on came after that.

    `jumped_s` is by how much the last arrival was later than the one before, if that is unusual.
    After such a jump, `jump_pending` is true until it has proved to be lag or loss.
    """

    def __init__(self) -> None:
        self.sure_from = 0
        self.abrupt = False  # whether the last loss was a dropout from a sound stream
        self.jumped_s = self._frame_s = self._spread_s = self._rough_s = self._excess_s = 0.0
        self._spans: deque[_Span] = deque(maxlen=3)
        self._span: _Span | None = None
        self._least_s = self._floor_s = self._late_s = self._jitter_s = self._usual_s = math.inf
        self._now_s, self._pending_spans = -math.inf, 0

    @property
    def lost_s(self) -> float:
        return self._floor_s - self._least_s if self._span else 0.0

    @property
    def jump_pending(self) -> bool:
        return self._pending_spans > 0

    @property
    def _noise_s(self) -> float:
        return LEAST_S + 3 * self._rough_s

    @property
    def _lossy(self) -> bool:
        return self.lost_s > self._noise_s

    def observe(self, index: int, late_s: float, now_s: float, queued_s: float = 0.0) -> float:
        """The source has sent `index` samples, the last `queued_s` of which wait in the flowgraph.

        Returns the time that has just proved lost.
        """
        span, rise_s = self._span, 0.0
        drift_s = DRIFT * (now_s - self._now_s) if span else 0.0
        self._least_s = min(self._least_s + drift_s, late_s)
        self._floor_s = min(self._floor_s + drift_s, late_s)
        if span is None or now_s - span.began_s >= max(self._length_s(span), queued_s):
            rise_s = self._close(span) if span else 0.0
            self._pending_spans -= self.jump_pending
            self._span = span = _Span(now_s, index, late_s, late_s)
        span.low_s, span.high_s = min(span.low_s, late_s), max(span.high_s, late_s)
        span.pause_s = max(span.pause_s, now_s - self._now_s)

        self.jumped_s = late_s - self._late_s if late_s - self._late_s > self._jitter_s else 0.0
        if late_s - self._floor_s <= self._noise_s or self._lossy:
            self._pending_spans = 0
        elif self.jumped_s and not self.jump_pending:
            self._pending_spans = PENDING_SPANS
        self._late_s, self._now_s = late_s, now_s
        return rise_s

    def _length_s(self, span: _Span) -> float:
        # A sender may catch up slowly, so a larger rise needs longer spans to be confirmed.
        least_s, times = (LOSSY_SPAN_S, 2) if self._lossy else (SPAN_S, 20)
        least_s = max(least_s, self._spread_s / 2)  # a frame's pieces belong in one span
        return max(least_s, times * self._rough_s, (span.low_s - self._floor_s) / 8)

    def _close(self, span: _Span) -> float:
        """Raise the floor if the last three spans lie level above it."""
        self._spans.append(span)
        if len(self._spans) < 3:
            return 0.0
        self._measure_roughness()
        first, middle, last = self._spans
        level = last.low_s >= first.low_s - DRIFT * (last.began_s - first.began_s) and all(
            -FLATTEST <= (b.low_s - a.low_s) / (b.began_s - a.began_s) <= STEEPEST
            for a, b in ((first, middle), (middle, last))
        )
        rise_s = min(first.low_s, middle.low_s, last.low_s) - self._floor_s
        least_s = self._rough_s / 2 if self._lossy else self._noise_s
        # A source that sends frames loses whole ones, and its arrivals are too few to time finely.
        calm = self._rough_s <= max(TOO_ROUGH_S, self._usual_s / 16)
        if not level or not calm or rise_s <= least_s + self._frame_s / 2:
            return 0.0
        self._floor_s += rise_s
        self.sure_from = first.index
        self.abrupt = self.jump_pending
        return rise_s

    def _measure_roughness(self) -> None:
        """Roughness is what no loss explains: a fall of lateness, or a new unevenness."""
        _, before, last = self._spans
        self._frame_s = median(span.pause_s for span in self._spans)
        self._spread_s = median(span.high_s - span.low_s for span in self._spans)
        self._jitter_s = LEAST_S + self._frame_s / 2 + self._spread_s
        elapsed_s = last.began_s - before.began_s
        uneven_s = min(span.pause_s + span.high_s - span.low_s for span in self._spans)
        on_time = last.low_s < self._floor_s + 2 * LEAST_S
        most_s = math.inf if on_time else self._usual_s + USUAL_GROWTH * elapsed_s
        self._usual_s = min(uneven_s, most_s)
        wider_s = uneven_s - self._usual_s - max(LEAST_S, self._usual_s / 5)
        kept = math.exp(-elapsed_s / MEMORY_S)
        fall_s = min(before.low_s - last.low_s, self._excess_s)  # a first backlog's does not count
        self._rough_s = min(max(kept * self._rough_s, fall_s, wider_s), ROUGHEST_S)
        self._excess_s = last.low_s - self._least_s
