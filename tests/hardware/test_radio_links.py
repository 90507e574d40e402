"""Our Kraken source and GNU Radio's gr-iio source, against emulated radios that then fail."""

import struct
import subprocess
import time
from contextlib import closing
from dataclasses import asdict
from threading import Event

import numpy as np
import pytest

from rulact import load_scan, synthesize
from rulact.core.errors import InputError, RigError
from rulact.hardware import heimdall
from rulact.hardware.rig_file import load_rig
from support.radios import PATH, SPACING, Antennas, Heimdall, Pluto
from support.scans import misses_deg
from support.virtual_rig import write_rig

pytest.importorskip("gnuradio.iio")
from gnuradio import blocks, gr, rulact  # noqa: E402
from rulact.blocks.scan_sink import scan_sink  # noqa: E402
from rulact.graphs.rig_graph import RigGraph  # noqa: E402

AXES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.6, 0.8, 0], [0, 0.6, 0.8]])
TIMEOUT_S = 2
SLACK_S = 15  # for a loaded machine


def graph_of(folder, antennas, elements, source):
    document = {
        "array": {"receiver": "digital", "elements": elements, "spacing": SPACING},
        "signal": {"carrier_hz": 868e6, "pilot_hz": 0.1 * source["sample_rate_hz"]},
        "source": source | {"latency_s": 0.15},
        "positioner": {"type": "manual"},
    }
    rig = load_rig(write_rig(folder / "rig.toml", document))
    return RigGraph(rig, axes=AXES, positioner=antennas, sink=scan_sink(path=folder / "scan.npz"))


def kraken_keys(server, **changes):
    keys = {"host": "127.0.0.1", "port": server.port, "control_port": server.control_port}
    return keys | {"sample_rate_hz": server.RATE_HZ, "gain_db": 20, "timeout_s": 30} | changes


def pluto_keys(pluto, **changes):
    return {"type": "pluto", "uri": pluto.uri, "sample_rate_hz": 600e3, "timeout_s": 30} | changes


def frames_of(server, **changes):
    keys = kraken_keys(server, frequency_hz=868e6, channels=5) | changes
    return closing(heimdall.Heimdall(**keys).frames(Event()))


def assert_finds_the_path(scan):
    paths = [asdict(path) for path in synthesize(scan).paths]
    assert misses_deg([PATH], paths).max() < 1


def assert_fails_safely(graph, antennas, folder, break_link, words):
    """The link breaks as the third move begins."""
    moves = []

    def on_move():
        moves.append(time.monotonic())
        if len(moves) == 3:
            break_link()
            time.sleep(0.3)

    antennas.on_move = on_move
    with pytest.raises(RigError, match=words) as failure:
        graph.measure()
    assert time.monotonic() - moves[2] < 6 + SLACK_S
    assert "\n" not in str(failure.value) and antennas.halts
    assert load_scan(folder / "scan.npz").orientations == 2


def test_only_aligned_antenna_frames_pass_and_each_break_is_stamped():
    spoilt = [{"type": 3}, {"type": 1}, {"delays": 0}, {"phases": 0}, {"noise": 1}]
    spoilt = dict(enumerate([*spoilt, {"frequency": 7}], 10))
    antennas = Antennas(5)
    antennas.hear = lambda first, count: np.full((5, count), first / count / 1000)
    with closing(Heimdall(antennas, lambda n: spoilt.get(n, {}))) as server:
        with frames_of(server, channels=3) as frames:
            last = None
            while last is None or last < 18:
                frame = next(frames)
                number = round(1000 * frame.samples[0, 0].real)
                assert frame.samples.shape == (3, server.LENGTH) and number < 9000
                tags = {key: value for _, key, value in frame.tags}
                assert bool(tags) == (last != number - 1)
                if tags:
                    began_s = 1.8e9 + number * server.LENGTH / server.RATE_HZ
                    assert sum(tags["rx_time"]) == pytest.approx(began_s, abs=2e-3, rel=0)
                last = number
        assert server.ended.wait(SLACK_S)
    init, frequency, gain = server.commands
    assert (init[:4], frequency[:4], gain[:4]) == (b"INIT", b"FREQ", b"GAIN")
    assert server.frequency_hz == 868e6
    assert struct.unpack_from("6I", gain, 4) == (*[197] * 5, 0)


