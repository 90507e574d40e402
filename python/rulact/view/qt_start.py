"""Starting Qt, with a message in place of a crash where it cannot run."""

import os
import sys
from typing import Any

from rulact.core.errors import InputError, MissingDependencyError

_SCREEN_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
_own_application: list[Any] = []  # Qt's application dies with its last reference


def application() -> Any:
    """The QApplication, made if the program has none yet. Call it before any other Qt import."""
    try:
        # In this order, or pyqtgraph may choose another installed Qt.
        from PyQt5.QtWidgets import QApplication  # isort: skip
        import pyqtgraph  # noqa: F401
    except ImportError as error:
        raise MissingDependencyError(
            f"the display needs PyQt5 and pyqtgraph ({error}): install python3-pyqt5 and "
            "python3-pyqtgraph, or run pip install 'gr-rulact[display]'"
        ) from None
    if QApplication.instance() is None:
        if sys.platform == "linux" and not any(map(os.environ.get, _SCREEN_VARIABLES)):
            raise InputError(
                "there is no screen to show the display on (DISPLAY is not set): publish over "
                "ZeroMQ, and run gr-rulact watch on a desktop"
            )
        _own_application.append(QApplication(["gr-rulact"]))
    return QApplication.instance()
