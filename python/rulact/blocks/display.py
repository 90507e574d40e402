"""The sphere display."""

from typing import Any

from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.messages import read_message
from rulact.settings.blocks import DisplaySettings
from rulact.settings.keywords import takes
from rulact.view.qt.start import application


class sphere_display(SafeBlock):
    """Shows the spectra, views and status that reach `in`: a map for each fusion sink.

    Make it on the main thread, and put `widget` in a layout or show it. It draws the newest
    messages at most every `update_s`, and skips those in between.
    """

    @takes(DisplaySettings)
    def __init__(self, settings: DisplaySettings) -> None:
        application()
        from rulact.view.qt.display import SphereDisplay

        widget = SphereDisplay(**settings.keywords())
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
