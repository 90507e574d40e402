"""The tags on the controller's stream, and the block bases that write and read them.

A dwell's first sample has `packet_len`, as stock tagged-stream blocks expect, and `dwell`: a dict
of scan, orientation, axis, beam, length and start; `setup` (JSON) on a view's first dwell; and
`weights`, `repeats` and `lost` where there are any. Every port carries both.

Where only our own readers are connected, they are handed the labels as they are: writing and
reading a tag takes longer than integrating a short dwell.
"""

import itertools
import json
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from rulact.acquire.dwell import Dwell, DwellBuffer, ViewSetup
from rulact.blocks.runtime import pmt_codec, wiring
from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.streams import buffer_items
from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError

DWELL, LENGTH = pmt.intern("dwell"), pmt.intern("packet_len")
_BEAM, _START, _SETUP = map(pmt.intern, ("beam", "start", "setup"))
_NIL = pmt.PMT_NIL
_PLAIN_KEYS = 6


class DwellWriter(SafeBlock):
    """A block that puts out tagged dwells, however small the output buffer is."""

    writes_dwells = True

    def __init__(self, name: str, channels: int, vector: bool, has_input: bool) -> None:
        super().__init__(name, (channels, vector) if has_input else None, (channels, vector))
        self.unsent: list[Array] = []
        self._view: ViewSetup | None = None

    def start(self) -> bool:
        self.unsent, readers = [], list(wiring.fed_by(self))
        self._readers = set(readers if all(isinstance(r, DwellReader) for r in readers) else ())
        return super().start()

    def write_dwells(
        self, dwells: Sequence[Dwell], samples: Sequence[Array], outputs: Sequence[Array], at: int
    ) -> int:
        """Write dwells that lie back to back, from item `at` of `outputs`; returns the new `at`.

        What does not fit of the last one stays in `unsent` for `write_unsent`.
        """
        offset, add_tag = self.gateway.nitems_written(0) + at, self.gateway.add_item_tag
        for reader in self._readers:
            starts = itertools.count(offset, dwells[0].setup.dwell_samples)
            reader.labels.extend(zip(starts, dwells, strict=False))
        for dwell in () if self._readers else dwells:
            tag = self._tag(dwell)
            for port in range(len(outputs)):
                add_tag(port, offset, DWELL, tag)
                add_tag(port, offset, LENGTH, self._length)
            offset += dwell.setup.dwell_samples
        at = self._write(samples, outputs, at)
        self.unsent = [rest.copy() for rest in self.unsent]
        return at

    def write_unsent(self, outputs: Sequence[Array]) -> int:
        return self._write(self.unsent, outputs, 0) if self.unsent else 0

    def _write(self, samples: Sequence[Array], outputs: Sequence[Array], at: int) -> int:
        count = min(len(samples[0]), len(outputs[0]) - at)
        for output, port in zip(outputs, samples, strict=True):
            output[at : at + count] = port[:count]
        self.unsent = [port[count:] for port in samples] if count < len(samples[0]) else []
        return at + count

    def _tag(self, dwell: Dwell) -> Any:
        setup = dwell.setup
        if setup is not self._view:
            self._view, self._length = setup, pmt.from_long(setup.dwell_samples)
            self._shared = {
                "scan": setup.scan,
                "orientation": setup.orientation,
                "axis": np.array(setup.axis, float),
                "length": setup.dwell_samples,
            }
            self._shared_tag = None
        if dwell.beam and dwell.weights is None and not dwell.repeats and not dwell.lost:
            if self._shared_tag is None:
                self._shared_tag = pmt_codec.to_dict(self._shared)
            tag = pmt.acons(_BEAM, pmt.from_long(dwell.beam), self._shared_tag)
            return pmt.acons(_START, pmt.from_long(dwell.start), tag)
        own = {
            "beam": dwell.beam,
            "start": dwell.start,
            "weights": dwell.weights,
            "repeats": dwell.repeats or None,
            "lost": dwell.lost or None,
            "setup": None if dwell.beam else json.dumps(setup.to_fields()).encode(),
        }
        return pmt_codec.to_dict(self._shared | own)


