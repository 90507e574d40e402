import importlib.util
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import rulact
from rulact.net.control import request
from support.live import TRUTH, published, running, wait_for
from support.screen import environment, xvfb

pytest.importorskip("gnuradio.gr")
ROOT = Path(__file__).parents[2]
WITHOUT_GNU_RADIO = (
    "import sys; sys.modules.update(gnuradio=None, pmt=None); "
    "from rulact.cli import main; sys.exit(main())"
)
MOVE_THE_SLIDERS = """
from PyQt5 import QtTest, QtWidgets
from live_display import live_display

app = QtWidgets.QApplication([])
top = live_display(address="tcp://127.0.0.1:*", control_address="")
top.show()
top.start()
for name, value in (('azimuth_deg', -77), ('elevation_deg', -41), ('snr_db', 35)):
    getattr(top, f'_{name}_win').findChild(QtWidgets.QDoubleSpinBox).setValue(value)
display = top.display.widget

def follows():
    picture = display.frame.pictures.get("sparse")
    paths = picture.result.paths if picture else []
    moved = [p for p in paths if abs(p.azimuth_deg + 77) + abs(p.elevation_deg + 41) < 0.3]
    return moved and (picture.result.noise_db or 0) < -22 and len(display.frame.pictures) == 3

for _ in range(1200):
    QtTest.QTest.qWait(50)
    if follows():
        break
top.stop()
top.wait()
assert follows() and top.width() > display.width() > 1300 and display.height() > 0.85 * top.height()
print(*display.frame.pictures)
"""


@pytest.fixture(scope="module")
def screen():
    if not all([*map(shutil.which, ("Xvfb", "xdotool")), importlib.util.find_spec("pyqtgraph")]):
        pytest.skip("needs Xvfb, xdotool and pyqtgraph")
    with xvfb() as display:
        yield environment(display)


def run(env, *words):
    return subprocess.run(list(map(str, words)), env=env, capture_output=True, text=True)


@contextmanager
def window(env, title, *words):
    with subprocess.Popen([sys.executable, *map(str, words)], env=env) as process:
        try:

            def find():
                assert process.poll() is None
                return run(env, "xdotool", "search", "--onlyvisible", "--name", title).stdout

            yield process, wait_for(find).split()[0]
        finally:
            process.kill()


def click_save(env, window_id, until_saved):
    """Save is the button in the top right corner; it does nothing until there is a picture."""
    shell = run(env, "xdotool", "getwindowgeometry", "--shell", window_id).stdout
    right = int(dict(line.split("=") for line in shell.split())["WIDTH"])
    click = "xdotool", "mousemove", "--window", window_id, right - 45, 22, "click", 1
    return wait_for(until_saved, lambda: run(env, *click))


def test_the_display_in_a_window(screen):
    done = run(screen, sys.executable, "-m", "pytest", "-q", Path(__file__).parent / "in_window.py")
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_late_watcher_with_no_gnu_radio_gets_the_picture_and_its_scan(screen, tmp_path):
    with running(published(rules=("sparse",), scans=0, source={"real_time": True})) as top:
        wait_for(lambda: top.controller.status["scan"])
        request(top.outlet.control_address, "pause", 60)
        wait_for(lambda: top.controller.owner.idle())
        words = "-c", WITHOUT_GNU_RADIO, "watch", top.outlet.address, "--whole-scans"
        with window(screen, "gr-rulact watch", *words, "--out", tmp_path) as (watcher, window_id):
            click_save(screen, window_id, lambda: list(tmp_path.iterdir()))
            watcher.send_signal(signal.SIGINT)
            assert watcher.wait(60) == 130
    folder = min(tmp_path.iterdir())
    paths = rulact.load_scene(folder / "paths.csv").paths
    np.testing.assert_allclose([(p.azimuth_deg, p.elevation_deg) for p in paths], TRUTH, atol=0.5)
    assert rulact.load_scan(folder / "scan.npz").orientations == 7


def test_the_example_follows_its_sliders(screen, tmp_path):
    env = screen | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(tmp_path)}
    example = ROOT / "examples" / "live_display.grc"
    compiled = run(env, sys.executable, shutil.which("grcc"), "-o", tmp_path, example)
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    done = run(env | {"PYTHONPATH": str(tmp_path)}, sys.executable, "-c", MOVE_THE_SLIDERS)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["min", "joint", "sparse"]


def test_qt_is_loaded_only_for_a_display_and_no_screen_is_a_message():
    code = "import sys; from gnuradio import rulact; assert 'PyQt5' not in sys.modules; "
    bare = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and "QT_" not in k}
    error = run(bare, sys.executable, "-c", code + "rulact.sphere_display()").stderr
    assert "there is no screen" in error or "needs PyQt5" in error


@pytest.mark.parametrize("listening", [False, True])
def test_a_stale_display_is_one_line_and_no_abort(screen, listening):
    code = "import sys; from rulact.view import qt_start; from rulact.cli import main; "
    code += "qt_start.SCREEN_TIMEOUT_S = 1; " * listening + "sys.exit(main())"
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        if listening:
            dead.listen()
        port = dead.getsockname()[1]
        env = screen | {"DISPLAY": f"127.0.0.1:{port - 6000}"}
        done = run(env, sys.executable, "-c", code, "watch", f"tcp://127.0.0.1:{port}")
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "no screen" in done.stderr and env["DISPLAY"] in done.stderr
