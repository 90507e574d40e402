"""The orientations of a rig's scan, and the positioner's angles for them."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rulact.acquire.plan import SweepPlan
from rulact.core.array.geometry import Array, standard_axes
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat
from rulact.design.growing import auto_axes
from rulact.design.mount import Mount, Route, follow
from rulact.design.orientations import MAX_DESIGNED, design_orientations
from rulact.design.planning import route_for, route_notes
from rulact.files.design_file import load_route
from rulact.hardware.manual import ManualPositioner
from rulact.hardware.mounted import MountedPositioner
from rulact.hardware.poses import POSE_NOTE, pose_table
from rulact.hardware.rig import Rig
from rulact.hardware.rotctld import RotctldPositioner

_MOUNTED = RotctldPositioner, ManualPositioner, MountedPositioner


@dataclass(frozen=True, eq=False)
class Itinerary:
    """R x 3 `axes` in visiting order. A positioner with no known mount has no `angles_deg`.

    `motor` is the mount of a rotator, whose moves take a known time, and then `rest_s` more.
    `notes` describe the route to the person at the rig.
    """

    axes: Array
    angles_deg: Array | None = None
    motor: Mount | None = None
    rest_s: float = 0.0
    turntable: bool = False
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def remaining_s(self, plan: SweepPlan, view: int) -> float:
        """From arriving at `view` to the end, without a person's or an unknown driver's time."""
        order = np.arange(view, len(self.axes) + plan.check_drift) % len(self.axes)
        seconds = len(order) * (plan.view_duration_s + self.rest_s)
        if self.motor is not None and self.angles_deg is not None:
            angles = self.angles_deg[order]
            seconds += float(self.motor.slew_s(angles[:-1], angles[1:]).sum())
        return seconds

    def table(self, first: int = 0) -> list[str]:
        """The lines that show the poses from orientation `first` on."""
        heading, *rows = pose_table(self.axes, self.angles_deg, self.turntable)
        lines = [heading, *rows[first:]]
        return lines if self.angles_deg is None else [POSE_NOTE, *lines]


def read_limits(positioner: Any) -> None:
    """Ask rotctld for its limits now, so that the route can be planned within them."""
    if isinstance(positioner, RotctldPositioner):
        try:
            positioner.open()
        finally:
            positioner.close()


def plan_itinerary(rig: Rig, positioner: Any, earlier: Itinerary | None = None) -> Itinerary:
    """Plan for the positioner's mount, and have the positioner follow the plan.

    A count of orientations, or "auto", is planned for the least slew. Listed axes, and the
    `earlier` itinerary of an interrupted scan, are followed as they stand.
    """
    wanted, cap = rig.scan["orientations"], rig.scan["max_orientations"]
    pattern = rig.array["element_pattern"]
    if positioner is None:  # a dry run makes no driver of the user's, but knows its mounting
        keys = {k: v for k, v in rig.positioner.items() if k not in ("type", "driver", "options")}
        positioner = MountedPositioner(None, **keys) if keys else None
    if not isinstance(positioner, _MOUNTED):
        listed = earlier.axes if earlier else rig.listed_axes()
        return Itinerary(_designed_axes(wanted, cap) if listed is None else listed)
    mount, narrowed = positioner.mount, ""
    if isinstance(positioner, RotctldPositioner):
        mount, narrowed = positioner.planning_mount, positioner.narrowed
    try:
        if earlier is not None:  # its route may have been planned within wider limits
            route = _followed(earlier.axes, earlier.angles_deg, positioner.mount)
        elif _names_file(wanted):
            path = rig.folder / Path(wanted).expanduser()
            route = _followed(*load_route(path, mount.head), mount)
        elif (listed := rig.listed_axes()) is not None:
            route = _followed(listed, None, mount)
        else:
            route = route_for(wanted, mount, pattern, cap)
    except InputError as error:
        why = f" ({narrowed})" if narrowed else ""
        raise InputError(f"{rig.path}: {error}{why}") from None
    positioner.mount = route.mount
    itinerary = Itinerary(
        route.axes, route.angles_deg, turntable=mount.turntable, notes=route_notes(route, pattern)
    )
    if isinstance(positioner, ManualPositioner):
        return replace(itinerary, angles_deg=positioner.shown_deg(route.angles_deg))
    if isinstance(positioner, MountedPositioner):
        return itinerary
    text = f"{narrowed}: the poses are planned within that, not as in a dry run"
    findings = [caveat("narrowed_limits", text)] if narrowed else []
    return replace(itinerary, motor=route.mount, rest_s=positioner.rest_s, findings=findings)


def planned_axes(
    orientations: int | str | PathLike,
    positioner: Any = None,
    cap: int = MAX_DESIGNED,
    element_pattern: str = "isotropic",
) -> Array:
    """R x 3 axes for a count, "auto" or a file's name, on a flowgraph's positioner or none.

    A positioner with a mount is given the route to follow. It touches no device. A count keeps its
    plain design wherever that is within reach, unless the elements are patches.
    """
    wanted: Any = orientations
    mount = positioner.mount if isinstance(positioner, _MOUNTED) else None
    if _names_file(wanted):
        axes, planned_deg = load_route(wanted, mount.head if mount else None)
        # Angles planned for another mounting give other axes, and are no guide.
        whole = len(planned_deg) == len(axes)
        if mount and whole and np.allclose(mount.axis_at(planned_deg), axes, atol=1e-3):
            positioner.mount = replace(mount, planned_deg=planned_deg)
        return axes
    axes = standard_axes() if wanted == 7 else _designed_axes(wanted, cap)
    if mount is None:
        return axes
    plain = wanted != "auto" and element_pattern != "patch" and not mount.turntable
    if plain and mount.reaches(axes):
        return axes
    route = route_for(wanted, mount, element_pattern, cap)
    positioner.mount = route.mount
    return route.axes


def _designed_axes(orientations: Any, cap: int) -> Array:
    return auto_axes(cap) if orientations == "auto" else design_orientations(orientations)


def _names_file(orientations: Any) -> bool:
    return isinstance(orientations, str | PathLike) and orientations != "auto"


def _followed(axes: Array, planned_deg: Any, mount: Mount) -> Route:
    planned = () if planned_deg is None else tuple(np.reshape(planned_deg, (-1, 2)))
    return follow(axes, replace(mount, planned_deg=planned))
