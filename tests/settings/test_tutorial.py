"""The tutorial's commands, run in order, print what it shows."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest

from rulact.cli import main
from support.installs import ROOT
from support.virtual_rig import virtual_rig

PAGE = ROOT / "docs" / "tutorial.md"
TYPE = "# in the rig's terminal, type: "
ROW = r"^ +\d+" + r" +(-?\d+\.\d+)" * 3


def directions(text):
    """Of the paths within 20 dB of the top: live noise can add one at its own level."""
    rows = [list(map(float, row)) for row in re.findall(ROW, text, re.M)]
    return [tuple(row[:2]) for row in rows if row[2] > rows[0][2] - 20]


def codes(text):
    """A busy host can hold up the rig's stream, which is rightly reported."""
    return [code for code in re.findall(r"warning: \[(\w+)\]", text) if code != "lost_samples"]


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    page, printed, rig = PAGE.read_text(), "", None
    with ExitStack() as running:
        for kind, block in re.findall(r"```(\w+)\n(.*?)```", page, re.S):
            if kind == "text":
                assert codes(printed)[:1] == codes(block)
                if shown := directions(block):
                    count = len(shown) if "\n   ...\n" in block else None
                    wanted = [pytest.approx(one, abs=4) for one in shown]
                    assert directions(printed)[:count] == wanted
                continue
            for line in block.replace("\\\n", "").splitlines():
                if line.startswith(TYPE):
                    rig.send(line.removeprefix(TYPE))
                    continue
                launcher, command, *words = shlex.split(line, comments=True)
                assert launcher == "./gr-rulact"
                if command == "grc":  # tests/grc runs it
                    assert Path(*words).is_file()
                elif command == "virtual-rig":  # on free ports, and quicker
                    running.close()
                    rig = running.enter_context(virtual_rig(tmp_path, *words, "--speed", 3000))
                    rig.variant("virtual_turntable.toml", positioner={"rest_s": 0})
                else:
                    assert main([command, *words]) == 0, line
                    printed = "".join(capsys.readouterr())
                    if command == "scan":
                        scanned = printed

    truth = [(path["azimuth_deg"], path["elevation_deg"]) for path in rig.paths]
    assert directions(scanned) == [pytest.approx(one, abs=4) for one in truth]
    assert codes(scanned) == [] and Path("out/vna/plan.png").is_file()
    for made, picture in re.findall(r"!\[(out/\S+): .*\]\((.*)\)", page):
        assert Path(made).is_file() and (PAGE.parent / picture).is_file()
