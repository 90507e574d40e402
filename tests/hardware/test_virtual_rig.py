import os
import socket
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest

from rulact import Pose, Scene
from rulact.cli import main
from rulact.hardware.virtual.radio import VirtualRadio, VirtualSettings
from rulact.hardware.virtual.server import VirtualRig
from support.virtual_rig import virtual_rig

RIGS = Path(__file__).parents[2] / "examples" / "rigs"
SCENE = Scene([[0.6, 0.8, 0]], [1])
X = np.array([1.0, 0, 0])


def radio_with(**settings):
    radio = VirtualRadio(VirtualSettings(snr_db=np.inf, **settings), SCENE, start_s=0)
    radio.note_pose(Pose(X), 0)
    return radio


def heard(radio, until_s):
    pieces = []
    while (samples := radio.read(until_s)) is not None:
        pieces.append(samples)
    return np.concatenate(pieces)


def test_a_beam_shows_one_latency_late_on_the_right_channel_with_the_tone_mirrored():
    radio = radio_with()
    radio.note_weights(np.eye(8)[7], 0.2)
    assert not heard(radio, 0.2499).any()
    samples = heard(radio, 0.3)[20:]
    assert samples[:, 0].all() and not samples[:, 1].any()
    turn = np.angle(samples[1:, 0] / samples[:-1, 0]).mean()
    assert turn * 100e3 / (2 * np.pi) == pytest.approx(-11e3, abs=0.1)


def test_faults_of_the_array():
    plain = heard(radio_with(kind="digital"), 0.06)[0]
    assert np.angle(plain[1:] / plain[:-1]) == pytest.approx([2 * np.pi * 0.47 * 0.6] * 4)
    assert heard(radio_with(kind="digital", reversed_order=True), 0.06)[0] == pytest.approx(
        plain[::-1]
    )

    radio = radio_with(kind="digital", random_phases=True, gain_error_db=1, dead=(3,))
    gains = radio.element_gains
    assert gains[3] == 0 and np.ptp(np.angle(gains)) > 1 and np.ptp(np.abs(gains[:3])) > 0
    assert heard(radio, 0.06)[0] == pytest.approx(plain * gains, rel=1e-5)
    radio.listen_to(None)
    split = heard(radio, 0.07)[0]
    assert split / split[0] == pytest.approx(gains / gains[0], rel=1e-5)


@pytest.mark.parametrize("kind", ["phaser", "digital", "turntable"])
def test_the_example_is_the_file_that_it_writes_but_for_ports(kind):
    turntable = VirtualSettings("digital", tilt_deg=35.3)
    with VirtualRig(turntable if kind == "turntable" else VirtualSettings(kind), SCENE) as rig:
        text = rig.rig_text()
    ports = rig.rotctld[1], rig.stream_address.split(":")[2], (rig.iio_uri or ":-").split(":")[-1]
    for default, port in enumerate(ports, 14533):
        text = text.replace(f':{port}"', f':{default}"').replace(f"= {port}\n", f"= {default}\n")
    assert tomllib.loads(text) == tomllib.loads((RIGS / f"virtual_{kind}.toml").read_text())


def test_killed_it_takes_its_rotctld_along(tmp_path):
    with virtual_rig(tmp_path, "--source", 10, -20) as rig:
        assert [(round(p["azimuth_deg"]), round(p["elevation_deg"])) for p in rig.paths] == [
            (10, -20)
        ]
        command = Path(f"/proc/{rig.facts['rotctld_pid']}/cmdline")
        assert b"-T\x00127.0.0.1\x00" in command.read_bytes()
        rig.process.kill()
    deadline_s = time.monotonic() + 20
    while running(command):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def running(command):
    try:
        return bool(command.read_bytes())
    except OSError:
        return False


@pytest.mark.parametrize(
    "options, status, words",
    [
        (["--port", "{port}"], 1, "is in use"),
        (["--port", "0", "--elements", "4"], 2, "a Phaser has 8"),
        (["--port", "0", "--dead", "8"], 2, "between 0 and 7"),
        (["--port", "0", "--range-m", "3", "4"], 2, "one for each path"),
        (["--port", "0", "--offset-m", "10", "0", "12"], 2, "in metres"),
        (["--port", "0", "--rotctld", "4533"], 2, "HOST:PORT"),
    ],
)
def test_mistakes(options, status, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = [word.format(port=taken.getsockname()[1]) for word in options]
        assert main(["virtual-rig", *options]) == status
    assert words in capsys.readouterr().err
    assert not os.listdir()
