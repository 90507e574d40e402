"""What goes over ZeroMQ: topic, JSON header and raw array; and the sockets that carry it."""

import json
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import zmq

from rulact.core.errors import InputError
from rulact.files.scan.keys import json_ready
from rulact.net.address import endpoint
from rulact.net.message import Message

FORMAT_VERSION = 1
#: Subscribing to this topic asks for the newest messages again. They come under it, so that
#: those who subscribe to `view` never get one twice.
LATEST = b"latest"
MAX_REQUEST_BYTES = 2**20


def encode(message: Message) -> list[bytes]:
    array = message.array
    header = message.header | {
        "format_version": FORMAT_VERSION,
        "topic": message.topic,
        "shape": array.shape,
        "dtype": array.dtype.str,
    }
    return [message.topic.encode(), to_json(header), array.tobytes()]


def decode(frames: Sequence[bytes]) -> Message:
    try:
        _, text, data = frames
        header = json.loads(text)
        version = header["format_version"]
        if version <= FORMAT_VERSION:
            kind, shape = np.dtype(str(header["dtype"])), header["shape"]
            if kind.kind not in "uifc" or math.prod(map(int, shape)) * kind.itemsize != len(data):
                raise ValueError
            return Message(str(header["topic"]), header, np.frombuffer(data, kind).reshape(shape))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError, SyntaxError):
        raise InputError("a message is not from a gr-rulact publisher: check the address") from None
    raise InputError(f"the publisher sends format {version}, a newer one: upgrade gr-rulact")


def to_json(value: Any) -> bytes:
    """Strict JSON, which any language reads: NaN and infinity become null."""
    try:
        return json.dumps(value, allow_nan=False).encode()
    except (ValueError, TypeError):
        return json.dumps(json_ready(value)).encode()


def open_socket(
    kind: int,
    address: object,
    listen: bool = False,
    prepare: Callable[[zmq.Socket], None] | None = None,
    **options: int,
) -> zmq.Socket:
    """A socket with a context of its own, so that `close_socket` leaves no thread or port.

    `prepare` is given the socket before it binds or connects.
    """
    where = endpoint(address, listen)
    socket = zmq.Context().socket(kind)
    try:
        for name, value in ({"linger": 0, "ipv6": "[" in where} | options).items():
            setattr(socket, name, value)
        if prepare is not None:
            prepare(socket)
        (socket.bind if listen else socket.connect)(where)
    except zmq.ZMQError as error:
        close_socket(socket)
        cure = "choose another port" if error.errno == zmq.EADDRINUSE else "check the address"
        verb = "listen on" if listen else "connect to"
        raise InputError(f"cannot {verb} {where}: {zmq.strerror(error.errno)}; {cure}") from None
    return socket


def close_socket(socket: zmq.Socket) -> None:
    socket.context.destroy()
