"""Sweeps that others measured, or traced with their own solver."""

import csv
import json

import numpy as np
import pytest

from rulact import load_scan, synthesize
from support.sweeps import Ray, errors

pytestmark = pytest.mark.filterwarnings("ignore::rulact.RulactWarning")


@pytest.mark.parametrize("name", ["office_5ghz_8_1", "office_28ghz_33_3", "city_2ghz_8_4"])
def test_a_traced_sweep_gives_its_strong_rays_and_statistics(outside_data, name):
    file = outside_data / "sweeps" / f"{name}.npz"
    rays = [
        Ray(*row[:4]) for row in np.loadtxt(file.with_suffix(".csv"), delimiter=",", skiprows=1)
    ]
    truth = json.loads(file.with_suffix(".json").read_text())
    result = synthesize(load_scan(file), step_deg=9)
    apart, paths = errors(
        result.paths, [ray for ray in rays if ray.power_db > rays[0].power_db - 12]
    )
    assert len(set(paths)) == len(paths)
    assert np.all(apart[:, :2] < [4, 0.3])
    assert paths[0].range_m == pytest.approx(np.linalg.norm(truth["source_m"]), abs=0.05)
    assert result.statistics.azimuth_spread_deg == pytest.approx(
        truth["azimuth_spread_deg"], rel=0.15
    )
    assert result.statistics.k_factor_db == pytest.approx(truth["k_factor_db"], abs=1)
    assert result.warnings == []


def test_a_measured_loudspeaker_beside_the_line_is_one_path(outside_data):
    with open(outside_data / "line" / "truth.csv") as file:
        truths = [row for row in csv.DictReader(file) if row["file"] == "source_3.npz"]
    result = synthesize(load_scan(outside_data / "line" / "source_3.npz"), step_deg=9)
    for path, truth, (degrees, metres) in zip(
        result.paths, truths, [(1, 0.025), (2.5, 0.04)], strict=False
    ):
        assert path.cone_deg == pytest.approx(float(truth["cone_deg"]), abs=degrees)
        assert path.range_m == pytest.approx(float(truth["range_m"]), abs=metres)
    assert result.findings == []
