"""The display's progress bar, colour scale and list of warnings."""

from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from rulact.core import checks
from rulact.view.qt import style


class ProgressBar(QtWidgets.QWidget):
    """A segment for each orientation, which fills as its beams are swept."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(10)
        self.done, self.orientations, self._color = 0.0, 1, style.ACCENT

    def show_status(self, status: dict[str, Any]) -> None:
        state = status["state"]
        orientations = checks.whole("R", status["orientations"], 1, checks.MAX_ORIENTATIONS)
        done = float(status["orientation"] + status["beam"] / status["beams"])
        self.done = {"idle": 0.0, "done": orientations}.get(state, done)
        self.orientations = orientations
        self._color = {"paused": style.AMBER, "failed": style.RED}.get(state, style.ACCENT)
        self.update()

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        with QtGui.QPainter(self) as painter:
            gap = min(4, self.width() // self.orientations // 4)
            pitch = (self.width() + gap) / self.orientations
            for index in range(self.orientations):
                for share, color in ((1, style.RULE), (self.done - index, self._color)):
                    width = (pitch - gap) * min(max(share, 0), 1)
                    segment = QtCore.QRectF(index * pitch, 0, width, self.height())
                    painter.fillRect(segment, QtGui.QColor(color))


class ColorScale(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(190, 28)
        self.range_db = 0.0
        self._colors = np.ascontiguousarray(style.COLORS).tobytes()

    def paintEvent(self, event: QtGui.QPaintEvent | None) -> None:
        align = QtCore.Qt.AlignmentFlag
        with QtGui.QPainter(self) as painter:
            colors = QtGui.QImage(self._colors, len(style.COLORS), 1, QtGui.QImage.Format_RGB888)
            bar = QtCore.QRect(0, 2, self.width() - 1, 9)
            painter.drawImage(bar, colors)
            painter.setPen(QtGui.QColor(style.RULE))
            painter.drawRect(bar)
            painter.setFont(style.font(11))
            painter.setPen(QtGui.QColor(style.MUTED))
            for side, text in (
                (align.AlignLeft, style.number(-self.range_db, 0, " dB")),
                (align.AlignHCenter, f"\u2212{self.range_db / 2:g}"),
                (align.AlignRight, "peak"),
            ):
                painter.drawText(self.rect(), side | align.AlignBottom, text)


class Health(style.Card):
    def __init__(self) -> None:
        super().__init__("Health")
        self.text = QtWidgets.QTextEdit()
        self.text.setReadOnly(True)
        self.text.setMinimumHeight(24)
        self.text.document().setDocumentMargin(0)
        self.body.addWidget(self.text, 1)
        self._shown: tuple[list[str], list[str], bool] | None = None

    def show_health(self, errors: list[str], warnings: list[str], measured: bool) -> None:
        if self._shown == (errors, warnings, measured):
            return
        self._shown = errors, warnings, measured
        lines = [(f"✖  {text}", style.RED) for text in errors]
        lines += [(f"▲  {text}", style.AMBER) for text in warnings]
        calm = ("●  no warnings", style.ACCENT) if measured else ("nothing measured", style.MUTED)
        self.text.clear()
        for index, (line, color) in enumerate(lines or [calm]):
            self.text.setTextColor(QtGui.QColor(color))
            self.text.insertPlainText(("\n" if index else "") + line)
        self.text.moveCursor(QtGui.QTextCursor.Start)
