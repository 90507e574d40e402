"""A flowgraph ends, with its error, whatever goes wrong."""

import gc
import time

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, rulact
from rulact import InputError, RulactError, RulactWarning, load_scan
from support.flowgraphs import Tamper, listen, make_tag, simulated, tampered, wait_until


class Tripod:
    def __init__(self, fail_at=None):
        self.fail_at, self.moves, self.events = fail_at, 0, []

    def move_to(self, axis):
        self.moves += 1
        if self.moves == self.fail_at:
            raise OSError("the cable snapped")
        return -axis

    def stop(self):
        self.events.append("stop")

    def close(self):
        self.events.append("close")


def live(positioner, source=None, **settings):
    top = gr.top_block()
    defaults = {"receiver": "digital", "elements": 2, "fusion": "min", "step_deg": 10}
    receiver = rulact.receiver(positioner=positioner, pilot_hz=0, **defaults | settings)
    source = source or blocks.vector_source_c([0.5, 0.5j], True, 2)
    top.connect(source, blocks.throttle(16, receiver.controller.plan.sample_rate_hz), receiver)
    return top, receiver


def test_a_driver_of_ones_own_records_the_axes_reached_and_is_stopped():
    tripod = Tripod()
    top, receiver = live(tripod, axes=np.eye(3))
    rulact.run(top)
    np.testing.assert_array_equal(receiver.scan.axes, -np.eye(3))
    assert tripod.events[-2:] == ["stop", "close"]


def test_a_finite_run_ends_though_the_radio_never_fills_its_buffer():
    class Radio(gr.sync_block):
        def __init__(self):
            super().__init__("radio", None, [(np.complex64, 2)])

        def work(self, inputs, outputs):
            time.sleep(0.01)
            outputs[0][:1000] = 0.5
            return min(len(outputs[0]), 1000) * (receiver.controller.status["state"] != "done")

    top, radio = gr.top_block(), Radio()
    receiver = rulact.receiver(
        positioner=Tripod(), axes=np.eye(3), receiver="digital", elements=2, pilot_hz=0
    )
    top.connect(radio, receiver)
    rulact.run(top)
    assert receiver.scan_sink.complete


@pytest.mark.parametrize("dwell_samples", [1024, 300_000])  # the second fills several buffers
def test_a_failing_driver_ends_the_run_and_loses_no_orientation(tmp_path, dwell_samples):
    settings = {"dwell_samples": dwell_samples, "sample_rate_hz": 3e6}
    top, receiver = live(Tripod(fail_at=4), scan_path=tmp_path / "scan.npz", **settings)
    status = listen(top, receiver, "status")
    with pytest.raises(RulactError, match="the cable snapped"):
        rulact.run(top)
    assert load_scan(tmp_path / "scan.npz").orientations == 3
    assert receiver.controller.status["state"] == "failed"
    assert "moving" in {message.header["state"] for message in status()}


def test_a_failing_sink_ends_a_continuous_run_under_the_stock_run(tmp_path, caplog):
    (tmp_path / "file").touch()
    top, _, _ = simulated({"scans": 0, "scan_path": tmp_path / "file" / "scan.npz"})
    top.run()
    assert "scan_sink failed" in caplog.text
    with pytest.raises(OSError):
        rulact.raise_failure(top)


def test_a_failure_spares_other_flowgraphs():
    other, _, survivor = simulated({"scans": 0})
    other.start()
    try:
        top, source, _ = simulated()
        source.general_work = lambda inputs, outputs: 1 / 0
        with pytest.raises(ZeroDivisionError):
            rulact.run(top)
        scans = survivor.controller.status["scan"]
        wait_until(lambda: survivor.controller.status["scan"] > scans + 1)
    finally:
        other.stop()
        other.wait()
    rulact.raise_failure(other)


def test_nothing_to_turn_the_array():
    with pytest.raises(InputError, match="no positioner"):
        rulact.run(live(None)[0])


