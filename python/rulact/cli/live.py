"""What a command needs while GNU Radio and hardware run."""

import atexit
import ctypes
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

EXIT_GRACE_S = 5.0
_hardware_ran = threading.Event()


@contextmanager
def running_hardware() -> Iterator[None]:
    """SIGTERM and a lost terminal act as Ctrl-C does, and so stop the positioner.

    What drivers print goes to standard error, and leaves standard output to the result.
    """
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    _hardware_ran.set()
    try:
        with _descriptor_diverted(), redirect_stdout(sys.stderr):
            yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def clean_output() -> Iterator[None]:
    """Only `print` reaches standard output: GNU Radio's logger writes there too, from C++."""
    if sys.stdout is not sys.__stdout__ or sys.stdout is None:
        yield
        return
    with (
        _descriptor_diverted() as kept,
        open(kept, "w", encoding=sys.stdout.encoding, closefd=False) as out,
        redirect_stdout(out),
    ):
        yield


def say(text: str) -> None:
    with suppress(OSError):  # a closed terminal or a full log must not end the scan
        print(text, file=sys.stderr, flush=True)


def leave(status: int) -> int:
    """For the end of the process, which a radio library's threads and destructors can hang."""
    if not _hardware_ran.is_set():
        return status
    if status:
        atexit._run_exitfuncs()
        _exit_now(status)
    timer = threading.Timer(EXIT_GRACE_S, _exit_now, [status])
    timer.daemon = True
    timer.start()
    return status


def _exit_now(status: int) -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)


@contextmanager
def _descriptor_diverted() -> Iterator[int]:
    """Descriptor 1 leads to standard error. Yields one that leads where it did."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield kept
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
