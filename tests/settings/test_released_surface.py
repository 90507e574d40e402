"""Every name, keyword, default, flag, block id, parameter, port and rig key of a release stays."""

import json
import runpy
from pathlib import Path

import pytest

from support.installs import ROOT

RELEASES = sorted((ROOT / "tests" / "fixtures").glob("surface_*.json"))
MEANT = {
    "demo --scene default": "real-room",  # the same room, with spherical and polarised waves
    "rulact.simulate keyword latency_s": None,  # simulator and controller each keep their own
}


@pytest.fixture(scope="module")
def today():
    surface = runpy.run_path(str(Path(__file__).with_name("surface.py")))["surface"]
    return json.loads(json.dumps(surface(ROOT / "grc")))


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_nothing_released_has_gone_or_changed(today, release):
    promised = json.loads(release.read_text()) | MEANT
    assert len(promised) > 1000
    broken = [
        f"{key}: was {value}, is {today.get(key, 'gone')}"
        for key, value in promised.items()
        if today.get(key, "gone") != value
        and not (value == "(required)" and key in today)  # a new default breaks no caller
    ]
    assert broken == []
