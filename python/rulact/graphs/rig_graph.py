"""The flowgraph of a rig file."""

from typing import Any

from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.fusion_sinks import fusion_sink
from rulact.blocks.publisher import zmq_publisher
from rulact.blocks.scan_sink import scan_sink
from rulact.core.model.scan import Scan
from rulact.graphs.flowgraphs import ScanGraph
from rulact.graphs.sources import rig_source
from rulact.hardware.itinerary import plan_itinerary, read_limits
from rulact.hardware.rig import Rig


class RigGraph(ScanGraph):
    """The rig's radio -> controller -> combiner -> `sink`, with one port per channel.

    Further keywords replace the rig file's settings of the controller: `axes`, `positioner`,
    `beamformer`, `calibration` (None for none), and the fields of `SweepPlan`. Without `axes`
    the route is planned within rotctld's limits. Making the graph opens the radio.
    """

    vector = False

    def __init__(
        self,
        rig: Rig,
        *,
        sink: scan_sink | None = None,
        combiner_settings: dict[str, Any] | None = None,
        **overrides: Any,
    ) -> None:
        settings = {**rig.plan_settings, "calibration": rig.calibration_path, **overrides}
        if "positioner" not in settings:
            settings["positioner"] = rig.make_positioner()
        if "beamformer" not in settings:
            settings["beamformer"] = rig.make_beamformer()
        if not {"axes", "orientations"} & settings.keys():
            read_limits(settings["positioner"])
            settings["axes"] = plan_itinerary(rig, settings["positioner"]).axes
            settings.setdefault("until_settled", rig.scan["orientations"] == "auto")
        controller = orientation_controller(vector=self.vector, **settings)
        combining = rig.combiner_settings | (combiner_settings or {})
        combiner = beam_sweep_combiner(channels=rig.channels, vector=self.vector, **combining)
        super().__init__(rig_source(rig), controller, combiner, sink)
        self.channels, self.combiner_settings = rig.channels, combining

    def tap(self, block: Any) -> None:
        """Feed the controller's dwells to one more block, such as a recorder."""
        for port in range(self.channels):
            self.connect((self.controller, port), (block, port))

    def publish(self, publisher: zmq_publisher, fusion: str, earlier: Scan | None = None) -> None:
        """Send the progress and each new picture to `publisher`, and take its remote control."""
        sink = fusion_sink(fusion, earlier=earlier)
        self.msg_connect(self.combiner, "view", sink, "view")
        self.msg_connect(publisher, "control", self.controller, "control")
        for block, port in (
            (self.controller, "status"),
            (self.combiner, "view"),
            (sink, "spectrum"),
            (sink, "paths"),
        ):
            self.msg_connect(block, port, publisher, "in")
