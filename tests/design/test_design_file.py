import json
from pathlib import Path

import numpy as np
import pytest

from rulact import InputError, RulactWarning
from rulact.cli import main
from rulact.design import criteria
from rulact.design.mount import Mount, follow
from rulact.files.design_file import load_axes, load_route, save_design

FIXTURE = Path(__file__).parents[1] / "fixtures" / "design_v1.json"
MOUNT = Mount(**json.loads(FIXTURE.read_text())["mount"])


def test_format_1_opens_and_leads_a_driver_to_its_angles():
    axes = load_axes(FIXTURE)
    assert criteria.correlation(axes) == pytest.approx(1 / 9)
    rig = Mount((-180, 450), (0, 180), mounting="upright", north_offset_deg=12)
    assert follow(axes, rig).angles_deg == pytest.approx(np.array(MOUNT.planned_deg), abs=1e-6)


def test_round_trip_and_no_silent_overwrite(tmp_path):
    axes = load_axes(FIXTURE)
    for name in ("d.json", "d.csv"):
        save_design(axes, tmp_path / name, MOUNT)
        assert load_axes(tmp_path / name) == pytest.approx(axes, abs=1e-12)
        assert load_route(tmp_path / name)[1] == pytest.approx(
            np.array(MOUNT.planned_deg), abs=1e-4
        )
        with pytest.raises(InputError, match="already exists"):
            save_design(np.eye(3), tmp_path / name)


@pytest.mark.parametrize(
    "content",
    [
        b"x,y,z\n2,0,0\n0,0,1\n",
        b"1 0 0\r\n0 0 1\r\n",
        b"azimuth_deg;elevation_deg\n0,0;0\n0;90,0\n",
        b" [ [1,0,0], [0,0,5] ]",
        '{"axes": [[1,0,0],[0,0,1]]}'.encode("utf-16"),
    ],
)
def test_axes_as_people_write_them(tmp_path, content):
    (tmp_path / "axes").write_bytes(content)
    assert load_axes(tmp_path / "axes") == pytest.approx(np.eye(3)[[0, 2]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format_version": 2}', "newer"),
        ('{"axes": [[1, 0', "truncated"),
        ('// mine\n{"axes": [[1, 0, 0]]}', "JSON"),
        ('{"paths": []}', 'no "axes"'),
        ('{"axes": [[1, 0, 0], [0, 0, 0]]}', "row 2"),
        ('{"axes": {"x": 1}}', "three real numbers"),
        ("x,y,z\n1,0,zero\n", "row 2"),
        ("1,0,35.26\n2,-45,0\n3,-90,35.26\n4,-135,0\n", "a count and two angles"),
        ("", "empty"),
    ],
)
def test_bad_files_are_named(tmp_path, text, words):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=f"bad.json.*{words}"):
        load_axes(tmp_path / "bad.json")


@pytest.mark.parametrize(
    "text", ["[[1, 0.6, 0], [0, 0.8, 0.6], [0, 0, 0.8]]", "1 .6 0\n0 .8 .6\n0 0 .8"]
)
def test_three_axes_as_columns_give_a_warning(tmp_path, text):
    (tmp_path / "axes").write_text(text)
    with pytest.warns(RulactWarning, match="transpose"):
        load_axes(tmp_path / "axes")


def test_compass_angles_are_read_through_the_mounting(tmp_path):
    (tmp_path / "poses.csv").write_text("step,positioner_azimuth_deg\n1,0\n2,90\n")
    axes = load_axes(tmp_path / "poses.csv", Mount(tilt_deg=30).head)
    assert axes == pytest.approx(np.array([[0.75**0.5, 0, 0.5], [0, -(0.75**0.5), 0.5]]))


def test_command_prints_saves_and_draws(tmp_path, capsys):
    out, figure = tmp_path / "d.json", tmp_path / "d.png"
    words = "design 3 --carrier 2.99792458e9 --elements 21 --speed 10 10 --settle 2 --dwell 0.1"
    assert main([*words.split(), "--json", "--out", str(out), "--figure", str(figure)]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert np.array_equal(printed["axes"], load_axes(out))
    assert printed["correlation"] + printed["isotropy_error"] < 1e-8
    assert printed["far_field_m"] == pytest.approx(2 * 0.94**2 / 0.1)
    assert printed["scan_s"] == pytest.approx(180 / 10 + 3 * (2 + 2.1), abs=0.02)
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert main([*words.split(), "--out", str(out), "--overwrite"]) == 0
    assert "far field from 17.67 m" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("2", "cannot span 3D"),
        ("7 --carrier 2.4", "in Hz"),
        ("7 --elevation 90 0", "lowest"),
        ("7 --mounting 1,0", "mounting"),
        ("7 --out d.txt", ".json"),
    ],
)
def test_command_refuses(options, words, capsys):
    assert main(["design", *options.split()]) == 2
    assert words in capsys.readouterr().err
