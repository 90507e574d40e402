"""A rotator behind Hamlib's rotctld."""

import time
from collections.abc import Callable
from dataclasses import replace
from threading import Event
from typing import Any, TypeVar

import numpy as np

from rulact.core import checks
from rulact.core.errors import InputError, RigError
from rulact.core.geometry import Array
from rulact.design.mount import Angles, Mount
from rulact.hardware.addresses import checked_host
from rulact.hardware.hamlib import LinkError, RefusedError, RotctldLink
from rulact.hardware.poses import spelt
from rulact.hardware.protocols import Pose

POLL_S = 0.1  # faster polling starves a serial rotator, and stalls Hamlib's dummy
HALT_TIMEOUT_S = 1.0
T = TypeVar("T")


class RotctldPositioner:
    """Further keywords are the fields of `Mount`. Limits given here only narrow rotctld's own.

    A move ends once the readings have stayed within `tolerance_deg` of the target, and at rest,
    for `rest_s`. It fails when rotctld gives no answer for `timeout_s` (until then the link is
    made again), when nothing moves for `stall_s`, or after `move_timeout_s` in all.
    """

    def __init__(
        self,
        *,
        host: str = "127.0.0.1",
        port: int = 4533,
        tolerance_deg: float = 1.0,
        rest_s: float = 0.5,
        timeout_s: float = 5.0,
        stall_s: float = 10.0,
        move_timeout_s: float = 180.0,
        **mount: Any,
    ) -> None:
        self._address = checked_host("host", host), checks.whole("port", port, 1, 65535)
        self._tolerance_deg = checks.positive("tolerance_deg", tolerance_deg, 45)
        self.rest_s = checks.number("rest_s", rest_s, 0, 600)
        self._timeout_s = checks.positive("timeout_s", timeout_s, 600)
        self._stall_s = checks.positive("stall_s", stall_s)
        self._move_timeout_s = checks.positive("move_timeout_s", move_timeout_s)
        self._given = {name: value for name, value in mount.items() if value is not None}
        self.mount = Mount(**self._given)
        self._link = RotctldLink(*self._address, self._timeout_s)
        self._stopped = Event()
        self._commanded = self._interrupted = False

    def __str__(self) -> str:
        return "rotctld at {}:{}".format(*self._address)

    def open(self) -> None:
        """Read the limits into `mount`."""
        self._stopped.clear()
        limits = {}
        for name, (low, high) in zip(
            ("azimuth_limits_deg", "elevation_limits_deg"),
            self._patiently(self._link.limits, "give its limits"),
            strict=True,
        ):
            own_low, own_high = self._given.get(name, (low, high))
            limits[name] = max(low, own_low), min(high, own_high)
            if limits[name][0] > limits[name][1]:
                raise InputError(
                    f"{name} {own_low:g}..{own_high:g} is out of the range of {self}, "
                    f"{low:g}..{high:g}: correct it or leave it out"
                )
        self.mount = replace(self.mount, **limits)  # type: ignore[arg-type]

    def move_to(self, axis: Array) -> Pose:
        target = self.mount.angles_for(axis, self._position())
        self._command(target)
        return self.mount.head.pose_at(self._arrival(target))

    def stop(self) -> None:
        self._stopped.set()
        if self._commanded:
            # The usual link may be in the middle of an exchange on the drivers' thread.
            link = RotctldLink(*self._address, HALT_TIMEOUT_S)
            try:
                link.halt()
            except (LinkError, RefusedError) as error:
                raise RigError(f"{self} could not be stopped ({error})") from None
            finally:
                link.close()

    def close(self) -> None:
        self._commanded = False
        self._link.close()

    def _command(self, target: Angles) -> None:
        self._commanded = True
        self._patiently(lambda: self._link.set_position(target), f"go to {spelt(target)}")
        self._interrupted = False

    def _position(self) -> Angles:
        return self._patiently(self._link.position, "give its position")

    def _arrival(self, target: Angles) -> Array:
        """The angles at which the rotator came to rest."""
        began_s = moved_s = near_s = time.monotonic()
        anchor = np.full(2, np.inf)
        near: list[Array] = []
        while True:
            angles, now_s = self._position(), time.monotonic()
            if self._interrupted:  # a restarted rotctld has forgotten the target
                self._command(target)
                moved_s = now_s
            miss = np.subtract(angles, target)
            miss[0] = (miss[0] + 180) % 360 - 180  # some rotators report another turn
            if np.abs(miss - anchor).max() > self._tolerance_deg:
                anchor, moved_s = miss, now_s
            if np.abs(miss).max() > self._tolerance_deg:
                near, near_s = [], now_s
                if now_s - moved_s > self._stall_s:
                    raise RigError(
                        f"the rotator stalled at {spelt(angles)} on its way to {spelt(target)}: "
                        "check its power, cables and end stops, or raise tolerance_deg"
                    )
            else:
                near.append(miss)
                if now_s - near_s >= self.rest_s and len(near) > 1:
                    # Means, since readings jitter; two that differ show a rotator still creeping.
                    early, late = (half.mean(axis=0) for half in np.array_split(np.array(near), 2))
                    if np.abs(late - early).max() <= self._tolerance_deg / 8:
                        return target + late
                    near, near_s = near[len(near) // 2 :], (near_s + now_s) / 2
            if now_s - began_s > self._move_timeout_s:
                raise RigError(
                    f"the rotator did not come to rest at {spelt(target)} within "
                    f"{self._move_timeout_s:g} s and is at {spelt(angles)}: raise tolerance_deg "
                    "if it hunts, or move_timeout_s if it is slow"
                )
            self._stopped.wait(POLL_S)

    def _patiently(self, request: Callable[[], T], what: str) -> T:
        deadline_s = time.monotonic() + self._timeout_s
        while not self._stopped.is_set():
            try:
                return request()
            except RefusedError as error:
                raise RigError(
                    f"{self} refused to {what} ({error}): check its limits and its model"
                ) from None
            except LinkError as error:
                self._interrupted = True
                if time.monotonic() >= deadline_s:
                    raise RigError(
                        f"{self} did not answer for {self._timeout_s:g} s ({error}): check that "
                        "it runs, its host and port, and the rotator's cable"
                    ) from None
            self._stopped.wait(POLL_S)
        raise RigError("the positioner was stopped")
