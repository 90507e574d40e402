"""The owner of a running flowgraph's chains: their blocks, their error and their shutdown."""

import logging
import threading
import time
import traceback
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rulact.blocks.runtime import wiring
from rulact.blocks.runtime.wiring import OwnBlock
from rulact.core.errors import RulactError
from rulact.hardware.driver_thread import HALT_TIMEOUT_S, HaltError

FLUSH_S = 5.0  # the longest that our blocks get to finish their messages
GRACE_S = 0.25  # for stock blocks, which cannot say when they are idle
STUCK_S = 3.0  # after a stop, before a block that does not return is left behind

# GNU Radio's own logger writes to standard output, where commands print their results.
log = logging.getLogger("rulact")

_lock = threading.RLock()
_raising: set[int] = set()  # the ids of the top blocks whose errors `run` will raise


class Run:
    """Lasts from a flowgraph's start, or its unlocking, until the last of our blocks has stopped.

    `error` is the first one, unless a halt failed. `stopping` is set once the flowgraph is stopped
    or locked, by anyone, and cancels long work.
    """

    def __init__(self, top: Any = None) -> None:
        self._top = weakref.ref(top) if top is not None else lambda: None
        self.blocks: list[OwnBlock] = []
        self.error: BaseException | None = None
        self.failure: BaseException | None = None  # the error that ends every chain
        self.stopped = False
        self.stopping = threading.Event()

    @classmethod
    def join(cls, block: OwnBlock) -> None:
        """Become the owner of a block that starts. All start before any of them works."""
        top = wiring.top_of(block)
        with _lock:
            live = [run for run in _runs_in(top) if run.active]
            block.owner, block.running = live[0] if live else cls(top), True
            block.owner.blocks.append(block)

    @property
    def active(self) -> bool:
        return any(block.running and block.owner is self for block in self.blocks)

    def idle(self, blocks: Sequence[OwnBlock] | None = None) -> bool:
        """Whether these blocks, or all, have dealt with all that was sent to them."""
        # Twice, since a message may pass from a block not yet asked to one asked already.
        return all(block.idle for block in [*(self.blocks if blocks is None else blocks)] * 2)

    def report(self, block: OwnBlock, error: BaseException) -> None:
        """Keep an error that ends only its own chain."""
        with _lock:
            halt = isinstance(error, HaltError)
            if halt and self.error is not None and not isinstance(self.error, HaltError):
                error = HaltError(f"{error}. Before that: {self.error}")
                error.__cause__, self.error = self.error, None
            self.error = self.error or error
        if id(self._top()) not in _raising or (halt and error is not self.error):
            expected = isinstance(error, RulactError | OSError)
            text = str(error) if expected else "".join(traceback.format_exception(error))
            log.log(
                logging.CRITICAL if halt else logging.ERROR, "%s failed: %s", block.name(), text
            )

    def fail(self, block: OwnBlock, error: BaseException) -> None:
        """Halt every rig at once, let what was measured reach the disk, and stop the flowgraph."""
        self.report(block, error)
        self.failure = self.failure or error
        for member in self.blocks:
            member.halt()
        if block.running and not self.stopping.is_set():
            self.stop_soon(0.0)

    def stop(self) -> None:
        self.stopped = True
        self.stopping.set()
        if (top := self._top()) is not None:
            top.stop()

    def stop_soon(self, grace_s: float = GRACE_S) -> None:
        """Stop the flowgraph once our blocks are idle, and stock ones have had `grace_s`."""

        def stop() -> None:
            deadline_s = time.monotonic() + FLUSH_S
            while not self.idle() and time.monotonic() < deadline_s:
                time.sleep(0.005)
            if all(block.owner is self for block in self.blocks):
                self.stop()

        timer = threading.Timer(grace_s, stop)
        timer.daemon = True
        timer.start()


def _runs_in(top: Any) -> list[Run]:
    return list({block.owner for block in wiring.blocks_in(top)})


def raise_failure(top_block: Any) -> None:
    """Raise the error that ended a flowgraph, if one of our blocks failed."""
    for owner in _runs_in(top_block):
        error, owner.error = owner.error, None
        if error is not None:
            raise error


def run(top_block: Any) -> None:
    """Run a flowgraph to its end, and raise the error of any block of ours that failed.

    Ctrl-C stops the flowgraph, and so the positioner, and is then raised, unless the halt failed.
    """
    _raising.add(id(top_block))
    done = threading.Event()

    def wait() -> None:
        top_block.wait()
        done.set()

    # The stock wait swallows Ctrl-C, or leaves a second waiter behind if it is repeated.
    waiter, started = threading.Thread(target=wait, daemon=True), False
    try:
        top_block.start()
        started = True
        waiter.start()
        _await_end(top_block, done)
    except BaseException as error:
        if not started and isinstance(error, Exception):
            raise  # it did not start
        top_block.stop()
        for owner in _runs_in(top_block):
            owner.stop()
        if not started:  # the rig may be moving before `start` has returned
            waiter.start()
        _await_halts(top_block)
        _await_end(top_block, done)
        if not any(isinstance(owner.error, HaltError) for owner in _runs_in(top_block)):
            raise
    finally:
        _raising.discard(id(top_block))
    raise_failure(top_block)


def _await_halts(top: Any) -> None:
    """A second Ctrl-C must not end the program before its rigs are at rest."""
    heads = [block for run in _runs_in(top) for block in run.blocks if block.writes_dwells]
    deadline_s = time.monotonic() + 3 * HALT_TIMEOUT_S
    while any(head.running for head in heads) and time.monotonic() < deadline_s:
        with suppress(KeyboardInterrupt):
            time.sleep(0.05)


def _await_end(top: Any, done: threading.Event) -> None:
    """A radio's library may never return from a read, so it gets only a few seconds."""
    since_s = time.monotonic()
    while not done.wait(0.1):
        runs = _runs_in(top)
        if any(run.active for run in runs) or not any(run.stopped for run in runs):
            since_s = time.monotonic()
        elif time.monotonic() > since_s + STUCK_S:
            log.warning("a block, probably the radio's, does not stop; it is left behind")
            return
