"""The orientations of a rig's scan, and the positioner's angles for them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rulact.core.errors import InputError
from rulact.core.geometry import Array, checked_axes
from rulact.design.mount import Mount
from rulact.design.orientations import design_orientations
from rulact.rig.drivers.manual import ManualPositioner
from rulact.rig.drivers.rotctld import RotctldPositioner
from rulact.rig.rig_file import Rig


@dataclass(frozen=True, eq=False)
class Itinerary:
    """R x 3 `axes` in visiting order. A user's own positioner has no `angles_deg` or `mount`."""

    axes: Array
    angles_deg: Array | None = None
    mount: Mount | None = None

    def to_fields(self) -> dict[str, Any]:
        angles = None if self.angles_deg is None else self.angles_deg.tolist()
        return {"axes": self.axes.tolist(), "angles_deg": angles}


def read_limits(positioner: Any) -> None:
    """Ask rotctld for its limits now, so that the route can be planned within them."""
    if isinstance(positioner, RotctldPositioner):
        try:
            positioner.open()
        finally:
            positioner.close()


def plan_itinerary(rig: Rig, positioner: Any, earlier: dict[str, Any] | None = None) -> Itinerary:
    """Plan for the positioner's mount, and have the positioner follow the plan.

    A count of orientations is designed, turned and ordered for the least slew. Listed axes, and
    the `earlier` fields of an interrupted scan's itinerary, are followed as they stand.
    """
    from rulact.design.route import follow, plan_route  # SciPy's optimisers are slow to import

    listed = checked_axes(earlier["axes"]) if earlier else rig.listed_axes()
    axes = design_orientations(rig.scan["orientations"]) if listed is None else listed
    if not isinstance(positioner, RotctldPositioner | ManualPositioner):
        return Itinerary(axes)
    planned = (earlier or {}).get("angles_deg") or ()
    mount = replace(positioner.mount, planned_deg=planned)
    try:
        route = plan_route(axes, mount) if listed is None else follow(axes, mount)
    except InputError as error:
        raise InputError(f"{rig.path}: {error}") from None
    positioner.mount, angles = route.mount, route.angles_deg
    if isinstance(positioner, ManualPositioner):
        angles = positioner.shown_deg(angles)
    return Itinerary(route.axes, np.array(angles), route.mount)
