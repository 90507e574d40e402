"""The ready-made flowgraphs behind the commands."""

from typing import Any

from gnuradio import gr
from rulact.acquire.record import RunRecord
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.runtime.running import run
from rulact.blocks.scan_sink import scan_sink
from rulact.blocks.simulator import channel_simulator
from rulact.core.errors import RigError
from rulact.core.model.scan import Scan


class ScanGraph(gr.top_block):
    """source -> controller -> combiner -> scan sink. A replay source needs no controller."""

    def __init__(
        self,
        source: Any,
        controller: orientation_controller | None,
        combiner: beam_sweep_combiner,
        sink: scan_sink | None = None,
    ) -> None:
        super().__init__("gr-rulact")
        self.source, self.controller, self.combiner = source, controller, combiner
        self.sink = sink or scan_sink()
        chain = [block for block in (source, controller, combiner) if block is not None]
        for port in range(combiner.input_signature().min_streams()):
            self.connect(*((block, port) for block in chain))
        self.msg_connect(combiner, "view", self.sink, "view")
        if isinstance(source, channel_simulator):
            self.msg_connect(controller, "command", source, "command")
            self.msg_connect(source, "reply", controller, "reply")

    def measure(self) -> Scan:
        """Run to the end, and return the last scan."""
        run(self)
        if self.sink.scan is None or not self.sink.complete:
            done = self.sink.scan.orientations if self.sink.scan else 0
            planned = self.sink.scan and RunRecord.of(self.sink.scan).planned_orientations
            of = f" of {planned}" if planned else ""
            raise RigError(f"the stream ended after {done}{of} orientations, before the scan did")
        return self.sink.scan
