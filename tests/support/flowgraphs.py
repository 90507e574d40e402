"""Small flowgraphs for the tests."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pmt

from gnuradio import blocks, gr, rulact
from rulact import RigError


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


class Bench(gr.sync_block):
    """A real-time radio with no tags, behind a rotator and phase shifters, hearing one source.

    It loses `loss` of each read, and all of the `dropout_s` that is set while it runs.
    """

    RATE_HZ, PILOT_HZ = 20e3, 2e3
    SOURCE = np.array([0.72, 0.6, 0.35]) / np.linalg.norm([0.72, 0.6, 0.35])

    def __init__(self, loss=0.0):
        super().__init__("bench", None, [np.complex64])
        self.axis, self.weights, self.loss, self.dropout_s = np.zeros(3), np.zeros(4), loss, 0.0
        self.taken, self.began_s = 0, None

    def work(self, inputs, outputs):
        self.began_s = self.began_s or time.monotonic()
        dropout_s, self.dropout_s = self.dropout_s, 0.0
        time.sleep(0.003 + dropout_s)
        self.taken += round(dropout_s * self.RATE_HZ)
        due = int((time.monotonic() - self.began_s) * self.RATE_HZ) - self.taken
        due = max(min(due, len(outputs[0])), 0)
        count = round(due * (1 - self.loss))
        level = 0.05 * self.elements(self.axis) @ self.weights
        cycles = self.PILOT_HZ / self.RATE_HZ * (self.taken + np.arange(count))
        outputs[0][:count] = level * np.exp(2j * np.pi * cycles)
        self.taken += due
        return count

    def elements(self, axis):
        return np.exp(2j * np.pi * 0.47 * (np.arange(4) - 1.5) * (axis @ self.SOURCE))

    def receiver(self, top, move_s=0.0, **settings):
        rig = Rotator(move_s, on_arrival=lambda axis: setattr(self, "axis", axis))
        shifters = SimpleNamespace(set_weights=lambda weights: setattr(self, "weights", weights))
        defaults = {
            "elements": 4,
            "orientations": np.eye(3),
            "dwell_samples": 200,
            "latency_s": 0.03,
        }
        defaults |= {"fusion": "min", "step_deg": 10, "positioner": rig, "beamformer": shifters}
        block = rulact.receiver(
            sample_rate_hz=self.RATE_HZ, pilot_hz=self.PILOT_HZ, **defaults | settings
        )
        top.connect(self, block)
        return block


class Rotator:
    """Takes `move_s` for a move, unless stopped; it then stays stopped until it is opened."""

    def __init__(self, move_s=0.0, on_arrival=lambda axis: None):
        self.move_s, self.on_arrival = move_s, on_arrival
        self.moves, self.moving, self.stopped = [], False, threading.Event()

    def open(self):
        self.stopped.clear()

    def move_to(self, axis):
        self.moves.append(axis)
        self.moving = True
        try:
            if self.stopped.wait(self.move_s):
                raise RigError("the positioner was stopped")
        finally:
            self.moving = False
        self.on_arrival(axis)

    def stop(self):
        self.stopped.set()


def wait_until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.002)
