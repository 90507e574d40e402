import argparse
import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import rulact
from rulact.cli import batch, main
from rulact.cli import read_options as scan_options
from rulact.cli.scene_options import add_scene_arguments, scene_from
from rulact.core.array.geometry import separation_deg, unit_vector
from rulact.core.model.calibration import Calibration
from rulact.files.calibration_file import save_calibration

ROOT = Path(__file__).parents[2]
SCAN = ROOT / "tests" / "fixtures" / "scan_v1.npz"
SCENE = ROOT / "examples" / "scenes" / "three_paths.csv"
MEASUREMENTS = ROOT / "examples" / "measurements.csv"


def synth(capsys, *words):
    status = main(["synth", *map(str, words)])
    return status, *capsys.readouterr()


def test_the_example_measurements_give_back_their_scene(capsys, tmp_path):
    spacing = "--spacing-m", 0.024, "--carrier", 5.8e9
    status, out, _ = synth(capsys, MEASUREMENTS, *spacing, "--scene", SCENE, "--out", tmp_path)
    assert status == 0 and out.startswith("sparse fusion: 3 paths")
    assert {f.name for f in tmp_path.iterdir()} == {"spectrum.npz", "spectrum.png", "paths.csv"}
    found, true = rulact.load_scene(tmp_path / "paths.csv"), rulact.load_scene(SCENE)
    assert separation_deg(found.directions, true.directions).max() < 0.5
    np.testing.assert_allclose(found.gains, true.gains * 10 ** (-52 / 20), rtol=0.05)


def test_the_example_list_gives_the_rooms_delays_statistics_and_plan(capsys, tmp_path):
    words = ROOT / "examples" / "vna" / "list.csv", "--out", tmp_path, "--json"
    status, out, _ = synth(capsys, *words)
    assert (status, json.loads(out)["warnings"]) == (0, []) and (tmp_path / "plan.png").exists()
    found, room = rulact.load_scene(tmp_path / "paths.csv"), rulact.load_scene("real-room")
    near = separation_deg(found.directions[:, None], room.directions) < 10
    near &= np.abs(found.ranges_m[:, None] - room.ranges_m) < 0.1
    assert near.any(axis=0).sum() >= 16 and np.sum(~near.any(axis=1)) <= 1
    assert found.ranges_m[0] == pytest.approx(7.17**0.5, abs=0.02)  # from (2.2, 1.3, -0.8) m

    scene = rulact.load_scene("real-room", diffuse_share=0.05, seed=2)
    shares, statistics = np.abs(scene.gains) ** 2 / scene.power, json.loads(out)["statistics"]
    spread_s = np.sqrt(shares @ scene.delays_s**2 - (shares @ scene.delays_s) ** 2)
    assert statistics["delay_spread_s"] == pytest.approx(spread_s, rel=0.1)
    assert statistics["diffuse_share"] == pytest.approx(0.05, abs=0.03)
    k_factor_db = 10 * np.log10(shares.max() / (1 - shares.max()))
    assert statistics["k_factor_db"] == pytest.approx(k_factor_db, abs=1)


def test_a_carrier_picks_one_frequency_of_the_example_list_and_says_how_it_was_read(capsys):
    words = ROOT / "examples" / "vna" / "list.csv", "--carrier", 5.8e9, "--step", 5, "--json"
    status, out, err = synth(capsys, *words)
    assert (status, err) == (0, "")
    top = json.loads(out)["paths"][0]
    expected = rulact.synthesize(rulact.load_scan(words[0]).at_frequency(5.8e9), step_deg=5).paths
    assert top["azimuth_deg"] == pytest.approx(expected[0].azimuth_deg) and top["delay_s"] is None
    (line,) = [line for line in synth(capsys, *words[:-1])[1].splitlines() if "read as" in line]
    assert line == f"read as {json.loads(out)['read_as']}"
    for part in ("5 orientations of 6 elements", "(24 mm)", "5.8 GHz", "S21", "+x towards +y"):
        assert part in line


