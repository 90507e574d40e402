"""The display in a real window. test_window.py runs these in a process of their own, since Qt
ends its whole process when the X server goes."""

import subprocess
import threading
from dataclasses import asdict, replace

import numpy as np
import pytest

import rulact
from rulact.acquire.dwell import ViewSetup
from rulact.blocks.display import sphere_display
from rulact.blocks.runtime.messages import read_message, result_pdus
from rulact.channel.sample_stream import SampleStream
from rulact.net.message import Message
from rulact.view.qt.start import application
from support.live import TRUTH, graph, near_result, running, wait_for

app = application()
from PyQt5 import QtCore, QtGui, QtTest  # noqa: E402

from rulact.view.qt.style import COLORS, PAGE  # noqa: E402

LEFT = QtCore.Qt.LeftButton


def until(condition):
    return wait_for(condition, lambda: QtTest.QTest.qWait(10))


def settle(widget):
    widget.refresh()
    QtTest.QTest.qWait(50)


@pytest.fixture
def display(tmp_path):
    block = sphere_display(title="<b>lab</b> & co", out_dir=tmp_path, update_s=0.02)
    block.widget.show()
    assert QtTest.QTest.qWaitForWindowExposed(block.widget, 60_000)
    yield block
    block.widget.close()


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QtGui.QImage.Format_RGB32)
    data = image.constBits().asstring(image.sizeInBytes())
    return np.frombuffer(data, np.uint8).reshape(image.height(), -1, 4)[..., 2::-1]


def peak_places_deg(sky):
    """Where the brightest colour is on the screen, from the map's corners alone."""
    rows, columns = np.nonzero((pixels(sky) == COLORS[-1]).all(axis=-1))
    low, high = sky.place(-180, -90), sky.place(180, 90)
    assert low.x() < high.x() and low.y() > high.y()
    azimuth = -180 + 360 * (columns + 0.5 - low.x()) / (high.x() - low.x())
    return np.column_stack([azimuth, -90 + 180 * (rows + 0.5 - low.y()) / (high.y() - low.y())])


def spectrum(power, sink="min", paths=(), **more):
    header = {"run": 1, "scan": 0, "orientation": 6, "orientations": 7, "views": 7, "final": True}
    header |= {"sink": sink, "fusion": sink, "warnings": [], "paths": [asdict(p) for p in paths]}
    header |= {"noise_db": None, "explained": None, "too_rich": False}
    return Message("spectrum", header | more, power)


def spike(azimuth_deg, elevation_deg, per_deg=1):
    power = np.full((180 * per_deg + 1, 360 * per_deg), 1e-2, np.float32)
    power[round((elevation_deg + 90) * per_deg), round((azimuth_deg + 180) * per_deg)] = 1
    return power


def test_three_rules_side_by_side_then_saved(display, tmp_path):
    top, widget = graph(display, ("sparse", "min", "joint"), elements=33), display.widget
    scan = top.measure()
    settle(widget)
    assert [panel.heading.text().split()[0] for panel in widget.panels] == [
        "Min",
        "Joint",
        "Sparse",
    ]
    for panel in widget.panels:
        assert np.abs(peak_places_deg(panel.map).mean(axis=0) - TRUTH[0]).max() < 1.5
    table = widget.panels[2].table
    shown = [[table.item(r, c).text() for c in (1, 2)] for r in range(table.rowCount())]
    angles = [[float(text[:-1].replace("\u2212", "-")) for text in row] for row in shown]
    np.testing.assert_allclose(angles, TRUTH, atol=0.2)
    assert widget.bar.done == 7 and "no warnings" in widget.health.text.toPlainText()
    # One orientation alone shows a cone round its axis, through the strongest path.
    azimuth, elevation = np.radians(peak_places_deg(widget.partial_map)).T
    seen = np.column_stack([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)])
    cosines = seen @ scan.axes[-1] * np.cos(elevation)
    assert np.abs(cosines - top.source.scene.directions[0] @ scan.axes[-1]).max() < 0.07

    QtTest.QTest.mouseClick(widget.save, LEFT)
    until(lambda: widget.footer.whole.startswith(("Saved", "Not saved")))
    (folder,) = tmp_path.iterdir()
    for rule, sink in top.sinks.items():
        saved = np.load(folder / rule / "spectrum.npz")["power"]
        np.testing.assert_allclose(saved, sink.result.power, rtol=1e-6)
        assert (rulact.load_scan(folder / rule / "scan.npz").samples == scan.samples).all()


