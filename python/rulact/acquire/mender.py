"""What the sweep does about the untagged losses that its clock finds."""

from collections import deque

from rulact.acquire.losses import LEAST_S
from rulact.acquire.progress import Progress
from rulact.acquire.sweep import Sweep

REPEAT_SHARE = 0.15  # of a scan's dwells: the most that a small loss is worth measuring again
MOST_RECALLS = 3  # in a scan


class LossMender:
    """A loss is reported, ends a shared clock's phase lock, and repeats a view across a dropout.

    A sender that lags steadily passes for one that loses, until it catches up. The dwells since
    then may hold another beam's samples, so the sweep goes back to them.
    """

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._lost_s = 0.0
        self._believed: deque[tuple[float, Progress]] = deque(maxlen=1000)
        self._scan, self._repeated, self._recalls = -1, False, 0

    def mend(self, index: int) -> bool:
        """Act on the clock's news, at sample `index`. Returns whether a view begins again."""
        sweep, lost_s = self._sweep, self._sweep.clock.losses.lost_s
        if sweep.progress.scan != self._scan:
            self._scan, self._repeated, self._recalls = sweep.progress.scan, False, 0
        more_s = lost_s - self._lost_s
        if more_s > LEAST_S:
            self._lost_s = lost_s
            self._believed.append((lost_s, sweep.progress.copy()))
            return self._take_loss(index, more_s)
        harmless_s = max(2 * LEAST_S, sweep.plan.latency_s / 4)
        if -more_s > harmless_s and sweep.active and not sweep.undecided:
            self._lost_s = lost_s
            return self._recall(index, lost_s + harmless_s)
        return False

    def _take_loss(self, index: int, lost_s: float) -> bool:
        sweep, plan, progress = self._sweep, self._sweep.plan, self._sweep.progress
        if not progress.measured or sweep.state in ("idle", "done"):
            return False
        sweep.lost += round(lost_s * plan.sample_rate_hz)
        progress.lose_phase()
        if not sweep.sweeps_on_clock:
            return False
        worth = REPEAT_SHARE * progress.count + 3 * lost_s / plan.view_duration_s
        if self._repeated or not sweep.clock.losses.abrupt or sweep.beam / plan.beams > worth:
            progress.broken = True
            return False
        self._repeated = True
        sweep.go_back(progress, index)
        return True

    def _recall(self, index: int, true_s: float) -> bool:
        sweep, mark = self._sweep, self._sweep.progress
        while self._believed and self._believed[-1][0] > true_s:
            earlier = self._believed.pop()[1]
            mark = earlier if earlier.scan == self._scan else mark
        self._recalls += 1
        if self._recalls > MOST_RECALLS:
            return False
        sweep.lost = 0
        sweep.go_back(mark, index)
        return True
