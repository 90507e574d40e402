"""A controller's work from one start of its flowgraph to the next stop: samples in, dwells out."""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import pmt

from rulact.acquire.control.auto_stop import AutoStop
from rulact.acquire.control.cutter import STREAM_TAGS, DwellCutter
from rulact.acquire.control.progress import Progress
from rulact.acquire.control.sweep import Sweep
from rulact.acquire.dwell import Dwell
from rulact.blocks.runtime.dwell_tags import DwellWriter
from rulact.blocks.runtime.rig_link import RigLink
from rulact.blocks.runtime.streams import BUFFER_SAMPLES
from rulact.blocks.runtime.supply import Supply
from rulact.core.array.geometry import Array
from rulact.core.errors import RigError


class Session:
    """Joins the sweep to the rig and to the block's ports. An `auto_stop` gets each view first."""

    def __init__(self, block: DwellWriter, sweep: Sweep, positioner: Any, beamformer: Any) -> None:
        self._block, self.sweep = block, sweep
        self.supply = Supply(block, sweep.plan.sample_rate_hz)
        self.link = RigLink(block, sweep.plan.reply_timeout_s, self.supply, positioner, beamformer)
        sweep.add_latency(self.supply.held)
        self._cutter = DwellCutter(sweep)
        self.auto_stop: AutoStop | None = None
        self.samples_read = 0
        self._last_input_s = time.monotonic()
        self._tags_done = -1
        self._written, self._ended = 0, False
        # Where each view ends in the output, as far back as the buffer may hold them.
        views = BUFFER_SAMPLES // (sweep.plan.dwell_samples * sweep.plan.beams)
        self._marks: deque[tuple[int, Progress]] = deque(maxlen=2 * views + 2)

    def unread(self, items_read: int) -> Progress | None:
        """The place of the first view that ends beyond the items that were read of the output."""
        return next((mark for end, mark in self._marks if end > items_read), None)

    def obey(self, action: str, now_s: float) -> None:
        sweep, was_active = self.sweep, self.sweep.active
        if action == "start":
            sweep.start(self.samples_read)
        elif action == "pause":
            sweep.pause()
        elif action == "stop":
            self.link.halt()
            sweep.abandon()
            self._marks.clear()
            if self.auto_stop is not None:
                self.auto_stop.cancel()
        if sweep.active != was_active:
            self._cutter.drop_partial()
            self._last_input_s = now_s

    def exhausted(self) -> bool:
        """Whether the stream has ended and all of it is used. Call it when there is no input."""
        # Samples may have come just before the end, so it must show in two calls running.
        ended_before, self._ended = self._ended, self.supply.ended
        if ended_before and self.sweep.undecided:
            time.sleep(0.003)
        return ended_before and not self.sweep.undecided

    def work(self, inputs: Sequence[Array], outputs: Sequence[Array], now_s: float) -> int:
        block, sweep, cutter = self._block, self.sweep, self._cutter
        base, count = self.samples_read, min(map(len, inputs))
        produced = block.write_unsent(outputs)
        if self.auto_stop is not None and self.auto_stop.enough is not None and not block.unsent:
            sweep.decide(self.auto_stop.enough)
            produced = self._write(*self.auto_stop.release(), outputs, produced)
            self._marks.append((self._written, sweep.mark))
        if count or sweep.held_up:
            self._last_input_s = now_s
        self._service_rig(now_s)
        stretches = self._stretches(base, count, len(inputs))
        if count and len(stretches) == 1 and not sweep.by_samples:
            queued = max(round(self.supply.waiting()) - count, 0)
            cutter.check_loss(base, base + count, queued, time.monotonic())
        used = 0
        for end, tags in stretches:
            if end > used:
                sweep.clock.observe(base + end, now_s)
                used, produced = self._cut(inputs, outputs, used, end, produced)
            if used < end:
                break
            if tags:
                cutter.note_tags(base + end, tags)
                self._tags_done = base + end
        cutter.check_lag(base + count, now_s)
        block.gateway.consume_each(used)
        self.samples_read += used
        return produced

    def _service_rig(self, now_s: float) -> None:
        sweep, timeout_s = self.sweep, self.sweep.plan.stream_timeout_s
        while self.link.replies:
            sweep.accept(*self.link.replies.popleft())
        sweep.proceed()
        self.link.check(sweep.awaited, now_s)
        if sweep.active and now_s - self._last_input_s > timeout_s:
            raise RigError(f"no samples came for {timeout_s:g} s: check the radio")

    def _cut(
        self, inputs: Sequence[Array], outputs: Sequence[Array], used: int, end: int, produced: int
    ) -> tuple[int, int]:
        sweep, base, replies = self.sweep, self.samples_read, self.link.replies
        length, room = sweep.plan.dwell_samples, len(outputs[0])
        # Dwells that follow one another in the input are copied in one piece.
        run: list[Dwell] = []
        run_end = 0

        def write_run() -> int:
            samples = [port[run_end - len(run) * length : run_end] for port in inputs]
            return self._write(run, samples, outputs, produced) if run else produced

        while used < end and produced + len(run) * length < room:
            while replies:
                sweep.accept(*replies.popleft())
            auto_stop = self.auto_stop if self.auto_stop and sweep.progress.may_stop else None
            used, dwell, samples = self._cutter.cut(inputs, base, used, end)
            if dwell is None:
                continue
            if auto_stop is not None:
                auto_stop.hold(dwell, samples)
                continue
            if used < length:  # it began in an earlier call
                produced = self._write([dwell], samples, outputs, produced)
            else:
                if used - length != run_end:
                    produced, run = write_run(), []
                run.append(dwell)
                run_end = used
            if dwell.beam + 1 == dwell.setup.beams:
                self._marks.append((self._written + len(run) * length, sweep.mark))
        return used, write_run()

    def _write(
        self, dwells: list[Dwell], samples: Sequence[Array], outputs: Sequence[Array], at: int
    ) -> int:
        self._written += len(samples[0])
        return self._block.write_dwells(dwells, samples, outputs, at)

    def _stretches(self, base: int, count: int, ports: int) -> list[tuple[int, dict[str, Any]]]:
        """The ends of the stretches between the radio's tags, each with the tags that follow it."""
        found: dict[int, dict[str, Any]] = {}
        for port in reversed(range(ports)):
            for tag in self._block.gateway.get_tags_in_range(port, base, base + count):
                if tag.offset > self._tags_done and (key := str(tag.key)) in STREAM_TAGS:
                    found.setdefault(tag.offset - base, {})[key] = pmt.to_python(tag.value)
        return [*sorted(found.items()), (count, {})]
