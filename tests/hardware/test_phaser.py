"""Our driver, through pyadi-iio's CN0566 and libiio, against the virtual rig's IIO server."""

from contextlib import closing

import numpy as np
import pytest

from rulact.core.errors import InputError, RigError
from rulact.hardware.phaser import PhaserBeamformer
from rulact.hardware.virtual.iio_server import IioServer, PhaserBoard

cn0566 = pytest.importorskip("adi.cn0566")


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(cn0566, "sleep", lambda seconds: None)
    latched = []
    with closing(IioServer(PhaserBoard(latched.append))) as server:
        server.latched = latched
        yield server


def opened(server, **settings):
    phaser = PhaserBeamformer(uri=server.uri, **settings)
    phaser.open()
    return closing(phaser)


def test_the_emulated_board_is_wired_as_analog_devices_own_steering_expects(server):
    board = cn0566.CN0566(uri=server.uri)
    board.configure("rx")
    board.set_beam_phase_diff(22.5)
    assert server.board.weights == pytest.approx(np.exp(1j * np.radians(22.5) * np.arange(8)))


def test_the_weights_reported_are_those_latched(server):
    rng = np.random.default_rng(0)
    with opened(server, frequency_hz=10.4e9) as phaser:
        assert server.board.lo_hz == 12.6e9
        for _ in range(20):
            asked = rng.choice([0, 0.5, 1], 8) * np.exp(2j * np.pi * rng.random(8))
            server.latched.clear()
            reported = phaser.set_weights(asked)
            assert len(server.latched) == 2
            assert reported == pytest.approx(server.board.weights)
            assert np.abs(reported - asked).max() < np.radians(2.8125 / 2) + 0.5 / 127
        assert phaser.set_weights(np.full(8, 4 + 0j)) == pytest.approx(np.ones(8))


def test_element_order_mutes_the_rest(server):
    with opened(server, element_order=[6, 5, 4]) as phaser:
        phaser.set_weights(np.array([1, 1j, -1]))
        assert server.board.weights == pytest.approx([0, 0, 0, -1, 1j, 1, 0, 0])
        with pytest.raises(InputError, match="8 elements and the Phaser 3"):
            phaser.set_weights(np.ones(8))


def test_a_board_that_fails_is_named(server):
    def broken(address, value):
        raise ConnectionError

    with opened(server) as phaser:
        server.board.write = broken
        with pytest.raises(RigError, match=f"the Phaser at {server.uri} failed"):
            phaser.set_weights(np.ones(8))
        with pytest.raises(RigError, match="check its power"):
            phaser.open()


@pytest.mark.parametrize("uri", ["", "ip:", "usb:", "ip::30431", "phaser.local", None])
def test_an_address_that_would_start_a_search_is_refused(uri):
    with pytest.raises(InputError, match="must name one device" if uri is not None else "uri"):
        PhaserBeamformer(uri=uri)
