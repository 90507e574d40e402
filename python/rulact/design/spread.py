"""How much accuracy a route loses by not being isotropic, and when that is too much."""

from rulact.core.array.geometry import Array, ambiguities
from rulact.core.array.mounting import BEST_TILT_DEG
from rulact.core.errors import InputError
from rulact.core.findings import caveat, warn
from rulact.design import criteria
from rulact.design.mount import Route, tilt_of

WIDEST = 1.3  # the greatest widening of error bars, against an isotropic set's, that is accepted
STEEPEST_DEG = 80.0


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
            f"({accuracy_loss(route.axes)}): {cure}"
        )
    warn(caveat("anisotropic_axes", f"with {mount}, {accuracy_loss(route.axes)}: {cure}"))
    return route


def accuracy_loss(axes: Array) -> str:
    """In words, against an isotropic set of as many axes."""
    if ambiguities(axes, 0):
        return "the axes lie in one plane, so a path cannot be told from its mirror image"
    excess = criteria.widening(axes) - 1
    if excess < 0.005:
        return "as good as any isotropic set"
    return f"error bars are up to {excess:.0%} wider than with an isotropic set"
