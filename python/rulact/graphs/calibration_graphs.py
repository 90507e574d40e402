"""The flowgraphs behind `gr-rulact calibrate`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rulact.acquire.calibrate import CalibrationSource
from rulact.acquire.plan import SweepPlan
from rulact.acquire.timing.latency import Latency, latency_beams, latency_dwell_samples
from rulact.acquire.view import View
from rulact.blocks.latency_probe import latency_probe
from rulact.blocks.scan_sink import scan_sink
from rulact.core.array.geometry import Array
from rulact.core.calibrate.phase_retrieval import calibration_beams
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan
from rulact.graphs.rig_graph import RigGraph
from rulact.hardware.itinerary import plan_itinerary, read_limits
from rulact.hardware.rig import Rig


class _Unmoved:
    """In place of the positioner, where the array's pose does not matter."""

    def move_to(self, axis: Array) -> None:
        pass

    def stop(self) -> None:
        pass


def calibration_settings(
    rig: Rig, source: CalibrationSource, count: int | None, positioner: Any = None
) -> dict[str, Any]:
    """The controller's keywords that differ from a scan's, for a calibration of `count` views.

    By default those are the rig's orientations, or one view of a splitter.
    """
    if source.kind == "splitter":
        settings = _at_rest(count or 1)
    else:
        settings = _on_route(rig, count, positioner)
    if SweepPlan(**rig.plan_settings).power_only:
        with rig.place("array"):
            settings["beam_weights"] = calibration_beams(rig.array["elements"])
        settings["receiver"] = "analog-power"
    return settings


def measure_calibration(
    rig: Rig, source: CalibrationSource, count: int | None, on_view: Callable[[View], None]
) -> Calibration:
    """Open the rig, and calibrate it from `count` views."""
    settings = calibration_settings(rig, source, count)
    views = []

    def keep(scan: Scan, view: View) -> None:
        views.append(view)
        on_view(view)

    alone = {"signal": "any"} if rig.signal["kind"] == "emitters" else None
    _graph(rig, sink=scan_sink(on_view=keep), combiner_settings=alone, **settings).measure()
    return source.calibrate(views)


def measure_latency(rig: Rig, max_latency_s: float) -> Latency:
    receiver = rig.array["receiver"]
    if receiver == "digital":
        raise InputError(
            f"{rig.path}: a digital array has no beam to toggle, so its latency cannot be "
            "measured. It is waited once per move, so set [source] latency_s generously"
        )
    graph = _graph(
        rig,
        combiner_settings={"signal": "any"},
        receiver="analog-power",
        beam_weights=latency_beams(rig.array["elements"], switched=receiver == "single"),
        dwell_samples=latency_dwell_samples(max_latency_s, rig.source["sample_rate_hz"]),
        latency_s=0.0,
        **_at_rest(1),
    )
    probe = latency_probe(
        channels=graph.channels, vector=graph.vector, pilot_hz=rig.signal["pilot_hz"], quiet=True
    )
    graph.tap(probe)
    graph.measure()
    assert probe.latency is not None
    return probe.latency


def _graph(rig: Rig, **settings: Any) -> RigGraph:
    return RigGraph(rig, calibration=None, check_drift=False, **settings)


def _at_rest(views: int) -> dict[str, Any]:
    axes = np.tile([1.0, 0.0, 0.0], (views, 1))
    return {"axes": axes, "positioner": _Unmoved(), "element_pattern": "isotropic", "settle_s": 0}


def _on_route(rig: Rig, views: int | None, positioner: Any) -> dict[str, Any]:
    if positioner is None:
        positioner = rig.make_positioner()
        read_limits(positioner)
    axes = plan_itinerary(rig, positioner).axes
    # More views than orientations are spread over them, with no more turning.
    order = np.sort(np.arange(views or len(axes)) % len(axes))
    return {"axes": axes[order], "positioner": positioner}