@pytest.mark.parametrize(
    "spoil, changes, words",
    [
        ({"phases": 0}, {"timeout_s": 0.5}, "aligning its channels|did not answer"),
        ({"frequency": 10**8}, {"timeout_s": 0.5}, "stayed at 100 MHz|did not answer"),
        ({"sync": 1}, {}, "no Heimdall frame"),
        ({}, {"sample_rate_hz": 2.4e6}, "sends 100000 samples/s, not 2400000"),
    ],
)
def test_a_heimdall_that_gives_no_usable_frame_says_why(spoil, changes, words):
    with (
        closing(Heimdall(Antennas(5), lambda number: spoil)) as server,
        frames_of(server, **changes) as frames,
        pytest.raises((RigError, InputError), match=words),
    ):
        next(frames)


def test_a_kraken_scan_rides_out_a_recalibration(tmp_path):
    antennas = Antennas(5)
    with closing(Heimdall(antennas, lambda n: {"type": 3} if n % 15 > 11 else {})) as server:
        scan = graph_of(tmp_path, antennas, 4, kraken_keys(server, type="kraken")).measure()
        assert server.ended.wait(SLACK_S)
    assert server.frequency_hz == 868e6 - 10e3
    assert not scan.metadata["health"].get("clipped")
    assert_finds_the_path(scan)


def test_heimdall_down_is_an_error_before_anything_moves(tmp_path):
    server, antennas = Heimdall(None), Antennas(5)
    server.close()
    with pytest.raises(RigError, match=f"does not answer at 127.0.0.1:{server.port}.*start it"):
        graph_of(tmp_path, antennas, 5, kraken_keys(server, type="kraken"))
    top, source = gr.top_block(), rulact.kraken_source(**kraken_keys(server), frequency_hz=868e6)
    for port in range(5):
        top.connect((source, port), blocks.null_sink(gr.sizeof_gr_complex))
    with pytest.raises(RigError, match="does not answer"):
        rulact.run(top)


@pytest.mark.parametrize("mode, words", [("closed", "closed the"), ("silent", "did not answer")])
def test_a_lost_heimdall_ends_the_scan_safely(tmp_path, mode, words):
    antennas = Antennas(5)
    with closing(Heimdall(antennas)) as server:
        keys = kraken_keys(server, type="kraken", timeout_s=TIMEOUT_S)
        graph = graph_of(tmp_path, antennas, 5, keys)
        assert_fails_safely(graph, antennas, tmp_path, lambda: setattr(server, "mode", mode), words)


@pytest.fixture
def children(monkeypatch):
    made, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *args, **more: made.append(popen(*args, **more)) or made[-1]
    )
    return made


def test_a_pluto_scan_through_gr_iio(tmp_path, children):
    antennas = Antennas(2)
    with closing(Pluto(antennas.hear)) as pluto:
        scan = graph_of(tmp_path, antennas, 2, pluto_keys(pluto, gain_db=31)).measure()
    assert_finds_the_path(scan)
    assert np.abs(scan.samples) == pytest.approx(0.2, abs=0.01)
    assert float(pluto.values["phy", "OUTPUT", "altvoltage0", "frequency"]) == 868e6 - 60e3
    for channel in ("voltage0", "voltage1"):
        assert pluto.values["phy", "INPUT", channel, "gain_control_mode"] == "manual"
        assert float(pluto.values["phy", "INPUT", channel, "hardwaregain"]) == 31
    assert children and all(child.poll() is not None for child in children)


@pytest.mark.parametrize("fault", ["silence", "abort"])
def test_a_silent_pluto_or_an_abort_of_its_library_ends_the_scan_safely(tmp_path, children, fault):
    antennas = Antennas(2)
    with closing(Pluto(antennas.hear)) as pluto:
        graph = graph_of(tmp_path, antennas, 2, pluto_keys(pluto, timeout_s=TIMEOUT_S))
        break_link = {
            "silence": lambda: setattr(pluto, "silent", True),
            "abort": children[-1].kill,
        }[fault]
        assert_fails_safely(graph, antennas, tmp_path, break_link, "the pluto source (sent|ended)")
    assert children[-1].poll() is not None


def test_a_pluto_with_one_channel_is_told_its_mode(tmp_path):
    with closing(Pluto(None, channels=1)) as pluto, pytest.raises(RigError, match="2r2t mode"):
        graph_of(tmp_path, Antennas(2), 2, pluto_keys(pluto))
