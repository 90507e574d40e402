"""Starting Qt, with a message in place of a crash where it cannot run."""

import os
import select
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rulact.core.errors import InputError, MissingDependencyError

SCREEN_TIMEOUT_S = 15.0
_SCREEN_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
_CURE = "publish over ZeroMQ, and run gr-rulact watch on a desktop"
_own_application: list[Any] = []  # Qt's application dies with its last reference

# Qt aborts when it cannot open the screen, and offers no way to ask first. So a child tries.
_TRIAL = """
import os, sys
from PyQt5 import QtCore, QtGui
messages = []
def note(kind, context, text):
    if kind in (QtCore.QtWarningMsg, QtCore.QtInfoMsg, QtCore.QtFatalMsg):
        messages.append(text.splitlines()[0])
    if kind == QtCore.QtFatalMsg:
        print("failed:", messages[0], flush=True)
        os._exit(1)
QtCore.qInstallMessageHandler(note)
application = QtGui.QGuiApplication([])
print("open", flush=True)
sys.stdin.read()
"""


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
        with _working_screen():
            _own_application.append(QApplication(["gr-rulact"]))
    return QApplication.instance()


@contextmanager
def _working_screen() -> Iterator[None]:
    """The trial stays connected meanwhile: an X server may reset when its last client leaves."""
    named = [f"{name}={os.environ[name]}" for name in _SCREEN_VARIABLES if os.environ.get(name)]
    if sys.platform != "linux" or os.environ.get("QT_QPA_PLATFORM") == "offscreen":
        yield
        return
    if not named:
        raise InputError(f"there is no screen to show the display on (DISPLAY is not set): {_CURE}")
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", _TRIAL], stderr=subprocess.DEVNULL, errors="replace", **pipes
    ) as trial:
        try:
            assert trial.stdout is not None
            answered = select.select([trial.stdout], [], [], SCREEN_TIMEOUT_S)[0]
            answer = trial.stdout.readline() if answered else "failed: it does not answer"
            if answer.startswith("failed:"):
                raise InputError(
                    f"there is no screen to show the display on ({', '.join(named)}:"
                    f"{answer.removeprefix('failed:').rstrip()}): log in again, or {_CURE}"
                )
            yield
        finally:
            trial.kill()
