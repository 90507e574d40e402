"""What a command needs while hardware runs."""

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def running_hardware() -> Iterator[None]:
    """SIGTERM and a lost terminal act as Ctrl-C does, and so stop the positioner.

    What radio drivers print goes to standard error, and leaves standard output to the result.
    """
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
