"""Runs the drivers on a thread of their own, so that the stream never waits on hardware."""

import atexit
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from threading import Event, Lock, Thread

from rulact.commands import Command, Reply
from rulact.core.errors import InputError, RigError, RulactError
from rulact.hardware.protocols import Beamformer, Pose, Positioner

HALT_TIMEOUT_S = 5.0
HALT_AGAIN_S = 0.25
CLOSE_TIMEOUT_S = 5.0


class HaltError(RigError):
    """The positioner could not be stopped. It takes the place of any other error."""


def check_drivers(positioner: object, beamformer: object) -> None:
    for name, driver, methods in (
        ("positioner", positioner, ("move_to", "stop")),
        ("beamformer", beamformer, ("set_weights",)),
    ):
        if driver is not None and not all(hasattr(driver, method) for method in methods):
            raise InputError(f"a {name} needs the methods {', '.join(methods)}; got {driver!r}")


class DriverThread:
    """Replies gather in `replies`, each with its monotonic time. Errors go to `on_error`.

    The drivers are opened by `open`, or else by the first command.
    """

    def __init__(
        self,
        positioner: Positioner | None,
        beamformer: Beamformer | None,
        on_error: Callable[[Exception], None],
    ) -> None:
        self._drivers = {"move": positioner, "beam": beamformer}
        self._positioner, self._beamformer, self._on_error = positioner, beamformer, on_error
        self.replies: deque[tuple[Reply, float]] = deque()
        self._commands: SimpleQueue[tuple[Command, int] | None] = SimpleQueue()
        self._halts = 0  # a command from before the last halt is void
        self._lock, self._at_rest = Lock(), Event()
        self._at_rest.set()
        self._moved = self._halt_failed = False
        self._halting: Thread | None = None
        self._thread = Thread(target=self._serve, name="rulact drivers", daemon=True)

    def serves(self, kind: str) -> bool:
        return self._drivers.get(kind) is not None

    def open(self) -> None:
        if self._thread.ident is None and (self.serves("move") or self.serves("beam")):
            self._thread.start()
            atexit.register(self.close)  # a program may end without stopping its flowgraph

    def submit(self, command: Command) -> None:
        self.open()
        self._commands.put((command, self._halts))

    def halt(self) -> None:
        """Void the commands so far and stop the positioner, without waiting. Any thread."""
        with self._lock:
            self._halts += 1
            if self._moved and self._halting is None:
                self._halting = Thread(target=self._bring_to_rest, name="rulact halt")
                self._halting.start()

    def close(self) -> None:
        """Halt the positioner, wait for that, and let the thread close the drivers."""
        atexit.unregister(self.close)
        with self._lock:
            self._halts += 1
            halting = self._halting
        if halting is not None:
            halting.join(2 * HALT_TIMEOUT_S)
            if halting.is_alive():
                self._report_halt("its stop method does not return")
        elif self._thread.is_alive():
            self._bring_to_rest()
        self._commands.put(None)
        if self._thread.is_alive() and self._at_rest.is_set():
            self._thread.join(CLOSE_TIMEOUT_S)

    def _bring_to_rest(self) -> None:
        """A stop may come just before its move, so it is repeated until the move has returned."""
        deadline_s = time.monotonic() + HALT_TIMEOUT_S
        while self._positioner is not None:
            at_rest = self._at_rest.is_set()
            try:
                self._positioner.stop()
            except Exception as error:
                self._report_halt(str(error) or type(error).__name__)
            if at_rest:
                return
            if not self._at_rest.wait(HALT_AGAIN_S) and time.monotonic() > deadline_s:
                self._report_halt(f"its move goes on after {HALT_TIMEOUT_S:g} s")
                return

    def _report_halt(self, cause: str) -> None:
        if self._moved and not self._halt_failed:
            self._halt_failed = True
            text = f"the positioner did not halt and MAY STILL BE MOVING; cut its power: {cause}"
            self._on_error(HaltError(text))

    def _serve(self) -> None:
        drivers = list({id(d): d for d in self._drivers.values() if d is not None}.values())
        try:
            for driver in drivers:
                getattr(driver, "open", list)()
            while job := self._commands.get():
                self._attempt(*job)
        except Exception as error:
            failure = RigError(f"a driver failed: {type(error).__name__}: {error}")
            failure.__cause__ = error
            self._on_error(error if isinstance(error, RulactError) else failure)
            while self._commands.get():  # the halt comes before the closing
                pass
        finally:
            for driver in drivers:
                with suppress(Exception):
                    getattr(driver, "close", list)()

    def _attempt(self, command: Command, halts: int) -> None:
        if self._halting is not None and halts == self._halts:
            self._halting.join()
            if hasattr(self._positioner, "open"):  # a stopped driver may stay so until then
                getattr(self._positioner, "close", list)()
                self._positioner.open()  # type: ignore[union-attr]
            self._halting = None
        with self._lock:
            if halts != self._halts or self._halt_failed:
                return
            if command.kind == "move":
                self._moved = True
                self._at_rest.clear()
        try:
            reply = self._carry_out(command)
        except Exception:
            if halts == self._halts:
                raise
        else:
            if halts == self._halts:
                self.replies.append((reply, time.monotonic()))
        finally:
            self._at_rest.set()

    def _carry_out(self, command: Command) -> Reply:
        if command.weights is not None and self._beamformer is not None:
            return Reply(command.id, weights=self._beamformer.set_weights(command.weights.copy()))
        assert command.axis is not None and self._positioner is not None
        pose = self._positioner.move_to(command.axis.copy())
        return Reply(command.id, **vars(pose) if isinstance(pose, Pose) else {"axis": pose})
