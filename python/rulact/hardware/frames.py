"""Radios that send their samples in frames, over a socket or a pipe. No wait is endless."""

import os
import select
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from queue import Empty, Full, Queue
from threading import Event, Thread
from typing import Any

import numpy as np

from rulact.core.array.geometry import Array

POLL_S = 0.05
CLOSE_TIMEOUT_S = 3.0
_QUEUED_FRAMES = 2


@dataclass(frozen=True)
class Frame:
    """Channels x N `samples`, and the radio's tags among them as (index, key, value)."""

    samples: Array
    tags: list[tuple[int, str, Any]] = field(default_factory=list)


#: Opens a radio, yields its frames until the event is set, and raises RigError if it fails.
Feed = Callable[[Event], Generator[Frame, None, None]]


class FrameReader:
    """Runs a feed on a thread of its own. Making one waits for the first frame, or the error."""

    def __init__(self, feed: Feed) -> None:
        self._queue: Queue[Frame | Exception] = Queue(_QUEUED_FRAMES)
        self._closing = Event()
        self._thread = Thread(target=self._serve, args=(feed,), name="rulact radio", daemon=True)
        self._thread.start()
        self._first = None
        try:
            while self._first is None:
                self._first = self.take()
        except BaseException:
            self.close()
            raise

    def take(self) -> Frame | None:
        """The next frame, or None if none comes within a moment. Raises the feed's error."""
        first, self._first = self._first, None
        try:
            item = first or self._queue.get(timeout=POLL_S)
        except Empty:
            return None
        if isinstance(item, Exception):
            raise item
        return item

    def close(self) -> None:
        self._closing.set()
        self._thread.join(CLOSE_TIMEOUT_S)

    def _serve(self, feed: Feed) -> None:
        try:
            with closing(feed(self._closing)) as frames:
                for frame in frames:
                    if not self._put(frame):
                        return
        except Exception as error:
            self._put(error)

    def _put(self, item: Frame | Exception) -> bool:
        while not self._closing.is_set():
            with suppress(Full):
                self._queue.put(item, timeout=POLL_S)
                return True
        return False


def read_exactly(descriptor: int, size: int, deadline_s: float, cancel: Event) -> Array:
    """`size` bytes. Raises EOFError if the other end closes, and TimeoutError at the deadline."""
    data, filled = np.empty(size, np.uint8), 0
    waiter = select.poll()
    waiter.register(descriptor, select.POLLIN)
    while filled < size:
        if cancel.is_set() or time.monotonic() > deadline_s:
            raise TimeoutError
        if waiter.poll(1000 * POLL_S):
            count = os.readv(descriptor, [data[filled:].data])
            if not count:
                raise EOFError
            filled += count
    return data
