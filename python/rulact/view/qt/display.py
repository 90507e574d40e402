"""The live display. It knows messages, and nothing of where they come from."""

import threading
import time
from collections.abc import Sequence

from PyQt5 import QtCore, QtGui, QtWidgets

from rulact.core.array.geometry import CONVENTION, angles_deg
from rulact.core.errors import RulactError
from rulact.net.latest import Latest
from rulact.net.message import Message
from rulact.settings.blocks import DisplaySettings
from rulact.view.live_frame import Frame
from rulact.view.progress import describe, finding_line
from rulact.view.qt import style
from rulact.view.qt.gauges import ColorScale, Health, ProgressBar
from rulact.view.qt.map import SkyMap
from rulact.view.qt.panel import Panel
from rulact.view.raster import checked_range_db

REST_PER_WORK = 3  # drawing shares Python with the stream, and takes at most a quarter of it


class SphereDisplay(QtWidgets.QFrame):
    """Shows whatever `latest` holds when its timer fires, so that no sender ever waits for it.

    Each sink that sends to it gets a map of its own. Other threads may add to `latest`, and
    set `link` (a line about the source) and `trouble` (an error of the source's).
    """

    _range_asked = QtCore.pyqtSignal(int)

    def __init__(self, settings: DisplaySettings) -> None:
        super().__init__()
        self.latest, self.frame = Latest(), Frame()
        self.link = self.trouble = ""
        self.frames_drawn = 0
        self._update_s, self._out_dir, title = settings.update_s, settings.out_dir, settings.title
        self._messages: list[Message] = []
        self._drawn: object = None
        self._partial_of: tuple[Message | None, int] = None, 0
        self._saving: threading.Thread | None = None
        self._saved = ""
        self.setObjectName("display")
        self.setStyleSheet(style.STYLE)
        self.setWindowTitle(str(title) or "gr-rulact")
        self._lay_out(str(title) or "Power over the sphere")
        self._set_range(round(settings.range_db))
        self.markers.setChecked(settings.markers)
        self.whole_scans.setChecked(settings.whole_scans)
        self._range_asked.connect(self._set_range)
        self.range.valueChanged.connect(self.refresh)
        for button in (self.markers, self.whole_scans, self.pause):
            button.toggled.connect(self.refresh)
        self.save.clicked.connect(self._start_saving)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(0)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(1440, 800)

    def showEvent(self, event: QtGui.QShowEvent | None) -> None:
        """GRC's window opens small whatever it holds, and would show a corner of the display."""
        window, least = self.window(), self.minimumSizeHint()
        if window.width() < least.width() or window.height() < least.height():
            wanted = window.size().expandedTo(self.sizeHint() + QtCore.QSize(40, 80))
            window.resize(wanted.boundedTo(self.screen().availableSize()))

    def set_range_db(self, range_db: float) -> None:
        """Any thread may call this."""
        self._range_asked.emit(round(checked_range_db(range_db)))

    def show_link(self, address: str, connected: bool, trouble: str = "") -> None:
        """For a display fed by a publisher. Any thread may call this."""
        doing = "watching" if connected else "waiting for a publisher at"
        if self.latest.version and not connected:
            try:
                finished = Frame.of(self.latest.messages()).finished
            except KeyError:  # a foreign message, which `refresh` reports
                finished = False
            if finished:
                doing = "the scan is finished; waiting for another at"
            else:
                trouble = "the publisher has gone; this is its last picture"
        self.link, self.trouble = f"{doing} {address}", trouble

    def refresh(self) -> None:
        paused, saving = self.pause.isChecked(), bool(self._saving and self._saving.is_alive())
        self.pause.setText("Resume" if paused else "Pause")
        self.footer.say("Saving…" if saving else self._saved)
        self.source.say("picture paused; the scan goes on" if paused else self.link)
        self.source.setVisible(bool(self.source.whole))
        options = self.range.value(), self.markers.isChecked(), self.whole_scans.isChecked()
        state = self.latest.version, options, paused, self.trouble
        if state != self._drawn:
            self._drawn = state
            try:
                self._draw(paused, *options)
            except Exception as error:  # in a Qt slot it would abort the process, scan and all
                self.health.show_health([f"a message cannot be shown: {error!r}"], [], True)
        self.save.setEnabled(bool(self.frame.pictures) and not saving)

    def _tick(self) -> None:
        began_s = time.thread_time()
        self.refresh()
        QtWidgets.QApplication.sendPostedEvents(self.window(), QtCore.QEvent.Type.UpdateRequest)
        rest_s = REST_PER_WORK * (time.thread_time() - began_s)
        self._timer.start(round(1000 * max(self._update_s, rest_s)))

    def _draw(self, paused: bool, range_db: int, markers: bool, whole_scans: bool) -> None:
        messages = self.latest.messages()
        if not paused:
            self._messages = messages
        self.frame = Frame.of(self._messages, whole_scans)
        # Progress and health stay live during a pause: the rig is still moving.
        live = Frame.of(messages)
        findings = live.health()
        errors = [self.trouble, (live.status or {}).get("error")]
        lines, measured = list(map(finding_line, findings)), bool(live.views or live.pictures)
        self.health.show_health([str(text) for text in errors if text], lines, measured)
        self._show_progress(live)
        self.scale.range_db = range_db
        self.scale.update()
        self._show_partial(range_db)
        pictures = list(self.frame.pictures.values())
        while len(self.panels) < len(pictures):
            self._add_panel()
        for index, panel in enumerate(self.panels):
            panel.setVisible(index < max(len(pictures), 1))
            if index < len(pictures):
                panel.show_picture(pictures[index], range_db, markers, findings)
        self.frames_drawn += 1

    def _show_progress(self, live: Frame) -> None:
        if live.status is not None:
            self.progress.caption.say("finished" if live.finished else describe(live.status))
            self.bar.show_status(live.status)
        elif header := live.newest:  # a replay has no controller
            self.progress.caption.say(
                f"scan {header['scan'] + 1}, orientation {header['orientation'] + 1} "
                f"of {header['orientations']} measured"
            )
            state = "done" if header["final"] else "sweeping"
            self.bar.show_status(header | {"state": state, "beam": 1, "beams": 1})

    def _show_partial(self, range_db: int) -> None:
        view = self.frame.views[-1] if self.frame.views else None
        if view is None or (view is self._partial_of[0] and range_db == self._partial_of[1]):
            return
        self._partial_of = view, range_db
        azimuth, elevation = (style.number(a, 0, "°") for a in angles_deg(view.header["axis"]))
        self.partial.caption.say(f"axis at az {azimuth}, el {elevation}")
        self.partial_map.show_power(self.frame.partial().power, range_db)

    def _set_range(self, range_db: int) -> None:
        self.range.setRange(min(range_db, 3), max(range_db, 80))
        self.range.setValue(range_db)

    def _point_at(self, direction_deg: tuple[float, float] | None) -> None:
        for panel in self.panels:
            panel.point_at(direction_deg)

    def _start_saving(self) -> None:
        frame, range_db = self.frame, self.range.value()

        def save() -> None:
            try:
                self._saved = f"Saved to {frame.save(self._out_dir, range_db)}"
            except (RulactError, OSError) as error:
                self._saved = f"Not saved: {error}"

        self._saved = "Not saved"
        self._saving = threading.Thread(target=save, name="rulact save", daemon=False)
        self._saving.start()
        self.refresh()

    def _add_panel(self) -> None:
        panel = Panel()
        panel.map.pointed.connect(self._point_at)
        self._maps.addWidget(panel, *divmod(len(self.panels), 3))
        self._maps.setColumnStretch(len(self.panels) % 3, 1)
        self.panels.append(panel)

    def _lay_out(self, title: str) -> None:
        self.title, self.source = style.Line(title, "heading"), style.Line(role="muted")
        self.scale = ColorScale()
        self.range = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        self.range.setFixedWidth(110)
        self.markers = QtWidgets.QCheckBox("Markers")
        self.whole_scans = QtWidgets.QCheckBox("Whole scans")
        self.pause, self.save = QtWidgets.QPushButton("Pause"), QtWidgets.QPushButton("Save")
        self.pause.setCheckable(True)
        self.range.setToolTip("How far below the peak the colours reach")
        self.whole_scans.setToolTip("Keep the last finished picture while the next scan runs")
        self.pause.setToolTip("Hold the picture; the scan goes on")
        self.save.setToolTip("Write the spectrum, its figure, the paths and the scan")
        names = _box(QtWidgets.QVBoxLayout(), [self.title, self.source], 0)
        controls = [style.label("Range", "muted"), self.range, self.scale, self.markers]
        top = _box(
            QtWidgets.QHBoxLayout(), [*controls, self.whole_scans, self.pause, self.save], 12
        )
        top.insertLayout(0, names, 1)

        self.panels: list[Panel] = []
        self._maps = QtWidgets.QGridLayout()
        self._add_panel()

        self.partial, self.partial_map = style.Card("Latest orientation"), SkyMap(small=True)
        self.partial_map.notice = "No view yet", ""
        self.partial.body.addWidget(self.partial_map, 1)
        self.partial.setFixedSize(380, 206)
        self.progress, self.bar, self.health = style.Card("Progress"), ProgressBar(), Health()
        self.progress.body.addWidget(self.bar)
        self.health.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Ignored)
        bottom = _box(QtWidgets.QHBoxLayout(), [self.partial], 8)
        bottom.addLayout(_box(QtWidgets.QVBoxLayout(), [self.progress, self.health], 8), 1)

        self.footer = style.Line(role="readout")
        foot = _box(QtWidgets.QHBoxLayout(), [style.label(CONVENTION, "muted")], 24)
        foot.addWidget(self.footer, 1)
        page = QtWidgets.QVBoxLayout(self)
        page.setContentsMargins(10, 8, 10, 6)
        page.setSpacing(8)
        for part in (top, self._maps, bottom, foot):
            page.addLayout(part, int(part is self._maps))


def _box(
    layout: QtWidgets.QBoxLayout, widgets: Sequence[QtWidgets.QWidget], spacing: int
) -> QtWidgets.QBoxLayout:
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget)
    return layout
