"""The client side of Hamlib's rotctld protocol, and a halt that is confirmed by readings."""

import math
import socket
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.mounting import Angles
from rulact.core.errors import RigError

_MAX_LINES, _MAX_CAPS_LINES, _MAX_LINE_BYTES = 64, 512, 256
_REASONS = {
    -1: "invalid or out of range",
    -2: "wrong configuration",
    -4: "not implemented",
    -5: "the rotator timed out",
    -6: "input/output error",
    -8: "protocol error",
    -9: "rejected by the rotator",
    -11: "not available",
    -21: "out of range",
}
_PASSING = (-5, -6, -8)  # a glitch on the serial line, worth another try
HALT_TIMEOUT_S = 1.0
TRIES = 2
COAST_READINGS = 8  # four polls apart: how long a halted head may go on turning
STILL_DEG = 0.5


class LinkError(Exception):
    """No usable answer came. Asking again may help."""


class RefusedError(Exception):
    """rotctld understood, and said no."""

    @property
    def unsupported(self) -> bool:
        return str(self).startswith(("RPRT -4,", "RPRT -11,"))


@dataclass(frozen=True, eq=False)
class RotatorState:
    """Limits are [lowest, highest] x [azimuth, elevation]: `limits_deg` as rotctld reports them,
    with its settings and offsets, and `built_deg` the back end's own, if it tells."""

    model: int
    limits_deg: Array
    built_deg: Array | None
    south_zero: bool

    @property
    def azimuth_only(self) -> bool:
        return not (self.limits_deg if self.built_deg is None else self.built_deg)[:, 1].any()


class RotctldLink:
    """Connects on first use, and again after a failure. For one thread at a time."""

    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        self._address, self._timeout_s = (host, port), timeout_s
        self._file: BinaryIO | None = None

    def position(self) -> Angles:
        fields = dict(line.partition(":")[::2] for line in self._ask("+p"))
        azimuth, elevation = self._numbers([fields.get("Azimuth"), fields.get("Elevation")])
        return azimuth, elevation

    def state(self) -> RotatorState:
        # The state's length and ending differ between versions, so a second command ends it.
        values = [line.rpartition("=")[2] for line in self._ask("\\dump_state\n+p")] + [""] * 7
        limits = np.reshape(self._numbers(values[2:6]), (2, 2)).T
        model = int(values[1]) if values[1].isdecimal() else 0
        return RotatorState(model, limits, self._built_limits(), values[6] == "1")

    def set_position(self, angles_deg: Angles) -> None:
        if not all(map(math.isfinite, angles_deg)):  # rotctld would accept it, and move
            raise RefusedError("not a number")
        self._ask("+P {:.2f} {:.2f}".format(*angles_deg))

    def halt(self) -> None:
        self._ask("+S")

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with suppress(OSError):
                file.close()

    def _built_limits(self) -> Array | None:
        """None from a program that only imitates rotctld."""
        with suppress(LinkError, RefusedError, KeyError, ValueError):
            lines = self._ask("+\\dump_caps", _MAX_CAPS_LINES)
            caps = dict(line.partition(":")[::2] for line in lines)
            motors = "Azimuth", "Elevation"
            return np.array([[float(caps[f"{end} {m}"]) for m in motors] for end in ("Min", "Max")])
        return None

    def _ask(self, command: str, most_lines: int = _MAX_LINES) -> list[str]:
        try:
            *lines, report = self._exchange(command, most_lines)
            code = int(report.split()[1])
        except (OSError, ValueError, IndexError) as error:
            self.close()  # a late answer must not pass for the next one
            if isinstance(error, OSError):
                raise LinkError(error.strerror or str(error)) from None
            raise LinkError("the answer is not rotctld's") from None
        if code:
            kind = LinkError if code in _PASSING else RefusedError
            raise kind(f"RPRT {code}, {_REASONS.get(code, 'a Hamlib error')}")
        return lines

    def _exchange(self, command: str, most_lines: int) -> list[str]:
        if self._file is None:
            with socket.create_connection(self._address, self._timeout_s) as connection:
                self._file = connection.makefile("rwb")  # type: ignore[assignment]
        assert self._file is not None
        self._file.write(f"{command}\n".encode())
        self._file.flush()
        lines = []
        for _ in range(most_lines):
            line = self._file.readline(_MAX_LINE_BYTES)
            if not line:
                raise ConnectionError("the connection was closed")
            lines.append(line.decode("ascii").strip())
            if line.startswith(b"RPRT"):
                return lines
        raise ValueError

    def _numbers(self, texts: list) -> list[float]:
        with suppress(TypeError, ValueError):
            values = [float(text) for text in texts]
            if all(map(math.isfinite, values)):
                return values
        self.close()
        raise LinkError("the answer holds no angles")


def halt(address: tuple[str, int], confirm: bool, poll_s: float) -> None:
    """Most controllers acknowledge no halt, so only readings can `confirm` one."""
    # A link of its own, since the usual one may be in the middle of an exchange.
    with closing(RotctldLink(*address, HALT_TIMEOUT_S)) as link:
        for _ in range(TRIES):
            try:
                link.halt()
                if not confirm or _comes_to_rest(link, poll_s):
                    return
                reason = "it goes on turning"
                break
            except (LinkError, RefusedError) as error:
                reason = str(error)
    raise RigError(
        "the rotator of rotctld at {}:{} could not be stopped ({})".format(*address, reason)
    )


def _comes_to_rest(link: RotctldLink, poll_s: float) -> bool:
    readings = [link.position()]
    for _ in range(COAST_READINGS):
        time.sleep(4 * poll_s)
        reading = link.position()
        # Against every earlier one, since a head at rest may jitter between two readings.
        if np.abs(np.subtract(readings, reading)).max(axis=1).min() < STILL_DEG:
            return True
        readings.append(reading)
    return False
