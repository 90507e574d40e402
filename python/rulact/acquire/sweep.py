"""The sweep's state machine. It deals in sample indices and times, never in samples."""

import itertools
import secrets
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from rulact.acquire.clock import StreamClock
from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.acquire.plan import SweepPlan
from rulact.core.calibration import Calibration
from rulact.core.commands import Command, Reply
from rulact.core.errors import RigError
from rulact.core.geometry import Array, checked_axes

MAX_REPEATS = 50
_command_ids = itertools.count(1)


class Sweep:
    """Steps through scans, orientations and beams: command, await the reply, wait, dwell.

    The caller asks `dwell_start` where the next dwell begins, gathers it, and calls `finish_dwell`.
    `send` may call `accept` at once or later, but from the same thread.
    """

    def __init__(
        self,
        plan: SweepPlan,
        send: Callable[[Command], None],
        calibration: Calibration | None = None,
    ) -> None:
        self.plan, self._send = plan, send
        self.next_calibration = self._calibration = calibration
        self.clock = StreamClock(plan.sample_rate_hz)
        self.carrier_hz = plan.carrier_hz
        self.warnings = plan.fallback_warnings
        self.state = "idle"  # or moving, sweeping, paused, done
        self.scan, self.view, self.beam = -1, 0, 0
        self.awaited: Command | None = None
        self._run = secrets.randbits(31)
        self._scans_done = 0
        self._views = len(plan.axes) + plan.check_drift
        self._latency = int(np.ceil(plan.latency_s * plan.sample_rate_hz))
        self._settle = int(np.ceil(plan.settle_s * plan.sample_rate_hz))
        self._pose: Reply | None = None
        self._setup: ViewSetup | None = None
        self._weights: Array | None = None
        self._weights_set: Array | None = None
        self._phase_locked = True
        self._measured = False
        self._repeats = 0
        self._began = 0.0
        self._not_before = 0
        self._not_before_s: float | None = None

    @property
    def active(self) -> bool:
        return self.state in ("moving", "sweeping")

    @property
    def waits_on_clock(self) -> bool:
        return self._not_before_s is not None and self.clock.ready

    @property
    def orientation(self) -> int:
        return self.view % len(self.plan.axes)

    def start(self, index: int) -> None:
        """Begin a scan, or go on after a pause from the first beam of the orientation."""
        if self.state == "idle":
            self._begin_scan(index)
        elif self.state == "paused" and self._pose is not None:
            self._begin_view(index)
        elif self.state == "paused":
            self.state = "moving"

    def pause(self) -> None:
        if self.active:
            self.state = "paused"

    def abandon(self) -> None:
        """Give up the present scan; `start` begins a new one."""
        if self.state != "done":
            self.state, self.awaited = "idle", None

    def accept(self, reply: Reply, time_s: float) -> None:
        command = self.awaited
        if command is None or reply.id != command.id:
            return
        if reply.error:
            raise RigError(f"the rig could not carry out a {command.kind}: {reply.error}")
        self.awaited = None
        moved = command.kind == "move"
        wait = self._latency + self._settle * moved
        if reply.sample is None:
            deadline_s = time_s + wait / self.plan.sample_rate_hz
            self._not_before_s = max(self._not_before_s or deadline_s, deadline_s)
        else:
            self._not_before = max(self._not_before, reply.sample + wait)
        if moved:
            self._pose = reply
            self._phase_locked &= not reply.phase_lost
            if self.state == "moving":
                self._begin_view(max(command.at_sample, (reply.sample or 0) + self._settle), True)
        elif reply.weights is not None or self._calibration or self.plan.beam_weights is not None:
            self._weights_set = self._effective(command, reply)

    def dwell_start(self, index: int) -> int | None:
        """The first usable sample from `index` on, or None while there is none to be had."""
        if self.state != "sweeping" or self.awaited:
            return None
        start = max(index, self._not_before)
        if self._not_before_s is None:
            return start
        return max(start, self.clock.index_at(self._not_before_s)) if self.clock.ready else None

    def finish_dwell(self, end: int) -> Dwell:
        """Label the dwell that ends before sample `end`, and command the next."""
        if self._setup is None or not self.beam:
            self._setup = self._describe_view()
        start = end - self.plan.dwell_samples + self.clock.lost_samples
        dwell = Dwell(self._setup, self.beam, start, self._weights_set, self._repeats)
        self._repeats, self._measured, self._not_before_s = 0, True, None
        self.beam += 1
        if self.beam < self.plan.beams:
            self._steer(end)
        elif self.view + 1 < self._views:
            self._move(self.view + 1, end)
        else:
            self._scans_done += 1
            if self._scans_done == self.plan.scans:
                self.state = "done"
            else:
                self._begin_scan(end)
        return dwell

    def disrupt(self, index: int, in_dwell: bool, phase_lost: bool, stale: bool) -> None:
        """The stream broke before sample `index`; after a retune the next samples are `stale`."""
        if stale:
            self._not_before = max(self._not_before, index + self._latency)
        by_clock = phase_lost and self.plan.phase_reference == "clock"
        if by_clock and self._measured:
            self._phase_locked = False
        if self.state != "sweeping":
            return
        restart = by_clock and self.beam > 0 and not self.plan.power_only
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

    def _begin_scan(self, index: int) -> None:
        self.scan += 1
        self._calibration = self.next_calibration
        first = 0 if self.scan else self.plan.first_orientation
        self._phase_locked, self._measured = self.plan.phase_locked and not first, False
        self._move(first, index)

    def _move(self, view: int, index: int) -> None:
        self.state, self.view, self.beam, self._pose = "moving", view, 0, None
        self._began = time.time()
        hold = self._settle
        if self.plan.receiver == "digital":
            hold += self._latency + self.plan.dwell_samples
        self._command("move", index, hold, axis=self.plan.axes[self.orientation])

    def _begin_view(self, index: int, just_moved: bool = False) -> None:
        self.state, self.beam = "sweeping", 0
        self._weights = self.plan.weights(self.plan.axes[self.orientation])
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
        self._command("beam", index, hold, weights=self._weights[self.beam])

    def _hold(self, index: int) -> None:
        hold = max(self._not_before - index, 0) + self.plan.dwell_samples
        self._send(Command(next(_command_ids), "hold", index, hold, self.plan.dwell_samples))

    def _command(self, kind: str, index: int, hold: int, **target: Array) -> None:
        self.awaited = Command(
            next(_command_ids), kind, index, hold, self.plan.dwell_samples, **target
        )
        self._send(self.awaited)

    def _effective(self, command: Command, reply: Reply) -> Array:
        weights = np.asarray(command.weights if reply.weights is None else reply.weights, complex)
        if weights.shape != (self.plan.elements,) or not np.isfinite(weights).all():
            raise RigError(f"the beamformer must report {self.plan.elements} finite weights")
        return weights * self._calibration.usable_gains if self._calibration else weights

    def _describe_view(self) -> ViewSetup:
        plan, pose = self.plan, self._pose
        assert pose is not None
        aimed = plan.axes[self.orientation]
        reached = aimed if pose.axis is None else checked_axes(pose.axis, "the axis reached")[0]
        return ViewSetup(
            run=self._run,
            scan=self.scan,
            orientation=self.orientation,
            orientations=len(plan.axes),
            axis=reached.tolist(),
            receiver=plan.measures_as,
            elements=plan.elements,
            spacing=plan.spacing,
            beams=plan.beams,
            dwell_samples=plan.dwell_samples,
            sample_rate_hz=plan.sample_rate_hz,
            phase_reference=plan.phase_reference,
            phase_locked=bool(self._phase_locked),
            final=self.view + 1 == self._views,
            recheck=self.view == len(plan.axes),
            continuous=not plan.scans,
            time=time.time(),
            move_time=self._began,
            carrier_hz=self.carrier_hz,
            element_pattern=pose.element_pattern or plan.element_pattern,
            boresight=_listed(pose.boresight),
            center=_listed(pose.center),
            angles_deg=_listed(pose.angles_deg),
            beam_steps=_listed(plan.beam_steps),
            grid_step_deg=plan.grid_step_deg,
            aimed_axis=aimed.tolist() if plan.grid_step_deg else None,
            calibration=self._calibration.to_fields() if self._calibration else None,
            warnings=list(self.warnings),
        )


def _listed(values: Any) -> list[float] | None:
    return None if values is None else [float(value) for value in values]
