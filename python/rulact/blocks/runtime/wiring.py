"""What is connected to what. This is the one place that reaches into GNU Radio.

GNU Radio tells a Python block neither its flowgraph nor its neighbours. Nor does it keep a
reference to one, and it crashes on a block that was collected. So the connecting methods of its
hierarchical blocks, top blocks among them, are wrapped to note each connection.

A flowgraph that has none of our blocks must not notice this. The notes hang on the block that
holds the connections, and are collected with it. They know blocks by identity, and let go of one
when GNU Radio does. Only a running block of ours is kept longer.
"""

import itertools
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from gnuradio import gr

# A block, and a stream port's number or a message port's name. The block is None for the ports
# of the holder itself, and at the far end of a path whose source is unknown.
Port = tuple[Any, Any]


class OwnBlock(gr.basic_block):
    """A block of ours, which may ask for its flowgraph and its neighbours."""

    running = False


@dataclass
class _Note:
    """`links` are (source, sink) pairs by `_key`. `leaving` are disconnected, and still run."""

    holder: Callable[[], Any] = lambda: None
    links: dict[tuple[Any, ...], tuple[Port, Port]] = field(default_factory=dict)
    leaving: list[Any] = field(default_factory=list)


def top_of(block: Any) -> Any:
    """The top block that `block` was last connected in, or None."""
    while block is not None and not isinstance(block, gr.top_block):
        block = _note(block).holder()
    return block


def blocks_in(part: Any) -> Iterator[OwnBlock]:
    """Our blocks in a hierarchical block, at any depth; or the block itself, if it is ours."""
    if isinstance(part, OwnBlock):
        yield part
    elif isinstance(part, gr.hier_block2):
        for inner in _parts(_note(part)):
            yield from blocks_in(inner)


def paths_to(block: Any) -> Iterator[list[Port]]:
    """Each way by which samples reach the block's first input: the outputs on it, nearest first."""
    return _paths(_note(block).holder(), (block, 0))


def fed_by(block: Any) -> Iterator[Any]:
    """The blocks that take samples straight from `block`, or None where that is unknown."""
    return _fed(_note(block).holder(), block, None)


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
    """An `inlet` whose port is None stands for all the block's inputs."""
    reader, number = inlet
    feeds = [out for out, (to, at) in _streams(holder) if to is reader and number in (None, at)]
    if not feeds:
        # An input that was connected before this module was imported has a source all the same.
        yield [(None, 0)] if reader is None or reader.input_signature().min_streams() else []
    for block, port in feeds:
        if block is None:
            yield from _paths(_note(holder).holder(), (holder, port))
        elif _streams(block):
            yield from _paths(block, (None, port))
        else:
            yield from ([(block, port), *rest] for rest in _paths(holder, (block, None)))


def _fed(holder: Any, source: Any, port: int | None) -> Iterator[Any]:
    if holder is None:
        yield None
    for outlet, (block, inlet) in _streams(holder):
        if outlet[0] is not source or port not in (None, outlet[1]):
            continue
        if block is None:
            yield from _fed(_note(holder).holder(), holder, inlet)
        else:
            yield from _fed(block, None, inlet) if _streams(block) else [block]


def _streams(block: Any) -> list[tuple[Port, Port]]:
    """The stream connections that were noted inside a block."""
    links = [*_note(block).links.values()] if isinstance(block, gr.hier_block2) else []
    return [link for link in links if not isinstance(link[0][1], str)]


def _parts(note: _Note) -> list[Any]:
    parts = [block for link in [*note.links.values()] for block, _ in link] + note.leaving
    return list({id(part): part for part in parts}.values())


def _note(block: Any) -> _Note:
    return vars(block).setdefault("_rulact_wiring", _Note())


def _key(link: tuple[Port, Port]) -> tuple[Any, ...]:
    return tuple((id(block), port) for block, port in link)


def _stream_links(*points: Any) -> list[tuple[Port, Port]]:
    """From the arguments of `connect`. A block that is connected alone is linked to itself."""
    if len(points) == 1:
        return [((points[0], ""), (points[0], ""))]
    ports = [(p, 0) if hasattr(p, "to_basic_block") else (p[0], p[1]) for p in points]
    return list(itertools.pairwise(ports))


def _message_links(
    src: Any, srcport: Any, dst: Any = None, dstport: Any = None
) -> list[tuple[Port, Port]]:
    """From the arguments of `msg_connect`, under GNU Radio's names for them."""
    if dst is None:
        (src, srcport), (dst, dstport) = src, srcport
    return [((src, str(srcport)), (dst, str(dstport)))]


def _add(holder: Any, link: tuple[Port, Port]) -> None:
    _note(holder).links[_key(link)] = link
    for block, _ in link:
        if isinstance(block, gr.hier_block2 | OwnBlock):
            _note(block).holder = weakref.ref(holder)


def _remove(holder: Any, link: tuple[Port, Port]) -> None:
    """Disconnecting one block that was not connected alone undoes all its stream connections."""
    links, block = [link], link[0][0]
    if link[0][1] == "" and _key(link) not in _note(holder).links:
        links = [one for one in _streams(holder) if one[0][0] is block or one[1][0] is block]
    _forget(_note(holder), list(map(_key, links)))


def _forget(note: _Note, keys: list[tuple[Any, ...]]) -> None:
    # The thread of a disconnected block goes on until the flowgraph is unlocked.
    note.leaving = [p for p in _parts(note) if any(block.running for block in blocks_in(p))]
    for key in keys:
        note.links.pop(key, None)


def _wrap(name: str, links_of: Callable[..., list[Any]], act: Callable[..., None]) -> None:
    method = getattr(gr.hier_block2, name)

    @wraps(method)
    def call(holder: Any, *points: Any, **named: Any) -> None:
        method(holder, *points, **named)
        for link in links_of(*points, **named):
            act(holder, tuple((None if block is holder else block, port) for block, port in link))

    setattr(gr.hier_block2, name, call)


def _disconnect_all(holder: Any) -> None:
    """Disconnect all blocks."""
    holder._impl.disconnect_all()
    _forget(_note(holder), list(_note(holder).links))


_wrap("connect", _stream_links, _add)
_wrap("disconnect", _stream_links, _remove)
_wrap("msg_connect", _message_links, _add)
_wrap("msg_disconnect", _message_links, _remove)
# The class has no such method to wrap: it passes the name on to its C++ half.
gr.hier_block2.disconnect_all = _disconnect_all
