"""The flowgraphs that calibrate a rig: alone, or before a scan with the radio left running."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from rulact.acquire.calibrate import CalibrationSource
from rulact.acquire.plan import SweepPlan
from rulact.acquire.timing.latency import Latency, latency_beams, latency_dwell_samples
from rulact.acquire.view import View
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.latency_probe import latency_probe
from rulact.blocks.scan_sink import scan_sink
from rulact.core.calibrate.phase_retrieval import calibration_beams
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan
from rulact.graphs.rig_graph import RigGraph
from rulact.hardware.itinerary import plan_itinerary, read_limits
from rulact.hardware.rig import Rig
from rulact.hardware.switch import Switch

# In place of the positioner, where the array's pose does not matter.
_UNMOVED = SimpleNamespace(move_to=lambda axis: None, stop=lambda: None)


def _single_emitter(rig: Rig) -> dict[str, Any]:
    """The combiner's keywords for a calibration, which has one source."""
    return rig.combiner_settings | ({"signal": "any"} if rig.signal["kind"] == "emitters" else {})


def calibration_settings(
    rig: Rig, source: CalibrationSource, count: int | None, positioner: Any = None
) -> dict[str, Any]:
    """The controller's keywords that differ from a scan's, for a calibration of `count` views.

    By default those are the rig's orientations, or one view of a splitter.
    """
    splitter = source.kind == "splitter"
    settings = _at_rest(count or 1) if splitter else _on_route(rig, count, positioner)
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

    sink = scan_sink(on_view=keep)
    _graph(rig, sink=sink, combiner_settings=_single_emitter(rig), **settings).measure()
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
    return {"axes": axes, "positioner": _UNMOVED, "element_pattern": "isotropic", "settle_s": 0}


def _on_route(rig: Rig, views: int | None, positioner: Any) -> dict[str, Any]:
    if positioner is None:
        positioner = rig.make_positioner()
        read_limits(positioner)
    axes = plan_itinerary(rig, positioner).axes
    # More views than orientations are spread over them, with no more turning.
    order = np.sort(np.arange(views or len(axes)) % len(axes))
    return {"axes": axes[order], "positioner": positioner}


@dataclass(frozen=True)
class CalibrationStep:
    """`settings` are from `calibration_settings`. `stored` gives what the source cannot show."""

    source: CalibrationSource
    settings: dict[str, Any]
    switch: Switch
    stored: Calibration | None
    on_view: Callable[[View], None]
    on_calibration: Callable[[Calibration], None]


class _Shared:
    """One driver for two controllers: the first to come opens it, and the last closes it."""

    def __init__(self, driver: Any) -> None:
        self._driver, self._users, self._lock = driver, 0, threading.Lock()
        self._stopped = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._driver, name)

    def __str__(self) -> str:
        return str(self._driver)

    def stop(self) -> None:
        self._stopped = True
        self._driver.stop()

    def open(self) -> None:
        with self._lock:
            if self._users and self._stopped:  # a stopped driver may stay so until it is reopened
                getattr(self._driver, "close", list)()
            if self._stopped or not self._users:
                getattr(self._driver, "open", list)()
            self._users, self._stopped = self._users + 1, False

    def close(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                getattr(self._driver, "close", list)()


class CalibratingGraph(RigGraph):
    """A `RigGraph` with a second controller on its radio, which calibrates before the scan begins.

    Making it sets the switch and then opens the radio. `on_begin` is called as the scan starts.
    """

    def __init__(
        self,
        rig: Rig,
        step: CalibrationStep,
        on_begin: Callable[[], None],
        *,
        positioner: Any,
        **settings: Any,
    ) -> None:
        self._step, self._on_begin, self._ended = step, on_begin, threading.Event()
        self._views: list[View] = []
        own = {"positioner": positioner, "beamformer": rig.make_beamformer()}
        shared = {id(driver): _Shared(driver) for driver in own.values() if driver is not None}

        def sharing(keywords: dict[str, Any]) -> dict[str, Any]:
            return keywords | {name: shared.get(id(keywords[name]), keywords[name]) for name in own}

        first = rig.plan_settings | own | {"check_drift": False} | step.settings
        controller = orientation_controller(vector=self.vector, **sharing(first))
        ports = {"channels": rig.channels, "vector": self.vector}
        combiner = beam_sweep_combiner(**ports, **_single_emitter(rig))
        step.switch("splitter" if step.source.kind == "splitter" else "source", self._ended)
        super().__init__(rig, calibration=None, autostart=False, **sharing(own), **settings)
        self.controller.held = True
        for port in range(rig.channels):
            self.connect((self.source, port), (controller, port), (combiner, port))
        self.msg_connect(combiner, "view", scan_sink(on_view=self._take), "view")

    def measure(self) -> Scan:
        try:
            return super().measure()
        finally:
            self._ended.set()

    def _take(self, scan: Scan, view: View) -> None:
        self._views.append(view)
        self._step.on_view(view)
        if view.setup.final:
            # Not on the sink's thread: a flowgraph could not stop while a person is awaited.
            threading.Thread(target=self._hand_over, daemon=True).start()

    def _hand_over(self) -> None:
        step, controller = self._step, self.controller
        try:
            calibration = step.source.calibrate(self._views, step.stored)
            step.on_calibration(calibration)
            controller.set_calibration(calibration)
            step.switch("scene", self._ended)
            if not self._ended.is_set():
                self._on_begin()
                controller.held = False
                controller.control("start")
        except Exception as error:
            controller.fail(error)
