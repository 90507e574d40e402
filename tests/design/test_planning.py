import json

import numpy as np
import pytest

from rulact import InputError, RulactWarning, design_orientations
from rulact.cli import main
from rulact.design import criteria, facing
from rulact.design.growing import auto_axes
from rulact.design.mount import Mount, follow
from rulact.design.planning import route_for, route_notes
from rulact.files.design_file import save_design
from rulact.hardware.itinerary import planned_axes
from rulact.hardware.manual import ManualPositioner


def test_a_turntable_follows_the_isotropic_cone(capsys):
    assert main(["design", "5", "--turntable", "--json"]) == 0
    design = json.loads(capsys.readouterr().out)
    assert np.array(design["angles_deg"]) == pytest.approx(np.outer(range(5), [72, 0]))
    axes = np.array(design["axes"])
    assert axes.T @ axes == pytest.approx(5 / 3 * np.eye(3))
    assert main(["design", "5", "--elevation", "35.26", "35.26"]) == 0
    assert "positioner_azimuth_deg        x" in capsys.readouterr().out


@pytest.mark.parametrize("tilt_deg", [30, 41])
def test_a_tilt_that_is_off_is_taken_with_its_cost(tilt_deg):
    sine = np.sin(np.radians(tilt_deg))
    wider = 1 / np.sqrt(min(3 * sine**2, 1.5 * (1 - sine**2))) - 1
    assert f"up to {wider:.0%} wider" in route_notes(route_for(7, Mount(tilt_deg=tilt_deg)))[0]


def test_a_level_turntable_is_taken_only_when_stated():
    with pytest.raises(InputError, match="35.3 degrees above level"):
        route_for(6, Mount(elevation_limits_deg=(0, 0)))
    with pytest.warns(RulactWarning, match="mirror image"):
        assert criteria.least_angle_deg(route_for(6, Mount(tilt_deg=0)).axes) == pytest.approx(30)


def test_a_head_that_tilts_nearly_enough_is_taken():
    assert criteria.widening(route_for(3, Mount(elevation_limits_deg=(0, 33))).axes) < 1.08


def test_patches_are_planned_by_where_they_face():
    mount = Mount(elevation_limits_deg=(-90, 90), mounting="upright")
    route = route_for(7, mount, "patch")
    sky = np.random.default_rng(0).standard_normal((20_000, 3))
    sky /= np.linalg.norm(sky, axis=1, keepdims=True)
    # The fit counts a direction as visible down to an amplitude gain of 0.1.
    visible = (sky @ mount.boresight_at(route.angles_deg).T > 0.1).sum(axis=1)
    share = facing.visible_share(mount.boresight_at(route.angles_deg))
    assert share == pytest.approx(np.mean(visible >= 3), abs=0.01)
    assert share > 0.75 and criteria.widening(route.axes) < 1.1
    assert f"{share:.0%} of the sphere" in route_notes(route, "patch")[-1]
    # A reversed axis would face another way, so the driver must keep to the plan.
    assert follow(route.axes, route.mount).angles_deg == pytest.approx(route.angles_deg)


@pytest.mark.parametrize(
    "mount, four_s", [(Mount(), 30), (Mount((0, 180), (0, 60)), 30), (Mount(tilt_deg=35.3), 43)]
)
def test_every_prefix_of_the_auto_route_is_spread_and_soon_over(mount, four_s):
    route = route_for("auto", mount)
    assert len(route.axes) == 32 and not mount.excess_deg(route.angles_deg).any()
    for count in range(3, 33):
        weakest = np.linalg.svd(route.axes[:count], compute_uv=False)[-1]
        assert np.sqrt(count / 3) / weakest < (1.42 if count == 3 else 1.3)
    assert criteria.least_angle_deg(route.axes[:5]) > 30
    assert criteria.least_angle_deg(route.axes) > 3
    assert route.moves_s[:3].sum() < four_s
    assert np.array_equal(route_for("auto", mount, cap=9).axes, route.axes[:9])


def test_a_turntables_route_is_the_same_at_any_speed():
    slow, fast = (route_for("auto", Mount(azimuth_speed_deg_s=s, tilt_deg=35.3)) for s in (6, 60))
    assert np.array_equal(slow.angles_deg, fast.angles_deg)


def test_a_flowgraph_keeps_the_plain_design_unless_its_positioner_needs_another():
    assert np.array_equal(planned_axes(5, ManualPositioner()), design_orientations(5))
    assert np.array_equal(planned_axes("auto", None, 8), auto_axes(8))
    table = ManualPositioner(tilt_deg=35.3)
    assert planned_axes(7, table)[:, 2] == pytest.approx(np.sin(np.radians(35.3)))
    assert len(table.mount.planned_deg) == 7


def test_a_design_file_guides_only_the_mounting_that_it_was_planned_for(tmp_path):
    route = route_for(5, Mount(mounting="upright"), "patch")
    save_design(route.axes, tmp_path / "d.json", route.mount)
    for mounting, planned_deg in (("upright", route.mount.planned_deg), ("along", ())):
        positioner = ManualPositioner(mounting=mounting)
        assert planned_axes(tmp_path / "d.json", positioner) == pytest.approx(route.axes)
        assert positioner.mount.planned_deg == planned_deg
