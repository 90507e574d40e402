import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zmq

import rulact
from rulact.cli import main
from rulact.net.message import Message
from rulact.view.live_frame import Frame, Picture
from support.live import FREE_PORT, TRUTH, peer, published, read, running, wait_for

pytest.importorskip("gnuradio.gr")
from rulact.blocks.publisher import zmq_publisher  # noqa: E402

CLIENT = Path(__file__).parents[2] / "examples" / "zmq_client.py"


def start_when_heard(top, socket):
    """Subscriptions take effect some time after connecting; a status shows that they have."""
    wait_for(lambda: socket.poll(50), lambda: top.controller.control("status"))
    top.controller.control("start")


def until_done(socket, sinks):
    messages = []
    while sum(topic == "paths" and header["final"] for topic, header, _ in messages) < sinks:
        messages.append(read(socket))
    return messages


def remote(capsys, top, action):
    assert main(["remote", action, top.outlet.control_address, "--json", "--timeout", "60"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_plain_client_reads_the_whole_scan():
    top = published(rules=("min", "sparse"), autostart=False)
    with peer(zmq.SUB, top.outlet.address, "") as socket, running(top):
        start_when_heard(top, socket)
        messages = until_done(socket, sinks=2)
        top.wait()
    views = [(header, array) for topic, header, array in messages if topic == "view"]
    assert [header["sequence"] for header, _ in views] == list(range(7))
    scan = rulact.Scan([h["axis"] for h, _ in views], 0.47, samples=[a for _, a in views])
    np.testing.assert_array_equal(scan.samples, top.sink.scan.samples)
    last = {(topic, header.get("sink")): array for topic, header, array in messages}
    expected = rulact.synthesize(scan, "min").power
    np.testing.assert_allclose(last["spectrum", "min"], expected, atol=1e-5 * expected.max())
    np.testing.assert_allclose(last["paths", "sparse"][:3, :2], TRUTH, atol=0.3)
    assert ("status", None) in last
    header = next(header for topic, header, _ in messages[::-1] if topic == "paths")
    assert len(header["columns"]) == last["paths", "sparse"].shape[1] == 5
    assert header["findings"] == [] and header["offset_m"] is None
    assert {"range_m", "range_std_m", "vertical_share"} < header["paths"][0].keys()


@pytest.mark.parametrize("receiver", ["digital", "analog-power"])
def test_after_a_resume_a_watcher_has_the_whole_scan(receiver):
    head = {"carrier_hz": 3e9, "offset_m": (0, 0.1, 0.1), "polarization": "upright"}
    options = {"receiver": receiver, "elements": 5, "source": head, "carrier_hz": 3e9}
    whole = published(**options).measure()
    earlier = whole.select(slice(4))
    top = published(**options, first_orientation=4, autostart=False)
    top.outlet.earlier = earlier
    with peer(zmq.SUB, top.outlet.address, "") as socket, running(top):
        start_when_heard(top, socket)
        messages = [Message(*message) for message in until_done(socket, sinks=1)]
        top.wait()
    frame = Frame.of(messages)
    assert [view.header["orientation"] for view in frame.views] == list(range(7))
    header = frame.pictures["min"].header | {"views": 7}
    seen = frame.scan(Picture(Message("spectrum", header, None)))
    for key in ("axes", "measured", "centers", "polarizations", "noise_power"):
        parts = [getattr(scan, key) for scan in (earlier, top.sink.scan)]
        np.testing.assert_array_equal(getattr(seen, key), np.concatenate(parts))
    assert seen.carrier_hz == 3e9


def test_the_example_client_needs_no_gnu_radio():
    blocked = "import sys, runpy; sys.modules.update(gnuradio=None, pmt=None, rulact=None); "
    code = blocked + f"runpy.run_path({str(CLIENT)!r})"
    with running(published(scans=0, source={"real_time": True})) as top:
        command = [sys.executable, "-c", code, top.outlet.address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
            line = client.stdout.readline()
            client.kill()
    assert line.startswith("min ") and "(181, 360)" in line


def test_remote_starts_pauses_and_stops(capsys):
    with running(published(scans=0, autostart=False, source={"real_time": True})) as top:
        assert remote(capsys, top, "status")["state"] == "idle"
        assert top.sink.scan is None
        assert remote(capsys, top, "start")["state"] in ("moving", "sweeping")
        wait_for(lambda: top.sink.scan)
        paused = remote(capsys, top, "pause")
        assert paused["state"] == top.controller.status["state"] == "paused"
        assert main(["remote", "status", top.outlet.control_address, "--timeout", "60"]) == 0
        assert capsys.readouterr().out.startswith(f"paused: scan {paused['scan'] + 1}, orientation")
        assert remote(capsys, top, "stop")["state"] == "idle"
        assert remote(capsys, top, "start")["scan"] > paused["scan"]


def test_malformed_requests_get_an_error_reply_and_do_nothing():
    bad = [b"", b"\xff\xfe", b"reboot", b"{", b"{}", b'{"action": 3}', b'{"action": ["start"]}']
    requests = [[frame] for frame in [*bad, b'{"a":' * 50_000]] + [[b"start", b"now"]]
    with running(published(autostart=False)) as top:
        for kind in (zmq.REQ, zmq.DEALER):
            with peer(kind, top.outlet.control_address) as socket:
                for frames in requests:
                    socket.send_multipart(frames)
                    reply = socket.recv_json()
                    assert reply["ok"] is False and "start" in reply["error"]
                socket.send(b"status\n")
                assert socket.recv_json()["status"]["state"] == "idle"


def test_remote_names_the_missing_connection(capsys):
    top = published(autostart=False)
    top.msg_disconnect(top.outlet, "control", top.controller, "control")
    with running(top):
        assert main(["remote", "start", top.outlet.control_address, "--timeout", "60"]) == 1
    assert "control port is not connected" in capsys.readouterr().err


def test_remote_gives_up_on_a_silent_address(capsys):
    publisher = zmq_publisher(address=FREE_PORT, control_address="")
    assert main(["remote", "status", publisher.address, "--timeout", "0.1"]) == 1
    assert "its control address" in capsys.readouterr().err
    publisher.close()


def test_a_taken_port_is_refused_at_once_and_a_stopped_one_is_free():
    top = published()
    addresses = {"address": top.outlet.address, "control_address": top.outlet.control_address}
    with pytest.raises(rulact.InputError, match="choose another port"):
        zmq_publisher(address=FREE_PORT, control_address=addresses["address"])
    for _ in range(2):
        top.measure()
        zmq_publisher(**addresses).close()


def test_a_subscriber_that_never_reads_does_not_hold_up_the_scan():
    top = published(scans=4, elements=5, autostart=False)
    with peer(zmq.SUB, top.outlet.address, "", rcvhwm=1, rcvbuf=4096) as stalled, running(top):
        start_when_heard(top, stalled)
        top.wait()
    assert top.sink.complete and top.sink.scan.metadata["scan"] == 3
