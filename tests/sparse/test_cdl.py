import csv

import numpy as np
import pytest

from rulact.channel.cdl import CDL_MODELS, cdl_scene
from rulact.core.array.geometry import angles_deg
from rulact.core.errors import InputError


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_a_seed_fixes_a_scene_of_unit_power():
    scene = cdl_scene("CDL-A", 3)
    assert len(scene.gains) == 460 and scene.power == pytest.approx(1)
    assert np.array_equal(scene.gains, cdl_scene("CDL-A", 3).gains)
    assert not np.allclose(scene.directions, cdl_scene("CDL-A", 4).directions)


def test_an_unknown_model_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="cdl-a, cdl-b"):
        cdl_scene("CDL-F")


@pytest.mark.parametrize("name", CDL_MODELS)
def test_every_ray_is_where_the_standard_puts_it(name, outside_data):
    folder = outside_data / "cdl"
    (spreads,) = (
        row for row in rows(folder / "cluster_spreads.csv") if row["model"] == name.upper()
    )
    ray_offsets = np.array([float(row["offset"]) for row in rows(folder / "ray_offsets.csv")])
    clusters = rows(folder / f"{name.upper()}.csv")
    total = sum(10 ** (float(row["power_db"]) / 10) for row in clusters)
    scene, first = cdl_scene(name, 1, 30e-9), 0
    for row in clusters:
        offsets = np.zeros(1) if row["kind"] == "specular" else ray_offsets
        rays = slice(first, first := first + len(offsets))
        azimuth, elevation = angles_deg(scene.directions[rays])
        across = (azimuth - float(row["aoa_deg"]) + 180) % 360 - 180
        down = 90 - elevation - float(row["zoa_deg"])
        for found, spread in ((across, "c_asa_deg"), (down, "c_zsa_deg")):
            assert np.sort(found) == pytest.approx(
                np.sort(offsets) * float(spreads[spread]), abs=1e-9
            )
        share = 10 ** (float(row["power_db"]) / 10) / total / len(offsets)
        assert np.abs(scene.gains[rays]) ** 2 == pytest.approx(share)
        assert scene.delays_s[rays] / 30e-9 == pytest.approx(float(row["delay_normalized"]))
    assert first == len(scene.gains)
