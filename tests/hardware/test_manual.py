import os
import pty
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from rulact.core.errors import RigError
from rulact.hardware import manual
from rulact.hardware.manual import ManualPositioner
from support.scans import level_axes


@contextmanager
def asking(positioner, compass_deg):
    with ThreadPoolExecutor() as pool:
        move = pool.submit(positioner.move_to, level_axes(compass_deg)[0])
        while not positioner.prompt and not move.done():
            time.sleep(0.002)
        try:
            yield move
        finally:
            if not move.done():
                positioner.stop()


@pytest.fixture
def keyboard(monkeypatch):
    keys, terminal = pty.openpty()
    monkeypatch.setattr(manual, "_STDIN", terminal)
    yield lambda text: os.write(keys, text.encode())
    os.close(keys), os.close(terminal)


def test_enter_confirms_the_rounded_pose_that_was_shown(keyboard, capsys):
    with asking(ManualPositioner(step_deg=5), 38) as move:
        keyboard("\n")
        assert move.result(20).axis == pytest.approx(level_axes(40)[0])
    assert "Set azimuth 40, elevation 0" in capsys.readouterr().err


def test_typed_angles_are_recorded_and_nonsense_is_asked_again(keyboard, capsys):
    with asking(ManualPositioner(), 38) as move:
        keyboard("yes\n41\nnan 2\n41.5, 2\r")
        assert move.result(20).angles_deg == (41.5, 2)
    assert capsys.readouterr().err.count("give nothing, or the azimuth and elevation") == 3


def test_a_double_press_does_not_skip_a_pose(keyboard):
    positioner = ManualPositioner()
    with asking(positioner, 10) as move:
        keyboard("\n\n")
        move.result(20)
    positioner.confirm()
    with asking(positioner, 20) as move:
        time.sleep(0.3)
        assert not move.done()
    assert isinstance(move.exception(), RigError)


def test_no_terminal_is_an_error_that_names_the_button(monkeypatch):
    with open(os.devnull) as nothing, pytest.raises(RigError, match="choose the button"):
        monkeypatch.setattr(manual, "_STDIN", nothing.fileno())
        ManualPositioner().move_to([1, 0, 0])


BUTTON = """
import threading, time
from gnuradio import rulact
positioner = rulact.manual_positioner(terminal=False)
panel = rulact.manual_button(positioner)
assert not panel.button.isEnabled()
move = threading.Thread(target=lambda: print(positioner.move_to([0, -1, 0]).angles_deg))
move.daemon = True
move.start()
while not panel.button.isEnabled():
    time.sleep(0.01)
    panel.refresh()
for typed in ("east", "91 1"):
    panel.angles.setText(typed)
    panel.refresh()
    print(panel.label.text())
    panel.button.click()
move.join(20)
"""


def test_the_button_confirms():
    pytest.importorskip("gnuradio.gr")
    pytest.importorskip("pyqtgraph")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(
        [sys.executable, "-c", BUTTON], env=environment, capture_output=True, text=True
    )
    asked, complaint, reached = done.stdout.splitlines()
    assert asked == "Set azimuth 90, elevation 0"
    assert "give nothing, or" in complaint
    assert reached == "(91.0, 1.0)"


def test_a_turntable_asks_for_one_angle_and_returns_to_the_one_reached():
    positioner = ManualPositioner(terminal=False, tilt_deg=5)
    with asking(positioner, 38) as move:
        assert positioner.prompt == "Set azimuth 38"
        positioner.confirm("221")
        reached = move.result(20)
    assert reached.axis[2] == pytest.approx(0.08716, abs=1e-5)
    with ThreadPoolExecutor() as pool:
        again = pool.submit(positioner.move_to, reached.axis)
        while not positioner.prompt and not again.done():
            time.sleep(0.002)
        positioner.confirm()
    assert again.result().angles_deg == (221, 0)
