"""The quickest way through a design: a travelling-salesman problem, solved by simulated annealing.

A design is equally good in any rotation, in any order and with any axis reversed, so all three are
chosen for the least slew. `CHAINS` sets (CHAINS x R x 3) are annealed at once. In degrees,

    cost = sum over moves of the slower motor's travel + 20 (degrees beyond the limits)
           + 10 (poses that are almost as near as the planned one)

A route is scored as a driver follows it, always to the nearest angles that give the next axis.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from rulact.core import checks
from rulact.core.array.geometry import Array, checked_axes
from rulact.core.errors import InputError
from rulact.core.findings import caveat, warn
from rulact.design import algorithm1, criteria, solver
from rulact.design.chosen import chosen_route
from rulact.design.mount import SLACK_DEG, Mount, Route, follow, turntable_route
from rulact.design.orientations import checked_count
from rulact.design.spread import require_spread

CHAINS = 96
STEPS_PER_AXIS = 50
MAX_STEPS = 1000
CULLS = 12  # times that the worst third of the chains are replaced by the best
CLEAR_CHOICE_DEG = 2.0  # the planned pose's lead over any other, to allow for read-back error
_BEYOND_LIMITS_COST = 20.0  # degrees of slew that one degree beyond a limit counts for


def plan_route(axes: Array, mount: Mount, seed: int = 0) -> Route:
    """Turn, order and reverse `axes` for the least slewing time on `mount`.

    If an isotropic set fits the limits in no rotation, the best one that does fit replaces it,
    with a warning. Failing that, one near to isotropic does. A turntable has its cone.
    """
    axes, mount = checked_axes(axes), mount.unplanned
    if mount.turntable:
        return require_spread(turntable_route(checked_count(len(axes)), mount))
    rng = np.random.default_rng(checks.whole("seed", seed))
    turns = Rotation.from_quat(rng.standard_normal((CHAINS, 4))).as_matrix()
    planned = _anneal(axes @ turns, mount, rng)
    if planned is None:
        fitting = _fitting_set(axes, mount, seed)
        if fitting is None:
            return require_spread(chosen_route(len(axes), mount, "", seed))
        planned = _anneal(np.tile(fitting, (CHAINS, 1, 1)), mount, rng)
        planned = fitting if planned is None else planned
    return follow(_round_start(planned, mount), mount)


def _fitting_set(axes: Array, mount: Mount, seed: int) -> Array | None:
    cure = "widen the limits, or mount the array along the boom or upright"
    if criteria.isotropy_error(axes) > algorithm1.ISOTROPY_TOLERANCE:
        raise InputError(f"no rotation of these axes was found that fits {mount}: {cure}")
    fitting = solver.solve_within(len(axes), mount, seed)
    if criteria.isotropy_error(fitting) > solver.ISOTROPY_TOLERANCE:
        return None
    if criteria.correlation(fitting) > criteria.correlation(axes) + 1e-5:
        text = (
            f"the best design does not fit {mount}. This one does, and is isotropic, but its "
            f"closest axes are {criteria.least_angle_deg(fitting):.1f} degrees apart instead of "
            f"{criteria.least_angle_deg(axes):.1f}"
        )
        warn(caveat("design_replaced", text))
    return fitting


def _round_start(axes: Array, mount: Mount) -> Array:
    """Rotated about the vertical, which adds no slew, to start on a round azimuth near park."""
    turns_deg = follow(axes, mount).angles_deg[0, 0] - np.arange(0, 360, 5)
    sets = axes @ Rotation.from_euler("z", -turns_deg[:, None], degrees=True).as_matrix()
    sets = np.concatenate([sets, axes[None]])
    costs, fits = _costs(sets, mount)
    costs[-1] += 0.02
    return sets[np.argmin(np.where(fits, costs, np.inf))] if fits.any() else axes


def _anneal(sets: Array, mount: Mount, rng: np.random.Generator) -> Array | None:
    """The best ordered set within the limits that the chains meet, if any."""
    count = sets.shape[1]
    steps = min(STEPS_PER_AXIS * (count + 5), MAX_STEPS)
    sets = _nearest_first(sets, mount)
    costs, fits = _costs(sets, mount)
    best, least = None, np.inf
    trials, trial_costs = sets, costs
    for step, temperature_deg in enumerate(np.geomspace(60 / count, 0.02, steps), 1):
        index = np.argmin(np.where(fits, trial_costs, np.inf))
        if fits[index] and trial_costs[index] < least:
            best, least = trials[index].copy(), trial_costs[index]
        trials = _varied(sets, temperature_deg, rng)
        trial_costs, fits = _costs(trials, mount)
        taken = trial_costs < costs + temperature_deg * rng.exponential(size=CHAINS)
        sets[taken], costs[taken] = trials[taken], trial_costs[taken]
        if step % (steps // CULLS) == 0:
            ranks = np.argsort(costs, kind="stable")
            good, bad = ranks[: CHAINS // 3], ranks[-(CHAINS // 3) :]
            sets[bad], costs[bad] = sets[good], costs[good]
    return best


def _options(sets: Array, mount: Mount) -> tuple[Array, Array, Array]:
    """Each axis's two angles, in degrees at the slower motor's speed, and how far they lie beyond
    the limits. All are R x options x chains, less the options that no axis has a use for."""
    angles = mount.solutions_deg(sets, mount.park_deg).transpose(1, 2, 0, 3)
    excess = np.minimum(mount.excess_deg(angles), 360)
    useful = (excess <= np.maximum(excess.min(axis=1, keepdims=True), SLACK_DEG)).any(axis=(0, 2))
    slews = np.nan_to_num(angles[:, useful] - mount.park_deg)
    speeds = np.array([mount.azimuth_speed_deg_s, mount.elevation_speed_deg_s])
    azimuth_scale, elevation_scale = speeds.min() / speeds
    return slews[..., 0] * azimuth_scale, slews[..., 1] * elevation_scale, excess[:, useful]


def _costs(sets: Array, mount: Mount) -> tuple[Array, Array]:
    """Each chain's slew with its penalties, and whether it keeps within the limits."""
    azimuth, elevation, excess = _options(sets, mount)
    penalty = np.where(excess > SLACK_DEG, 1e4 * (1 + excess), 0)
    chains = np.arange(len(sets))
    at_azimuth, at_elevation, total, beyond = np.zeros((4, len(sets)))
    for stop in range(len(excess)):
        slews = np.maximum(abs(azimuth[stop] - at_azimuth), abs(elevation[stop] - at_elevation))
        distance = slews + penalty[stop]
        chosen = distance.argmin(axis=0), chains
        rivals = np.sum(distance < distance[chosen] + CLEAR_CHOICE_DEG, axis=0) - 1
        # The move from the park position only breaks ties: the rig may start anywhere.
        total += slews[chosen] * (1.0 if stop else 0.002) + 10 * rivals
        beyond += excess[stop][chosen]
        at_azimuth, at_elevation = azimuth[stop][chosen], elevation[stop][chosen]
    return total + _BEYOND_LIMITS_COST * beyond, beyond < 1e-9


