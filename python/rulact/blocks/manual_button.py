"""The manual positioner's button, for a GRC flowgraph's window."""

from typing import Any

from rulact.hardware.manual import ManualPositioner


def manual_button(positioner: ManualPositioner) -> Any:
    """A Qt widget that shows the pose to set, with a button that confirms it."""
    from rulact.view.qt.start import application

    application()
    from rulact.view.qt.manual import ManualPanel

    return ManualPanel(positioner)
