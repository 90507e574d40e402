"""A rotator behind Hamlib's rotctld."""

import time
from collections.abc import Callable
from dataclasses import replace
from threading import Event, Lock
from typing import TypeVar

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError, RigError
from rulact.design.mount import Angles, Mount, follow
from rulact.hardware.addresses import checked_host
from rulact.hardware.arrival import DEAD_BAND_REST_S, Rest
from rulact.hardware.hamlib import HALT_TIMEOUT_S, LinkError, RefusedError, RotctldLink, halt
from rulact.hardware.poses import Visits, pose_text
from rulact.hardware.protocols import Pose
from rulact.hardware.travel import Travel
from rulact.settings.drivers import RotctldSettings
from rulact.settings.keywords import takes

POLL_S = 0.1  # faster polling starves a serial rotator, and stalls Hamlib's dummy
OVERSHOOT_DEG = 5.0
T = TypeVar("T")


class RotctldPositioner:
    """A rotator or turntable that Hamlib drives. It is never sent beyond the limits given.

    Each move gives the `Pose` really reached. `mount` holds the limits in force, and `narrowed`
    says why those differ from the ones given, if they do.
    """

    @takes(RotctldSettings)
    def __init__(self, settings: RotctldSettings) -> None:
        self._settings, self.rest_s = settings, settings.rest_s
        self._azimuths_given = settings.azimuth_limits_deg is not None
        self._address = checked_host("host", settings.host), settings.port
        self.mount = self._stated = Mount(**settings.head())
        self.narrowed = ""
        self._link = RotctldLink(*self._address, settings.timeout_s)
        self._travel: Travel | None = None
        self._idle_elevation_deg: float | None = None
        self._visits, self._stopped, self._sending = Visits(), Event(), Lock()
        self._commanded = self._moving = self._interrupted = False

    def __str__(self) -> str:
        return "rotctld at {}:{}".format(*self._address)

    @property
    def planning_mount(self) -> Mount:
        """`mount`, held to one turn unless limits were given, so as to plan as a dry run does."""
        if self._azimuths_given:
            return self.mount
        low, high = self.mount.azimuth_limits_deg
        low = max(low, min(0.0, high - 360))
        return replace(self.mount, azimuth_limits_deg=(low, min(high, low + 360)))

    def open(self) -> None:
        """Narrow `mount` to the rotator's travel. Nothing moves."""
        self._stopped.clear()
        self._visits = Visits()
        self._read_travel()
        if self.mount.planned_deg:  # a route that fails half way is refused now
            self._explained(follow, self.mount.axis_at(self.mount.planned_deg), self.mount)

    def move_to(self, axis: Array) -> Pose:
        travel = self._travel or self._read_travel()
        start = self._position()
        aimed = self._visits.known(axis) or self._explained(self.mount.angles_for, axis, start)
        target = travel.sendable(aimed, self.mount.limits_deg)
        if self._idle_elevation_deg is not None:
            target[1] = aimed[1]
        self._command(target)
        pose = self.mount.head.pose_at(self._arrival(start, target))
        self._moving = False
        self._visits.note(aimed, axis, pose.axis)
        return pose

    def stop(self) -> None:
        """Halt the rotator, and see that it rests. Raises RigError if it may still be turning."""
        self._stopped.set()
        # A target that is on its way must reach the rotator before the halt does.
        if self._sending.acquire(timeout=HALT_TIMEOUT_S):
            self._sending.release()
        if self._commanded:
            self._halt()

    def close(self) -> None:
        self._commanded = False
        self._link.close()

    def _read_travel(self) -> Travel:
        present = self._with_retries(self._link.position, "give its position")
        state = self._with_retries(self._link.state, "give its limits")
        self._travel = travel = Travel.of(state, present, self._stated.azimuth_limits_deg)
        self._idle_elevation_deg = None
        if state.azimuth_only or self._stated.tilt_deg is not None:
            # Hamlib wants an elevation with every target. This one moves no second motor.
            self._idle_elevation_deg = float(np.clip(present[1], *travel.limits_deg[:, 1]))
        azimuths, elevations = travel.limits_deg.T
        self.narrowed = ""
        if self._azimuths_given:
            azimuths = self._narrow("azimuth", self._stated.azimuth_limits_deg, azimuths)
            low, high = self._stated.azimuth_limits_deg
            if high < present[0] - OVERSHOOT_DEG and low <= present[0] - 360 < azimuths[0]:
                raise InputError(
                    f"from {pose_text(present, True)} the head would cross the forbidden sector: "
                    + self.narrowed
                )
        if self._idle_elevation_deg is None:
            elevations = self._narrow("elevation", self._stated.elevation_limits_deg, elevations)
        else:
            elevations = 0.0, 0.0
        self.mount = replace(
            self.mount, azimuth_limits_deg=azimuths, elevation_limits_deg=elevations
        )
        return travel

    def _narrow(self, motor: str, stated: Angles, travel: Array) -> Angles:
        low, high = max(stated[0], travel[0]), min(stated[1], travel[1])
        if (low, high) != stated:
            self.narrowed = "{} can be sent only to {} {:g}..{:g}".format(self, motor, *travel)
            if motor == "azimuth" and stated[0] < low and stated[1] + 360 <= travel[1]:
                turned = "[{:g}, {:g}]".format(*np.add(stated, 360))
                self.narrowed += f"; if the cables allow, the same sector is {turned}"
        if low > high:
            raise InputError(
                f"{motor}_limits_deg {stated[0]:g}..{stated[1]:g} is out of the range: "
                + self.narrowed
            )
        return low, high

    def _explained(self, plan: Callable[..., T], *arguments: object) -> T:
        try:
            return plan(*arguments)
        except InputError as error:
            raise InputError(
                f"{error} ({self.narrowed})" if self.narrowed else str(error)
            ) from None

    def _command(self, target: Array) -> None:
        idle = self._idle_elevation_deg

        def send() -> None:
            with self._sending:
                if not self._stopped.is_set():
                    self._commanded = self._moving = True
                    self._link.set_position((target[0], target[1] if idle is None else idle))

        self._with_retries(send, f"go to {self._pose_text(target)}")
        self._interrupted = False

    def _halt(self) -> None:
        halt(self._address, confirm=self._moving, poll_s=POLL_S)
        self._moving = False

    def _position(self) -> Angles:
        azimuth, elevation = self._with_retries(self._link.position, "give its position")
        return azimuth, elevation if self._idle_elevation_deg is None else 0.0

    def _arrival(self, start: Angles, target: Array) -> Array:
        """The angles at which the rotator came to rest."""
        given, began_s = self._settings, time.monotonic()
        tolerance, moved_s, anchor = given.tolerance_deg, began_s, np.full(2, np.inf)
        rests = (
            Rest(tolerance, self.rest_s, tolerance, began_s),
            Rest(given.dead_band_deg, max(self.rest_s, DEAD_BAND_REST_S), tolerance, began_s),
        )
        inside, outside = not self._beyond_limits(start, 0), 0
        while True:
            angles, now_s = self._position(), time.monotonic()
            if self._interrupted:  # a restarted rotctld has forgotten the target
                self._command(target)
                moved_s = now_s
            # One wild reading is a glitch, and a head that began outside has to come in.
            outside = outside + 1 if inside and self._beyond_limits(angles, OVERSHOOT_DEG) else 0
            if outside > 1:
                self._halt()
                raise RigError(
                    f"the rotator left its limits, and was halted near {self._pose_text(angles)}: "
                    "its controller takes another way round, so give limits that suit it"
                )
            error_deg = angles - target
            error_deg[0] = (error_deg[0] + 180) % 360 - 180  # some rotators report another turn
            for rest in rests:
                if (settled := rest.settled(error_deg, now_s)) is not None:
                    return target + settled
            if np.abs(error_deg - anchor).max() > tolerance:
                anchor, moved_s = error_deg, now_s
            if now_s - moved_s > given.stall_s and not any(rest.near for rest in rests):
                raise RigError(
                    f"the rotator stalled at {self._pose_text(angles)} on its way to "
                    f"{self._pose_text(target)}: check its power, cables and end stops, or raise "
                    "dead_band_deg"
                )
            if now_s - began_s > given.move_timeout_s:
                raise RigError(
                    f"the rotator did not come to rest at {self._pose_text(target)} within "
                    f"{given.move_timeout_s:g} s and is at {self._pose_text(angles)}: raise "
                    "tolerance_deg if it hunts, or move_timeout_s if it is slow"
                )
            self._stopped.wait(POLL_S)

    def _beyond_limits(self, angles: Angles, margin_deg: float) -> bool:
        turns = np.add(angles, [[-360, 0], [0, 0], [360, 0]])
        return bool(self.mount.excess_deg(turns).min() > margin_deg + self._settings.tolerance_deg)

    def _pose_text(self, angles: Array | Angles) -> str:
        return pose_text(angles, self.mount.turntable)

    def _with_retries(self, request: Callable[[], T], what: str) -> T:
        timeout_s = self._settings.timeout_s
        deadline_s = time.monotonic() + timeout_s
        while not self._stopped.is_set():
            try:
                return request()
            except RefusedError as error:
                cure = "check its limits and its model"
                if error.unsupported and request == self._link.position:
                    cure = (
                        "this model cannot report its position, which a scan needs: choose one "
                        "that can, such as Easycomm II (202) for I (201), or the manual positioner"
                    )
                raise RigError(f"{self} refused to {what} ({error}): {cure}") from None
            except LinkError as error:
                self._interrupted = True
                if time.monotonic() >= deadline_s:
                    raise RigError(
                        f"{self} did not answer for {timeout_s:g} s ({error}): check that it "
                        "runs, its host and port, and the rotator's cable"
                    ) from None
            self._stopped.wait(POLL_S)
        raise RigError("the positioner was stopped")