def test_the_map_sharpens_while_the_scan_runs(display, monkeypatch):
    widget, turns, obey = display.widget, threading.Semaphore(0), SampleStream.obey

    def turn_when_told(stream, command):
        assert command.kind != "move" or turns.acquire(timeout=60)
        return obey(stream, command)

    monkeypatch.setattr(SampleStream, "obey", turn_when_told)
    top, lit = graph(display), []
    panel = widget.panels[0]
    with running(top):
        for views in range(1, 8):
            turns.release()
            until(lambda views=views: panel.picture and panel.picture.header["views"] == views)
            until(lambda views=views: widget.bar.done == views)
            lit.append(np.mean(pixels(panel.map)[..., 0] > 200))
    assert lit[6] < lit[0] / 3


def test_a_refusal_blanks_the_map_and_gives_the_reason(display):
    widget = display.widget
    graph(display, ("joint",), elements=5).measure()
    settle(widget)
    panel = widget.panels[0]
    assert len(peak_places_deg(panel.map)) and panel.table.rowCount()
    graph(display, ("joint",), receiver="analog-power", elements=5).measure()
    settle(widget)
    assert not len(peak_places_deg(panel.map)) and not panel.table.rowCount()
    assert np.mean((pixels(panel.map) == QtGui.QColor(PAGE).getRgb()[:3]).all(axis=-1)) > 0.7
    assert "needs phase" in panel.map.notice[1]
    assert "needs phase" in widget.health.text.toPlainText()


@pytest.mark.parametrize("per_deg, width_px", [(1, 1440), (1, 760), (5, 900)])
def test_a_peak_of_one_cell_is_seen_at_full_height(display, per_deg, width_px):
    widget, rng = display.widget, np.random.default_rng(per_deg)
    widget.resize(width_px, 640)
    for place in rng.integers([-175, -85], [175, 85], (4, 2)):
        widget.latest.add(spectrum(spike(*place, per_deg)))
        settle(widget)
        found = peak_places_deg(widget.panels[0].map)
        assert len(found) >= 2 and np.abs(found.mean(axis=0) - place).max() < 1.5


