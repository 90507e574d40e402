"""The calibrator."""

import time
from pathlib import Path
from typing import Any

from rulact.acquire.calibrate import CalibrationSource
from rulact.acquire.view import View
from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.messages import make_pdu, read_view
from rulact.core.errors import RigError
from rulact.core.model.calibration import Calibration
from rulact.files.atomic import refuse_existing
from rulact.files.calibration_file import save_calibration
from rulact.files.destination import require_writable
from rulact.settings.blocks import CalibratorSettings
from rulact.settings.keywords import takes


class calibrator(SafeBlock):
    """Measures gains, coupling and offset from a known source's views, at the start and if asked.

    Each result is in `calibration`, in the file at `path`, and on the `calibration` port, for the
    controller's `control` port. A failed attempt changes none of them, and `refusal` says why.
    """

    @takes(CalibratorSettings)
    def __init__(self, settings: CalibratorSettings) -> None:
        self._source = CalibrationSource(
            settings.source,
            settings.azimuth_deg,
            settings.elevation_deg,
            settings.assume_reversed,
            settings.dead_below_db,
        )
        self._wanted = settings.views or int(settings.source == "splitter")
        self._path = Path(settings.path).expanduser() if settings.path else None
        self._overwrite, self._autostart = settings.overwrite, settings.autostart
        if self._path:
            require_writable(settings.path)
        if self._path and not self._overwrite:
            refuse_existing(self._path)
        super().__init__("calibrator")
        self._views: list[View] | None = None
        self._started_s = self._asked_s = 0.0
        self.calibration: Calibration | None = None
        self.refusal: str | None = None
        self.listen("view", self._take)
        self.listen("calibrate", lambda message: self.calibrate())
        self.add_output("calibration")

    def calibrate(self) -> None:
        """Calibrate from the views that begin from now on."""
        self._asked_s, self._views = time.time(), []

    def on_start(self) -> None:
        self._started_s = time.time()
        self._views = [] if self._autostart else None

    def on_resume(self) -> None:
        """A calibration under way goes on, and none begins."""

    def on_stop(self) -> None:
        self.drain("view")

    def _take(self, pdu: Any) -> None:
        views, view = self._views, read_view(pdu)
        setup = view.setup
        # A view under way may predate the source. A replayed one is older than this whole run.
        if views is None or self._started_s < setup.move_time < self._asked_s:
            return
        views.append(view)
        ended_early = setup.auto and setup.final and not self._wanted
        if len(views) < (self._wanted or setup.orientations) and not ended_early:
            return
        self._views = None
        try:
            self._adopt(self._source.calibrate(views))
        except RigError as error:
            self.refusal = str(error)
            self.log.warning("not calibrated: %s", error)

    def _adopt(self, calibration: Calibration) -> None:
        if self._path:
            save_calibration(calibration, self._path, self._overwrite)
            self._overwrite = True
        self.publish("calibration", make_pdu("calibration", calibration.to_fields()))
        self.calibration, self.refusal = calibration, None
        for finding in calibration.findings:
            self.log.warning("%s", finding.text)
