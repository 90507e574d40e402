"""Cuts a raw stream into the sweep's dwells, and watches over the stream's health."""

from collections.abc import Sequence
from typing import Any

from rulact.acquire.control.loss_recovery import LossRecovery
from rulact.acquire.control.sweep import Sweep
from rulact.acquire.dwell import Dwell, DwellBuffer
from rulact.core.array.geometry import Array
from rulact.core.errors import RigError
from rulact.core.findings import caveat

STREAM_TAGS = ("rx_time", "rx_freq", "rx_rate")
MAX_LAG_S = 60.0
# After a gap that may be a loss, a part dwell up to this many times as long is begun again. A
# larger value keeps more gaps out of the dwells, and costs time on a host that often pauses.
REDO_GAPS = 3


class DwellCutter:
    """Holds a dwell back until it is whole, so that a spoilt one never goes downstream."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self._buffer = DwellBuffer(sweep.plan.dwell_samples)
        self._recovery = LossRecovery(sweep)

    def cut(
        self, ports: Sequence[Array], base: int, first: int, end: int
    ) -> tuple[int, Dwell | None, list[Array]]:
        """Use items first..end of `ports`, whose item 0 is sample `base`, up to one dwell's end.

        Returns where it stopped, and the dwell with its samples if one was finished.
        """
        if not self._buffer.filled:
            start = self.sweep.dwell_start(base + first)
            if start is None or start >= base + end:
                return end, None, []
            first = start - base
        stop, samples = self._buffer.take(ports, first, end)
        if samples is None:
            return stop, None, []
        return stop, self.sweep.finish_dwell(base + stop), samples

    def drop_partial(self) -> None:
        self._buffer.filled = 0

    def check_loss(self, index: int, end_index: int, queued: int, now_s: float) -> None:
        """Look for untagged losses, before samples `index`..`end_index` are cut."""
        clock, rate = self.sweep.clock, self.sweep.plan.sample_rate_hz
        clock.watch(end_index, queued, now_s)
        timed = not self.sweep.plan.latency_s  # a latency probe times from the dwell's start
        if self._buffer.filled < REDO_GAPS * clock.losses.jumped_s * rate and not timed:
            self.drop_partial()
        if self._recovery.recover(index, now_s):
            self.drop_partial()

    def check_lag(self, index: int, now_s: float) -> None:
        """A stream slower than its stated rate would make each wait longer than the last."""
        plan = self.sweep.plan
        if (
            self.sweep.waits_on_clock
            and self.sweep.clock.lag_s(index, now_s) > MAX_LAG_S + plan.latency_s
        ):
            raise RigError(
                f"the stream is over {MAX_LAG_S:g} s behind the clock: check that sample_rate_hz "
                f"({plan.sample_rate_hz:g}) is the source's, and that the host keeps up"
            )

    def note_tags(self, index: int, tags: dict[str, Any]) -> None:
        """Take the radio's tags on one sample. They mark the start, an overflow or a retune."""
        sweep = self.sweep
        gap = sweep.clock.stamp(index, *tags["rx_time"]) if "rx_time" in tags else None
        frequency_hz = tags.get("rx_freq", sweep.center_hz)
        retuned = sweep.center_hz not in (None, frequency_hz)
        sweep.center_hz = frequency_hz
        rate_hz = tags.get("rx_rate", sweep.plan.sample_rate_hz)
        if abs(rate_hz / sweep.plan.sample_rate_hz - 1) > 1e-3:
            text = (
                f"the radio reports {rate_hz:g} samples/s and sample_rate_hz is "
                f"{sweep.plan.sample_rate_hz:g}; unless the stream is resampled, correct it"
            )
            sweep.findings["sample_rate"] = caveat("sample_rate", text)
        if index and (retuned or gap != 0):
            in_dwell = self._buffer.filled > 0
            self.drop_partial()
            sweep.disrupt(
                index, in_dwell, phase_lost=retuned or gap is None, stale=retuned, lost=gap or 0
            )
