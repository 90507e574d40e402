"""The whole receiver as one hierarchical block."""

from os import PathLike
from typing import Any

from gnuradio import gr
from rulact.acquire.integrate import check_signal
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.fusion_sinks import SINKS
from rulact.blocks.runtime.lifecycle import keep_alive
from rulact.blocks.scan_sink import scan_sink
from rulact.core import checks
from rulact.core.result import Result
from rulact.core.scan import Scan


class receiver(gr.hier_block2):
    """Controller, combiner, fusion sink and scan sink, joined. They are its attributes.

    Further keywords go to the controller.
    """

    def __init__(
        self,
        *,
        fusion: str = "sparse",
        step_deg: float = 1.0,
        vector: bool = True,
        signal: str = "pilot",
        pilot_hz: float = 10e3,
        max_offset_hz: float = 0.0,
        full_scale: float = 1.0,
        scan_path: str | PathLike[str] = "",
        overwrite: bool = False,
        out_dir: str | PathLike[str] = "",
        auto_save: bool = False,
        **settings: Any,
    ) -> None:
        sink = SINKS[checks.choice("fusion", fusion, SINKS)]
        controller = orientation_controller(vector=vector, **settings)
        plan = controller.plan
        check_signal(signal, pilot_hz, plan.measures_as, plan.phase_reference, plan.sample_rate_hz)
        no_ports = gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "receiver", controller.input_signature(), no_ports)
        self.controller = controller
        self.combiner = beam_sweep_combiner(
            channels=plan.channels,
            vector=vector,
            signal=signal,
            pilot_hz=pilot_hz,
            max_offset_hz=max_offset_hz,
            full_scale=full_scale,
        )
        self.fusion_sink = sink(step_deg=step_deg, out_dir=out_dir, auto_save=auto_save)
        self.scan_sink = scan_sink(path=scan_path, overwrite=overwrite)

        for port in range(controller.input_signature().min_streams()):
            self.connect((self, port), (controller, port), (self.combiner, port))
        self.msg_connect(self.combiner, "view", self.fusion_sink, "view")
        self.msg_connect(self.combiner, "view", self.scan_sink, "view")
        for block, inputs, outputs in (
            (controller, ("reply", "control"), ("command", "status")),
            (self.combiner, (), ("view",)),
            (self.fusion_sink, ("save",), ("spectrum", "paths")),
        ):
            for name in inputs:
                self.message_port_register_hier_in(name)
                self.msg_connect(self, name, block, name)
            for name in outputs:
                self.message_port_register_hier_out(name)
                self.msg_connect(block, name, self, name)

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return self._impl.to_basic_block()

    @property
    def scan(self) -> Scan | None:
        return self.scan_sink.scan

    @property
    def result(self) -> Result | None:
        return self.fusion_sink.result
