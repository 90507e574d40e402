"""Which planner suits a rig, and what its route costs in accuracy."""

from rulact.core import checks
from rulact.core.array.mounting import BEST_TILT_DEG
from rulact.design import criteria, facing
from rulact.design.chosen import chosen_route
from rulact.design.growing import growing_route
from rulact.design.mount import Mount, Route, tilt_of, turntable_route
from rulact.design.orientations import MAX_DESIGNED, checked_count, design_orientations
from rulact.design.spread import accuracy_loss, require_spread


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


def route_notes(route: Route, element_pattern: str = "isotropic") -> list[str]:
    """Lines for a person: the cost of its tilt or limits, and what patches cover."""
    notes, mount = [], route.mount
    if mount.turntable:
        tilt = tilt_of(mount)
        best = "" if abs(tilt - BEST_TILT_DEG) < 0.1 else f" ({BEST_TILT_DEG:.1f} is best)"
        notes.append(f"turntable, tilted {tilt:.1f} degrees{best}: {accuracy_loss(route.axes)}")
    elif criteria.widening(route.axes) > 1.02:
        notes.append(f"the axes are not quite isotropic: {accuracy_loss(route.axes)}")
    if element_pattern == "patch":
        share = facing.visible_share(mount.boresight_at(route.angles_deg))
        notes.append(
            f"patches: {share:.0%} of the sphere is visible in three orientations or more (within "
            f"{facing.VISIBLE_WITHIN_DEG:.0f} degrees of where they face); paths elsewhere are "
            "unsure"
        )
    return notes