def _nearest_first(sets: Array, mount: Mount) -> Array:
    """Each set in the order of always going to the nearest axis not yet visited."""
    azimuth, elevation, excess = _options(sets, mount)
    chains, penalty = np.arange(len(sets)), 1e4 * excess
    at_azimuth, at_elevation = np.zeros((2, len(sets)))
    order = []
    for _ in range(len(excess)):
        distance = np.maximum(abs(azimuth - at_azimuth), abs(elevation - at_elevation)) + penalty
        axis, option = np.divmod(distance.reshape(-1, len(sets)).argmin(axis=0), excess.shape[1])
        at_azimuth, at_elevation = azimuth[axis, option, chains], elevation[axis, option, chains]
        penalty[axis, :, chains] = np.inf
        order.append(axis)
    return sets[chains[:, None], np.transpose(order)]


def _varied(sets: Array, temperature_deg: float, rng: np.random.Generator) -> Array:
    """Each set turned a little, or with a stretch of its order reversed or shifted along."""
    chains, count = sets.shape[:2]
    kind = rng.integers(5, size=(chains, 1))
    size_deg = np.where(kind < 2, 1 + temperature_deg, 0) * 10 ** rng.uniform(
        -1.5, 0.7, (chains, 1)
    )
    turns = Rotation.from_rotvec(np.radians(size_deg) * rng.standard_normal((chains, 3)))
    low, high = np.sort(rng.integers(count, size=(2, chains, 1)), axis=0)
    places = np.arange(count)
    shifted = low + (places - low + rng.choice([-2, -1, 1, 2], (chains, 1))) % (high - low + 1)
    moved = np.where(kind == 2, shifted, low + high - places)
    order = np.where((kind >= 2) & (low <= places) & (places <= high), moved, places)
    return sets[np.arange(chains)[:, None], order] @ turns.as_matrix()
