"""The base of sources whose radio sends frames."""

from collections.abc import Sequence
from typing import Any

import pmt

from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.core.array.geometry import Array
from rulact.hardware.frames import Feed, Frame, FrameReader


class FrameSource(SafeBlock):
    """A port per channel. The radio is opened by `open`, or else when the flowgraph starts."""

    def __init__(self, name: str, feed: Feed, channels: int) -> None:
        super().__init__(name, outputs=(channels, False))
        self._feed = feed
        self._reader: FrameReader | None = None
        self._frame: Frame | None = None
        self._used = 0

    def open(self) -> None:
        """Return once the radio streams, or raise."""
        self._reader = self._reader or FrameReader(self._feed)

    def close(self) -> None:
        """Free the radio of a block that will not be run. Stopping a flowgraph does so too."""
        if self._reader is not None:
            self._reader.close()
        self._reader = self._frame = None

    def on_start(self) -> None:
        self.open()

    def on_stop(self) -> None:
        self.close()

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        assert self._reader is not None
        if self._frame is None:
            self._frame, self._used = self._reader.take(), 0
        if self._frame is None:
            return 0
        first, samples = self._used, self._frame.samples
        count = min(len(outputs[0]), samples.shape[1] - first)
        for port, output in enumerate(outputs):
            output[:count] = samples[port, first : first + count]
            for index, key, value in self._frame.tags:
                if first <= index < first + count:
                    offset = self.nitems_written(0) + index - first
                    self.add_item_tag(port, offset, pmt.intern(key), _tag_value(key, value))
        self._used += count
        if self._used == samples.shape[1]:
            self._frame = None
        return count


def _tag_value(key: str, value: Any) -> Any:
    if key == "rx_time":
        return pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    return pmt.from_double(value)
