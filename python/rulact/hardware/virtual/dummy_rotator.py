"""Hamlib's rotctld, by default with its own dummy rotator, as a child process on loopback."""

import ctypes
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence

from rulact.core.errors import MissingDependencyError, RigError

HOST = "127.0.0.1"
START_TIMEOUT_S = 20.0
_PR_SET_PDEATHSIG = 1


class DummyRotator:
    """Port 0 takes a free one. `settings` go to rotctld's -C, such as "min_el=-90".

    Another `model` needs its serial device among the `options`, as "-r", PATH.
    """

    def __init__(
        self, port: int = 0, settings: str = "", model: int = 1, options: Sequence[str] = ()
    ) -> None:
        program = shutil.which("rotctld")
        if program is None:
            raise MissingDependencyError(
                "the virtual rig needs Hamlib's rotctld: apt install libhamlib-utils"
            )
        self.port = free_port(port)
        # Without -T it would listen on every interface.
        command = [program, "-m", str(model), "-T", HOST, "-t", str(self.port), *options]
        self.process = subprocess.Popen(
            [*command, "-C", settings] if settings else command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=dying_with_parent(),
        )
        deadline_s = time.monotonic() + START_TIMEOUT_S
        while not self._listens():
            if self.process.poll() is not None or time.monotonic() > deadline_s:
                self.close()
                raise RigError(f"rotctld did not start on port {self.port}: try another port")
            time.sleep(0.02)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


def free_port(port: int = 0) -> int:
    """`port` if nothing listens there, or for 0 any such port."""
    try:
        with socket.create_server((HOST, port)) as probe:
            return probe.getsockname()[1]
    except OSError:
        raise RigError(
            f"port {port} is in use, perhaps by another virtual rig: stop that, or give --port"
        ) from None


def dying_with_parent() -> Callable[[], None] | None:
    """A `preexec_fn` that ends the child when its parent ends, even by SIGKILL."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
