"""A rotator's head and its GS-232B controller, on a pseudo-terminal for a real rotctld to drive."""

import os
import re
import select
import time
import tty
from threading import Event, Thread

import numpy as np

from rulact.core.array.geometry import Array

GS232B, GS232B_AZIMUTH_ONLY = 603, 611  # Hamlib's models


class SerialHead:
    """`device` is its serial port. Both motors run at `speed_deg_s`, and it reads whole degrees."""

    def __init__(self, speed_deg_s: float) -> None:
        self._speed_deg_s = speed_deg_s
        self._move = np.zeros(2), np.zeros(2), 0.0  # from, to, since
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.device = os.ttyname(self._theirs)
        self._closed = Event()
        self._thread = Thread(target=self._serve, name="rulact serial head", daemon=True)
        self._thread.start()

    def position(self) -> Array:
        """The true azimuth and elevation."""
        start, target, since_s = self._move
        reach = self._speed_deg_s * (time.monotonic() - since_s)
        return start + np.clip(target - start, -reach, reach)

    def go_to(self, target_deg: Array) -> None:
        self._move = self.position(), target_deg, time.monotonic()

    def halt(self) -> None:
        here = self.position()
        self._move = here, here, 0.0

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)

    def obey(self, received: bytes) -> tuple[bytes, bytes]:
        """The answer to the whole commands in `received`, and the bytes left over."""
        *commands, rest = re.split(b"[\r\n]", received)
        answer = b""
        for command in commands:
            if command == b"C2":
                answer += b"AZ=%03d  EL=%03d\r\n" % tuple(np.rint(self.position()))
            elif command == b"S":
                self.halt()
            elif angles := re.fullmatch(rb"W(\d{3}) (\d{3})", command):
                self.go_to(np.array(angles.groups(), float))
        return answer, rest

    def _serve(self) -> None:
        pending = b""
        while not self._closed.is_set():
            if select.select([self._ours], [], [], 0.05)[0]:
                answer, pending = self.obey(pending + os.read(self._ours, 256))
                os.write(self._ours, answer)
