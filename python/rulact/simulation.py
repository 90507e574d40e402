"""A simulated scan, made by the same flowgraph that runs hardware."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rulact.acquire.record import RunRecord
from rulact.core.model.scan import Scan
from rulact.settings.blocks import CombinerSettings, ControllerSettings
from rulact.settings.declare import Settings
from rulact.settings.keywords import takes
from rulact.settings.simulator import SimulationSettings, SimulatorSettings


@takes(SimulationSettings, positional=1)
def simulate(
    settings: SimulationSettings, *, on_view: Callable[[Scan, Any], None] | None = None
) -> Scan:
    """Scan a scene: a Scene, its file or name, or by default the paper's scene from `seed`.

    Returns the Scan that the flowgraph of simulator, controller and combiner measures.
    `on_view` is called with the scan so far and its newest view. Needs GNU Radio.
    """
    from rulact.blocks.combiner import beam_sweep_combiner
    from rulact.blocks.controller import orientation_controller
    from rulact.blocks.scan_sink import scan_sink
    from rulact.blocks.simulator import channel_simulator
    from rulact.graphs.flowgraphs import ScanGraph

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
    scan = ScanGraph(source, controller, combiner, scan_sink(on_view=on_view)).measure()
    # With no time in it, the same seed gives the same file.
    return replace(RunRecord.of(scan), time=None, simulated=True).stored_in(scan)
