"""The three variable blocks, compiled by grcc into a window. It is built but never started."""

import json
import shutil
import sys

import pytest

from support.fake_rotctld import fake_rotctld
from support.installs import ROOT, clean_environment, run

pytest.importorskip("gnuradio.gr")
pytest.importorskip("pyqtgraph")

SHOW = """
from PyQt5 import Qt
application = Qt.QApplication([])
from drivers import drivers
window = drivers()
print([button.text() for button in window.findChildren(Qt.QPushButton)])
print(window.tripod.mount.axis_at((0, 0)).tolist(), window.rotator, window.phaser.element_order)
print(window.rotator.mount.head.pose_at((0, 0)).center_m.round(3).tolist())
"""


def test_they_make_drivers_and_a_button_and_touch_no_device(tmp_path):
    with fake_rotctld() as fake:
        variables = {
            "tripod": ("rulact_manual_positioner", {"confirm": "button", "mounting": "'upright'"}),
            "rotator": (
                "rulact_rotctld_positioner",
                {
                    "host": "127.0.0.1",
                    "port": str(fake.port),
                    "tilt_deg": "30",
                    "offset_m": "(0.1, 0, 0)",
                },
            ),
            "phaser": (
                "rulact_phaser_beamformer",
                {"uri": f"ip:127.0.0.1:{fake.port}", "element_order": "[4, 3, 2]"},
            ),
        }
        states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
        graph = {
            "options": {
                "parameters": {"id": "drivers", "generate_options": "qt_gui"},
                "states": states,
            },
            "blocks": [
                {"name": name, "id": block, "parameters": parameters, "states": states}
                for name, (block, parameters) in variables.items()
            ],
            "connections": [],
            "metadata": {"file_format": 1},
        }
        (tmp_path / "drivers.grc").write_text(json.dumps(graph))
        env = clean_environment(
            HOME=tmp_path, GRC_BLOCKS_PATH=ROOT / "grc", QT_QPA_PLATFORM="offscreen"
        )
        run(sys.executable, shutil.which("grcc"), "-o", ".", "drivers.grc", cwd=tmp_path, env=env)
        shown = run(sys.executable, "-c", SHOW, cwd=tmp_path, env=env).stdout
        assert fake.commands == []
    assert "['In position']" in shown
    assert f"[0.0, 0.0, 1.0] rotctld at 127.0.0.1:{fake.port} [4, 3, 2]" in shown
    assert "[0.087, 0.0, 0.05]" in shown
