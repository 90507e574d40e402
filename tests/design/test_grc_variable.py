import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rulact import design_orientations

ROOT = Path(__file__).parents[2]
SHOW_AXES = "import designed, numpy; numpy.save('axes.npy', designed.designed().axes)"


def block(name, kind, **parameters):
    states = {"state": "enabled", "coordinate": [0, 0], "rotation": 0}
    return {"name": name, "id": kind, "parameters": parameters, "states": states}


@pytest.mark.skipif(not shutil.which("grcc"), reason="GNU Radio Companion is absent")
def test_the_variable_compiles_and_feeds_a_controller(tmp_path):
    yaml = pytest.importorskip("yaml")
    graph = {
        "options": block("", "options", id="designed", generate_options="no_gui"),
        "blocks": [
            block("axes", "rulact_design", orientations="5"),
            block("radio", "blocks_null_source"),
            block("controller", "rulact_orientation_controller", axes="axes"),
            block("sink", "blocks_null_sink"),
        ],
        "connections": [["radio", "0", "controller", "0"], ["controller", "0", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    del graph["options"]["name"], graph["options"]["id"]
    (tmp_path / "designed.grc").write_text(yaml.safe_dump(graph))
    env = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(tmp_path)}
    for command in ([shutil.which("grcc"), "designed.grc"], ["-c", SHOW_AXES]):
        subprocess.run([sys.executable, *command], cwd=tmp_path, env=env, check=True)
    assert "axes=axes" in (tmp_path / "designed.py").read_text()
    assert np.array_equal(np.load(tmp_path / "axes.npy"), design_orientations(5))
