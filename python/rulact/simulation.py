"""A simulated scan, made by the same flowgraph that runs hardware."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rulact.acquire.record import RunRecord
from rulact.core.model.scan import Scan
from rulact.settings.keywords import takes
from rulact.settings.simulator import SimulationSettings


@takes(SimulationSettings, positional=1)
def simulate(
    settings: SimulationSettings, *, on_view: Callable[[Scan, Any], None] | None = None
) -> Scan:
    """Scan a scene: a Scene, its file or name, or by default the paper's scene from `seed`.

    Returns the Scan that the flowgraph of simulator, controller and combiner measures.
    `on_view` is called with the scan so far and its newest view. Needs GNU Radio.
    """
    from rulact.graphs.flowgraphs import simulated_graph

    scan = simulated_graph(settings, on_view).measure()
    # With no time in it, the same seed gives the same file.
    return replace(RunRecord.of(scan), time=None, simulated=True).stored_in(scan)
