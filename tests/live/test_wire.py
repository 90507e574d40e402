import json
from dataclasses import replace

import numpy as np
import pytest
import zmq

from rulact import InputError
from rulact.net import wire
from rulact.net.address import (
    DEFAULT_ADDRESS,
    DEFAULT_CONTROL_ADDRESS,
    endpoint,
    is_local,
    with_port,
)
from rulact.net.feed import DEFAULT_QUEUE, Feed, Subscriber
from rulact.net.latest import Latest
from rulact.net.message import Message
from support.live import FREE_PORT, peer, read, wait_for

STATUS = Message("status", {"state": "idle"}, np.zeros(0, np.uint8))


@pytest.fixture
def feed():
    feed = Feed(FREE_PORT)
    yield feed
    feed.close()


def view(scan, orientation, **more):
    header = {"run": 1, "scan": scan, "orientation": orientation, "recheck": False}
    return Message("view", header, np.full(3, float(orientation)), **more)


@pytest.mark.parametrize(
    "typed, meant",
    [
        (6000, "tcp://127.0.0.1:6000"),
        ("localhost:6000", "tcp://127.0.0.1:6000"),
        (" TCP://lab-pc.test:6000\n", "tcp://lab-pc.test:6000"),
        ("[::1]:6000", "tcp://[::1]:6000"),
        ("ipc://scan", "ipc://scan"),
    ],
)
def test_addresses_as_people_type_them(typed, meant):
    assert endpoint(typed) == meant


@pytest.mark.parametrize("typed", ["", "lab-pc", "http://a:1", "a:70000", "*:6000", "a:0", None])
def test_bad_addresses_are_refused(typed):
    with pytest.raises(InputError):
        endpoint(typed)


def test_a_bare_host_takes_the_default_port():
    assert with_port("lab-pc.test", DEFAULT_ADDRESS) == "tcp://lab-pc.test:5770"
    assert with_port("tcp://192.0.2.1", DEFAULT_CONTROL_ADDRESS) == "tcp://192.0.2.1:5771"
    assert with_port("6000", DEFAULT_ADDRESS) == "tcp://127.0.0.1:6000"


def test_loopback_unless_asked():
    assert all(map(is_local, [DEFAULT_ADDRESS, DEFAULT_CONTROL_ADDRESS, endpoint("*", True)]))
    assert not is_local(endpoint("*:6000", listen=True))


def test_headers_are_strict_json_and_other_frames_are_refused():
    frames = wire.encode(Message("paths", {"noise_db": -np.inf}, np.eye(2)))
    header = json.loads(frames[1])
    assert header["noise_db"] is None and (wire.decode(frames).array == np.eye(2)).all()
    changes = [{"dtype": "O"}, {"dtype": "U2"}, {"dtype": "(,"}, {"shape": [10**12]}, {"shape": 4}]
    texts = [json.dumps(header | change).encode() for change in changes] + [b"[]", b"\xff", b""]
    for bad in [frames[:2], *([frames[0], text, frames[2]] for text in texts)]:
        with pytest.raises(InputError, match="not from a gr-rulact publisher"):
            wire.decode(bad)
    with pytest.raises(InputError, match="upgrade"):
        wire.decode([b"", b'{"format_version": 2}', b""])


def test_a_late_watcher_is_caught_up_and_others_get_no_view_twice(feed):
    with peer(zmq.SUB, feed.address, "view", "status") as early:
        wait_for(lambda: early.poll(20), lambda: feed.send(STATUS))
        weights = np.arange(6) * 1j
        feed.send(view(0, 0, beam_weights=weights))
        late = Subscriber(feed.address)
        caught = []
        while not caught or caught[-1].topic != "status":
            caught.append(wait_for(lambda: late.receive(0.02), feed.greet))
        late.close()
        assert [message.topic for message in caught] == ["view", "status"]
        assert (caught[0].beam_weights == weights.reshape(3, 2)).all()
        feed.send(view(0, 1))
        heard = []
        while len(heard) < 2:
            topic, header, _ = read(early)
            heard += [header.get("orientation")] * (topic == "view")
        assert heard == [0, 1]


def test_a_stalled_subscriber_holds_a_bounded_queue(feed):
    picture = Message("spectrum", {}, np.zeros((181, 360), np.float32))
    with peer(zmq.SUB, feed.address, "", rcvhwm=1, rcvbuf=2**16) as stalled:
        wait_for(lambda: stalled.poll(20), lambda: feed.send(STATUS))
        for _ in range(10 * DEFAULT_QUEUE):
            feed.send(picture)
        last, held = replace(STATUS, topic="last"), []
        while "last" not in held:
            wait_for(lambda: stalled.poll(20), lambda: feed.send(last))
            held.append(read(stalled)[0])
    assert 0 < held.count("spectrum") < 2 * DEFAULT_QUEUE  # the kernel holds some too


def test_watchers_come_and_go(feed):
    feed.send(STATUS)
    for _ in range(50):
        watcher = Subscriber(feed.address)
        message = wait_for(lambda watcher=watcher: watcher.receive(0.002), feed.greet)
        assert watcher.connected and message.header["state"] == "idle"
        watcher.close()


def test_latest_keeps_the_newest_scans_of_the_newest_run():
    latest = Latest()
    # The newest view may reach a late watcher before the repeat of the older ones does.
    for message in [STATUS, view(49, 1), *(view(s, r) for s in range(46, 50) for r in (0, 1, 1))]:
        latest.add(message)
    kept = [(m.header["scan"], m.header["orientation"]) for m in latest.messages()[:-1]]
    assert kept == [(scan, r) for scan in range(46, 50) for r in (0, 1)]
    latest.add(view(50, 0))
    assert latest.messages()[0].header["scan"] == 47
    latest.add(Message("spectrum", {"run": 2}, np.zeros(0)))
    assert [message.topic for message in latest.messages()] == ["status", "spectrum"]
