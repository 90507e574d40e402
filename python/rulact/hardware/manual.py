"""A person at a tripod."""

import os
import select
import sys
import termios
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError, RigError
from rulact.design.mount import Angles, Mount
from rulact.hardware.poses import Visits, pose_text
from rulact.hardware.protocols import Pose
from rulact.settings.drivers import ManualSettings
from rulact.settings.keywords import takes

POLL_S = 0.05
COMPASS = "Azimuth is the compass angle, clockwise."
_STDIN = 0


class ManualPositioner:
    """Shows each pose, rounded to `step_deg`, and waits for `confirm` or, if `terminal`, Enter.

    `prompt` holds the request while one waits. A turntable's pose is its azimuth alone.
    """

    @takes(ManualSettings)
    def __init__(self, settings: ManualSettings) -> None:
        self._terminal, self._step_deg = settings.terminal, settings.step_deg
        self.mount, self._visits = Mount(**settings.head()), Visits()
        self.prompt = ""
        self._present: Angles | None = None
        self._answers: SimpleQueue[Angles | None] = SimpleQueue()
        self._stopped = Event()
        self._typed = b""

    def __str__(self) -> str:
        return "by hand"

    def open(self) -> None:
        self._stopped.clear()
        self._visits = Visits()

    def confirm(self, angles: str = "") -> None:
        """The array is in place: as asked, or at the "AZIMUTH ELEVATION" given. Any thread."""
        words = angles.replace(",", " ").split()
        wanted = "azimuth and elevation, such as 120 35"
        if self.mount.turntable:
            wanted = "azimuth, such as 120"
            words += [str(self.mount.park_deg[1])] if len(words) == 1 else []
        try:
            azimuth, elevation = (checks.number("", word, -720, 720) for word in words or (0, 0))
        except ValueError:
            raise InputError(f"give nothing, or the {wanted}") from None
        if self.prompt:
            self._answers.put((azimuth, elevation) if words else None)

    def shown_deg(self, angles_deg: Any) -> Array:
        """The angles as a person is asked to set them."""
        rounded = np.round(np.asarray(angles_deg) / self._step_deg) * self._step_deg
        return np.clip(rounded, *self.mount.limits_deg)

    def move_to(self, axis: Array) -> Pose:
        azimuth, elevation = self._visits.known(axis) or self.shown_deg(
            self.mount.angles_for(axis, self._present)
        )
        # A second press for the last pose must not confirm this one.
        self._answers = SimpleQueue()
        if self._terminal and os.isatty(_STDIN):
            termios.tcflush(_STDIN, termios.TCIFLUSH)
            self._typed = b""
        pose_words = pose_text((azimuth, elevation), self.mount.turntable).removeprefix("compass ")
        self.prompt = f"Set {pose_words}"
        how = "press Enter, or type the angles reached" if self._terminal else "confirm"
        print(f"{self.prompt}; stand clear and {how}. {COMPASS}", file=sys.stderr, flush=True)
        try:
            self._present = self._answer() or (azimuth, elevation)
        finally:
            self.prompt = ""
        pose = self.mount.head.pose_at(self._present)
        self._visits.note((azimuth, elevation), axis)
        self._visits.note(self._present, pose.axis)
        return pose

    def stop(self) -> None:
        self._stopped.set()

    def _answer(self) -> Angles | None:
        while not self._stopped.is_set():
            if self._terminal:
                self._read_terminal()
            with suppress(Empty):
                return self._answers.get(timeout=POLL_S)
        raise RigError("the positioner was stopped")

    def _read_terminal(self) -> None:
        if b"\n" not in self._typed and select.select([_STDIN], [], [], 0)[0]:
            data = os.read(_STDIN, 4096)
            if not data:
                raise RigError(
                    "the manual positioner waits for Enter, but standard input has ended: run "
                    "this in a terminal, or in GRC choose the button"
                )
            self._typed += data
        if b"\n" in self._typed:
            line, _, self._typed = self._typed.partition(b"\n")
            try:
                self.confirm(line.decode(errors="replace"))
            except InputError as error:
                print(error, file=sys.stderr, flush=True)