def test_a_command_that_nobody_answers():
    top, receiver = live(None, reply_timeout_s=0.2)
    top.msg_connect(receiver, "command", blocks.message_debug(), "store")
    with pytest.raises(RulactError, match="did not answer within 0.2 s"):
        rulact.run(top)


def test_a_silent_stream():
    class Silent(gr.sync_block):
        def __init__(self):
            super().__init__("silent", None, [(np.complex64, 2)])

        def work(self, inputs, outputs):
            return 0

    source = Silent()
    with pytest.raises(RulactError, match="no samples came for 0.2 s"):
        rulact.run(live(Tripod(), source, stream_timeout_s=0.2)[0])


def test_a_positioner_of_ones_own_on_the_message_ports():
    class Turntable(gr.basic_block):
        def __init__(self):
            super().__init__("turntable", None, None)
            self.message_port_register_in(pmt.intern("command"))
            self.message_port_register_out(pmt.intern("reply"))
            self.set_msg_handler(pmt.intern("command"), self.obey)

        def obey(self, message):
            command = pmt.to_python(message)
            if command["kind"] == "move":
                reply = {"id": command["id"], "axis": [float(-x) for x in command["axis"]]}
                self.message_port_pub(pmt.intern("reply"), pmt.to_pmt(reply))

    top, receiver = live(None, axes=np.eye(3))
    table = Turntable()
    top.msg_connect(receiver, "command", table, "command")
    top.msg_connect(table, "reply", receiver, "reply")
    rulact.run(top)
    np.testing.assert_array_equal(receiver.scan.axes, -np.eye(3))


def test_blocks_outlive_their_python_names_and_run_twice(capfd):
    top, source, receiver = simulated()
    sink = receiver.scan_sink
    del source, receiver
    gc.collect()
    rulact.run(top)
    first = sink.scan
    gc.collect()
    rulact.run(top)
    assert sink.scan is not first
    assert "max output buffer" not in capfd.readouterr().out
    np.testing.assert_allclose(sink.scan.samples, first.samples, atol=1e-5)


