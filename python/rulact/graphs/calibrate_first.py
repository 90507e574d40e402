"""A calibration and then the scan, in one flowgraph, so that the radio never stops between them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rulact.acquire.calibrate import CalibrationSource
from rulact.acquire.view import View
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.scan_sink import scan_sink
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan
from rulact.graphs.rig_graph import RigGraph
from rulact.hardware.rig import Rig
from rulact.hardware.switch import Switch


@dataclass(frozen=True)
class CalibrationStep:
    """`settings` are from `calibration_settings`. `stored` gives what the source cannot show."""

    source: CalibrationSource
    settings: dict[str, Any]
    switch: Switch
    stored: Calibration | None
    on_view: Callable[[View], None]
    on_calibration: Callable[[Calibration], None]


class _HeldController(orientation_controller):
    """Takes no `start`, not even a remote one, while the calibration has the rig."""

    held = True

    def control(self, action: str) -> None:
        if action != "start" or not self.held:
            super().control(action)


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

    controller_class = _HeldController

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
        alone = {"signal": "any"} if rig.signal["kind"] == "emitters" else {}
        ports = {"channels": rig.channels, "vector": self.vector}
        combiner = beam_sweep_combiner(**ports, **rig.combiner_settings | alone)
        step.switch("splitter" if step.source.kind == "splitter" else "source", self._ended)
        super().__init__(rig, calibration=None, autostart=False, **sharing(own), **settings)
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
        assert isinstance(controller, _HeldController)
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
