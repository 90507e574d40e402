"""Remote control: a request names an action, and the reply gives the status that follows."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import zmq

from rulact.core import checks
from rulact.core.errors import InputError, RigError
from rulact.net import wire
from rulact.net.address import endpoint

#: Each action, and the states that show that it has not been carried out yet.
NOT_YET = {
    "start": ("idle", "paused"),
    "pause": ("moving", "sweeping"),
    "stop": ("moving", "sweeping", "paused"),
    "status": (),
}
OBEY_S = 3.0
MAX_WAITING = 100
_HEADER_ONLY = ("topic", "shape", "dtype")


@dataclass
class _Request:
    envelope: list[bytes]
    action: str
    stale: object
    deadline_s: float


class ControlServer:
    """Passes actions to `act`, which may refuse with InputError. One thread calls `serve`."""

    def __init__(self, address: object) -> None:
        self._socket = wire.open_socket(
            zmq.ROUTER,
            address,
            listen=True,
            linger=200,
            rcvhwm=10,
            maxmsgsize=wire.MAX_REQUEST_BYTES,
        )
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._status: dict[str, Any] | None = None
        self._waiting: list[_Request] = []

    def note_status(self, header: dict[str, Any]) -> None:
        """Any thread may call this."""
        self._status = {key: value for key, value in header.items() if key not in _HEADER_ONLY}

    def serve(self, act: Callable[[str], None], timeout_s: float) -> None:
        if self._socket.poll(5 if self._waiting else round(1000 * timeout_s)):
            frames = self._socket.recv_multipart()
            # A REQ socket's envelope ends with an empty frame; a DEALER's is its name alone.
            split = frames.index(b"") + 1 if b"" in frames[:-1] else 1
            try:
                action, stale = _action(frames[split:]), self._status
                if len(self._waiting) >= MAX_WAITING:
                    raise InputError("too many requests are waiting: try again")
                act(action)
            except InputError as error:
                self._reply(frames[:split], str(error))
            else:
                deadline_s = time.monotonic() + OBEY_S
                self._waiting.append(_Request(frames[:split], action, stale, deadline_s))
        self._waiting = [request for request in self._waiting if not self._answer(request)]

    def close(self) -> None:
        for request in self._waiting:
            if not self._answer(request):
                self._reply(request.envelope, "the flowgraph has ended")
        self._waiting = []
        wire.close_socket(self._socket)

    def _answer(self, request: _Request) -> bool:
        status = self._status
        state = None if status is None else status.get("state")
        fresh = status is not request.stale or state in ("done", "failed")
        if fresh and state not in NOT_YET[request.action]:
            self._reply(request.envelope, None)
        elif time.monotonic() < request.deadline_s:
            return False
        elif status is None:
            self._reply(
                request.envelope,
                f"{request.action} was passed on, but no status comes back: "
                "connect the controller's status port to the publisher",
            )
        else:
            self._reply(
                request.envelope,
                f"{request.action} was passed on, but after {OBEY_S:g} s the state is {state}",
            )
        return True

    def _reply(self, envelope: list[bytes], error: str | None) -> None:
        reply = {
            "format_version": wire.FORMAT_VERSION,
            "ok": error is None,
            "error": error,
            "status": self._status,
        }
        self._socket.send_multipart([*envelope, wire.to_json(reply)], zmq.NOBLOCK)


def _action(body: list[bytes]) -> str:
    try:
        (frame,) = body
        text = frame.decode().strip()
        action = json.loads(text)["action"] if text.startswith("{") else text
    except (ValueError, KeyError, RecursionError):
        raise InputError('a request is one frame, such as start or {"action": "start"}') from None
    return checks.choice("the action", str(action)[:40], NOT_YET)


def request(address: object, action: str, timeout_s: float) -> dict[str, Any]:
    """Have a running scan carry out `action`, and return its status."""
    socket = wire.open_socket(zmq.REQ, address, maxmsgsize=wire.MAX_REQUEST_BYTES)
    try:
        socket.send_json({"action": action})
        if not socket.poll(round(1000 * timeout_s)):
            raise RigError(
                f"no reply from {endpoint(address)} in {timeout_s:g} s: check that the flowgraph "
                "is running, and that this is its control address"
            )
        try:
            reply = json.loads(socket.recv())
            if reply["ok"]:
                return dict(reply["status"])
            raise RigError(str(reply["error"]))
        except (ValueError, TypeError, KeyError):
            raise RigError(f"{endpoint(address)} is not a gr-rulact control address") from None
    finally:
        wire.close_socket(socket)
