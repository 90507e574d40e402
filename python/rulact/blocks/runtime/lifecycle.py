"""How our blocks start, fail and end without hanging a flowgraph or losing a message.

GNU Radio lets an exception kill one block's thread and leaves the rest waiting, and it ends a
message block as soon as any one of its senders ends. `SafeBlock` and its `Run` deal with both.
"""

import time
from collections.abc import Callable
from typing import Any

import pmt

from gnuradio import gr
from rulact.blocks.runtime import wiring
from rulact.blocks.runtime.running import Run, log
from rulact.blocks.runtime.streams import buffer_items, stream_signature

WORK_DONE = -1
TICK_MS = 50
Stream = tuple[int, bool] | None  # the channels, and whether they share one vector port


class SafeBlock(wiring.OwnBlock):
    """A block whose failure is kept in `error`, and ends the run that is its `owner`.

    Subclasses use `on_start`, `on_stop`, `listen`, `add_output`, `publish` and `log`.
    """

    #: Whether the input is the controller's stream of dwells, which must be read to its end.
    reads_dwells = False
    #: Whether the output is such a stream, so that the block leads a chain.
    writes_dwells = False
    #: A controller starts no scan while a block of its chain has more messages than this to take.
    most_waiting = 1000
    log = log

    def __init__(self, name: str, inputs: Stream = None, outputs: Stream = None) -> None:
        signatures = (stream_signature(*stream) if stream else None for stream in (inputs, outputs))
        gr.basic_block.__init__(self, name, *signatures)
        self.owner = Run()
        self.error: BaseException | None = None
        self.items_read = 0  # by the last stop
        self._busy = self._winding_down = False
        self._posted = self._handled = 0
        self._detail: Any = None
        self._writer: SafeBlock | None = None
        self._inputs: dict[str, Callable[[Any], None]] = {}
        self._outputs: dict[str, Any] = {}
        self._listeners: dict[str, list[Any]] = {}  # None stands for a block that is not ours
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_blkd_input_timer_value(TICK_MS)
        for port in range(self.output_signature().min_streams()):
            self.set_min_output_buffer(port, buffer_items(*outputs or ()))

    def on_start(self) -> None:
        """Called at every start of the flowgraph, on the block's thread."""

    def on_resume(self) -> None:
        """Called in its place after `unlock`, which empties the buffers and counts from 0 again."""
        self.on_start()

    def on_stop(self) -> None:
        """Called at every end of the flowgraph, after a failure too, and at `lock`."""

    def halt(self) -> None:
        """Stop whatever the block moves, without waiting. Any thread may call this."""

    def listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Register a message input."""

        def guarded(message: Any) -> None:
            if self.error is None:
                self._guard(handler, message)
            self._handled += 1

        # GNU Radio looks handlers up on the block by name.
        guarded.__name__ = f"_on_{port}_message"
        setattr(self, guarded.__name__, guarded)
        self._inputs[port] = guarded
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), guarded)

    def add_output(self, *ports: str) -> None:
        for port in ports:
            self._outputs[port] = pmt.intern(port)
            self.message_port_register_out(self._outputs[port])

    def listeners(self, port: str) -> list["SafeBlock"]:
        """Those of our blocks that an output is connected to."""
        return [block for block in self._listeners.get(port, ()) if block is not None]

    def has_listeners(self, port: str) -> bool:
        return bool(self._listeners.get(port))

    def publish(self, port: str, message: Any) -> None:
        for listener in self.listeners(port):
            listener._posted += 1
        self.gateway.message_port_pub(self._outputs[port], message)

    def wake(self, port: str) -> None:
        """Call the port's handler with nil, on the block's thread. Any thread may call this."""
        self._posted += 1
        self.gateway._post(pmt.intern(port), pmt.PMT_NIL)

    def backlog(self, port: str) -> int:
        return int(self.nmsgs(pmt.intern(port)))

    def discard(self, port: str) -> None:
        while self.backlog(port):
            self.delete_head_nowait(pmt.intern(port))

    def drain(self, port: str) -> None:
        """Handle what is queued now. GNU Radio would drop it when a flowgraph is stopped."""
        symbol = pmt.intern(port)
        while self.gateway.nmsgs(symbol):
            self._inputs[port](self.delete_head_nowait(symbol))

    def fail(self, error: BaseException) -> None:
        """End the flowgraph with `error`. Any thread may call this."""
        if error is not self.error:
            self.error = self.error or error
            self.owner.fail(self, error)

    def chain(self) -> list["SafeBlock"]:
        """The source of this block's dwells, then our running blocks that it sends to."""
        head = self._writer or self
        found = [head, *(block for block in self.owner.blocks if block._writer is head)]
        for block in found:
            listeners = {other for port in block._outputs for other in block.listeners(port)}
            # A block that puts out samples is upstream, or leads another chain.
            found += [other for other in listeners - {*found} if not other.out_sig().port_types(1)]
        return found

    @property
    def idle(self) -> bool:
        if not self.running or self._winding_down:
            return True
        if self.error is not None:
            return not self.writes_dwells  # a writer may still hold its last dwells
        if self._writer is not None and self.nitems_read(0) < self._writer.nitems_written(0):
            return False
        # A message is in no queue just before its handler runs, so ours are counted as well.
        return not (self._waiting() or self._busy) and self._handled >= self._posted

    @property
    def can_work(self) -> bool:
        return self.error is None

    @property
    def behind(self) -> bool:
        return self.running and self._waiting() > self.most_waiting

    def wind_down(self) -> int:
        """What a source of dwells returns from work after its last one.

        Its end also ends every block that it sends to, and a radio that it shares. So the other
        chains finish first, and every block its work.
        """
        self._winding_down = True
        heads = [block for block in self.owner.blocks if block.writes_dwells and block.running]
        if all(head._winding_down for head in heads) and self.owner.idle():
            return WORK_DONE
        time.sleep(0.003)
        return 0

    def start(self) -> bool:
        # GNU Radio starts blocks anew after `unlock`, but keeps their run-time details.
        resumed, self._detail = self.detail() is self._detail, self.detail()
        error, self.error = self.error, None
        self._posted = self._handled = 0
        self._winding_down = False
        self._find_neighbours()
        Run.join(self)
        if not resumed:
            self.discard("system")  # a "done" left from the last run would end this one
        if resumed and error is not None:
            self.fail(error)
        else:
            self._guard(self.on_resume if resumed else self.on_start)
        return True

    def stop(self) -> bool:
        if not (self._detail.done() or self.finished()):
            self.owner.stopping.set()
        self.items_read = self.nitems_read(0) if self.reads_dwells else 0
        self._guard(self.on_stop)
        self.running = False
        # GNU Radio keeps the last size as a maximum, which would override our minimum next time.
        for port in range(self.output_signature().min_streams()):
            self.set_max_output_buffer(port, -1)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def handle_general_work(self, *args: Any) -> int:
        produced = self._guard(super().handle_general_work, *args) if self.can_work else None
        return WORK_DONE if produced is None else produced

    def _waiting(self) -> int:
        return sum(map(self.backlog, self._inputs))

    def _find_neighbours(self) -> None:
        known = {block.alias(): block for block in wiring.blocks_in(wiring.top_of(self))}
        for port, symbol in self._outputs.items():
            targets = self.message_subscribers(symbol)
            names = [pmt.car(pmt.nth(index, targets)) for index in range(pmt.length(targets))]
            self._listeners[port] = [known.get(str(name)) for name in names]
        if self.reads_dwells:
            upstream = (b for b, _ in next(wiring.paths_to(self)) if isinstance(b, SafeBlock))
            self._writer = next((b for b in upstream if b.writes_dwells), None)

    def _guard(self, action: Callable[..., Any], *args: Any) -> Any:
        was_busy, self._busy = self._busy, True
        try:
            return action(*args)
        except Exception as error:
            self.fail(error)
            return None
        finally:
            self._busy = was_busy
