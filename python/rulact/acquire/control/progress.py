"""Where a run is among its scans and orientations, and the label that this gives each view."""

import secrets
import time
from typing import Any

import numpy as np

from rulact.acquire.dwell import CARRIED, ViewSetup
from rulact.acquire.plan import SweepPlan
from rulact.commands import Reply
from rulact.core.array.geometry import Array, checked_axes
from rulact.core.array.mounting import in_wavelengths
from rulact.core.findings import Finding
from rulact.core.model.calibration import Calibration


class Progress:
    """`view` counts a scan's `count` orientations, and then its drift check.

    With `auto` a scan may be cut short.
    """

    def __init__(self, plan: SweepPlan, auto: bool = False) -> None:
        self._plan, self._auto = plan, auto
        self.scan, self.scans_done, self.view, self.count = -1, 0, 0, len(plan.axes)
        self.phase_locked = True
        self.measured = False  # whether the scan has a dwell
        self._findings: tuple[Finding, ...] = ()
        self._first_axis = plan.axes[0]
        # What every view's setup has alike.
        self._shared = {name: _plain(getattr(plan, name)) for name in CARRIED} | {
            "run": secrets.randbits(31),
            "receiver": plan.measures_as,
            "beams": plan.beams,
            "continuous": not plan.scans,
            "auto": auto,
        }

    def __str__(self) -> str:
        cap = f"at most {self.count}" if self._auto else self.count
        scan = "" if self._plan.scans == 1 else f" of scan {max(self.scan, 0) + 1}"
        check = ", before the drift check" if self.view == self.count else ""
        return f"{min(self.view, self.count)} of {cap} orientations{scan}{check}"

    @property
    def orientation(self) -> int:
        return self.view % self.count

    @property
    def target(self) -> Array:
        """The drift check goes back to the axis that was reached, which may be the reverse."""
        return self._first_axis if self.view == self.count else self._plan.axes[self.view]

    @property
    def may_stop(self) -> bool:
        """Whether this view could end the scan early."""
        return self._auto and self.view + 1 < self.count

    @property
    def needs_clock_phase(self) -> bool:
        """Whether the scan claims a phase that only an unbroken stream keeps."""
        plan = self._plan
        return self.phase_locked and plan.phase_reference == "clock" and not plan.power_only

    def copy(self) -> "Progress":
        """A snapshot, for the sweep to go back to."""
        other = object.__new__(Progress)
        vars(other).update(vars(self))  # five times as fast as the copy module, once in each view
        return other

    def report(self, finding: Finding) -> None:
        """Put it in this scan's views from now on."""
        if finding not in self._findings:
            self._findings += (finding,)

    def lose_phase(self) -> None:
        if self.measured and self._plan.phase_reference == "clock":
            self.phase_locked = False

    def begin_scan(self) -> None:
        self.scan += 1
        self.view, self.count = (
            0 if self.scan else self._plan.first_orientation,
            len(self._plan.axes),
        )
        self.phase_locked = self._plan.phase_locked and not self.view
        self.measured, self._findings = False, ()

    def cut_short(self, setup: ViewSetup) -> None:
        """Make this view, which `setup` describes, the scan's last orientation."""
        self.count = setup.orientations = self.view + 1
        setup.final = not self._plan.check_drift

    def advance(self) -> bool:
        """Go to the next view, of this scan or the next. False if there is none."""
        if self.view + 1 < self.count + self._plan.check_drift:
            self.view += 1
            return True
        self.scans_done += 1
        if self.scans_done == self._plan.scans:
            return False
        self.begin_scan()
        return True

    def describe(
        self, pose: Reply, center_hz: float | None, calibration: Calibration | None
    ) -> ViewSetup:
        """The present view's setup. `center_hz` is where the radio says that it is tuned."""
        plan, aimed = self._plan, self._plan.axes[self.orientation]
        reached = (
            self.target if pose.axis is None else checked_axes(pose.axis, "the axis reached")[0]
        )
        if not self.view:
            self._first_axis = reached
        carrier_hz = plan.carrier_hz or center_hz or 0.0
        center = in_wavelengths(pose.center_m, carrier_hz) if pose.center is None else pose.center
        own = dict(
            scan=self.scan,
            orientation=self.orientation,
            orientations=self.count,
            axis=reached.tolist(),
            phase_locked=bool(self.phase_locked),
            final=self.view + 1 == self.count + plan.check_drift,
            recheck=self.view == self.count,
            time=time.time(),
            carrier_hz=carrier_hz,
            center_hz=center_hz or 0.0,
            element_pattern=pose.element_pattern or plan.element_pattern,
            boresight=_listed(pose.boresight),
            center=_listed(center),
            polarization=_listed(pose.polarization),
            frame=_listed(pose.frame, (3, 3)),
            angles_deg=_listed(pose.angles_deg),
            aimed_axis=aimed.tolist() if plan.grid_step_deg else None,
            calibration=calibration.to_fields() if calibration else None,
            findings=self._findings,
        )
        return ViewSetup(**self._shared | own)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _listed(values: Any, shape: tuple[int, ...] = (-1,)) -> Any:
    return None if values is None else np.asarray(values, float).reshape(shape).tolist()
