"""The route of a scan that may stop after any orientation: every prefix is well spread and quick.

A beam search adds one pose of a grid at a time. The nth pose costs, in degrees of slew,

    P(n) (slew + ERROR_COST e) + EXCESS_ERROR_COST max(e - tolerated error, 0)
        + CROWDING_COST max(1 - angle to the nearest axis / wanted angle, 0)
        - COVERAGE_REWARD (what it adds to the directions that patches cover)

P(n) is the probability that a scan needs n orientations, and e the prefix's isotropy error.
"""

from functools import lru_cache

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.design.candidates import Candidates
from rulact.design.mount import Mount, Route
from rulact.design.orientations import MAX_DESIGNED

BEAM = 120  # routes kept at each step
FIRST_BEAM = 1200  # for the first three poses, whose merit shows only with the fourth
ERROR_COST, EXCESS_ERROR_COST, CROWDING_COST, COVERAGE_REWARD = 5.0, 600.0, 600.0, 1500.0


def auto_axes(cap: int = MAX_DESIGNED) -> Array:
    """cap x 3 axes for a head that turns freely. Every prefix from 3 on is well spread."""
    return growing_route(Mount(), cap).axes


def growing_route(mount: Mount, cap: int = MAX_DESIGNED, element_pattern: str = "") -> Route:
    """The route on `mount`. A lower cap gives a prefix of the same route."""
    cap = checks.whole("max_orientations", cap, 3, MAX_DESIGNED)
    return Route.through(_search(mount.unplanned, element_pattern)[:cap], mount)


@lru_cache(maxsize=16)
def _search(mount: Mount, element_pattern: str) -> Array:
    poses = Candidates(mount, element_pattern)
    angles, speed = poses.angles_deg, mount.azimuth_speed_deg_s
    if not mount.turntable:
        speed = min(speed, mount.elevation_speed_deg_s)
    slews = (speed * mount.slew_s(angles[:, None], angles)).astype(np.float32)
    routes, costs = np.zeros((1, 0), int), np.zeros(1, np.float32)
    nearest, counts = np.full((1, len(angles)), 90, np.float32), np.zeros_like(poses.visible[:1])
    moves = 0.2 * speed * mount.slew_s(mount.park_deg, angles)  # the rig may start elsewhere
    for done, wanted_deg in enumerate(poses.wanted_apart_deg(MAX_DESIGNED).tolist()):
        errors = poses.isotropy_errors(poses.outer[routes].sum(axis=1))
        excess = np.maximum(errors - _tolerated_error(done + 1), 0)
        totals = costs[:, None] + _probability(done + 1) * (moves + ERROR_COST * errors)
        totals += EXCESS_ERROR_COST * excess + CROWDING_COST * np.maximum(
            1 - nearest / wanted_deg, 0
        )
        totals -= COVERAGE_REWARD * poses.coverage_gains(counts)
        # Rounding keeps ties, and so the route, the same on every machine.
        kept = _least(np.round(totals.ravel(), 2), FIRST_BEAM if done < 3 else BEAM)
        parents, added = np.divmod(kept, len(angles))
        routes, costs = np.column_stack([routes[parents], added]), totals.ravel()[kept]
        nearest = np.minimum(nearest[parents], poses.apart_deg[added])
        counts, moves = counts[parents] + poses.visible[added], slews[added]
    return angles[routes[0]]


def _probability(orientations: int) -> float:
    """P(n). Sparse scenes stop at four or five orientations, and rich ones need many."""
    return 0.3 + 0.7 * 0.5 ** max(orientations - 4.5, 0)


def _tolerated_error(orientations: int) -> float:
    """The isotropy error with no excess cost. From four axes on, it widens error bars by 25%."""
    return {1: 1.0, 2: 0.95, 3: 0.6}.get(orientations, min(0.15 * orientations, 2.0))


def _least(values: Array, count: int) -> Array:
    """The indices of the `count` least values, with ties in index order."""
    count = min(count, len(values))
    near = np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])
    return near[np.argsort(values[near], kind="stable")[:count]]
