import csv
import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat

from rulact import Statistics, load_scene
from rulact.files.results import save_paths
from rulact.net import wire
from rulact.net.result_fields import read_result, result_fields
from rulact.view.export import save_result
from support.live import near_result
from support.wideband_results import DELAYS_S, wideband_result


def rows(file):
    return list(csv.DictReader(file.read_text().splitlines()))


@pytest.mark.parametrize("angle", ["azimuth", "cone"])
def test_every_format_holds_the_delays(tmp_path, monkeypatch, angle):
    for slow in ("save_figure", "save_plan"):
        monkeypatch.setattr(f"rulact.view.export.{slow}", lambda *_, **__: None)
    whole, key = wideband_result(one_axis=angle == "cone"), f"delay_{angle}"
    arrays = {name: getattr(whole, name)[:100] for name in ("delays_s", "delay_profile", key)}
    result = replace(whole, **arrays)
    files = save_result(result, tmp_path, also=["mat", "csv", "json", "bare"])
    assert tmp_path / "plan.png" in files

    for saved in np.load(files[0]), loadmat(tmp_path / "spectrum.mat", squeeze_me=True):
        for name in (*arrays, f"{angle}_deg", "delay_reference"):
            np.testing.assert_array_equal(saved[name], getattr(result, name))
        assert saved["k_factor_db"] == 9.2 and ("azimuth_spread_deg" in saved) == (angle != "cone")
    document = json.loads((tmp_path / "paths.json").read_text())
    assert document["statistics"] == asdict(result.statistics)
    assert document["delay_profile"] == result.delay_profile.tolist()
    echo = rows(tmp_path / "paths.csv")[1]
    assert (echo["delay_ns"], echo["delay_std_ns"]) == ("400", "0.11")
    assert rows(tmp_path / "statistics.csv")[0]["delay_spread_ns"] == "111.4"
    for name in ("delay_profile.csv", "delay_angle.csv"):
        peak = max(rows(tmp_path / name), key=lambda row: float(row["power"]))
        assert (peak["delay_ns"], peak["power"]) == ("12.5", "1e-05")
    assert peak[f"{angle}_deg"] == "40"
    grey = np.asarray(Image.open(tmp_path / "delay_angle.png"))
    np.testing.assert_array_equal(grey == 255, arrays[key] == 1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["paths.csv", "paths.json"])
def test_saved_paths_read_back_as_a_scene_with_delays(tmp_path, name):
    result = wideband_result(one_axis=True)
    save_paths(result.paths, tmp_path / name, result)
    np.testing.assert_allclose(load_scene(tmp_path / name).delays_s, [12.5e-9, 400e-9])


def test_a_narrowband_result_has_statistics_and_no_files_of_delays(tmp_path):
    result = replace(near_result(), statistics=Statistics(power_db=-49.6))
    names = {file.name for file in save_result(result, tmp_path, also=["csv", "bare"])}
    assert names == {file.name for file in tmp_path.iterdir()}
    assert "statistics.csv" in names and len(names) == 6


def test_absolute_delays_whose_ranges_are_withheld_give_no_plan(tmp_path, monkeypatch):
    monkeypatch.setattr("rulact.view.export.save_figure", lambda *_, **__: None)
    result = replace(wideband_result("common"), delay_reference="absolute")
    assert len(save_result(result, tmp_path)) == 3


def test_delays_alone_leave_paths_json_open_to_the_first_release(tmp_path):
    save_paths(wideband_result("common", one_axis=True).paths, file := tmp_path / "paths.json")
    assert json.loads(file.read_text())["format_version"] == 1


def test_a_message_carries_delays_and_statistics_and_an_older_one_reads():
    sent = wideband_result()
    header = json.loads(wire.to_json(result_fields(sent)))
    got = read_result(header, sent.power)
    assert (got.paths, got.statistics) == (sent.paths, sent.statistics)
    assert got.delay_reference == "absolute"
    np.testing.assert_array_equal([got.delays_s, got.delay_profile], [DELAYS_S, sent.delay_profile])
    for key in ("statistics", "delay_reference", "delays_s", "delay_profile"):
        del header[key]
    assert read_result(header, sent.power).statistics == Statistics()
