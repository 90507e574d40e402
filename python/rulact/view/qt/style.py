"""The display's colours, and the small parts that it is put together from."""

import html
from typing import SupportsFloat

import pyqtgraph as pg
from PyQt5 import QtCore, QtGui, QtWidgets

PAGE, CARD, RULE = "#101218", "#191c25", "#2d3240"
INK, MUTED = "#e8eaf0", "#98a0b3"
ACCENT, AMBER, RED = "#3ee6d0", "#ffbe55", "#ff7b7b"
COLORS = pg.colormap.get("magma").getLookupTable(nPts=256, alpha=False)

STYLE = f"""
QWidget {{ color: {INK}; background: transparent; font-size: 13px; }}
#display {{ background: {PAGE}; }}
#card {{ background: {CARD}; border-radius: 8px; }}
#heading {{ font-size: 15px; font-weight: bold; }}
#muted {{ color: {MUTED}; font-size: 12px; }}
#readout {{ color: {ACCENT}; font-size: 12px; }}
QToolTip {{ color: {INK}; background: {CARD}; border: 1px solid {RULE}; padding: 4px; }}
QPushButton, QSpinBox {{ background: {RULE}; border: none; border-radius: 5px; padding: 6px 10px; }}
QPushButton {{ min-width: 56px; }}
QPushButton:hover, QPushButton:focus {{ background: #3d4456; outline: none; }}
QPushButton:checked {{ background: {AMBER}; color: {PAGE}; }}
QPushButton:disabled {{ color: #626a7d; }}
QCheckBox::indicator {{ width: 10px; height: 10px; border: 2px solid {MUTED}; border-radius: 3px; }}
QCheckBox::indicator:checked {{ background: {ACCENT}; border-color: {ACCENT}; }}
QSlider::groove {{ height: 4px; background: {RULE}; border-radius: 2px; }}
QSlider::handle {{ width: 14px; margin: -5px 0; background: {INK}; border-radius: 7px; }}
QTableWidget, QTextEdit, QScrollArea, QGraphicsView {{ border: none; outline: none; }}
QTableWidget::item:selected {{ background: {RULE}; color: {ACCENT}; }}
QHeaderView::section {{
    background: {CARD}; color: {MUTED}; font-size: 12px; padding: 3px 8px 3px 0;
    border: none; border-bottom: 1px solid {RULE};
}}
QScrollBar {{ width: 8px; height: 8px; background: {CARD}; }}
QScrollBar::handle {{ background: #3d4456; border-radius: 4px; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""


def number(value: SupportsFloat, decimals: int, unit: str = "") -> str:
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}{unit}".replace("-", "\u2212")


def font(pixels: int, bold: bool = False) -> QtGui.QFont:
    chosen = QtGui.QFont()
    chosen.setPixelSize(pixels)
    chosen.setBold(bold)
    return chosen


def label(text: str = "", role: str = "") -> QtWidgets.QLabel:
    """Text is shown as it is spelt, never as HTML."""
    made = QtWidgets.QLabel(text)
    made.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    made.setObjectName(role)
    return made


class Line(QtWidgets.QLabel):
    """One line of plain text that is cut to fit, so that a long one never widens the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.setObjectName(role)
        self.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.say(text)

    def say(self, text: str) -> None:
        self.whole = " ".join(text.split())
        right = QtCore.Qt.TextElideMode.ElideRight
        shown = self.fontMetrics().elidedText(self.whole, right, self.width())
        self.setText(shown)
        self.setToolTip("" if shown == self.whole else f"<p>{html.escape(self.whole)}</p>")

    def resizeEvent(self, event: QtGui.QResizeEvent | None) -> None:
        self.say(self.whole)


class Card(QtWidgets.QFrame):
    """A heading with a caption beside it, above whatever is added to `body`."""

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.setObjectName("card")
        self.heading, self.caption = label(heading, "heading"), Line(role="muted")
        self.top = QtWidgets.QHBoxLayout()
        self.top.setSpacing(10)
        self.top.addWidget(self.heading)
        self.top.addWidget(self.caption, 1)
        self.body = QtWidgets.QVBoxLayout(self)
        self.body.setContentsMargins(12, 9, 12, 8)
        self.body.setSpacing(5)
        self.body.addLayout(self.top)
