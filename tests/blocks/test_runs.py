"""Each chain runs to its own end, says when it did not, and gives back what it took."""

import gc
import threading
import time
import weakref

import numpy as np
import pytest

from gnuradio import blocks, channels, gr, rulact
from gnuradio import filter as filters
from rulact import RigError, load_scan, random_scene
from rulact.blocks import fusion_sinks
from rulact.blocks.runtime import running
from rulact.core.errors import Cancelled
from support import paper
from support.flowgraphs import Bench, listen, simulated, tampered, wait_until

SMALL = {"receiver": "digital", "elements": 3}


def true_samples(scan):
    return paper.samples(random_scene(3, 0), scan.axes, scan.elements, 0.47)


@pytest.mark.parametrize("shared", [False, True])
def test_the_first_of_two_receivers_to_finish_leaves_the_other_running(shared):
    top, radios = gr.top_block(), [Bench(), Bench()]
    quick = radios[0].receiver(top, latency_s=0.005)
    slow = radios[not shared].receiver(top, latency_s=0.005, move_s=0.25)
    rulact.run(top)
    assert quick.scan_sink.complete and slow.scan_sink.complete


def test_one_short_stream_fails_the_run_and_spares_the_other_chain():
    top, _, short = tampered(blocks.head(gr.sizeof_gr_complex, 3000))
    whole = Bench().receiver(top, latency_s=0.005)
    with pytest.raises(RigError, match="ended after 0 of 7"):
        rulact.run(top)
    assert whole.scan_sink.complete and short.scan is None


def test_a_stream_that_ends_early_says_so_and_keeps_what_it_has(tmp_path):
    saving = {"scan_path": tmp_path / "scan.npz", "out_dir": tmp_path, "auto_save": True}
    top, _, receiver = tampered(blocks.head(gr.sizeof_gr_complex, 75_000), saving)
    status, spectra = listen(top, receiver, "status"), listen(top, receiver, "spectrum")
    with pytest.raises(RigError, match="ended after 4 of 7 orientations"):
        rulact.run(top)
    assert (status()[-1].header["state"], spectra()[-1].header["views"]) == ("failed", 4)
    assert "4 of 7" in receiver.result.warnings[0]
    for path in (tmp_path / "scan.npz", tmp_path / "min-0001" / "scan.npz"):
        scan = load_scan(path)
        assert scan.orientations == 4 and "4 of 7" in scan.metadata["warnings"][0]


def test_an_endless_run_may_end_with_its_stream(caplog):
    top, _, receiver = tampered(blocks.head(gr.sizeof_gr_complex, 200_000), {"scans": 0})
    rulact.run(top)
    assert f"after {receiver.scan.orientations} of 7 orientations of scan 2" in caplog.text


@pytest.mark.parametrize("outer_first", [False, True])
def test_a_failure_is_raised_from_a_frozen_heap_and_a_nameless_wrapper(outer_first):
    top, wrapper = gr.top_block(), gr.hier_block2("mine", *[gr.io_signature(0, 0, 0)] * 2)
    if outer_first:
        top.connect(wrapper)
    Bench().receiver(wrapper, move_s="long")
    if not outer_first:
        top.connect(wrapper)
    del wrapper
    gc.collect()
    gc.freeze()
    try:
        with pytest.raises(RigError, match="a driver failed"):
            rulact.run(top)
    finally:
        gc.unfreeze()


def test_a_finished_flowgraph_gives_its_buffers_back():
    def run_once():
        top, _, receiver = simulated(**SMALL)
        receiver.scan_sink._on_view = lambda scan, view: top  # a cycle through the top block
        rulact.run(top)
        return weakref.ref(top)

    gc.collect()
    before = gr.buffer_ncurrently_allocated()
    top = run_once()
    wait_until(lambda: gc.collect() is None or top() is None)
    assert gr.buffer_ncurrently_allocated() <= before


def test_a_source_that_never_returns_is_left_behind(monkeypatch, caplog):
    class Stuck(Bench):
        def work(self, inputs, outputs):
            freed.wait()
            return 0

    monkeypatch.setattr(running, "STUCK_S", 0.1)
    top, freed = gr.top_block(), threading.Event()
    Stuck().receiver(top, stream_timeout_s=0.1)
    with pytest.raises(RigError, match="no samples came"):
        rulact.run(top)
    freed.set()
    assert "does not stop" in caplog.text


def test_saving_every_scan_holds_the_scans_back(tmp_path, monkeypatch):
    monkeypatch.setattr("rulact.view.export.save_result", lambda *_: time.sleep(0.15))
    top, _, receiver = simulated({"scans": 0, "auto_save": True, "out_dir": tmp_path}, **SMALL)
    top.start()
    wait_until(lambda: len(list(tmp_path.iterdir())) >= 4)
    ahead = receiver.controller.status["scan"] - len(list(tmp_path.iterdir()))
    top.stop()
    top.wait()
    assert ahead <= 3
    saved = [load_scan(path).metadata["scan"] for path in sorted(tmp_path.glob("*/scan.npz"))]
    assert saved == list(range(len(saved)))


