"""The orientation controller."""

import time
import warnings
from collections import deque
from collections.abc import Sequence
from typing import Any

import pmt

from rulact.acquire.cutter import STREAM_TAGS, DwellCutter
from rulact.acquire.dwell import Dwell
from rulact.acquire.plan import SweepPlan
from rulact.acquire.sweep import Sweep
from rulact.blocks.runtime import pmt_codec
from rulact.blocks.runtime.dwell_tags import DwellWriter
from rulact.blocks.runtime.lifecycle import log
from rulact.blocks.runtime.messages import make_pdu, read_message
from rulact.blocks.runtime.parameters import axes_from, calibration_from
from rulact.blocks.runtime.rig_link import RigLink
from rulact.blocks.runtime.streams import buffer_items
from rulact.core import checks
from rulact.core.calibration import Calibration
from rulact.core.errors import InputError, RigError, RulactWarning
from rulact.core.geometry import Array
from rulact.hardware.driver_thread import check_drivers
from rulact.hardware.protocols import Beamformer, Positioner

ACTIONS = ("start", "pause", "stop", "status")
STATUS_INTERVAL_S = 0.2


class orientation_controller(DwellWriter):
    """Steps through orientations and beams, and passes on only whole, tagged dwells.

    Further keywords are the fields of `SweepPlan`. Commands go to the `positioner` and
    `beamformer` drivers, or, where there is none, out of the `command` port.
    """

    def __init__(
        self,
        *,
        axes: Any = 7,
        vector: bool = True,
        positioner: Positioner | None = None,
        beamformer: Beamformer | None = None,
        calibration: Any = None,
        autostart: bool = True,
        **settings: Any,
    ) -> None:
        plan = SweepPlan(axes_from(axes), **settings)
        check_drivers(positioner, beamformer)
        super().__init__("orientation_controller", plan.channels, vector, has_input=True)
        self.plan, self._autostart = plan, bool(autostart)
        self._drivers = positioner, beamformer
        self._actions: deque[str] = deque()
        self._link: RigLink | None = None
        self._sweep = Sweep(plan, lambda command: None)
        self.set_calibration(calibration)
        for message in plan.warnings if len(plan.axes) > 1 else ():
            warnings.warn(message, RulactWarning, stacklevel=2)
        # The scheduler sizes the source's buffer by our rate; a large one rides out pauses.
        self.set_relative_rate(1, buffer_items(plan.channels, vector) // 2)
        self.listen("reply", self._on_reply)
        self.listen("control", self._on_control)
        self.add_output("command", "status")

    @property
    def status(self) -> dict[str, Any]:
        """`state` is idle, moving, sweeping, paused, done or failed."""
        sweep, plan = self._sweep, self.plan
        return {
            "state": "failed" if self.error else sweep.state,
            "scan": max(sweep.scan, 0),
            "scans": plan.scans,
            "orientation": sweep.orientation,
            "orientations": len(plan.axes),
            "beam": min(sweep.beam, plan.beams),
            "beams": plan.beams,
            "error": str(self.error) if self.error else None,
        }

    def control(self, action: str) -> None:
        """One of start (a scan, or a paused one again), pause, stop, and status (publish it)."""
        self._actions.append(checks.choice("a control message", action, ACTIONS))

    def set_calibration(self, calibration: Any) -> None:
        """Takes effect when the next scan begins."""
        loaded = calibration_from(calibration)
        if loaded:
            loaded.require_elements(self.plan.elements)
        self._sweep.next_calibration = loaded

    def on_start(self) -> None:
        self._link = RigLink(self, self.plan, *self._drivers)
        self._sweep = Sweep(self.plan, self._link.send, self._sweep.next_calibration)
        self._cutter = DwellCutter(self._sweep)
        self._heard_s = self._reported_s = time.monotonic()
        self._reported: object = None
        self._tags_done = -1
        if self._autostart:
            self._actions.appendleft("start")

    def on_stop(self) -> None:
        self._actions.clear()
        if self._link is not None:
            self._link.close()
        sweep = self._sweep
        if sweep.state == "done" and not self.has_listeners("command", ours=True):
            # A radio learns that its reader has ended only once its buffer is full, if ever.
            self.stop_flowgraph_soon(unless=lambda: self._sweep is not sweep)

    def fail(self, error: BaseException) -> None:
        if self.error is None and self.has_listeners("status"):
            failed = self.status | {"state": "failed", "error": str(error)}
            self.publish("status", make_pdu("status", failed))
        super().fail(error)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Asking for no input is how the block gets to run while the stream is silent."""
        if self.error or self._link is None or self._sweep.state == "done":
            return [0] * ninputs
        now_s = time.monotonic()
        due = self.unsent or self._actions or self._link.replies or self._silent(now_s)
        return [0 if due or self._link.problem(self._sweep.awaited, now_s) else 1] * ninputs

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        base, count, now_s = self.nitems_read(0), min(map(len, inputs)), time.monotonic()
        if self._sweep.state == "done" and not self.unsent:
            self.consume_each(count)
            return self.wind_down()
        produced = self.write_unsent(outputs)
        # A reply sent before these samples may have come since GNU Radio last looked.
        self.drain("reply")
        if count:
            self._heard_s = now_s
        self._attend(base, now_s)
        used = 0
        for end, tags in self._stretches(base, count, len(inputs)):
            if end > used:
                self._cutter.note_arrival(base + end, now_s)
                used, produced = self._cut(inputs, outputs, base, used, end, produced)
            if used < end:
                break
            if tags:
                self._cutter.note_tags(base + end, tags)
                self._tags_done = base + end
        self._cutter.check_lag(base + count, now_s)
        self.consume_each(used)
        self._report(now_s)
        return produced

    def _cut(
        self,
        inputs: Sequence[Array],
        outputs: Sequence[Array],
        base: int,
        used: int,
        end: int,
        produced: int,
    ) -> tuple[int, int]:
        length, room = self.plan.dwell_samples, len(outputs[0])
        # Dwells that follow one another in the input are copied in one piece.
        run: list[Dwell] = []
        run_end = 0

        def write_run() -> int:
            samples = [port[run_end - len(run) * length : run_end] for port in inputs]
            return self.write_dwells(run, samples, outputs, produced) if run else produced

        while used < end and produced + len(run) * length < room:
            self._take_replies()
            used, dwell, samples = self._cutter.cut(inputs, base, used, end)
            if dwell is None:
                continue
            if used < length:  # it began in an earlier call
                produced = self.write_dwells([dwell], samples, outputs, produced)
                continue
            if used - length != run_end:
                produced, run = write_run(), []
            run.append(dwell)
            run_end = used
        return used, write_run()

    def _stretches(self, base: int, count: int, ports: int) -> list[tuple[int, dict[str, Any]]]:
        """The ends of the stretches between the radio's tags, each with the tags that follow it."""
        found: dict[int, dict[str, Any]] = {}
        for port in reversed(range(ports)):
            for tag in self.gateway.get_tags_in_range(port, base, base + count):
                if tag.offset > self._tags_done and (key := str(tag.key)) in STREAM_TAGS:
                    found.setdefault(tag.offset - base, {})[key] = pmt.to_python(tag.value)
        return [*sorted(found.items()), (count, {})]

    def _attend(self, index: int, now_s: float) -> None:
        sweep = self._sweep
        assert self._link is not None
        while self._actions:
            action, was_active = self._actions.popleft(), sweep.active
            if action == "start":
                sweep.start(index)
            elif action == "pause":
                sweep.pause()
            elif action == "stop":
                sweep.abandon()
            if sweep.active != was_active:
                self._cutter.drop_partial()
                self._heard_s = now_s
            self._reported = None
        self._take_replies()
        problem = self._link.problem(sweep.awaited, now_s)
        if problem:
            raise problem
        if self._silent(now_s):
            raise RigError(f"no samples came for {self.plan.stream_timeout_s:g} s: check the radio")

    def _take_replies(self) -> None:
        assert self._link is not None
        while self._link.replies:
            self._sweep.accept(*self._link.replies.popleft())

    def _silent(self, now_s: float) -> bool:
        return self._sweep.active and now_s - self._heard_s > self.plan.stream_timeout_s

    def _report(self, now_s: float) -> None:
        sweep = self._sweep
        stage = sweep.state, sweep.scan, sweep.view
        if stage != self._reported or (
            sweep.active and now_s > self._reported_s + STATUS_INTERVAL_S
        ):
            self._reported, self._reported_s = stage, now_s
            if self.has_listeners("status"):
                self.publish("status", make_pdu("status", self.status))

    def _on_reply(self, message: Any) -> None:
        if self._link is not None:
            self._link.take_message(message)

    def _on_control(self, message: Any) -> None:
        """A symbol, a button's (key . symbol) pair, a dict with `action`, or a calibration."""
        try:
            if pmt.is_pdu(message) and pmt.dict_has_key(pmt.car(message), pmt.intern("json")):
                self.set_calibration(Calibration.from_fields(read_message(message).header))
            elif pmt.is_dict(message) or pmt.is_pdu(message):
                self.control(pmt_codec.from_dict(message)["action"])
            else:
                self.control(str(pmt.cdr(message) if pmt.is_pair(message) else message))
        except (InputError, KeyError, TypeError) as error:
            log.warning("ignored a control message: %s", error)
