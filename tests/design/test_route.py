from dataclasses import replace

import numpy as np
import pytest

from rulact import InputError, RulactWarning, design_orientations
from rulact.design import criteria
from rulact.design.mount import Mount, follow
from rulact.design.route import plan_route


def assert_sound(route):
    low, high = route.mount.limits_deg
    assert np.all((low <= route.angles_deg) & (route.angles_deg <= high))
    assert route.mount.axis_at(route.angles_deg) == pytest.approx(route.axes, abs=1e-7)
    assert criteria.isotropy_error(route.axes) < 1e-8


def test_seven_orientations_take_under_300_degrees():
    route = plan_route(design_orientations(7), Mount())
    assert_sound(route)
    assert criteria.correlation(route.axes) == pytest.approx(1 / 3)
    moves = zip(route.angles_deg, route.angles_deg[1:], strict=False)
    travel = sum(max(abs(b[0] - a[0]), abs(b[1] - a[1])) for a, b in moves)
    assert travel <= 291
    assert (route.travel_deg, 6 * route.moves_s.sum()) == pytest.approx((travel, travel))


@pytest.mark.parametrize(
    "mount",
    [
        Mount((-180, 450), (0, 180), 6, 3, north_offset_deg=40),
        Mount((0, 360), (0, 180), mounting="upright"),
        Mount((-180, 180), (-20, 210), mounting=(1, 0.3, 0.4)),
    ],
)
def test_a_driver_ends_up_on_the_planned_angles(mount):
    route = plan_route(design_orientations(6), mount)
    assert_sound(route)
    rng, present = np.random.default_rng(0), mount.park_deg
    for axis, planned in zip(route.axes, route.angles_deg, strict=True):
        assert mount.angles_for(axis, present) == pytest.approx(planned)
        present = planned + rng.uniform(-0.5, 0.5, 2)
        # Given the plan, it does so from anywhere.
        anywhere = rng.uniform(*mount.limits_deg)
        assert route.mount.angles_for(-axis, anywhere) == pytest.approx(planned)


def test_a_slow_motor_is_spared():
    axes, slow = design_orientations(7), Mount(elevation_speed_deg_s=0.5)
    for_equal_speeds = plan_route(axes, replace(slow, elevation_speed_deg_s=6)).axes
    assert plan_route(axes, slow).moves_s.sum() < 0.5 * follow(for_equal_speeds, slow).moves_s.sum()


def test_tight_limits_get_the_best_isotropic_set_that_fits():
    with pytest.warns(RulactWarning, match="does not fit"):
        route = plan_route(design_orientations(6), Mount(elevation_limits_deg=(0, 42)))
    assert_sound(route)
    assert 0.2 < criteria.correlation(route.axes) < criteria.correlation(criteria.tight_frame(6))


@pytest.mark.parametrize(
    "mount", [Mount(mounting="across"), Mount(elevation_limits_deg=(0, 20)), Mount((0, 60))]
)
def test_mounts_that_cannot_be_isotropic_say_so(mount):
    with pytest.raises(InputError, match="cannot reach an isotropic set"):
        plan_route(design_orientations(3), mount)