def test_a_stop_cancels_the_fit_and_the_result_is_still_the_whole_scans(monkeypatch):
    def endless(scan, rule, grid, earlier, cancel, fuse=fusion_sinks.fuse):
        if cancel is not None and scan.orientations == 7:
            fitting.set()
            assert cancel.wait(60)
            raise Cancelled
        return fuse(scan, rule, grid, earlier, cancel)

    fitting = threading.Event()
    monkeypatch.setattr(fusion_sinks, "fuse", endless)
    top, _, receiver = simulated({"fusion": "auto"}, receiver="digital", snr_db=30)
    top.start()
    assert fitting.wait(60)
    top.stop()
    top.wait()
    rulact.raise_failure(top)
    assert (receiver.result.fusion, len(receiver.result.paths)) == ("sparse", 3)


def test_a_fit_starts_from_the_last_of_its_own_scan(monkeypatch):
    def noted(scan, rule, grid, earlier, cancel, fuse=fusion_sinks.fuse):
        calls.append((earlier, fuse(scan, rule, grid, earlier, cancel)))
        return calls[-1][1]

    calls = []
    monkeypatch.setattr(fusion_sinks, "fuse", noted)
    rulact.run(simulated({"scans": 2}, **SMALL)[0])
    starts, results = zip(*calls, strict=True)
    assert list(starts) == [None, *results[:6], None, *results[7:13]]


def test_unlocking_again_and_again_leaves_one_whole_scan():
    top, _, receiver = simulated({"scans": 3}, snr_db=np.inf)
    scans = {}
    receiver.scan_sink._on_view = lambda scan, view: scans.update({view.setup.scan: scan})
    top.start()
    for views in range(2, 16, 3):
        wait_until(lambda views=views: sum(s.orientations for s in [*scans.values()]) >= views)
        top.lock()
        top.unlock()
    top.wait()
    rulact.raise_failure(top)
    assert [scan.orientations for scan in scans.values()] == [7, 7, 7]
    for scan in scans.values():
        np.testing.assert_allclose(scan.samples, true_samples(scan), atol=1e-4)


def low_pass(transition_hz=5e3):
    return filters.firdes.low_pass(1, 100e3, 20e3, transition_hz)


@pytest.mark.parametrize(
    "make, rate_hz",
    [
        (lambda: filters.fir_filter_ccf(2, low_pass()), 50e3),
        (lambda: filters.fft_filter_ccf(1, low_pass(transition_hz=300)), 100e3),
        (lambda: filters.pfb.decimator_ccf(2), 50e3),
        (lambda: filters.pfb.interpolator_ccf(2), 200e3),
        (lambda: channels.channel_model(0, 0, 1, [1]), 100e3),
        (lambda: filters.rational_resampler_ccc(3, 5), 60e3),
        (lambda: filters.pfb.arb_resampler_ccf(0.75), 75e3),
        (lambda: filters.mmse_resampler_cc(0, 1.25), 80e3),
        (lambda: blocks.keep_one_in_n(gr.sizeof_gr_complex, 3), 100e3 / 3),
    ],
)
def test_stock_filters_and_resamplers_work_after_the_simulator(make, rate_hz):
    def scan(chunk):
        settings = {
            "sample_rate_hz": rate_hz,
            "latency_s": 0,
            "axes": np.eye(3),
            "stream_timeout_s": 20,
        }
        top, _, receiver = tampered(make(), settings, elements=4, snr_db=60, latency_s=0)
        top.run(chunk)
        rulact.raise_failure(top)
        return receiver.scan

    noisy = scan(10**7)
    truth = true_samples(noisy)
    gain = np.vdot(truth, noisy.samples) / np.vdot(truth, truth)
    np.testing.assert_allclose(noisy.samples / gain, truth, atol=0.01)
    if rate_hz == 50e3:  # and the seed still fixes the noise, in pieces of any size
        np.testing.assert_allclose(scan(301).samples, noisy.samples, atol=2e-5)


def test_a_real_time_dropout_is_reported_and_costs_the_lock_but_no_view():
    top, radio = gr.top_block(), Bench()
    receiver = radio.receiver(top, latency_s=0.05)
    top.start()
    wait_until(lambda: receiver.controller.status["beam"] == 2)
    radio.dropout_s = 0.30012
    top.wait()
    rulact.raise_failure(top)
    scan = receiver.scan
    assert scan.metadata["health"]["lost"] == pytest.approx(0.3 * radio.RATE_HZ, rel=0.1)
    assert not scan.phase_locked
    assert "lost_samples" in [finding.code for finding in receiver.result.findings]
    for axis, samples in zip(scan.axes, scan.samples, strict=True):
        ratios = samples / radio.elements(axis)
        np.testing.assert_allclose(ratios, ratios[0], rtol=0.01)
