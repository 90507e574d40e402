"""Signals with no pilot: DC, noise alone, a second emitter, and the channel to listen to."""

import numpy as np
import pytest

from gnuradio import blocks, gr
from rulact import InputError, synthesize
from rulact.blocks.channel_filter import channel_filter
from support.air import RATE_HZ, Emitter, codes, errors_deg, scan_of

HERE, THERE = (40, 20), (-60, 5)
KINDS = [
    ("any", ("digital", "none")),
    ("any", ("analog", "antenna")),
    ("any", ("analog-power", "none")),
    ("emitters", ("digital", "none")),
    ("emitters", ("analog-power", "none")),
]


def with_dc(samples):
    return samples + 10 * np.exp(1j * np.arange(samples.shape[1]) ** 2)


def narrow_and_uneven(samples):
    inside = np.abs(np.fft.fftfreq(len(samples)))[:, None] < 0.05
    return np.fft.ifft(np.fft.fft(samples, axis=0) * inside, axis=0) * np.arange(
        1, 1 + samples.shape[1]
    )


@pytest.mark.parametrize(("signal", "rig"), KINDS)
def test_dc_does_not_hide_an_emitter(signal, rig):
    scan = scan_of([Emitter(HERE, 0, 3, RATE_HZ)], rig, {"signal": signal}, radio=with_dc)
    assert codes(scan) == []
    assert errors_deg(synthesize(scan, "min", 2).paths[:1], [HERE])[0] < 2


@pytest.mark.parametrize(("signal", "rig"), [*KINDS, ("pilot", ("digital", "none"))])
@pytest.mark.parametrize("radio", [with_dc, narrow_and_uneven])
def test_noise_alone_lists_no_paths(signal, rig, radio):
    scan = scan_of([], rig, {"signal": signal}, radio=radio)
    for fusion in ("auto", "min"):
        result = synthesize(scan, fusion, 10)
        assert (result.paths, result.findings[0].code) == ([], "no_signal")


@pytest.mark.parametrize(("signal", "rig"), KINDS[:3])
def test_a_second_emitter_is_reported_with_its_frequency(signal, rig):
    emitters = [Emitter(HERE, 11e3, 10), Emitter(THERE, -36e3, 80)]
    (finding,) = scan_of(emitters, rig, {"signal": signal}).metadata["findings"]
    assert finding["code"] == "interference"
    assert "near -3" in finding["text"] and "near +1" in finding["text"]


@pytest.mark.parametrize("vector", [True, False])
def test_the_channel_filter_keeps_one_channel_alike_on_every_port(vector):
    turns = 2j * np.pi * np.arange(4000)[:, None] / RATE_HZ
    wanted = np.exp(-12e3 * turns) * [1, 0.5j]
    sent = wanted + 30 * np.exp(3e3 * turns)
    top, block = gr.top_block(), channel_filter(channels=2, vector=vector, center_hz=-10e3)
    parts = [sent] if vector else np.hsplit(sent, 2)
    sinks = [blocks.vector_sink_c(part.shape[1]) for part in parts]
    for port, (part, sink) in enumerate(zip(parts, sinks, strict=True)):
        top.connect(blocks.vector_source_c(part.ravel(), False, part.shape[1]), (block, port))
        top.connect((block, port), sink)
    top.run()
    heard = np.hstack([np.reshape(sink.data(), (-1, 1 + vector)) for sink in sinks])[200:3000]
    ratio = heard / wanted[200:3000]
    np.testing.assert_allclose(ratio, ratio.mean(), atol=0.05)
    assert abs(ratio.mean()) == pytest.approx(1, abs=0.01)


def test_a_channel_outside_the_stream_is_refused():
    with pytest.raises(InputError, match="offset from the tuned frequency"):
        channel_filter(center_hz=433.92e6)
