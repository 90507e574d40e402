"""Prints what became of the settings `subbands` and `guard_hz`, by each route, as JSON.

It is run on a copy of the package in which those two are declared.
"""

import json
from pathlib import Path

import rulact
from gnuradio import rulact as blocks
from rulact.acquire.signal.integrate import PilotIntegrator
from rulact.cli import main
from rulact.graphs.flowgraphs import ScanGraph
from rulact.settings.rig import RigSettings

RIG = """
array = {elements = 4, spacing = 0.45, receiver = "digital"}
signal = {subbands = 2, guard_hz = 20}
source = {type = "zeromq", address = "tcp://127.0.0.1:1", sample_rate_hz = 1e5}
positioner = {type = "manual"}
"""
ARRAY = {"elements": 4, "receiver": "digital"}
arrived, begin = [], PilotIntegrator.begin


def noting_begin(self, setup):
    if setup.final:
        arrived.append([setup.subbands, self._settings.guard_hz])
    begin(self, setup)


PilotIntegrator.begin = noting_begin
rig = RigSettings.from_text(RIG, Path("rig.toml"))
controller = blocks.orientation_controller(**rig.plan_settings | {"stream_timeout_s": 120})
combiner = blocks.beam_sweep_combiner(channels=4, **rig.combiner_settings)
graph = ScanGraph(blocks.channel_simulator(**ARRAY), controller, combiner)
graph.connect(controller, blocks.sigmf_recorder(path="iq", channels=4))
graph.measure()
for words in ("replay iq --fusion min", "replay iq --fusion min --guard 30"):
    assert main(words.split()) == 0
rulact.simulate(**ARRAY, subbands=4, guard_hz=40)
words = "simulate --elements 4 --receiver digital --subbands 5 --guard 50 --out scan.npz"
assert main(words.split()) == 0
rulact.simulate(**ARRAY)
print(json.dumps(arrived))
