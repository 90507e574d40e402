"""Runs the drivers on a thread of their own, so that the stream never waits on hardware."""

import time
from collections import deque
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread

import numpy as np

from rulact.core.commands import Command, Reply
from rulact.core.errors import InputError, RigError, RulactError
from rulact.hardware.protocols import Beamformer, Pose, Positioner

CLOSE_TIMEOUT_S = 5.0


def check_drivers(positioner: object, beamformer: object) -> None:
    for name, driver, methods in (
        ("positioner", positioner, ("move_to", "stop")),
        ("beamformer", beamformer, ("set_weights",)),
    ):
        if driver is not None and not all(hasattr(driver, method) for method in methods):
            raise InputError(f"a {name} needs the methods {', '.join(methods)}; got {driver!r}")


class DriverThread:
    """Replies gather in `replies`, each with its monotonic time; a failure is left in `error`."""

    def __init__(self, positioner: Positioner | None, beamformer: Beamformer | None) -> None:
        self._drivers = {"move": positioner, "beam": beamformer}
        self._positioner, self._beamformer = positioner, beamformer
        self.replies: deque[tuple[Reply, float]] = deque()
        self.error: Exception | None = None
        self._commands: SimpleQueue[Command | None] = SimpleQueue()
        self._closing = False
        self._thread = Thread(target=self._serve, name="rulact drivers", daemon=True)
        if positioner is not None or beamformer is not None:
            self._thread.start()

    def serves(self, kind: str) -> bool:
        return self._drivers.get(kind) is not None

    def submit(self, command: Command) -> None:
        self._commands.put(command)

    def close(self) -> None:
        """Halt the positioner at once, then let the thread close the drivers."""
        self._closing = True
        self._commands.put(None)
        if self._thread.is_alive():
            self._halt()
            self._thread.join(CLOSE_TIMEOUT_S)

    def _halt(self) -> None:
        # The run is over either way, and its own error matters more than a dead link's.
        if self._positioner is not None:
            with suppress(Exception):
                self._positioner.stop()

    def _serve(self) -> None:
        drivers = list({id(d): d for d in self._drivers.values() if d is not None}.values())
        try:
            for driver in drivers:
                getattr(driver, "open", list)()
            while (command := self._commands.get()) and not self._closing:
                self.replies.append((self._carry_out(command), time.monotonic()))
        except RulactError as error:
            self.error = error
        except Exception as error:
            self.error = RigError(f"a driver failed: {type(error).__name__}: {error}")
            self.error.__cause__ = error
        finally:
            self._halt()
            for driver in drivers:
                with suppress(Exception):
                    getattr(driver, "close", list)()

    def _carry_out(self, command: Command) -> Reply:
        if command.weights is not None and self._beamformer is not None:
            return Reply(command.id, weights=self._beamformer.set_weights(command.weights.copy()))
        assert command.axis is not None and self._positioner is not None
        pose = self._positioner.move_to(command.axis.copy())
        if not isinstance(pose, Pose):
            return Reply(command.id, axis=pose)
        angles_deg = None if pose.angles_deg is None else np.array(pose.angles_deg)
        return Reply(command.id, None, pose.axis, None, pose.boresight, pose.center, angles_deg)
