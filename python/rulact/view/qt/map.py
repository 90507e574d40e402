"""The live azimuth/elevation map."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5 import QtCore, QtGui

from rulact.core.array.geometry import Array
from rulact.core.model.path import Path
from rulact.view.projections import degrees
from rulact.view.qt import style
from rulact.view.raster import DEFAULT_RANGE_DB, relative_db

NUMBERED_PATHS = 14
RING_PX = 9.0
_CENTRED = int(QtCore.Qt.AlignmentFlag.AlignCenter) | int(QtCore.Qt.TextFlag.TextWordWrap)
_SPACINGS_DEG = (0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 90)


class SkyMap(pg.PlotWidget):
    """The wheel zooms, a drag pans and a double click shows the whole sphere again.

    `pointed` gives the azimuth and elevation under the mouse, or None when it leaves.
    """

    pointed = QtCore.pyqtSignal(object)

    def __init__(self, small: bool = False) -> None:
        axes = {side: _DegreeAxis(side, small) for side in ("left", "bottom")}
        super().__init__(background=style.CARD, axisItems=axes, enableMenu=False)
        self.paths: Sequence[Path] = ()
        self.chosen: int | None = None
        self.cursor_deg: tuple[float, float] | None = None
        self.notice = ("", "")
        self._power: Array | None = None
        self._range_db = DEFAULT_RANGE_DB
        self._density, self._peak = (0.0, 0.0), 0.0
        self._image = pg.ImageItem(axisOrder="row-major")
        self._box = self.plotItem.vb
        self._box.addItem(self._image)
        self._box.setBackgroundColor(style.PAGE)
        self._box.setLimits(xMin=-180, xMax=180, yMin=-90, yMax=90, minXRange=4, minYRange=2)
        self.plotItem.hideButtons()
        self.plotItem.layout.setContentsMargins(0, 8, 20, 0)
        self.setMinimumSize(240, 130)
        self.show_all()
        self._box.sigTransformChanged.connect(self._rescaled)

    def show_power(self, power: Array | None, range_db: float) -> None:
        self._power, self._range_db = power, range_db
        self._draw()

    def show_all(self) -> None:
        self._box.setRange(xRange=(-180, 180), yRange=(-90, 90), padding=0)

    def level_db(self, azimuth_deg: float, elevation_deg: float) -> float | None:
        """The nearest grid point's power, relative to the peak."""
        if self._power is None:
            return None
        step_deg = 360 / self._power.shape[1]
        column = round((azimuth_deg + 180) / step_deg) % self._power.shape[1]
        cell = self._power[round((elevation_deg + 90) / step_deg), column]
        return float(relative_db(np.array([cell, self._peak]), 200)[0])

    def place(self, azimuth_deg: float, elevation_deg: float) -> QtCore.QPointF:
        """In the widget's pixels."""
        return self._box.mapViewToScene(QtCore.QPointF(azimuth_deg, elevation_deg))

    def mouseMoveEvent(self, event: QtGui.QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        at = self._box.mapSceneToView(self.mapToScene(event.pos()))
        self.pointed.emit((at.x(), at.y()) if self._box.viewRect().contains(at) else None)

    def leaveEvent(self, event: QtCore.QEvent) -> None:
        super().leaveEvent(event)
        self.pointed.emit(None)

    def mouseDoubleClickEvent(self, event: QtGui.QMouseEvent) -> None:
        self.show_all()

    def drawForeground(self, painter: QtGui.QPainter, _: QtCore.QRectF) -> None:
        area = self._box.sceneBoundingRect()
        painter.save()
        if self._power is None:
            self._draw_notice(painter, area)
        else:
            self._draw_lines(painter, area)
            painter.setRenderHint(QtGui.QPainter.Antialiasing)
            self._draw_paths(painter, area)
        painter.restore()

    def _cells_per_px(self) -> tuple[float, float]:
        """Down and across; one half where a cell has two pixels or more, and otherwise whole."""
        assert self._power is not None
        step_deg, visible = 360 / self._power.shape[1], self._box.viewRect()
        down = visible.height() / step_deg / max(self._box.height(), 16)
        across = visible.width() / step_deg / max(self._box.width(), 16)
        return (
            0.5 if down <= 0.5 else math.ceil(down),
            0.5 if across <= 0.5 else math.ceil(across),
        )

    def _rescaled(self) -> None:
        if self._power is not None and self._cells_per_px() != self._density:
            self._draw()

    def _draw(self) -> None:
        self._image.setVisible(self._power is not None)
        self.viewport().update()
        if self._power is None:
            return
        step_deg = 360 / self._power.shape[1]
        self._density = self._cells_per_px()
        # The first column comes again at +180, so that a path on the seam shows at both edges.
        cells = np.hstack([self._power, self._power[:, :1]])
        cells, bottom, height = _visible_rows(cells, self._density[0])
        cells, left, width = _visible_rows(cells.T, self._density[1])
        self._peak = np.max(cells, initial=0, where=np.isfinite(cells))
        shade = np.nan_to_num(1 + relative_db(cells.T, self._range_db) / self._range_db)
        pixels = np.rint(255 * shade).astype(np.uint8, order="C")
        self._image.setImage(pixels, levels=None, autoLevels=False, lut=style.COLORS)
        extent = QtCore.QRectF(*(step_deg * edge for edge in (left, bottom, width, height)))
        self._image.setRect(extent.translated(-180, -90))

    def _draw_notice(self, painter: QtGui.QPainter, area: QtCore.QRectF) -> None:
        headline, reason = self.notice
        inner = area.adjusted(24, 0, -24, 0)
        painter.setFont(style.font(13))
        below = painter.boundingRect(inner, _CENTRED, reason) if reason else QtCore.QRectF()
        painter.setPen(QtGui.QColor(style.INK if reason else style.MUTED))
        painter.drawText(inner.translated(0, 14 if reason else 0), _CENTRED, reason or headline)
        if reason:
            painter.setFont(style.font(15, bold=True))
            painter.setPen(QtGui.QColor(style.AMBER))
            painter.drawText(inner.translated(0, -below.height() / 2 - 4), _CENTRED, headline)

    def _draw_lines(self, painter: QtGui.QPainter, area: QtCore.QRectF) -> None:
        crossings = [(self.place(at, at), "#8a8fa32e") for at in range(-150, 151, 30)]
        if self.cursor_deg is not None:
            crossings.append((self.place(*self.cursor_deg), f"{style.ACCENT}70"))
        for at, color in crossings:
            painter.setPen(pg.mkPen(color))
            if area.left() < at.x() < area.right():
                painter.drawLine(QtCore.QLineF(at.x(), area.top(), at.x(), area.bottom()))
            if area.top() + 1 < at.y() < area.bottom() - 1:
                painter.drawLine(QtCore.QLineF(area.left(), at.y(), area.right(), at.y()))

    def _draw_paths(self, painter: QtGui.QPainter, area: QtCore.QRectF) -> None:
        """Open rings, since a peak can be one cell; faint where one would hide a stronger peak."""
        painter.setFont(style.font(11, bold=True))
        drawn: list[QtCore.QPointF] = []
        places = [self.place(path.azimuth_deg, path.elevation_deg) for path in self.paths]
        taken = places[:NUMBERED_PATHS]
        for index, at in enumerate(places):
            chosen = index == self.chosen
            if not area.adjusted(-1, -1, 1, 1).contains(at):
                continue
            crowded = any((at - other).manhattanLength() < 2 * RING_PX for other in drawn)
            drawn.append(at)
            color = style.ACCENT if chosen else "#ffffff"
            plain = chosen or (index < NUMBERED_PATHS and not crowded)
            pens = [("#000000b0", 3), (color, 1.3 + chosen)] if plain else [("#ffffff70", 0.7)]
            for shade, width in pens:
                painter.setPen(pg.mkPen(shade, width=width))
                painter.drawEllipse(at, RING_PX + 3 * chosen, RING_PX + 3 * chosen)
            if plain:
                spot = QtCore.QRectF(-15, -10, 30, 20)
                taken.append(_clearest_corner(at, taken, area))
                for shade, shift in (("#000000", 1), (color, 0)):
                    spot.moveCenter(taken[-1] + QtCore.QPointF(shift, shift))
                    painter.setPen(QtGui.QColor(shade))
                    painter.drawText(spot, _CENTRED, str(index + 1))


def _visible_rows(cells: Array, per_px: float) -> tuple[Array, float, float]:
    """Rows in which the narrowest peak has its full height and is at least two pixels wide.

    Also where they begin and how far they reach, in rows of `cells` from the first one's middle.
    """
    if per_px < 1:
        return cells, -0.5, len(cells)
    merged = np.fmax.reduceat(cells, np.arange(0, len(cells), int(per_px)))
    widened = np.fmax(np.vstack([merged[:1], merged]), np.vstack([merged, merged[-1:]]))
    return widened, -0.5 - per_px / 2, per_px * len(widened)


def _clearest_corner(
    at: QtCore.QPointF, taken: list[QtCore.QPointF], area: QtCore.QRectF
) -> QtCore.QPointF:
    def room(corner: QtCore.QPointF) -> tuple[bool, float]:
        gaps = [(corner - other).manhattanLength() for other in taken]
        return area.adjusted(8, 6, -8, -6).contains(corner), min([*gaps, 26])

    return max((at + QtCore.QPointF(x, y) for y in (-12, 12) for x in (15, -15)), key=room)


class _DegreeAxis(pg.AxisItem):
    def __init__(self, side: str, small: bool) -> None:
        super().__init__(side, pen=style.RULE, textPen=style.MUTED, maxTickLength=3)
        self._gap_px = 46 if side == "bottom" else 20 if small else 32
        self.setStyle(tickFont=style.font(11), hideOverlappingLabels=False)
        if not small:
            name = "azimuth" if side == "bottom" else "elevation"
            self.setLabel(name, color=style.MUTED, **{"font-size": "12px"})
        if side == "left":
            self.setWidth(42 if small else 54)

    def boundingRect(self) -> QtCore.QRectF:
        """With room for the labels at both ends, which pyqtgraph would leave out."""
        across, along = (24, 0) if self.orientation == "bottom" else (0, 10)
        return super().boundingRect().adjusted(-across, -along, across, along)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        least_deg = self._gap_px * (high - low) / max(size, 1)
        return [(next((step for step in _SPACINGS_DEG if step >= least_deg), 180), 0)]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        return [degrees(round(value, 1) + 0.0) for value in values]
