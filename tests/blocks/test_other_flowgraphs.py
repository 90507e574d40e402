"""Importing our blocks changes nothing for blocks and flowgraphs that are not ours."""

import gc
import os
import weakref
from dataclasses import dataclass

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, rulact, zeromq
from gnuradio import filter as filters
from rulact.blocks.runtime.supply import Supply
from support.flowgraphs import Bench, simulated, tampered, wait_until

SIZE = gr.sizeof_gr_complex


class Plain(gr.basic_block):
    def __init__(self):
        super().__init__("plain", [np.complex64], None)


@dataclass
class Gain(gr.sync_block):
    """Equal to any other of the same gain, and so not hashable."""

    gain: float = 1.0

    def __post_init__(self):
        gr.sync_block.__init__(self, "gain", [np.complex64], [np.complex64])

    def work(self, inputs, outputs):
        outputs[0][:] = self.gain * inputs[0]
        return len(inputs[0])


def test_disconnect_all_closes_the_files():
    gc.collect()
    top, before = gr.top_block(), len(os.listdir("/dev/fd"))
    for _ in range(10):
        top.connect(blocks.file_source(1, __file__, False), blocks.null_sink(1))
        top.run()
        top.disconnect_all()
    assert len(os.listdir("/dev/fd")) <= before + 1  # GNU Radio keeps the last run's blocks


def test_disconnect_all_frees_a_zeromq_port():
    def bind(address):
        sink = zeromq.pub_sink(SIZE, 1, address)
        top.connect(blocks.null_source(SIZE), sink)
        return sink.last_endpoint()

    top = gr.top_block()
    address = bind("tcp://127.0.0.1:*")
    top.disconnect_all()
    assert bind(address) == address


@pytest.mark.parametrize("how", ["pair", "block", "all", "messages"])
@pytest.mark.parametrize("make", [Plain, lambda: rulact.beam_sweep_combiner()])
def test_a_disconnected_block_is_freed(make, how):
    top, source, block = gr.top_block(), blocks.null_source(SIZE), make()
    if how == "messages":
        block.message_port_register_out(pmt.intern("out"))
        store = blocks.message_debug()
        top.msg_connect((block, "out"), (store, "store"))
        top.msg_disconnect(block, "out", store, "store")
    else:
        top.connect(source, block)
        if how == "all":
            top.disconnect_all()
        else:
            top.disconnect(*([source, block] if how == "pair" else [block]))
    alive = weakref.ref(block)
    del block
    gc.collect()
    assert alive() is None


def test_a_running_block_of_ours_outlives_its_connection():
    top, _, receiver = simulated({"scans": 0}, receiver="digital", elements=3)
    sink = rulact.scan_sink()
    top.msg_connect(receiver, "view", sink, "view")
    top.start()
    wait_until(lambda: sink.scan)
    top.msg_disconnect(receiver, "view", sink, "view")
    sink = weakref.ref(sink)
    gc.collect()
    kept = sink() is not None
    top.stop()
    top.wait()
    assert kept


def test_blocks_that_define_equality_connect_and_run():
    top, first, second, sink = gr.top_block(), Gain(2), Gain(2), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c([1, 1j]), first, second, sink)
    top.run()
    assert sink.data() == [4, 4j]


def test_such_blocks_may_stand_on_either_side_of_our_controller():
    top, _, receiver = tampered(Gain(), elements=4)
    receiver.connect(receiver.controller, Gain(), blocks.null_sink(SIZE))
    top.run()
    rulact.raise_failure(top)
    assert receiver.scan.orientations == 7


def test_a_filter_that_was_connected_before_the_import_is_not_taken_for_the_source():
    def memory(connect):
        top, radio, taps = gr.top_block(), Bench(), filters.fir_filter_ccf(1, [0.01] * 100)
        connect(top, radio, taps)
        controller = rulact.orientation_controller(autostart=False)
        top.connect(taps, controller, blocks.null_sink(SIZE))
        top.start()
        top.stop()
        top.wait()
        return Supply(controller, 100e3).held

    assert memory(gr.hier_block2.connect.__wrapped__) == memory(gr.hier_block2.connect) >= 99
