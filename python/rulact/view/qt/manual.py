"""The panel that asks a person to turn the array."""

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QPushButton, QWidget

from rulact.core.errors import InputError
from rulact.hardware.manual import COMPASS, ManualPositioner

REFRESH_MS = 100


class ManualPanel(QWidget):
    """It polls the positioner, whose own thread must not touch Qt."""

    def __init__(self, positioner: ManualPositioner) -> None:
        super().__init__()
        self._positioner, self._shown, self._complaint = positioner, "", ""
        self.label, self.angles, self.button = QLabel(), QLineEdit(), QPushButton("In position")
        self.label.setTextFormat(Qt.TextFormat.PlainText)
        self.label.setStyleSheet("font-size: 16pt")
        self.angles.setPlaceholderText("or type the angles")
        self.angles.setMinimumWidth(220)
        layout = QHBoxLayout(self)
        layout.addWidget(self.label, 1)
        for widget in (QLabel(COMPASS), self.angles, self.button):
            layout.addWidget(widget)
        self.button.clicked.connect(self._confirm)
        self.angles.returnPressed.connect(self.button.click)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(REFRESH_MS)
        self.refresh()

    def refresh(self) -> None:
        self._shown = self._positioner.prompt
        self.label.setText(self._shown + self._complaint or "Keep the array still")
        self.button.setEnabled(bool(self._shown))

    def _confirm(self) -> None:
        if self._shown != self._positioner.prompt:
            return  # the press was for a pose that is no longer asked for
        try:
            self._positioner.confirm(self.angles.text())
        except InputError as error:
            self._complaint = f": {error}"
        else:
            self._complaint = ""
            self.angles.clear()
