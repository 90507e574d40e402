"""One sink's part of the display: its map and its table of paths."""

from collections.abc import Collection, Sequence
from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets

from rulact.core.findings import Finding
from rulact.core.model.path import Path
from rulact.view import wording
from rulact.view.live_frame import Picture
from rulact.view.progress import finding_line
from rulact.view.qt import style
from rulact.view.qt.map import SkyMap

LISTED_PATHS = 60
_COLUMNS = {
    "path": "",
    "azimuth": "",
    "elevation": "",
    "power": "20 log10 of the path's gain",
    "error": "The estimated rms angular error",
    "range": "From the axles to the source or its mirror image, with its standard deviation",
    "vertical": "The share of the power that is vertically polarised",
}
_WIDTHS = (40, 72, 70, 78, 68, 84, 80)  # pixels
_RIGHT: Any = QtCore.Qt.AlignmentFlag.AlignRight | QtCore.Qt.AlignmentFlag.AlignVCenter
_BESIDE = QtWidgets.QBoxLayout.Direction.LeftToRight
_BELOW = QtWidgets.QBoxLayout.Direction.TopToBottom


class PathTable(QtWidgets.QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        self.setHorizontalHeaderLabels(list(_COLUMNS))
        for column, tip in enumerate(_COLUMNS.values()):
            self.horizontalHeaderItem(column).setToolTip(tip)
        across, down = self.horizontalHeader(), self.verticalHeader()
        across.setDefaultAlignment(_RIGHT)
        across.setSectionResizeMode(QtWidgets.QHeaderView.Fixed)
        across.setSectionsClickable(False)
        across.setHighlightSections(False)
        down.hide()
        down.setMinimumSectionSize(20)
        down.setDefaultSectionSize(21)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setEditTriggers(self.NoEditTriggers)
        self.setSelectionBehavior(self.SelectRows)
        self.setSelectionMode(self.SingleSelection)
        self.setHorizontalScrollMode(self.ScrollPerPixel)
        self.show_paths(())

    def show_paths(self, paths: Sequence[Path]) -> None:
        self.setRowCount(len(paths))
        unit = wording.range_unit(paths)
        self.horizontalHeaderItem(5).setText("range (m)" if unit == "m" else "range (λ)")
        rows = [
            (
                str(row + 1),
                style.number(path.azimuth_deg, 2, "°"),
                style.number(path.elevation_deg, 2, "°"),
                style.number(path.power_db, 1, " dB"),
                wording.angle_error_text(path.std_deg),
                wording.range_text(path, unit, "±") if unit else "",
                wording.share_text(path, "±"),
            )
            for row, path in enumerate(paths)
        ]
        for column in range(4, len(_COLUMNS)):
            self.setColumnHidden(column, not any(texts[column] for texts in rows))
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                if self.item(row, column) is None:
                    self.setItem(row, column, QtWidgets.QTableWidgetItem())
                    self.item(row, column).setTextAlignment(_RIGHT)
                self.item(row, column).setText(text)
        self._spread()

    @property
    def wanted_width(self) -> int:
        return max(sum(self._widths().values()) + 10, 350)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._spread()

    def _widths(self) -> dict[int, int]:
        return {c: width for c, width in enumerate(_WIDTHS) if not self.isColumnHidden(c)}

    def _spread(self) -> None:
        """A table too narrow for its figures scrolls, and never cuts them short."""
        widths = self._widths()
        extra = max(self.viewport().width() - sum(widths.values()), 0) // (len(widths) - 1)
        for column, width in widths.items():
            self.setColumnWidth(column, width + extra if column else width)


class Panel(style.Card):
    def __init__(self) -> None:
        super().__init__("Spectrum")
        self.picture: Picture | None = None
        self.map, self.table = SkyMap(), PathTable()
        self.readout, self.note = style.Line(role="readout"), style.Line(role="muted")
        self.map.notice = "Waiting for the first orientation", ""
        self.top.addWidget(self.readout, 1)
        self.readout.hide()
        self._parts = QtWidgets.QBoxLayout(_BESIDE)
        self._parts.addWidget(self.map, 10)
        self._parts.addWidget(self.table, 1)
        self.body.addLayout(self._parts, 1)
        self.body.addWidget(self.note)
        self.table.itemSelectionChanged.connect(self._choose)
        self._drawn: tuple[float, bool] | None = None

    def show_picture(
        self, picture: Picture, range_db: float, markers: bool, shown: Collection[Finding]
    ) -> None:
        """`shown` are the findings that the display has elsewhere."""
        result, header = picture.result, picture.header
        findings = [*result.findings, *result.caveats] if result else []
        notes = [finding_line(one) for one in findings if one not in shown]
        offset = wording.offset_text(result) if result else ""
        self.note.say("; ".join(filter(None, [offset, *notes])))
        same = self.picture is not None and self.picture.message is picture.message
        if same and self._drawn == (range_db, markers):
            return
        self.picture, self._drawn = picture, (range_db, markers)
        name = f"{str(header['sink'])[:20].capitalize()} fusion"
        paths = result.paths[:LISTED_PATHS] if result else []
        self.heading.setText(name)
        self.caption.say(_caption(picture))
        self.table.show_paths(paths)
        self.resizeEvent(None)
        self.map.paths = paths if markers else ()
        self.map.notice = f"{name} refuses this scan", str(header.get("refusal"))[:600]
        self.map.show_power(result.power if result else None, range_db)
        self.point_at(self.map.cursor_deg)

    def point_at(self, direction_deg: tuple[float, float] | None) -> None:
        self.map.cursor_deg = direction_deg
        self.map.viewport().update()
        level_db = self.map.level_db(*direction_deg) if direction_deg else None
        self.caption.setVisible(level_db is None)
        self.readout.setVisible(level_db is not None)
        if direction_deg is not None and level_db is not None:
            azimuth, elevation = (style.number(angle, 1, "°") for angle in direction_deg)
            self.readout.say(f"az {azimuth} · el {elevation} · {style.number(level_db, 1)} dB")

    def resizeEvent(self, event: QtGui.QResizeEvent | None) -> None:
        """The table goes wherever it leaves the map nearer to its shape of two by one."""
        width = self.table.wanted_width
        beside = self.width() > max(1.75 * self.height(), 410 + width)
        self._parts.setDirection(_BESIDE if beside else _BELOW)
        self.table.setMinimumSize(*((width, 0) if beside else (0, 70)))
        self.table.setMaximumWidth(width if beside else QtWidgets.QWIDGETSIZE_MAX)
        self.map.setMaximumHeight(QtWidgets.QWIDGETSIZE_MAX if beside else self.width() // 2 + 10)

    def _choose(self) -> None:
        self.map.chosen = next((index.row() for index in self.table.selectedIndexes()), None)
        self.map.viewport().update()


def _caption(picture: Picture) -> str:
    header, result = picture.header, picture.result
    stage = f"{header['views']} of {header['orientations']} orientations"
    whole = header["final"] or header["views"] == header["orientations"]
    parts = [f"scan {header['scan'] + 1}", "complete" if whole else stage]
    if result is not None and result.fusion != header["sink"]:
        parts.append(f"showing {result.fusion}")
    elif result is not None:
        parts.append("1 path" if len(result.paths) == 1 else f"{len(result.paths)} paths")
        if whole and result.explained is not None:
            parts.append(f"{result.explained:.1%} explained")
    return " · ".join(parts)
