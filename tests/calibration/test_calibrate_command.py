"""`gr-rulact calibrate` against the virtual rig: rotctld, IIO and ZeroMQ on loopback."""

import json
import subprocess

import numpy as np
import pytest

from rulact import Path
from rulact.cli import main
from rulact.core.array.geometry import unit_vector
from rulact.files.calibration_file import load_calibration
from rulact.study.metrics import match_paths
from support.virtual_rig import COMMAND, virtual_rig, write_rig

# The dummy rotator turns at 6 degrees a second.
SHORT_ROUTE = unit_vector([0, -15], 0)
ARCH = unit_vector(np.arange(0, -151, -15), [0, 15, 30, 45, 60, 45, 30, 15, 0, 15, 30])
QUICK = {"rest_s": 0.1}


def command(*words):
    done = subprocess.run([*COMMAND, *map(str, words), "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def phase_errors_deg(path, gains):
    calibration = load_calibration(path)
    ratio = calibration.gains[gains != 0] / gains[gains != 0]
    return np.abs(np.angle(ratio / ratio.mean(), deg=True))


def test_a_digital_rig_with_random_phases_finds_three_paths_after_calibrate(tmp_path):
    with virtual_rig(tmp_path, "--kind", "digital", "--random-phases", "--splitter") as rig:
        file = rig.variant(
            tmp_path / "mine.toml",
            array={"calibration": "c.json"},
            scan={"orientations": ARCH},
            positioner=QUICK,
        )
        printed = command("calibrate", file, "--splitter", "--views", 8)
        assert printed["metadata"]["order"] == "undecidable"
        assert np.ptp(np.angle(rig.gains, deg=True)) > 90
        assert phase_errors_deg(tmp_path / "c.json", rig.gains).max() < 4
        rig.send("scene")
        found = command("scan", file, "--out", tmp_path / "scan.npz", "--record", tmp_path / "iq")
    truth = [Path(40, 20, 0), Path(-110, -35, -3), Path(150, 55, -6)]

    def worst_deg(printed):
        return match_paths([Path(**p) for p in printed["paths"][:3]], truth, 2).errors_deg.max()

    assert worst_deg(found) < 2
    assert command("replay", tmp_path / "iq")["paths"] == found["paths"]
    assert found["findings"] == []
    raw = command("replay", tmp_path / "iq", "--no-calibration")
    assert raw["findings"][0]["code"] == "uncalibrated"


@pytest.fixture(scope="module")
def phaser(tmp_path_factory):
    faults = "--phase-error", 40, "--gain-error", 1, "--dead", 2, "--reversed"
    with virtual_rig(tmp_path_factory.mktemp("rig"), "--source", 80, 10, *faults) as rig:
        yield rig


def test_the_phasers_latency_is_measured(phaser, tmp_path):
    file = phaser.variant(tmp_path / "rig.toml", source={"latency_s": 0.01})
    printed = command("calibrate", file, "--latency", "--max-latency", 0.2)
    assert np.median(printed["delays_s"]) == pytest.approx(0.05, abs=0.015)
    assert 0.05 < printed["latency_s"] < 0.12


def test_power_alone_gives_the_phasers_gains_dead_element_and_reversed_order(phaser, tmp_path):
    file = phaser.variant(
        tmp_path / "rig.toml", scan={"orientations": SHORT_ROUTE}, positioner=QUICK
    )
    printed = command("calibrate", file, "--source", 80, 10)
    assert (printed["dead"], printed["metadata"]["order"]) == ([2], "reversed")
    assert phase_errors_deg(tmp_path / "calibration.json", phaser.gains).max() < 8


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["--latency"], "no beam to toggle"),
        (["--latency", "--out", "c.json"], "--out does not go with --latency"),
        (["--source", "0", "95"], "elevation must be between -90 and 90"),
        (["--splitter", "--views", "0"], "--views must be between"),
        (["--splitter"], "calibration.json already exists"),
        (["--splitter", "--out", "rig.toml", "--overwrite"], "is the rig file"),
        (["--splitter", "--out", "."], "is a folder"),
    ],
)
def test_mistakes_are_refused_before_the_radio_is_made(
    tmp_path, monkeypatch, capsys, words, reason
):
    monkeypatch.chdir(tmp_path)
    sections = {
        "array": {"receiver": "digital", "elements": 5, "spacing": 0.47},
        "source": {"type": "python", "driver": "sys:exit", "sample_rate_hz": 1e5},
        "positioner": {"type": "manual"},
    }
    write_rig("rig.toml", sections)
    (tmp_path / "calibration.json").write_text("mine")
    assert main(["calibrate", "rig.toml", *words]) == 2
    assert reason in capsys.readouterr().err
