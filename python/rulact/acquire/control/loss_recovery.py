"""What the sweep does when its clock finds untagged losses, or finds that it was wrong."""

from rulact.acquire.control.progress import Progress
from rulact.acquire.control.sweep import Sweep
from rulact.acquire.timing.losses import LEAST_S

REPEAT_SHARE = 0.15  # of a scan's dwells: the most that a small loss is worth measuring again
MOST_RECALLS = 3  # in a scan
FAST = 1e-3  # the most that a stream may run ahead of its stated rate
BROKEN_SWEEP_WARNING = (
    "samples were lost during sweeps, which breaks the phase from beam to beam: lower the sample "
    'rate, or use a reference antenna or receiver="analog-power"'
)
UNSTEADY_WARNING = (
    "the stream's delay kept falling, so some dwells may hold samples of an earlier beam or pose: "
    "check sample_rate_hz, lighten the host's load, or raise latency_s"
)


class LossMender:
    """A loss is reported, ends a shared clock's phase lock, and repeats a view across a dropout.

    A sender that lags steadily passes for one that loses, or at the start for one on time, until
    it catches up. Dwells taken meanwhile may hold another beam's samples, so they are taken again.
    """

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._lost_s = 0.0
        # Each rising offset of the clock that dwells went by, with the first view that did.
        self._believed: list[tuple[float, Progress]] = []
        self._scan, self._repeated, self._recalls = -1, False, 0

    def mend(self, index: int, now_s: float) -> bool:
        """Act on the clock's news, at sample `index`. Returns whether a view begins again."""
        sweep, clock, believed = self._sweep, self._sweep.clock, self._believed
        if sweep.progress.scan != self._scan:
            self._scan, self._repeated, self._recalls = sweep.progress.scan, False, 0
            believed.clear()
        more_s, offset_s = clock.losses.lost_s - self._lost_s, clock.offset_s + FAST * now_s
        if clock.ready and sweep.active and not sweep.undecided:
            if not sweep.progress.measured:
                believed.clear()
            if not believed or offset_s > believed[-1][0] + LEAST_S or more_s > LEAST_S:
                believed.append((offset_s, sweep.progress.copy()))
            highest_s = offset_s + max(2 * LEAST_S, sweep.plan.latency_s / 4)
            if believed[-1][0] > highest_s:
                self._lost_s = clock.losses.lost_s
                return self._recall(index, highest_s)
        if more_s <= LEAST_S:
            return False
        self._lost_s += more_s
        return self._take_loss(index, more_s)

    def _take_loss(self, index: int, lost_s: float) -> bool:
        sweep, plan, progress = self._sweep, self._sweep.plan, self._sweep.progress
        # Before the first dwell a loss is harmless, but a long one may be a lag that stays.
        if sweep.state in ("idle", "done") or not (progress.measured or lost_s > plan.latency_s):
            return False
        sweep.lost += round(lost_s * plan.sample_rate_hz)
        progress.lose_phase()
        if not sweep.sweeps_on_clock:
            return False
        worth = REPEAT_SHARE * progress.count + 3 * lost_s / plan.view_duration_s
        if self._repeated or not sweep.clock.losses.abrupt or sweep.beam / plan.beams > worth:
            progress.warn(BROKEN_SWEEP_WARNING)
            return False
        self._repeated = True
        sweep.go_back(progress, index)
        return True

    def _recall(self, index: int, highest_s: float) -> bool:
        sweep, mark = self._sweep, self._sweep.progress
        while self._believed and self._believed[-1][0] > highest_s:
            mark = self._believed.pop()[1]
        self._recalls += 1
        if self._recalls > MOST_RECALLS:
            sweep.progress.warn(UNSTEADY_WARNING)
            return False
        sweep.lost = 0
        sweep.go_back(mark, index)
        return True
