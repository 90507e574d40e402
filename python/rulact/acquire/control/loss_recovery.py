"""Sample-loss recovery: what the sweep measures again after the clock finds untagged losses."""

from rulact.acquire.control.progress import Progress
from rulact.acquire.control.sweep import Sweep
from rulact.acquire.timing.losses import LEAST_S
from rulact.core.findings import caveat

# The share of a scan's dwells that may be measured again for one small loss: scan time against
# a sweep whose phase is broken.
REPEAT_SHARE = 0.15
MOST_ROLLBACKS = 3  # in one scan; with no limit, an unsteady sender would keep it from ending
MOST_RATE_EXCESS = 1e-3  # the most that a stream may run ahead of its stated rate
BROKEN_SWEEP = caveat(
    "broken_sweep",
    "samples were lost during sweeps, which breaks the phase from beam to beam: lower the sample "
    'rate, or use a reference antenna or receiver="analog-power"',
)
UNSTEADY_DELAY = caveat(
    "unsteady_delay",
    "the stream's delay kept falling, so some dwells may hold samples of an earlier beam or pose: "
    "check sample_rate_hz, lighten the host's load, or raise latency_s",
)


class LossRecovery:
    """A loss is reported, ends a shared clock's phase lock, and repeats a view across a dropout.

    A steady lag of the sender looks like a loss, or at the start like no delay at all, until the
    sender catches up and the clock's offset falls. Dwells timed by the higher offset may
    hold another beam's samples, so the sweep rolls back to the first view that used it.
    """

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._lost_s = 0.0
        # The clock's offsets that timed dwells, rising, each with the first view that it timed.
        self._offsets_used: list[tuple[float, Progress]] = []
        self._scan, self._repeated, self._rollbacks = -1, False, 0

    def recover(self, index: int, now_s: float) -> bool:
        """Act on the clock's offset at sample `index`. Returns whether a view begins again."""
        sweep, clock, used = self._sweep, self._sweep.clock, self._offsets_used
        if sweep.progress.scan != self._scan:
            self._scan, self._repeated, self._rollbacks = sweep.progress.scan, False, 0
            used.clear()
        more_s = clock.losses.lost_s - self._lost_s
        offset_s = clock.offset_s + MOST_RATE_EXCESS * now_s
        if clock.ready and sweep.active and not sweep.undecided:
            if not sweep.progress.measured:
                used.clear()
            if not used or offset_s > used[-1][0] + LEAST_S or more_s > LEAST_S:
                used.append((offset_s, sweep.progress.copy()))
            highest_s = offset_s + max(2 * LEAST_S, sweep.plan.latency_s / 4)
            if used[-1][0] > highest_s:
                self._lost_s = clock.losses.lost_s
                return self._roll_back(index, highest_s)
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
        affordable = REPEAT_SHARE * progress.count + 3 * lost_s / plan.view_duration_s
        if self._repeated or not sweep.clock.losses.abrupt or sweep.beam / plan.beams > affordable:
            progress.report(BROKEN_SWEEP)
            return False
        self._repeated = True
        sweep.go_back(progress, index)
        return True

    def _roll_back(self, index: int, highest_s: float) -> bool:
        sweep, mark = self._sweep, self._sweep.progress
        while self._offsets_used and self._offsets_used[-1][0] > highest_s:
            mark = self._offsets_used.pop()[1]
        self._rollbacks += 1
        if self._rollbacks > MOST_ROLLBACKS:
            sweep.progress.report(UNSTEADY_DELAY)
            return False
        sweep.lost = 0
        sweep.go_back(mark, index)
        return True
