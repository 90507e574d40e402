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
from rulact.settings.blocks import CombinerSettings, ControllerSettings
from rulact.settings.declare import Settings
from rulact.settings.simulator import SimulationSettings, SimulatorSettings


class ScanGraph(gr.top_block):
    """source -> controller -> combiner -> scan sink. A replay source needs no controller."""

    def __init__(
        self,
        source: Any,
        controller: Any,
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
        scan = self.sink.scan
        if scan is None or not self.sink.complete:
            done = scan and f"{scan.orientations} of {RunRecord.of(scan).planned_orientations}"
            raise RigError(f"the stream ended after {done or 0} orientations, before the scan did")
        return scan


def simulated_graph(settings: SimulationSettings, on_view: Any) -> ScanGraph:
    """Each block gets those of the settings that it declares, unless they are None."""

    def given(group: type[Settings]) -> dict[str, Any]:
        return {key: value for key, value in settings.keywords(group).items() if value is not None}

    source = channel_simulator(**given(SimulatorSettings))
    unlocked = settings.carrier_offset_hz or settings.signal != "pilot"
    best = "antenna" if settings.reference else "none" if unlocked else "clock"
    sweep = {"phase_reference": best} | given(ControllerSettings)
    sweep["carrier_hz"] = source.scene.carrier_hz or 0.0
    del sweep["element_pattern"]  # the simulator states it with each pose
    controller = orientation_controller(**sweep)
    combiner = beam_sweep_combiner(channels=controller.plan.channels, **given(CombinerSettings))
    return ScanGraph(source, controller, combiner, scan_sink(on_view=on_view))