def test_the_flags_describe_a_real_turntable(capsys, tmp_path):
    """Short upright dipoles off the axle, a horizontal wave, and phases of the other sign."""
    source, field, rows = unit_vector(40, 20), unit_vector(130, 0), []
    for compass in range(0, 360, 45):
        forward, up = unit_vector(-compass, 35), unit_vector(-compass, 125)
        for i in range(8):
            place = (0.1 * up - 0.02 * forward) / 0.05 + 0.4 * i * forward
            value = (up @ field) * np.exp(-2j * np.pi * place @ source)
            rows.append(f"{compass},{i},{value.real:.3f},{value.imag:.3f},{compass / 7}")
    (tmp_path / "m.csv").write_text("\n".join(["azimuth_deg,element,re,im,roll", *rows]))
    flags = "--spacing-m .02 --carrier 5.99585e9 --angles compass --tilt 35 --offset-m -.02 0 .1"
    flags += " --pivot first --polarization 0,0,1 --conjugate --step 5 --json"
    printed = json.loads(synth(capsys, tmp_path / "m.csv", *flags.split())[1])
    top = printed["paths"][0]
    found = [top[key] for key in ("azimuth_deg", "elevation_deg", "power_db", "vertical_share")]
    assert found == pytest.approx([40, 20, 0, 0], abs=0.05) and printed["findings"] == []
    assert "'roll' is not used" in printed["warnings"][0]


def test_many_files_show_progress(capsys, monkeypatch):
    monkeypatch.setattr(scan_options, "MANY_FILES", 30)
    words = ROOT / "examples" / "vna" / "list.csv", "--carrier", 5.8e9, "--step", 15, "--json"
    _, out, err = synth(capsys, *words)
    assert "15/30" in err and "30/30" in err and json.loads(out)


def test_a_calibration_is_applied(capsys, tmp_path):
    scan, gains = rulact.load_scan(SCAN), np.exp(1j * np.arange(9) ** 2)
    np.savez(tmp_path / "a.npz", axes=scan.axes, spacing=scan.spacing, samples=scan.samples * gains)
    save_calibration(Calibration(gains), tmp_path / "cal.json")
    words = "--calibration", tmp_path / "cal.json", "--fusion", "joint", "--json"
    top = json.loads(synth(capsys, tmp_path / "a.npz", *words)[1])["paths"][0]
    assert (top["azimuth_deg"], top["elevation_deg"]) == pytest.approx((40, 20), abs=0.1)


def test_every_format_holds_the_same_result(capsys, tmp_path):
    options = "--fusion", "joint", "--step", 5, "--also", "mat,csv,json,svg", "--also", "pdf,bare"
    status, out, _ = synth(capsys, SCAN, *options, "--out", tmp_path / "new", "--json")
    printed = json.loads(out)
    files = {Path(name).name: Path(name) for name in printed["files"]}
    assert status == 0 and len(files) == 9
    result = rulact.synthesize(rulact.load_scan(SCAN), "joint", 5)
    for saved in np.load(files["spectrum.npz"]), loadmat(files["spectrum.mat"], squeeze_me=True):
        for key in ("power", "azimuth_deg", "elevation_deg"):
            np.testing.assert_array_equal(saved[key], getattr(result, key))
    rows = np.loadtxt(files["spectrum.csv"], delimiter=",", skiprows=1, usecols=(0, 1, 2))
    grids = *np.meshgrid(result.azimuth_deg, result.elevation_deg), result.power
    np.testing.assert_allclose(rows, np.stack(grids, -1).reshape(-1, 3), rtol=1e-7)
    assert json.loads(files["paths.json"].read_text())["paths"] == printed["paths"]
    assert b"<svg" in files["spectrum.svg"].read_bytes()
    assert files["spectrum.pdf"].read_bytes().startswith(b"%PDF")


def test_warnings_go_once_to_stderr_and_into_the_json(capsys):
    status, out, err = synth(capsys, SCAN, "--fusion", "min", "--spacing", 0.6, "--json")
    assert status == 0 and err.count("grating lobes") == 1
    assert "grating lobes" in json.loads(out)["warnings"][0]


