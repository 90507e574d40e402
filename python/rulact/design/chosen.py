"""A set of poses chosen from a grid, by coordinate exchange from random starts.

It serves where rotating a finished design will not do: for patches, whose facing matters, and for
limits within which no set is isotropic. For R poses it minimises

    (7 / R) |G - (R/3) I| + CROWDING_COST max(1 - least angle / wanted angle, 0)
        - COVERAGE_REWARD (share of the sphere that is visible from three poses)

where G is the sum of q q^T over the axes q, and the last term is for patches only.
"""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.design import criteria, facing
from rulact.design.candidates import Candidates
from rulact.design.mount import Mount, Route

STARTS = 24
ROUNDS = 6
CROWDING_COST, COVERAGE_REWARD = 4.0, 12.0


def chosen_route(count: int, mount: Mount, element_pattern: str, seed: int = 0) -> Route:
    """Each pose in turn is replaced by the best one for the rest of its set."""
    poses = Candidates(mount, element_pattern)
    wanted_deg = poses.wanted_apart_deg(count)[-1]
    sets = np.random.default_rng([seed, count]).integers(len(poses.axes), size=(STARTS, count))
    for _ in range(ROUNDS * count):
        rest = sets[:, 1:]
        costs = poses.isotropy_errors(poses.outer[rest].sum(axis=1)) * 7 / count
        costs += CROWDING_COST * np.maximum(1 - poses.apart_deg[rest].min(axis=1) / wanted_deg, 0)
        costs -= COVERAGE_REWARD * poses.coverage_gains(poses.visible[rest].sum(axis=1))
        sets = np.column_stack([rest, np.round(costs, 4).argmin(axis=1)])

    def cost(chosen: Array) -> float:
        axes = poses.axes[chosen]
        crowding = max(1 - criteria.least_angle_deg(axes) / wanted_deg, 0)
        total = criteria.isotropy_error(axes) * 7 / count + CROWDING_COST * crowding
        if element_pattern == "patch":
            total -= COVERAGE_REWARD * np.mean(poses.visible[chosen].sum(axis=0) >= facing.NEEDED)
        return round(total, 4)

    return Route.through(_ordered(poses.angles_deg[min(sets, key=cost)], mount), mount)


def _ordered(angles_deg: Array, mount: Mount) -> Array:
    """The poses in a quick order: sorted by azimuth, then improved by 2-opt."""

    def time_s(stops: Array) -> float:
        return mount.slew_s(stops[:-1], stops[1:]).sum() + 0.01 * mount.slew_s(
            mount.park_deg, stops[0]
        )

    best = angles_deg[np.lexsort(angles_deg.T[::-1])]
    while True:
        stretches = zip(*np.triu_indices(len(best) + 1, 2), strict=True)
        trials = [np.concatenate([best[:a], best[a:b][::-1], best[b:]]) for a, b in stretches]
        trial = min(trials, key=time_s)
        if time_s(trial) >= time_s(best) - 1e-9:
            return best
        best = trial
