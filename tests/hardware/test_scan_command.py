"""`scan` on a bench in this process: calibrating first, resuming, and publishing any rule."""

import json
import os
import sys
import types
from contextlib import closing

import numpy as np
import pytest

from rulact import load_scan
from rulact.cli import main
from rulact.core import pipeline as fusion
from rulact.core.spectrum import min_fusion
from rulact.files.calibration_file import load_calibration
from rulact.files.run.checkpoint import shortfall
from rulact.files.sigmf.recording import Recording
from rulact.files.sigmf.replay import replay_scans
from support.radios import PATH
from support.scans import misses_deg

pytest.importorskip("gnuradio.gr")
from rulact.blocks import publisher  # noqa: E402
from rulact.blocks.combiner import beam_sweep_combiner  # noqa: E402
from rulact.blocks.replay import replay_source  # noqa: E402
from rulact.blocks.runtime.messages import read_message  # noqa: E402
from rulact.graphs.flowgraphs import ScanGraph  # noqa: E402
from support.bench import SOURCE_DEG, Bench  # noqa: E402

SWITCH = "sh -c 'echo $0 >>states; echo $0 >next; mv next state'"


@pytest.fixture
def scan(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(["scan", *map(str, words), "--json"]) == status, capsys.readouterr().err
        printed, run.said = capsys.readouterr()
        return json.loads(printed or "null")

    return run


@pytest.fixture
def published(monkeypatch):
    messages, take = [], publisher.zmq_publisher._take
    monkeypatch.setattr(
        publisher.zmq_publisher,
        "_take",
        lambda self, pdu: messages.append(read_message(pdu)) or take(self, pdu),
    )
    return messages


@pytest.mark.parametrize(
    "digital, flags",
    [(True, ["--splitter"]), (True, ["--source", *SOURCE_DEG]), (False, ["--splitter"])],
)
def test_a_radio_that_forgets_is_calibrated_and_scans_in_one_start(scan, tmp_path, digital, flags):
    bench = Bench(tmp_path, digital, forgetful=True)
    result = scan(bench.rig(), *flags, "--switch", SWITCH, "--record", "iq")
    assert misses_deg([PATH], result["paths"]).max() < 2
    assert [entry for entry in bench.log if entry != "move"] in (
        ["start", "open", "close"],
        ["open", "start", "close"],
    )
    assert (tmp_path / "states").read_text().split() == [flags[0][2:], "scene"]
    ratios = load_calibration("scan.calibration.json").gains / bench.gains
    assert np.abs(np.angle(ratios / ratios[0], deg=True)).max() < 5
    assert main(["replay", "iq", "--out", "again.npz"]) == 0
    assert load_scan("again.npz").calibrated and not os.path.exists("again-2.npz")


def test_the_prompts_wait_for_enter_and_nothing_moves_without_it(scan, tmp_path):
    bench, (read, write), kept = Bench(tmp_path), os.pipe(), os.dup(0)
    (tmp_path / "state").write_text("splitter")
    with closing(os.fdopen(write, "w")) as typed:
        typed.write("\n")
    os.dup2(read, 0)
    try:
        scan(bench.rig(), "--splitter", status=1)
    finally:
        os.dup2(kept, 0)
        os.close(read), os.close(kept)
    assert scan.said.count("press Enter") == 2 and "standard input has ended" in scan.said
    assert "move" not in bench.log and os.path.exists("scan.calibration.json")


@pytest.mark.parametrize(
    "flags, status, words",
    [
        (["--splitter", "--switch", "false"], 1, "`false splitter`, failed with status 1"),
        (["--splitter", "--switch", "no-such.sh"], 2, "is no program"),
        (["--switch", "true"], 2, "need --splitter or --source"),
    ],
)
def test_a_switch_that_fails_opens_nothing(scan, tmp_path, flags, status, words):
    bench = Bench(tmp_path)
    scan(bench.rig(), *flags, status=status)
    assert words in scan.said and bench.log == []


def test_the_suggested_resume_finishes_scan_recording_and_feed(scan, tmp_path, published):
    bench = Bench(tmp_path)
    bench.fail_at_move = 4
    command = bench.rig(), "--record", "iq", "--overwrite", "--publish", "127.0.0.1:0"
    scan(*command, status=1)
    assert "3 of 5 orientations are safe in scan.npz; go on with the same command" in scan.said
    result = scan(*command, "--resume")
    assert misses_deg([PATH], result["paths"]).max() < 2
    last = [message for message in published if message.topic == "spectrum"][-1]
    assert last.header["views"] == 5

    assert main(["replay", "iq", "--out", "again.npz"]) == 0
    assert np.array_equal(load_scan("again.npz").samples, load_scan("scan.npz").samples)
    source = replay_source(path="iq")
    combiner = beam_sweep_combiner(channels=4, **source.combiner_settings)
    assert ScanGraph(source, None, combiner).measure().orientations == 5
    places = [
        c["core:global_index"]
        for c in json.loads((tmp_path / "iq.sigmf-meta").read_text())["captures"]
    ]
    assert len(places) == 5 and min(np.diff(places)) > 200


def test_a_resume_leaves_another_scans_recording_alone_and_checks_the_mounting(scan, tmp_path):
    bench = Bench(tmp_path)
    bench.fail_at_move = 5
    scan(bench.rig(), status=1)
    for half in ("meta", "data"):
        (tmp_path / f"iq.sigmf-{half}").write_text("another")
    scan(bench.rig(positioner={"offset_m": [0, 0, 0.1]}), "--resume", status=2)
    assert "offset_m" in scan.said
    assert scan(bench.rig(), "--resume", "--record", "iq")["orientations"] == 5
    assert (tmp_path / "iq.sigmf-data").read_text() == "another"
    assert (tmp_path / "iq-2.sigmf-data").stat().st_size == 8 * 4 * 200


def test_an_auto_scan_resumes_and_then_counts_as_complete(scan, tmp_path):
    bench = Bench(tmp_path)
    bench.fail_at_move = 3
    rig = bench.rig(scan={"orientations": "auto"})
    scan(rig, "--record", "iq", status=1)
    assert "2 of up to 32 orientations" in scan.said
    result = scan(rig, "--record", "iq", "--resume")
    assert 4 <= result["orientations"] <= 8 and misses_deg([PATH], result["paths"]).max() < 2
    assert bench.log.count("move") <= result["orientations"] + 2
    assert scan(rig, "--resume")["orientations"] == result["orientations"]
    assert "nothing to resume" in scan.said
    (replayed,) = replay_scans(Recording("iq"))
    assert not shortfall(replayed)
    assert np.array_equal(replayed.samples, load_scan("scan.npz").samples)


def test_a_rule_added_by_the_recipe_is_published(scan, tmp_path, monkeypatch, published):
    def fuse(scan, grid):
        result = min_fusion.fuse(scan, grid)
        result.fusion = "mine"
        return result

    monkeypatch.setitem(sys.modules, "my_rule", types.SimpleNamespace(fuse=fuse))
    monkeypatch.setitem(fusion.RULES, "mine", "my_rule")
    for module in ("rulact.core.pipeline", "rulact.cli.scan"):
        monkeypatch.setattr(f"{module}.FUSIONS", ("auto", *fusion.RULES))
    scan(Bench(tmp_path).rig(), "--fusion", "mine", "--publish", "127.0.0.1:0")
    assert {m.header["fusion"] for m in published if m.topic == "spectrum"} == {"mine"}
