"""One line in `settings/` is all that a new setting needs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import rulact

NEW = {
    "\n\nclass BandSettings": 'subbands: int = setting(1, "how many", low=1, rig="signal")',
    "\n    def check_sweep": 'guard_hz: float = setting(0.0, "how wide", low=0, rig="signal")',
}


def test_a_declared_setting_reaches_the_combiner_by_every_route(tmp_path):
    package = shutil.copytree(Path(rulact.__file__).parent, tmp_path / "rulact")
    text = (package / "settings" / "sweep.py").read_text("utf-8")
    for before, line in NEW.items():
        text = text.replace(before, f"    {line}\n{before}")
    (package / "settings" / "sweep.py").write_text(text, "utf-8")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("new_setting.py")],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    routes = "rig file and blocks", "replay", "replay's flag", "simulate", "flags", "defaults"
    assert dict(zip(routes, json.loads(done.stdout.splitlines()[-1]), strict=True)) == {
        "rig file and blocks": [2, 20],
        "replay": [2, 20],
        "replay's flag": [2, 30],
        "simulate": [4, 40],
        "flags": [5, 50],
        "defaults": [1, 0],
    }
