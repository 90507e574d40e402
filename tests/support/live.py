"""A small simulated flowgraph with a publisher, and plain pyzmq peers for it."""

import json
import time
from contextlib import contextmanager

import numpy as np
import zmq

from rulact import Finding, Path, Result, Scene
from rulact.core.array.geometry import unit_vector
from rulact.core.spectrum.grid import Grid

FREE_PORT = "tcp://127.0.0.1:*"
TRUTH = [(40.0, 20.0), (-110.0, -35.0), (150.0, 55.0)]
PATIENCE_S = 60


def scene():
    return Scene(unit_vector(*np.transpose(TRUTH)), np.array([1, 0.7j, -0.5]))


def near_result():
    """A near, polarised path and a far one, with an offset and a finding."""
    grid, finding = Grid(36), Finding("element_order", "channels 1 and 3 seem swapped")
    near = Path(90, 30, -50, 10, 0.012, 25, 2.5, 0.75, 40, 0.3, 0.03, 0.02)
    return Result(
        np.ones(grid.shape),
        grid.azimuth_deg,
        grid.elevation_deg,
        "sparse",
        [near, Path(-20, 5, -60)].copy,
        [finding.text],
        findings=[finding],
        offset_wavelengths=(0.4, 0.0, 0.6),
        offset_m=(0.04, -1e-9, 0.06),
    )


def graph(
    outlet, rules=("min",), receiver="digital", elements=17, source=None, port="in", **settings
):
    """Everything that the chain publishes goes to `outlet`."""
    from rulact.blocks.combiner import beam_sweep_combiner
    from rulact.blocks.controller import orientation_controller
    from rulact.blocks.fusion_sinks import SINKS
    from rulact.blocks.simulator import channel_simulator
    from rulact.graphs.flowgraphs import ScanGraph

    array = {"receiver": receiver, "elements": elements}
    simulator = channel_simulator(scene=scene(), snr_db=30, **array, **source or {})
    controller = orientation_controller(
        dwell_samples=64, stream_timeout_s=PATIENCE_S, **array, **settings
    )
    combiner = beam_sweep_combiner(channels=controller.plan.channels, full_scale=0)
    top = ScanGraph(simulator, controller, combiner)
    top.sinks = {rule: SINKS[rule]() for rule in rules}
    top.outlet = outlet
    top.msg_connect(combiner, "view", outlet, port)
    top.msg_connect(controller, "status", outlet, port)
    for sink in top.sinks.values():
        top.msg_connect(combiner, "view", sink, "view")
        top.msg_connect(sink, "spectrum", outlet, port)
        top.msg_connect(sink, "paths", outlet, port)
    return top


def published(**options):
    from rulact.blocks.publisher import zmq_publisher

    top = graph(zmq_publisher(address=FREE_PORT, control_address=FREE_PORT), **options)
    top.msg_connect(top.outlet, "control", top.controller, "control")
    return top


@contextmanager
def running(top):
    from rulact.blocks.runtime.running import raise_failure

    top.start()
    try:
        yield top
    finally:
        top.stop()
        top.wait()
    raise_failure(top)


@contextmanager
def peer(kind, address, *topics, **options):
    with zmq.Context() as context, context.socket(kind) as socket:
        for name, value in ({"linger": 0, "rcvtimeo": 1000 * PATIENCE_S} | options).items():
            setattr(socket, name, value)
        for topic in topics:
            socket.subscribe(topic)
        socket.connect(address)
        yield socket


def read(socket):
    topic, text, data = socket.recv_multipart()
    header = json.loads(text, parse_constant=lambda name: 1 / 0)
    return topic.decode(), header, np.frombuffer(data, header["dtype"]).reshape(header["shape"])


def wait_for(condition, step=lambda: time.sleep(0.01)):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        step()
    return value
