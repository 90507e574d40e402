"""The sweep's state machine. It deals in sample indices and times, never in samples."""

import itertools
import math
import time
from collections.abc import Callable

import numpy as np

from rulact.acquire.control.progress import Progress
from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.acquire.plan import POWER_ONLY, SweepPlan
from rulact.acquire.timing.clock import StreamClock
from rulact.commands import Command, Reply
from rulact.core.array.geometry import Array
from rulact.core.errors import RigError
from rulact.core.model.calibration import Calibration

MAX_REPEATS = 50
_command_ids = itertools.count(1)


class Sweep:
    """Steps through scans, orientations and beams: command, await the reply, wait, dwell.

    The caller asks `dwell_start` where the next dwell begins, gathers it, and calls `finish_dwell`.
    `send` may call `accept` at once or later, but from the same thread. A scan begins only while
    `may_begin` allows; call `proceed` while the sweep is `held_up`. With `auto` each view waits
    for `decide`.
    """

    def __init__(
        self,
        plan: SweepPlan,
        send: Callable[[Command], None],
        calibration: Calibration | None = None,
        auto: bool = False,
        may_begin: Callable[[], bool] = lambda: True,
    ) -> None:
        self.plan, self._send, self._may_begin = plan, send, may_begin
        self.next_calibration = self._calibration = calibration
        self.clock = StreamClock(plan.sample_rate_hz)
        self.center_hz: float | None = None
        self.findings = {POWER_ONLY.code: POWER_ONLY} if plan.falls_back else {}  # of the whole run
        self.state = "idle"  # or moving, sweeping, paused, done
        self.progress, self.beam = Progress(plan, auto), 0
        self.mark = self.progress  # as it was when the last view began
        self.awaited: Command | None = None
        self.cut_off: RigError | None = None
        self.undecided = False
        self.by_samples = False  # the rig says at which sample it acted, so no clock is needed
        self.add_latency(0)
        self._settle = math.ceil(plan.settle_s * plan.sample_rate_hz)
        self._pose: Reply | None = None
        self._setup: ViewSetup | None = None
        self._weights: Array | None = None
        self._weights_set: Array | None = None
        self.lost = 0  # samples, since the last dwell
        self._repeats = self._index = self._not_before = 0
        self._not_before_s: float | None = None
        self._began = 0.0

    @property
    def active(self) -> bool:
        return self.state in ("moving", "sweeping")

    @property
    def held_up(self) -> bool:
        """Whether the sweep waits on the host, not on the rig or the stream."""
        return self.undecided or (self.state == "moving" and self.awaited is None)

    @property
    def waits_on_clock(self) -> bool:
        return self._not_before_s is not None and self.clock.ready

    @property
    def sweeps_on_clock(self) -> bool:
        """Whether a view is under way whose beams need the clock's phase."""
        under_way = self.state == "sweeping" and self.beam > 0 and not self.undecided
        return under_way and self.plan.phase_reference == "clock" and not self.plan.power_only

    def add_latency(self, samples: int) -> None:
        """Wait this much longer than the plan says, for the filters before the controller."""
        self._latency = math.ceil(self.plan.latency_s * self.plan.sample_rate_hz) + samples

    def start(self, index: int) -> None:
        """Begin a scan, or go on after a pause from the first beam of the orientation."""
        if self.state == "idle":
            self.progress.begin_scan()
            self.state = "moving"
            self._leave(index)
        elif self.state == "paused" and self.undecided:
            self.state = "sweeping"
        elif self.state == "paused" and self._pose is not None:
            self._begin_view(index)
        elif self.state == "paused":
            self.state, self._index = "moving", index
            self.proceed()

    def pause(self) -> None:
        if self.active:
            self.state = "paused"

    def abandon(self) -> None:
        """Give up the present scan; `start` begins a new one."""
        if self.state != "done":
            self.state, self.awaited, self.undecided = "idle", None, False

    def end(self) -> str | None:
        """The stream has ended. Says what is missing of a scan under way."""
        state, self.state, self.awaited = self.state, "done", None
        given_up = state == "idle" and self.progress.scan >= 0
        return None if given_up else f"the stream ended after {self.progress}"

    def restart(self, samples_read: int, unread: Progress | None) -> bool:
        """After `unlock`, where the stream counts from 0 again. Returns whether the scan ran.

        The sweep pauses before the move to the present view, or to an earlier one whose dwells
        were left `unread` in the buffer.
        """
        progress = self.progress = unread or self.progress
        if not self.by_samples:
            self.clock = StreamClock(
                self.plan.sample_rate_hz, self.clock.lost_samples + samples_read
            )
            progress.lose_phase()
        running = self.active or (unread is not None and self.state == "done")
        self.state = "paused" if running else self.state
        self.awaited = self._pose = self._not_before_s = None
        self.undecided, self._not_before = False, 0
        return running

    def proceed(self) -> None:
        """Command the next move, if it is due."""
        progress = self.progress
        if self.state != "moving" or self.awaited:
            return
        if not progress.measured:
            if not self._may_begin():
                return
            self._calibration = self.next_calibration
        self._began, hold = time.time(), self._settle
        if self.plan.receiver == "digital":
            hold += self._latency + self.plan.dwell_samples
        self._command("move", self._index, hold, progress.target, None)

    def accept(self, reply: Reply, time_s: float) -> None:
        command = self.awaited
        if command is None or reply.id != command.id:
            return
        if reply.error:
            raise RigError(f"the rig could not carry out a {command.kind}: {reply.error}")
        self.awaited, self.by_samples = None, reply.sample is not None
        moved = command.kind == "move"
        wait = self._latency + self._settle * moved
        if reply.sample is None:
            deadline_s = time_s + wait / self.plan.sample_rate_hz
            self._not_before_s = max(self._not_before_s or deadline_s, deadline_s)
        else:
            self._not_before = max(self._not_before, reply.sample + wait)
        if moved:
            self._pose = reply
            self.progress.phase_locked &= not reply.phase_lost
            if self.state == "moving":
                self._begin_view(max(command.at_sample, (reply.sample or 0) + self._settle), True)
        elif reply.weights is not None or self._calibration or self.plan.beam_weights is not None:
            self._weights_set = self._effective(command, reply)

    def dwell_start(self, index: int) -> int | None:
        """The first usable sample from `index` on, or None while there is none to be had."""
        if self.state != "sweeping" or self.awaited or self.undecided:
            return None
        start = max(index, self._not_before)
        if self._not_before_s is None:
            return start
        # Wait until a jump in the arrival times proves to be lag or loss: a loss ends the lock.
        if not self.clock.ready or (
            self.clock.losses.jump_pending and self.progress.needs_clock_phase
        ):
            return None
        return max(start, self.clock.index_at(self._not_before_s))

    def finish_dwell(self, end: int) -> Dwell:
        """Label the dwell that ends before sample `end`, and command the next."""
        progress = self.progress
        if self._setup is None or not self.beam:
            assert self._pose is not None
            self.mark = progress.copy()
            self._setup = progress.describe(self._pose, self.center_hz, self._calibration)
            self._setup.move_time = self._began
            self._setup.findings += tuple(self.findings.values())
        start = end - self.plan.dwell_samples + self.clock.lost_samples
        dwell = Dwell(self._setup, self.beam, start, self._weights_set, self._repeats, self.lost)
        self._repeats, self.lost, self._not_before_s = 0, 0, None
        progress.measured = True
        self.beam += 1
        if self.beam < self.plan.beams:
            self._steer(end)
        elif progress.may_stop:
            self.undecided, self._index = True, end
        else:
            self._end_view(end)
        return dwell

    def decide(self, enough: bool) -> None:
        """Say whether the view just measured ends the scan. Its setup changes to match."""
        assert self._setup is not None
        if enough:
            self.progress.cut_short(self._setup)
        self.undecided = False
        self._end_view(self._index)

    def disrupt(
        self, index: int, in_dwell: bool, phase_lost: bool, stale: bool, lost: int = 0
    ) -> None:
        """The stream broke before sample `index`; after a retune the next samples are `stale`."""
        self.lost += lost if self.active else 0
        if stale:
            self._not_before = max(self._not_before, index + self._latency)
        if phase_lost:
            self.progress.lose_phase()
        if self.state != "sweeping" or self.undecided:
            return
        restart = phase_lost and self.sweeps_on_clock
        self._repeats += in_dwell or restart
        if self._repeats > MAX_REPEATS:
            raise RigError(
                f"overflows or retunes spoilt one dwell {MAX_REPEATS} times; "
                "lower the sample rate or shorten the dwell"
            )
        if restart:
            self._begin_view(index)
        else:
            self._hold(index)

    def go_back(self, mark: Progress, index: int) -> None:
        """Measure again from the view of this scan at which `mark` was taken."""
        there, self.progress = mark.view == self.progress.view, mark
        if there and self.state == "sweeping":
            self._begin_view(index)
        elif not there:
            self.state, self.awaited = "moving", None
            self._leave(index)

    def _end_view(self, index: int) -> None:
        if not self.progress.advance():
            self.state = "done"
            return
        if self.state != "paused":
            self.state = "moving"
        self._leave(index)

    def _leave(self, index: int) -> None:
        self.beam, self._pose, self._index = 0, None, index
        self.proceed()

    def _begin_view(self, index: int, just_moved: bool = False) -> None:
        self.state, self.beam = "sweeping", 0
        self._weights = self.plan.weights(self.plan.axes[self.progress.orientation])
        if self._weights is None:
            if not just_moved:
                self._hold(index)
            return
        if self._calibration and self.plan.receiver != "single":
            # Beam powers cannot be corrected afterwards, so the beams themselves are.
            gains = self._calibration.usable_gains
            self._weights = self._weights * (np.abs(gains).min() / gains)
        self._steer(index)

    def _steer(self, index: int) -> None:
        assert self._weights is not None
        self._weights_set = None
        hold = self._latency + self.plan.dwell_samples
        self._command("beam", index, hold, None, self._weights[self.beam])

    def _hold(self, index: int) -> None:
        hold = max(self._not_before - index, 0) + self.plan.dwell_samples
        self._send(Command(next(_command_ids), "hold", index, hold, self.plan.dwell_samples))

    def _command(self, kind: str, index: int, hold: int, *target: Array | None) -> None:
        length = self.plan.dwell_samples
        self.awaited = Command(next(_command_ids), kind, index, hold, length, *target)
        self._send(self.awaited)

    def _effective(self, command: Command, reply: Reply) -> Array:
        weights = np.asarray(command.weights if reply.weights is None else reply.weights, complex)
        if weights.shape != (self.plan.elements,) or not np.isfinite(weights).all():
            raise RigError(f"the beamformer must report {self.plan.elements} finite weights")
        return weights * self._calibration.usable_gains if self._calibration else weights