@pytest.mark.parametrize("word, state", [("pause", "paused"), ("stop", "idle")])
def test_a_pause_goes_on_with_its_scan_and_a_stop_begins_another(word, state):
    top, _, receiver = simulated({"autostart": False}, snr_db=np.inf)
    controller, views = receiver.controller, []

    def tell(message):
        controller.to_basic_block()._post(pmt.intern("control"), message)

    def on_command(command, send=controller._send):
        send(command)
        if command.kind == "beam" and controller.status["orientation"] == 3 and not told:
            told.append(tell(pmt.to_pmt({"action": word})))

    told, controller._send = [], on_command
    receiver.scan_sink._on_view = lambda scan, view: views.append(view.setup)
    top.start()
    tell(pmt.from_long(3))  # no action, so ignored
    tell(pmt.cons(pmt.intern("pressed"), pmt.intern("start")))
    wait_until(lambda: told and controller.status["state"] == state)
    tell(pmt.intern("start"))
    top.wait()
    rulact.raise_failure(top)
    first = [(0, r) for r in range(3)] * (word == "stop")
    assert [(v.scan, v.orientation) for v in views] == first + [
        (len(first) // 3, r) for r in range(7)
    ]
    clean, _, reference = simulated(snr_db=np.inf)
    rulact.run(clean)
    np.testing.assert_allclose(receiver.scan.samples, reference.scan.samples, atol=1e-4)


def test_an_existing_scan_is_never_overwritten_unasked(tmp_path):
    path = tmp_path / "scan.npz"
    path.write_text("precious")
    settings = {"scan_path": path, "scans": 2, "out_dir": tmp_path / "pictures"}
    top, _, receiver = simulated(settings, receiver="digital")
    rulact.run(top)
    assert path.read_text() == "precious"
    assert [load_scan(tmp_path / f"scan-{n}.npz").metadata["scan"] for n in (2, 3)] == [0, 1]
    saved = {file.name for file in receiver.fusion_sink.save().iterdir()}
    assert saved == {"scan.npz", "spectrum.npz", "spectrum.png", "paths.csv"}
    assert receiver.fusion_sink.save().name == "min-0002"


def rx_time(index, rate=100e3):
    return pmt.make_tuple(pmt.from_uint64(int(index // rate)), pmt.from_double(index % rate / rate))


@pytest.mark.parametrize("kind", ["overflow", "retune"])
def test_a_spoilt_dwell_is_repeated(kind):
    # The array starts along its first axis, so dwell b is samples 500 + 756 b onwards.
    spoilt = 500 + 756 * 3 + 100

    def ruin(samples, first):
        index = first + np.arange(len(samples))
        return np.where((index > spoilt - 50) & (index < spoilt), 99, samples)

    if kind == "overflow":
        tags = [
            make_tag(0, "rx_time", rx_time(0)),
            make_tag(spoilt, "rx_time", rx_time(spoilt + 70)),
        ]
    else:
        tags = [make_tag(at, "rx_freq", pmt.from_double(f)) for at, f in ((0, 1e9), (spoilt, 2e9))]
    top, _, receiver = tampered(Tamper(ruin, tags), snr_db=np.inf)
    clean, _, reference = simulated(snr_db=np.inf)
    rulact.run(top)
    rulact.run(clean)
    np.testing.assert_allclose(receiver.scan.samples, reference.scan.samples, atol=1e-4)
    assert receiver.scan.metadata["health"]["repeated"] == 1
    assert receiver.scan.metadata["health"].get("lost", 0) == 70 * (kind == "overflow")
    assert receiver.scan.phase_locked == (kind == "overflow")


@pytest.mark.parametrize(
    "change, key, words",
    [
        (lambda x, _: np.clip(x.real, -1, 1) + 1j * np.clip(x.imag, -1, 1), "clipped", "gain"),
        (lambda x, n: np.where((n + np.arange(len(x))) % 500, x, np.nan), "non_finite", "NaN"),
        (lambda x, _: 0 * x, "missing_pilot", "no signal"),
    ],
)
def test_bad_samples_are_counted_and_reported_with_the_result(change, key, words):
    top, _, receiver = tampered(Tamper(change), snr_db=40)
    rulact.run(top)
    assert receiver.scan.metadata["health"][key] > 0
    assert any(words in warning for warning in receiver.result.warnings)


@pytest.mark.parametrize(
    "block, settings, words",
    [
        (rulact.receiver, {"elements": 1}, "elements"),
        (rulact.receiver, {"dwell_samples": 10.5}, "whole"),
        (rulact.receiver, {"axes": [[0, 0, 0]]}, "no direction"),
        (rulact.receiver, {"axes": 2}, "3"),
        (rulact.receiver, {"fusion": "max"}, "one of"),
        (rulact.receiver, {"pilot_hz": 1e6}, "pilot_hz"),
        (rulact.receiver, {"signal": "any"}, "no pilot"),
        (rulact.receiver, {"beam_steps": [0, 1]}, "cannot determine"),
        (rulact.receiver, {"calibration": [1, 1]}, "2 elements"),
        (rulact.receiver, {"positioner": "rotctld"}, "move_to"),
        (rulact.receiver, {"receiver": "single", "phase_reference": "none"}, "reference antenna"),
        (rulact.min_fusion_sink, {"step_deg": 0}, "step_deg"),
        (rulact.beam_sweep_combiner, {"channels": 0}, "channels"),
        (rulact.channel_simulator, {"snr_db": float("nan")}, "snr_db"),
        (rulact.channel_simulator, {"scene": "absent.csv"}, "absent.csv"),
    ],
)
def test_bad_parameters_are_refused_at_construction(block, settings, words):
    with pytest.raises(InputError, match=words):
        block(**settings)


def test_wide_spacing_gets_a_warning():
    with pytest.warns(RulactWarning, match="ambiguous"):
        rulact.orientation_controller(spacing=0.5)
