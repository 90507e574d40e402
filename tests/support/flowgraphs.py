"""Small flowgraphs for the tests."""

import numpy as np
import pmt

from gnuradio import blocks, gr, rulact


def simulated(receiver_settings=None, elements=9, **simulator_settings):
    """A simulator joined to the hierarchical receiver, as a user wires them."""
    shared = {"elements": elements, "receiver": simulator_settings.pop("receiver", "analog")}
    top = gr.top_block()
    source = rulact.channel_simulator(**shared, **{"paths": 3} | simulator_settings)
    defaults = {"fusion": "min", "step_deg": 5, "dwell_samples": 256, "stream_timeout_s": 120}
    receiver = rulact.receiver(**shared, **defaults | (receiver_settings or {}))
    for port in range(source.output_signature().min_streams()):
        top.connect((source, port), (receiver, port))
    top.msg_connect(receiver, "command", source, "command")
    top.msg_connect(source, "reply", receiver, "reply")
    return top, source, receiver


def listen(top, block, port):
    """Returns a function that gives the messages sent from a port so far."""
    store = blocks.message_debug()
    top.msg_connect(block, port, store, "store")
    return lambda: [rulact.read_message(store.get_message(i)) for i in range(store.num_messages())]


def make_tag(offset, key, value):
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = offset, pmt.intern(key), value
    return tag


class Tamper(gr.sync_block):
    """Passes one stream on, through `change(samples, first_index)`, and adds `tags`."""

    def __init__(self, change=None, tags=()):
        super().__init__("tamper", [np.complex64], [np.complex64])
        self.change, self.tags = change, tags

    def work(self, inputs, outputs):
        first, count = self.nitems_read(0), len(inputs[0])
        outputs[0][:] = self.change(inputs[0].copy(), first) if self.change else inputs[0]
        for tag in self.tags:
            if first <= tag.offset < first + count:
                self.add_item_tag(0, tag)
        return count


def tampered(tamper, receiver_settings=None, **simulator_settings):
    top, source, receiver = simulated(receiver_settings, **simulator_settings)
    top.disconnect(source, receiver)
    top.connect(source, tamper, receiver)
    top.tamper = tamper
    return top, source, receiver
