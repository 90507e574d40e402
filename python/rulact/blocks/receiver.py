"""The whole receiver as one hierarchical block."""

from gnuradio import gr
from rulact.blocks.channel_filter import channel_filter
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.fusion_sinks import fusion_sink
from rulact.blocks.runtime.wiring import connect_own_port
from rulact.blocks.scan_sink import scan_sink
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.settings.blocks import (
    ControllerSettings,
    FilterSettings,
    FusionSinkSettings,
    ReceiverSettings,
)
from rulact.settings.keywords import takes
from rulact.settings.sweep import CombiningSettings


class receiver(gr.hier_block2):
    """Controller, combiner, fusion sink and scan sink, joined. They are its attributes.

    With a `bandwidth_hz`, a channel filter goes before them.
    """

    @takes(ReceiverSettings)
    def __init__(self, settings: ReceiverSettings) -> None:
        controller = orientation_controller(**settings.keywords(ControllerSettings))
        plan = controller.plan
        settings.check_sweep(plan.measures_as, plan.phase_reference, plan.sample_rate_hz)
        no_ports = gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "receiver", controller.input_signature(), no_ports)
        self.controller = controller
        self.combiner = beam_sweep_combiner(
            channels=plan.channels, vector=settings.vector, **settings.keywords(CombiningSettings)
        )
        self.fusion_sink = fusion_sink(settings.fusion, **settings.keywords(FusionSinkSettings))
        self.scan_sink = scan_sink(path=settings.scan_path, overwrite=settings.overwrite)

        chain = [self, controller, self.combiner]
        if settings.bandwidth_hz:
            band = settings.keywords(FilterSettings)
            chain.insert(1, channel_filter(channels=plan.channels, **band))
        for port in range(controller.input_signature().min_streams()):
            self.connect(*((block, port) for block in chain))
        self.msg_connect(self.combiner, "view", self.fusion_sink, "view")
        self.msg_connect(self.combiner, "view", self.scan_sink, "view")
        for block, inputs, outputs in (
            (controller, ("reply", "control"), ("command", "status")),
            (self.combiner, (), ("view",)),
            (self.fusion_sink, ("save",), ("spectrum", "paths")),
        ):
            for name in inputs:
                self.message_port_register_hier_in(name)
                connect_own_port(self, self, block, name)
            for name in outputs:
                self.message_port_register_hier_out(name)
                connect_own_port(self, block, self, name)

    @property
    def scan(self) -> Scan | None:
        return self.scan_sink.scan

    @property
    def result(self) -> Result | None:
        return self.fusion_sink.result
