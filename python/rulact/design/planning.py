"""Which planner suits a rig, and what its route costs in accuracy."""

import warnings

from rulact.core import checks
from rulact.core.array.geometry import Array, ambiguities
from rulact.core.array.mounting import BEST_TILT_DEG
from rulact.core.errors import InputError, RulactWarning
from rulact.design import criteria, facing
from rulact.design.chosen import chosen_route
from rulact.design.growing import growing_route
from rulact.design.mount import Mount, Route
from rulact.design.orientations import MAX_DESIGNED, checked_count, design_orientations
from rulact.design.turntable import tilt_of, turntable_route

WIDEST = 1.3  # error bars, against an isotropic set's, that pass with no more than a note
STEEPEST_DEG = 80.0


def route_for(
    orientations: int | str,
    mount: Mount,
    element_pattern: str = "isotropic",
    cap: int = MAX_DESIGNED,
    seed: int = 0,
) -> Route:
    """The route of so many orientations on `mount`, or for "auto" that of up to `cap`."""
    seed = checks.whole("seed", seed, 0, 2**63)
    if orientations == "auto":
        require_spread(turntable_route(7, mount) if mount.turntable else growing_route(mount))
        return growing_route(mount, cap, element_pattern)
    count = checked_count(orientations)
    if mount.turntable:
        return require_spread(turntable_route(count, mount))
    if element_pattern == "patch":
        require_spread(chosen_route(count, mount, "", seed))
        return chosen_route(count, mount, element_pattern, seed)
    from rulact.design.route import plan_route  # SciPy's optimisers are slow to import

    return plan_route(design_orientations(count, seed), mount, seed)


def require_spread(route: Route) -> Route:
    """Refuse a mount that is far from isotropic, unless its tilt was stated: that only warns."""
    mount, widening = route.mount, criteria.widening(route.axes)
    if widening <= WIDEST:
        return route
    cure = "widen the limits, or mount the array along the boom or upright"
    if mount.turntable:
        cure = f"fix the array {BEST_TILT_DEG:.1f} degrees above level, and give that as tilt_deg"
        if abs(tilt_of(mount) - BEST_TILT_DEG) < 5:
            cure = "widen the azimuth limits towards a whole turn"
    if mount.tilt_deg is None or tilt_of(mount) > STEEPEST_DEG or not route.travel_deg:
        raise InputError(
            f"a positioner with {mount} cannot reach an isotropic set of axes, nor one near it "
            f"({_loss(route.axes)}): {cure}"
        )
    warnings.warn(f"with {mount}, {_loss(route.axes)}: {cure}", RulactWarning, stacklevel=3)
    return route


def route_notes(route: Route, element_pattern: str = "isotropic") -> list[str]:
    """Lines for a person: the cost of its tilt or limits, and what patches hear."""
    notes, mount = [], route.mount
    if mount.turntable:
        tilt = tilt_of(mount)
        best = "" if abs(tilt - BEST_TILT_DEG) < 0.1 else f" ({BEST_TILT_DEG:.1f} is best)"
        notes.append(f"turntable, tilted {tilt:.1f} degrees{best}: {_loss(route.axes)}")
    elif criteria.widening(route.axes) > 1.02:
        notes.append(f"the axes are not quite isotropic: {_loss(route.axes)}")
    if element_pattern == "patch":
        share = facing.heard_share(mount.boresight_at(route.angles_deg))
        notes.append(
            f"patches: {share:.0%} of the sphere is heard by three orientations or more (within "
            f"{facing.HEARD_WITHIN_DEG:.0f} degrees of where they face); paths elsewhere are unsure"
        )
    return notes


def _loss(axes: Array) -> str:
    if ambiguities(axes, 0):
        return "the axes lie in one plane, so a path cannot be told from its mirror image"
    excess = criteria.widening(axes) - 1
    if excess < 0.005:
        return "as good as any isotropic set"
    return f"error bars are up to {excess:.0%} wider than with an isotropic set"
