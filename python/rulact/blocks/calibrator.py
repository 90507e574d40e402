"""The calibrator."""

import time
from os import PathLike
from pathlib import Path
from typing import Any

from rulact.acquire.calibrate import CalibrationSource
from rulact.acquire.view import View
from rulact.blocks.runtime.lifecycle import SafeBlock, log
from rulact.blocks.runtime.messages import make_pdu, read_view
from rulact.core import checks
from rulact.core.calibration import Calibration
from rulact.core.element_gains import DEAD_BELOW_DB
from rulact.core.errors import RigError
from rulact.files.atomic import refuse_existing
from rulact.files.calibration_file import save_calibration
from rulact.files.destination import require_writable


class calibrator(SafeBlock):
    """Measures element gains from the views of a known source, at the start and when asked.

    Each result is in `calibration`, in the file at `path`, and on the `calibration` port, for the
    controller's `control` port. A failed attempt changes none of them, and `refusal` says why.
    `views` of 0 takes a scan's worth, or one view of a splitter.
    """

    def __init__(
        self,
        *,
        source: str = "direction",
        azimuth_deg: float = 0.0,
        elevation_deg: float = 0.0,
        views: int = 0,
        autostart: bool = True,
        path: str | PathLike[str] = "",
        overwrite: bool = False,
        assume_reversed: bool = False,
        dead_below_db: float = DEAD_BELOW_DB,
    ) -> None:
        self._source = CalibrationSource(
            source, azimuth_deg, elevation_deg, bool(assume_reversed), dead_below_db
        )
        self._wanted = checks.whole("views", views, 0, 2**16) or int(source == "splitter")
        self._path, self._overwrite = Path(path).expanduser() if path else None, bool(overwrite)
        if path:
            require_writable(path)
        if self._path and not overwrite:
            refuse_existing(self._path)
        super().__init__("calibrator")
        self._autostart = bool(autostart)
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
        if self._autostart:
            self._views = []

    def on_stop(self) -> None:
        self.drain("view")
        self._views = None

    def _take(self, pdu: Any) -> None:
        views, view = self._views, read_view(pdu)
        setup = view.setup
        # A view under way may predate the source. A replayed one is older than this whole run.
        if views is None or self._started_s < setup.move_time < self._asked_s:
            return
        views.append(view)
        if len(views) < (self._wanted or setup.orientations):
            return
        self._views = None
        try:
            self._adopt(self._source.calibrate(views))
        except RigError as error:
            self.refusal = str(error)
            log.warning("not calibrated: %s", error)

    def _adopt(self, calibration: Calibration) -> None:
        if self._path:
            save_calibration(calibration, self._path, self._overwrite)
            self._overwrite = True
        self.publish("calibration", make_pdu("calibration", calibration.to_fields()))
        self.calibration, self.refusal = calibration, None
        for warning in calibration.metadata["warnings"]:
            log.warning("%s", warning)
