"""How our blocks start, fail and end without hanging a flowgraph or losing a message.

GNU Radio lets an exception kill one block's thread and leaves the rest waiting, and it ends a
message block as soon as any one of its senders ends. `SafeBlock` deals with both.
"""

import gc
import logging
import re
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import pmt

from gnuradio import gr
from rulact.blocks.runtime.streams import buffer_items
from rulact.core.errors import RulactError

WORK_DONE = -1
TICK_MS = 50
FLUSH_S = 5.0
GRACE_S = 0.25

# GNU Radio's own logger writes to standard output, where commands print their results.
log = logging.getLogger("rulact")

_by_name: "weakref.WeakValueDictionary[str, SafeBlock]" = weakref.WeakValueDictionary()


class SafeBlock(gr.basic_block):
    """A block whose failure stops its flowgraph and is kept in `error`.

    Subclasses use `on_start`, `on_stop`, `listen`, `add_output` and `publish`.
    """

    #: Whether the input is the controller's stream of dwells, which must be read to its end.
    reads_dwells = False

    def __init__(self, name: str, in_sig: Any = None, out_sig: Any = None) -> None:
        gr.basic_block.__init__(self, name, in_sig, out_sig)
        self.error: BaseException | None = None
        self.running = False
        self._busy = False
        self._posted = self._handled = self._enlarged_ports = 0
        self._inputs: dict[str, Callable[[Any], None]] = {}
        self._outputs: dict[str, Any] = {}
        self._listeners: dict[str, list[SafeBlock | None]] = {}
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_blkd_input_timer_value(TICK_MS)
        _by_name[self.symbol_name()] = self

    def on_start(self) -> None:
        """Called at every start of the flowgraph, on the block's thread."""

    def on_stop(self) -> None:
        """Called at every end of the flowgraph, after a failure too."""

    def enlarge_output_buffers(self, channels: int, vector: bool) -> None:
        self._enlarged_ports = 1 if vector else channels
        for port in range(self._enlarged_ports):
            self.set_min_output_buffer(port, buffer_items(channels, vector))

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

    def has_listeners(self, port: str, ours: bool = False) -> bool:
        listeners = self._listeners.get(port, [])
        return any(listener is not None for listener in listeners) if ours else bool(listeners)

    def publish(self, port: str, message: Any) -> None:
        for listener in self._listeners.get(port, ()):
            if listener is not None:
                listener._posted += 1
        self.gateway.message_port_pub(self._outputs[port], message)

    def backlog(self, port: str) -> int:
        return int(self.nmsgs(pmt.intern(port)))

    def discard(self, port: str) -> None:
        while self.backlog(port):
            self.delete_head_nowait(pmt.intern(port))

    def fail(self, error: BaseException) -> None:
        """End the flowgraph with `error`. Any thread may call this."""
        if self.error is not None:
            return
        self.error = error
        expected = isinstance(error, RulactError | OSError)
        top, members = self.flowgraph()
        if not getattr(top, "rulact_raises", False):
            text = str(error) if expected else "".join(traceback.format_exception(error))
            log.error("%s failed: %s", self.name(), text)
        if top is not None:
            top.__dict__.setdefault("rulact_error", error)
            if self.running:
                threading.Thread(target=self._stop_graph, args=(top, members), daemon=True).start()

    def stop_flowgraph_soon(self, unless: Callable[[], bool]) -> None:
        """Stop the flowgraph once stock blocks have had a moment to finish."""
        top = self.flowgraph()[0]
        if top is not None:
            timer = threading.Timer(GRACE_S, lambda: unless() or top.stop())
            timer.daemon = True
            timer.start()

    def flowgraph(self) -> tuple[Any, list["SafeBlock"]]:
        """The top block that this block runs in, and our other blocks in it.

        A block cannot ask for its top block, so look for the one whose edges name it.
        """
        for top in gc.get_objects():
            if issubclass(type(top), gr.top_block) and "_impl" in top.__dict__:
                edges = f"{top.edge_list()}\n{top.msg_edge_list()}"
                names = set(re.findall(r"(?:^|->)(.+?):[^:]+?(?=->|$)", edges, re.MULTILINE))
                members = [
                    b for b in list(_by_name.values()) if {b.identifier(), b.alias()} & names
                ]
                if self in members:
                    return top, [block for block in members if block is not self]
        return None, []

    def all_idle(self, members: Sequence["SafeBlock"]) -> bool:
        """Whether the others have dealt with all that this block sent, directly or not."""
        written = self.nitems_written(0) if self.out_sig().port_types(1) else 0
        # Twice, since a message may pass from a block not yet asked to one asked already.
        return all(block._idle(written) for block in (*members, *members))

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return super().to_basic_block()

    def start(self) -> bool:
        self.error, self.running = None, True
        self._posted = self._handled = 0
        self.discard("system")  # a "done" left from the last run would end this one
        for port, symbol in self._outputs.items():
            targets = self.message_subscribers(symbol)
            names = [pmt.car(pmt.nth(index, targets)) for index in range(pmt.length(targets))]
            known = {block.alias(): block for block in list(_by_name.values())}
            self._listeners[port] = [known.get(str(name)) for name in names]
        self._guard(self.on_start)
        return True

    def stop(self) -> bool:
        self.running = False
        self._guard(self.on_stop)
        self._listeners = {}
        # GNU Radio keeps the last size as a maximum, which would override our minimum next time.
        for port in range(self._enlarged_ports):
            self.set_max_output_buffer(port, -1)
        return True

    def drain(self, port: str) -> None:
        """Handle what is queued now. GNU Radio would drop it when a flowgraph is stopped."""
        while self.backlog(port):
            self._inputs[port](self.delete_head_nowait(pmt.intern(port)))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def handle_general_work(self, *args: Any) -> int:
        produced = self._guard(super().handle_general_work, *args) if self.error is None else None
        return WORK_DONE if produced is None else produced

    def _guard(self, action: Callable[..., Any], *args: Any) -> Any:
        was_busy, self._busy = self._busy, True
        try:
            return action(*args)
        except Exception as error:
            self.fail(error)
            return None
        finally:
            self._busy = was_busy

    def _idle(self, dwell_samples: int) -> bool:
        if not self.running or self.error is not None:
            return True
        if self.reads_dwells and self.nitems_read(0) < dwell_samples:
            return False
        return not self._busy and self._handled >= self._posted

    def _stop_graph(self, top: Any, members: Sequence["SafeBlock"]) -> None:
        # What was measured before the failure still reaches the disk.
        deadline_s = time.monotonic() + FLUSH_S
        while not self.all_idle(members) and time.monotonic() < deadline_s:
            time.sleep(0.005)
        if self.error is not None:
            top.stop()


def keep_alive(block: Any) -> None:
    """From `to_basic_block`: make the flowgraph that is connecting `block` hold on to it.

    GNU Radio keeps no reference to a Python block, and crashes on one that was collected.
    """
    frame: Any = sys._getframe(2)
    while frame and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
        owner = frame.f_locals.get("self")
        if isinstance(owner, gr.hier_block2) and owner is not block:
            owner.__dict__.setdefault("rulact_blocks", set()).add(block)
        frame = frame.f_back