def test_range_markers_and_the_real_mouse(display):
    widget = display.widget
    widget.latest.add(spectrum(spike(40, 20), paths=[rulact.Path(40, 20, 0)]))
    settle(widget)
    panel = widget.panels[0]
    floor = panel.map.place(-100, -50).toPoint()
    for range_db, shade in ((30, 85), (80, 191), (10, 0)):
        display.set_range_db(range_db)
        settle(widget)
        assert (pixels(panel.map)[floor.y(), floor.x()] == COLORS[shade]).all()
    at = panel.map.place(40, 20).toPoint()

    def ring_px():
        near = pixels(panel.map)[at.y() - 12 : at.y() + 12, at.x() - 12 : at.x() + 12]
        return np.sum(near.min(axis=-1) > 200)

    assert ring_px() > 10
    QtTest.QTest.mouseClick(
        widget.markers, LEFT, pos=QtCore.QPoint(6, widget.markers.height() // 2)
    )
    assert ring_px() == 0
    for point, text in ((floor, "\u221220.0 dB"), (at, " 0.0 dB")):
        screen = panel.map.mapToGlobal(point)
        subprocess.run(["xdotool", "mousemove", str(screen.x()), str(screen.y())], check=True)
        until(lambda text=text: panel.readout.isVisible() and panel.readout.whole.endswith(text))
    np.testing.assert_allclose(panel.map.cursor_deg, (40, 20), atol=0.5)
    subprocess.run(["xdotool", "mousemove", "1699", "1099"], check=True)
    until(lambda: not panel.readout.isVisible())


def test_pause_and_whole_scans_hold_the_picture(display):
    widget = display.widget

    def shown_after(message):
        widget.latest.add(message)
        settle(widget)
        return round(peak_places_deg(widget.panels[0].map)[:, 0].mean() / 10) * 10

    assert shown_after(spectrum(spike(10, 5))) == 10
    QtTest.QTest.mouseClick(widget.pause, LEFT)
    assert shown_after(spectrum(spike(20, 5), warnings=["clipped"])) == 10
    assert "clipped" in widget.health.text.toPlainText()
    QtTest.QTest.mouseClick(widget.pause, LEFT)
    assert shown_after(spectrum(spike(40, 5), final=False, views=2)) == 40
    widget.whole_scans.setChecked(True)
    assert shown_after(spectrum(spike(50, 5), final=False, views=3)) == 20


def test_a_frozen_window_does_not_hold_up_the_stream(display):
    top, drawn = graph(display, elements=5, scans=0), display.widget.frames_drawn
    with running(top):
        wait_for(lambda: top.controller.status["scan"] > 5)
    assert display.widget.frames_drawn == drawn
    assert len(display.widget.latest.messages()) <= 4 * 7 + 5


def test_ranges_polarisations_the_offset_and_findings_are_shown(display):
    widget, setup = (
        display.widget,
        ViewSetup(1, 0, 6, 7, [1, 0, 0], "digital", 5, 0.47, 1, 1, 1, ""),
    )
    result = replace(near_result(), fusion="mine")
    widget.latest.add(read_message(result_pdus(result, replace(setup, final=True), "mine", 7)[0]))
    settle(widget)
    panel = widget.panels[0]
    assert panel.picture.result.paths == result.paths
    cells = [[panel.table.item(row, column).text() for column in (4, 5, 6)] for row in (0, 1)]
    assert cells == [["±0.012°", "2.50±0.03", "0.75±0.02"], ["", "unknown", ""]]
    for width_px in (1440, 400):  # no column is hidden or cut short
        panel.resize(width_px, 400)
        assert all(panel.table.columnWidth(c) >= panel.table.sizeHintForColumn(c) for c in range(7))
    assert panel.note.whole == "fitted offset_m = [0.0400, 0.0000, 0.0600]"
    assert "[element_order] channels 1 and 3" in widget.health.text.toPlainText()


def test_a_publisher_that_has_gone_is_trouble_unless_its_scan_is_finished(display):
    widget = display.widget
    graph(display, elements=5).measure()
    widget.show_link("there", connected=False)
    settle(widget)
    assert "no warnings" in widget.health.text.toPlainText()
    assert "finished" in widget.source.whole and widget.progress.caption.whole == "finished"
    status = widget.frame.status | {"state": "sweeping"}
    widget.latest.add(Message("status", status, np.zeros(0)))
    widget.show_link("there", connected=False)
    settle(widget)
    assert "has gone" in widget.health.text.toPlainText()


def test_text_stays_text_and_nonsense_is_survived(display):
    widget = display.widget
    assert widget.title.text() == "<b>lab</b> & co"
    assert widget.title.textFormat() == QtCore.Qt.PlainText
    for message in (
        spectrum(np.ones((3, 3))),
        Message("spectrum", {"sink": "min"}, np.ones((3, 4))),
    ):
        widget.latest.add(message)
        settle(widget)
        assert "cannot be shown" in widget.health.text.toPlainText()
    for power in (np.zeros((181, 360)), np.full((181, 360), np.nan)):
        widget.latest.add(spectrum(power, run=2, warnings=["<i>hot</i>"]))
        settle(widget)
        assert widget.health.text.toPlainText().endswith("  <i>hot</i>")
