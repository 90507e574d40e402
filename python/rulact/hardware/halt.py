"""Stopping a rotator, and making sure that it has stopped."""

import time
from contextlib import closing

import numpy as np

from rulact.core.errors import RigError
from rulact.hardware.hamlib import LinkError, RefusedError, RotctldLink

HALT_TIMEOUT_S = 1.0
TRIES = 2
COAST_READINGS = 8  # four polls apart: how long a halted head may go on turning
STILL_DEG = 0.5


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