class DwellReader(SafeBlock):
    """A block that takes tagged dwells in any pieces, and gets each one whole in `on_dwell`."""

    reads_dwells = True
    _setup: ViewSetup | None
    _dwell: Dwell | None  # the one being gathered from pieces

    def __init__(self, name: str, channels: int, vector: bool) -> None:
        super().__init__(name, inputs=(channels, vector))
        # Half a buffer at a time, so that the writer can fill the other half meanwhile.
        self._most_items = buffer_items(channels, vector) // 2
        self._reset_reader()

    def on_dwell(self, dwell: Dwell, samples: Array) -> None:
        """Take N x channels samples, which are valid during the call only."""
        raise NotImplementedError

    def on_dwells(self, dwells: Sequence[Dwell], samples: Array) -> None:
        """As `on_dwell`, for K dwells of one run at once."""
        for dwell, own in zip(dwells, samples, strict=True):
            self.on_dwell(dwell, own)

    def start(self) -> bool:
        self._reset_reader()
        return super().start()

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        gateway = self.gateway
        base, count = gateway.nitems_read(0), min(self._most_items, *map(len, inputs))
        tags = gateway.get_tags_in_range(0, base, base + count, DWELL)
        labels = [(tag.offset, self._read_tag(tag.value)) for tag in tags]
        while self.labels and self.labels[0][0] < base + count:
            labels.append(self.labels.popleft())
        starts = [offset - base for offset, _ in labels]
        self._gather(inputs, 0, starts[0] if labels else count)
        whole: list[Dwell] = []
        for (_, dwell), first, end in zip(labels, starts, [*starts[1:], count], strict=False):
            if self._dwell is not None:
                raise InputError("a dwell is shorter than its tag: resample before the controller")
            if whole and (dwell is None or dwell.setup.run != whole[0].setup.run):
                self._pass_on(whole, inputs, first)
            if dwell is not None and end - first == dwell.setup.dwell_samples:
                whole.append(dwell)
                continue
            self._pass_on(whole, inputs, first)
            if dwell is not None:
                self._dwell, self._buffer = dwell, DwellBuffer(dwell.setup.dwell_samples)
                self._gather(inputs, first, end)
        self._pass_on(whole, inputs, count)
        self._labelled |= bool(labels)
        if not self._labelled and base + count > checks.MAX_MATRIX_ENTRIES:
            raise InputError(f"{self.name()} finds no dwell tags: feed it from the controller")
        gateway.consume_each(count)
        return 0

    def _reset_reader(self) -> None:
        self._setup = self._dwell = None
        self.labels: deque[tuple[int, Dwell]] = deque()  # handed over, each with its first item
        self._labelled = False
        self._buffer = DwellBuffer(1)

    def _read_tag(self, tag: Any) -> Dwell | None:
        """None until a view's first dwell has come."""
        beam = pmt.to_long(pmt.dict_ref(tag, _BEAM, _NIL))
        extras = pmt.length(tag) - _PLAIN_KEYS - (not beam)
        if not beam:
            text = pmt_codec.to_bytes(pmt.dict_ref(tag, _SETUP, _NIL)).decode()
            self._setup = ViewSetup.from_fields(json.loads(text))
        if self._setup is None:
            return None
        dwell = Dwell(self._setup, beam, pmt.to_long(pmt.dict_ref(tag, _START, _NIL)))
        if extras:
            fields = pmt_codec.from_dict(tag)
            dwell.weights, dwell.repeats = fields.get("weights"), fields.get("repeats", 0)
            dwell.lost = fields.get("lost", 0)
        return dwell

    def _gather(self, inputs: Sequence[Array], first: int, end: int) -> None:
        if self._dwell is None or first == end:
            return
        ports = self._buffer.take(inputs, first, end)[1]
        if ports is not None:
            dwell, self._dwell = self._dwell, None
            self._pass_on([dwell], ports, len(ports[0]))

    def _pass_on(self, dwells: list[Dwell], ports: Sequence[Array], end: int) -> None:
        """Hand over the dwells that lie back to back before item `end`, and empty the list."""
        if not dwells:
            return
        count, length = len(dwells), dwells[0].setup.dwell_samples
        parts = [port[end - count * length : end] for port in ports]
        if len(parts) == 1:
            samples = parts[0].reshape(count, length, -1)
        else:
            samples = np.stack([part.reshape(count, -1) for part in parts], 1).transpose(0, 2, 1)
        self.on_dwells(dwells, samples)
        dwells.clear()
