"""What is connected to what. This is the one place that reaches into GNU Radio.

GNU Radio tells a Python block neither its flowgraph nor its neighbours. Nor does it keep a
reference to one, and it crashes on a block that was collected. So the connecting methods of its
hierarchical blocks, top blocks among them, are wrapped to note each connection as it is made.
The note hangs on the block that holds the connection, so that the two are collected together.
"""

import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from gnuradio import gr

# A block and a port's number. The block is None for the ports of the holder itself.
Port = tuple[Any, int]


@dataclass
class _Note:
    parts: set[Any] = field(default_factory=set)
    feeds: dict[Port, Port] = field(default_factory=dict)  # the source of each stream input


_holders: "weakref.WeakKeyDictionary[Any, weakref.ref[Any]]" = weakref.WeakKeyDictionary()


def top_of(block: Any) -> Any:
    """The top block that `block` was last connected in, or None."""
    while block is not None and not isinstance(block, gr.top_block):
        block = _holder(block)
    return block


def blocks_in(holder: Any) -> Iterator[Any]:
    """Each `gr.basic_block` that was ever connected in `holder`, at any depth."""
    for part in list(_note(holder).parts):
        yield from blocks_in(part) if isinstance(part, gr.hier_block2) else [part]


def paths_to(block: Any) -> Iterator[list[Port]]:
    """Each way by which samples reach the block's first input: the outputs on it, nearest first."""
    return _paths(_holder(block), (block, 0))


def fed_by(block: Any) -> Iterator[Any]:
    """The blocks that take samples straight from `block`, or None where that is unknown."""
    return _fed(_holder(block), block, None)


def connect_own_port(holder: Any, sender: Any, listener: Any, port: str) -> None:
    """Join a hierarchical block's message port to that of a block within it.

    The connection holds its holder, and so would keep it and its buffers for ever.
    """
    holder.msg_connect(sender, port, listener, port)
    ends = sender.to_basic_block(), port, listener.to_basic_block(), port
    weakref.finalize(holder, _let_go, holder.to_basic_block(), ends).atexit = False


def _let_go(holder: Any, ends: tuple[Any, ...]) -> None:
    with suppress(RuntimeError):  # for an input it complains, once the connection is gone
        holder.primitive_msg_disconnect(*ends)
    holder.disconnect_all()


def _paths(holder: Any, inlet: Port) -> Iterator[list[Port]]:
    feeds = {} if holder is None else _note(holder).feeds
    if inlet not in feeds:
        yield []
        return
    block, port = feeds[inlet]
    if block is None:
        yield from _paths(_holder(holder), (holder, port))
    elif isinstance(block, gr.hier_block2):
        yield from _paths(block, (None, port))
    else:
        for other in [other for other in feeds if other[0] is block] or [(block, 0)]:
            yield from ([(block, port), *rest] for rest in _paths(holder, other))


def _fed(holder: Any, source: Any, port: int | None) -> Iterator[Any]:
    if holder is None or not hasattr(holder, "_rulact_wiring"):
        yield None
        return
    for (block, inlet), outlet in _note(holder).feeds.items():
        if outlet[0] is not source or port not in (None, outlet[1]):
            continue
        if block is None:
            yield from _fed(_holder(holder), holder, inlet)
        else:
            yield from _fed(block, None, inlet) if isinstance(block, gr.hier_block2) else [block]


def _holder(part: Any) -> Any:
    return _holders[part]() if part in _holders else None


def _note(holder: Any) -> _Note:
    if not hasattr(holder, "_rulact_wiring"):
        holder._rulact_wiring = _Note()
    note: _Note = holder._rulact_wiring
    return note


def _noting(method: Callable[..., None]) -> Callable[..., None]:
    @wraps(method)
    def call(holder: Any, *points: Any, **named: Any) -> None:
        method(holder, *points, **named)
        ends = [(p, 0) if hasattr(p, "to_basic_block") else p for p in (*points, *named.values())]
        ports = [(None if p[0] is holder else p[0], p[1]) for p in ends if type(p) in (tuple, list)]
        note = _note(holder)
        if method.__name__ == "disconnect":
            for inlet in ports[1:]:
                note.feeds.pop(inlet, None)
            # A Python block stays: its thread may run until the flowgraph is unlocked.
            gone = {part for part, _ in ports if isinstance(part, gr.hier_block2)}
            note.parts -= {part for part in gone if not list(blocks_in(part))}
            return
        if method.__name__ == "connect":
            note.feeds.update(zip(ports[1:], ports, strict=False))
        for part, _ in ports:
            if isinstance(part, gr.hier_block2 | gr.basic_block):
                note.parts.add(part)
                _holders[part] = weakref.ref(holder)

    return call


for _name in ("connect", "disconnect", "msg_connect"):
    setattr(gr.hier_block2, _name, _noting(getattr(gr.hier_block2, _name)))
