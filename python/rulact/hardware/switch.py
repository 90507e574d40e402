"""Changes what feeds the array, between a calibration and the scan: by hand, or by a command."""

import os
import select
import shlex
import shutil
import subprocess
import sys
import termios
from collections.abc import Callable
from threading import Event

from rulact.core.errors import InputError, RigError

COMMAND_TIMEOUT_S = 60.0
POLL_S = 0.05
_STDIN = 0
_REQUESTS = {
    "splitter": "Feed every channel from the splitter",
    "source": "Switch on the calibration source, and no other",
    "scene": "Calibrated. Set up the scene, with the antennas connected",
}

#: Takes "splitter", "source" or "scene", and returns when that is so, or when the event is set.
Switch = Callable[[str, Event], None]


def ask_person(state: str, cancel: Event) -> None:
    if os.isatty(_STDIN):
        termios.tcflush(_STDIN, termios.TCIFLUSH)  # an earlier press must not answer this
    print(f"{_REQUESTS[state]}; stand clear and press Enter.", file=sys.stderr, flush=True)
    while not cancel.is_set():
        if select.select([_STDIN], [], [], POLL_S)[0]:
            typed = os.read(_STDIN, 1)  # what follows the line is the manual positioner's
            if typed == b"\n":
                return
            if not typed:
                raise RigError(
                    "the calibration waits for Enter, but standard input has ended: run this in "
                    "a terminal, or give --switch (`--switch true` where nothing need change)"
                )


def command_switch(command: str) -> Switch:
    """Runs `command`, with no shell, and with the state as its last argument."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"the switch command cannot be read ({error})") from None
    program = shutil.which(os.path.expanduser(words[0])) if words else None
    if program is None:
        raise InputError(
            f"the switch command {command!r} is no program: give its path, such as ./switch.sh, "
            "and make it executable"
        )

    def switch(state: str, cancel: Event) -> None:
        name = f"the switch, `{command} {state}`,"
        try:
            done = subprocess.run([program, *words[1:], state], timeout=COMMAND_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            raise RigError(f"{name} did not end within {COMMAND_TIMEOUT_S:g} s") from None
        except OSError as error:
            raise RigError(f"{name} could not be run: {error.strerror}") from None
        if done.returncode:
            raise RigError(f"{name} failed with status {done.returncode}")

    return switch
