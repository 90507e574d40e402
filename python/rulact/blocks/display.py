"""The sphere display, and the manual positioner's button: our widgets for a flowgraph's window."""

from typing import Any

from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.messages import read_message
from rulact.hardware.manual import ManualPositioner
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

        super().__init__("sphere_display")
        self.widget = SphereDisplay(settings)
        self.listen("in", self._take)

    def set_range_db(self, range_db: float) -> None:
        self.widget.set_range_db(range_db)

    def on_stop(self) -> None:
        self.drain("in")

    def _take(self, pdu: Any) -> None:
        self.widget.latest.add(read_message(pdu))


def manual_button(positioner: ManualPositioner) -> Any:
    """A Qt widget that shows the pose to set, with a button that confirms it."""
    application()
    from rulact.view.qt.manual import ManualPanel

    return ManualPanel(positioner)
