"""The sphere display."""

from os import PathLike
from typing import Any

from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.messages import read_message
from rulact.view.qt_start import application
from rulact.view.raster import DEFAULT_RANGE_DB


class sphere_display(SafeBlock):
    """Shows the spectra, views and status that reach `in`: a map for each fusion sink.

    Make it on the main thread, and put `widget` in a layout or show it. It draws the newest
    messages at most every `update_s`, and skips those in between.
    """

    def __init__(
        self,
        *,
        title: str = "",
        range_db: float = DEFAULT_RANGE_DB,
        markers: bool = True,
        whole_scans: bool = False,
        update_s: float = 0.1,
        out_dir: str | PathLike[str] = "",
    ) -> None:
        application()
        from rulact.view.qt_display import SphereDisplay

        widget = SphereDisplay(
            title=title,
            range_db=range_db,
            markers=markers,
            whole_scans=whole_scans,
            update_s=update_s,
            out_dir=out_dir,
        )
        super().__init__("sphere_display")
        self.widget = widget
        self._latest = widget.latest
        self.listen("in", self._take)

    def set_range_db(self, range_db: float) -> None:
        self.widget.set_range_db(range_db)

    def on_stop(self) -> None:
        self.drain("in")

    def _take(self, pdu: Any) -> None:
        self._latest.add(read_message(pdu))
