import numpy as np
import pytest

from support.live import FREE_PORT, graph, running, wait_for

pytest.importorskip("gnuradio.zeromq")
import pmt  # noqa: E402

from gnuradio import blocks, gr, zeromq  # noqa: E402
from rulact.blocks.runtime.messages import read_message  # noqa: E402


def test_our_pdus_pass_through_the_stock_zeromq_blocks_unchanged():
    """Quantised beams of a power-only sweep, so that views carry their weights too."""
    push = zeromq.push_msg_sink(FREE_PORT, 100, True)
    pull = zeromq.pull_msg_source(push.last_endpoint(), 100, False)
    sent, arrived = blocks.message_debug(), blocks.message_debug()
    options = {"receiver": "analog-power", "elements": 5, "source": {"phase_bits": 5}}
    near = graph(sent, ("min", "joint"), port="store", **options)
    near.measure()
    originals = [sent.get_message(index) for index in range(sent.num_messages())]
    far = gr.top_block()
    sender, out = gr.basic_block("sender", None, None), pmt.intern("out")
    sender.message_port_register_out(out)
    far.msg_connect(sender, "out", push, "in")
    far.msg_connect(pull, "out", arrived, "store")
    with running(far):
        for pdu in originals:
            sender.message_port_pub(out, pdu)
        wait_for(lambda: arrived.num_messages() == len(originals))
    messages = [read_message(arrived.get_message(index)) for index in range(len(originals))]
    assert {message.topic for message in messages} == {"view", "spectrum", "paths", "status"}
    assert any(message.beam_weights is not None for message in messages)
    for index, (pdu, message) in enumerate(zip(originals, messages, strict=True)):
        assert pmt.serialize_str(arrived.get_message(index)) == pmt.serialize_str(pdu)
        np.testing.assert_array_equal(message.array, read_message(pdu).array)
