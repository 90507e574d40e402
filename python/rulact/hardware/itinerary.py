"""The orientations of a rig's scan, and the positioner's angles for them."""

from dataclasses import dataclass, replace
from typing import Any

from rulact.acquire.plan import SweepPlan
from rulact.core.errors import InputError
from rulact.core.geometry import Array
from rulact.design.mount import Mount
from rulact.design.orientations import design_orientations
from rulact.hardware.manual import ManualPositioner
from rulact.hardware.rig import Rig
from rulact.hardware.rotctld import RotctldPositioner


@dataclass(frozen=True, eq=False)
class Itinerary:
    """R x 3 `axes` in visiting order. A user's own positioner has no `angles_deg`.

    `motor` is the mount of a rotator, whose moves take a known time, and then `rest_s` more.
    """

    axes: Array
    angles_deg: Array | None = None
    motor: Mount | None = None
    rest_s: float = 0.0

    def remaining_s(self, plan: SweepPlan, view: int) -> float:
        """From arriving at `view` to the end, without a person's or an unknown driver's time."""
        order = [*range(len(self.axes)), *[0] * plan.check_drift][view:]
        seconds = len(order) * (plan.view_duration_s + self.rest_s)
        if self.motor is not None and self.angles_deg is not None:
            angles = self.angles_deg[order]
            seconds += float(self.motor.slew_s(angles[:-1], angles[1:]).sum())
        return seconds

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


def plan_itinerary(rig: Rig, positioner: Any, earlier: Itinerary | None = None) -> Itinerary:
    """Plan for the positioner's mount, and have the positioner follow the plan.

    A count of orientations is designed, turned and ordered for the least slew. Listed axes, and
    the `earlier` itinerary of an interrupted scan, are followed as they stand.
    """
    from rulact.design.route import follow, plan_route  # SciPy's optimisers are slow to import

    listed = earlier.axes if earlier else rig.listed_axes()
    axes = design_orientations(rig.scan["orientations"]) if listed is None else listed
    if not isinstance(positioner, RotctldPositioner | ManualPositioner):
        return Itinerary(axes)
    planned = () if earlier is None or earlier.angles_deg is None else earlier.angles_deg
    mount = replace(positioner.mount, planned_deg=tuple(planned))
    try:
        route = plan_route(axes, mount) if listed is None else follow(axes, mount)
    except InputError as error:
        raise InputError(f"{rig.path}: {error}") from None
    positioner.mount = route.mount
    if isinstance(positioner, ManualPositioner):
        return Itinerary(route.axes, positioner.shown_deg(route.angles_deg))
    return Itinerary(route.axes, route.angles_deg, route.mount, positioner.rest_s)