def test_a_silent_scan_gives_a_blank_picture(capsys, tmp_path):
    np.savez(tmp_path / "a.npz", axes=np.eye(3), spacing=0.4, samples=np.zeros((3, 5)))
    status, out, _ = synth(capsys, tmp_path / "a.npz", "--out", tmp_path, "--json")
    assert status == 0 and json.loads(out)["paths"] == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.npz"], "absent.npz: no such file"),
        ([MEASUREMENTS], "--spacing"),
        ([SCENE], "the header has no column"),
        ([SCAN, "--step", 0.001], "--step must be between 0.05 and 45"),
        ([SCAN, "--also", "gif"], "mat, csv, json"),
        ([SCAN, "--range-db", "nan"], "finite"),
        ([SCAN.with_name("scan_v1_sweep.npz"), "--fusion", "joint"], "sweep.npz: joint fusion"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(capsys, tmp_path, words, message):
    status, out, err = synth(capsys, *words, "--out", tmp_path / "out")
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err
    assert not (tmp_path / "out").exists()


def test_no_scan_is_overwritten(capsys, tmp_path):
    scan = shutil.copy(SCAN, tmp_path / "spectrum.npz")
    for source, out in [(scan, tmp_path), (SCAN, tmp_path), (scan, scan)]:
        assert synth(capsys, source, "--fusion", "min", "--out", out)[0] == 2
    assert scan.read_bytes() == SCAN.read_bytes()


@pytest.mark.parametrize("helping", [True, False])
def test_nothing_heavy_is_imported_needlessly(tmp_path, helping):
    words = ["--help"] if helping else [str(SCAN), "--out", str(tmp_path)]
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
        "from rulact.cli import main, scan_options; sys.exit(main())"
    )
    command = [sys.executable, "-c", code, "synth", *words]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    unwanted = {"gnuradio.gr", "PyQt5", "skrf", "h5py", "python_calamine"}
    unwanted |= {*(["scipy", "matplotlib"] if helping else [])}
    assert not unwanted & set(loaded.splitlines()[-1].split())


@pytest.mark.parametrize(("fusion", "limit_deg"), [("min", 3.2), ("joint", 2.5)])
def test_measured_scans(capsys, outside_data, fusion, limit_deg):
    folder, errors = outside_data / "measured", []
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        out = synth(capsys, folder / row["file"], "--fusion", fusion, "--json")[1]
        pair = [
            unit_vector(float(path["azimuth_deg"]), float(path["elevation_deg"]))
            for path in (row, json.loads(out)["paths"][0])
        ]
        errors.append(separation_deg(*pair))
    assert len(errors) == 12 and np.median(errors) <= limit_deg


def test_scene_options():
    def scene(*words, default=None):
        parser = argparse.ArgumentParser()
        add_scene_arguments(parser, default)
        return scene_from(parser.parse_args(words))

    np.testing.assert_array_equal(scene("--seed", "3").gains, rulact.random_scene(12, 3).gains)
    np.testing.assert_array_equal(scene(default="room").gains, rulact.load_scene("room").gains)
    assert len(scene("--paths", "2", default="room").gains) == 2
    assert len(scene("--scene", str(SCENE)).gains) == 3
    with pytest.raises(rulact.InputError, match="Q-D"):
        scene("--qd-link", "0,1")


def test_only_a_long_fit_shows_its_progress_and_no_caveat_comes_twice(
    capsys, monkeypatch, tmp_path
):
    hz = np.linspace(5e9, 6e9, 32)
    wave = np.exp(2j * np.pi * hz * (np.arange(4)[:, None] * 4e-11 - 9e-9))
    noise = np.random.default_rng(0).normal(0, 0.05, (4, 32, 2)) @ [1, 1j]
    scan = rulact.Scan([[1, 0, 0]], 0.44, (wave + noise)[None], frequencies_hz=hz)
    rulact.save_scan(scan, tmp_path / "line.npz")
    lines = []
    for quiet_s in (1e3, 1e-6):
        monkeypatch.setattr(batch, "QUIET_S", quiet_s)
        status, out, err = synth(capsys, tmp_path / "line.npz", "--step", 10)
        assert status == 0 and "32 frequencies from 5 GHz to 6 GHz" in out
        assert "delay reference common" in out and err.count("lie on one line") == 1
        lines.append([line for line in err.splitlines() if "warning" not in line])
    assert not lines[0] and lines[1]
