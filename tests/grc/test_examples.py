"""Every example opens in GRC and compiles. All but the hardware ones run."""

import ast
import csv
import json
import re
import shutil
import sys
from pathlib import Path

import pytest

from gnuradio import rulact
from support.installs import ROOT, clean_environment, run
from support.screen import xvfb
from support.virtual_rig import virtual_rig

EXAMPLES = sorted((ROOT / "examples").rglob("*.grc"))
HARDWARE = [example for example in EXAMPLES if example.parent.name == "hardware"]
# (azimuth, elevation), strongest first
TRUE_PATHS = [(-152.0, 41.0), (63.0, -22.0)]


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    return clean_environment(
        HOME=home, GRC_BLOCKS_PATH=ROOT / "grc", GDK_BACKEND="x11", NO_AT_BRIDGE=1
    )


@pytest.fixture(scope="module")
def canvases(env, tmp_path_factory):
    folder = tmp_path_factory.mktemp("canvases")
    script = Path(__file__).with_name("canvas_report.py")
    with xvfb() as display:
        on_screen = env | {"DISPLAY": display}
        done = run(sys.executable, script, "report.json", *EXAMPLES, cwd=folder, env=on_screen)
    assert (folder / "report.json").exists(), done.stderr
    return json.loads((folder / "report.json").read_text())


@pytest.fixture(scope="module")
def programs(env, tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    done = run(sys.executable, shutil.which("grcc"), *EXAMPLES, cwd=folder, env=env)
    generated = re.findall(r">>> Generating: (.*)", done.stdout)
    return dict(zip((example.stem for example in EXAMPLES), map(Path, generated), strict=True))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.stem)
def test_it_opens_with_no_red_or_overlapping_blocks(canvases, example):
    canvas = canvases[str(example)]
    assert (canvas["errors"], canvas["overlaps"]) == ([], [])
    assert canvas["corner"][0] <= 1600 and canvas["corner"][1] <= 1000


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.stem)
def test_it_compiles_to_a_program_that_reports_a_failed_block(programs, example):
    code = ast.unparse(ast.parse(programs[example.stem].read_text()))
    assert "rulact.raise_failure(self)" in code or "Qt.QApplication(" in code


@pytest.mark.parametrize("example", HARDWARE, ids=lambda example: example.stem)
def test_the_receiver_takes_a_hardware_examples_settings(programs, example):
    """Only variables and the receiver are made: no source, and nothing is started."""
    tree = ast.parse(programs[example.stem].read_text())
    (setup,) = [node for node in ast.walk(tree) if getattr(node, "name", "") == "__init__"]
    assignments = [node for node in setup.body if isinstance(node, ast.Assign)]
    wanted = [
        node
        for node in assignments
        if len(node.targets) == 2 or ast.unparse(node.targets[0]) == "self.receiver"
    ]
    graph = type("Graph", (), {})()
    exec(ast.unparse(ast.Module(wanted, [])), {"rulact": rulact, "self": graph})
    plan = graph.receiver.controller.plan
    assert plan.spacing < 0.5 and plan.phase_reference == "none" and not plan.warnings


@pytest.mark.parametrize(
    ("name", "fusions"), [("simulated_analog", "sparse"), ("simulated_digital", "min joint sparse")]
)
def test_it_runs_to_the_end_and_finds_a_new_scene(programs, tmp_path, name, fusions):
    rows = "".join(f"{az},{el},{-2 * rank}\n" for rank, (az, el) in enumerate(TRUE_PATHS))
    (tmp_path / "my scene.csv").write_text(f"azimuth_deg,elevation_deg,power_db\n{rows}")
    printed = run(sys.executable, programs[name], "--scene", "my scene.csv", cwd=tmp_path).stdout

    def truth(within_deg):
        return [pytest.approx(path, abs=within_deg) for path in TRUE_PATHS]

    lines = re.findall(r"azimuth +(\S+) deg, elevation +(\S+) deg", printed)
    assert [tuple(map(float, line)) for line in lines] == truth(0.3)
    for fusion in fusions.split():
        folder = tmp_path / "out" / f"{fusion}-0001"
        with open(folder / "paths.csv") as file:
            found = list(csv.DictReader(file))[:2]
        peaks = [(float(path["azimuth_deg"]), float(path["elevation_deg"])) for path in found]
        assert peaks == truth(3)  # under half the beamwidth of 17 elements
        assert (folder / "spectrum.png").stat().st_size > 10_000


def test_it_drives_the_virtual_turntable(programs, tmp_path):
    with virtual_rig(tmp_path, "--kind", "digital", "--turntable", "--speed", 600) as rig:
        places = "--address", rig.facts["stream"], "--port", rig.facts["rotctld"][1]
        printed = run(sys.executable, programs["virtual_rig"], *places, cwd=tmp_path).stdout
    # The strongest three: live noise can add a path at its own level.
    lines = re.findall(r"azimuth +(\S+) deg, elevation +(\S+) deg", printed)[:3]
    truth = [(path["azimuth_deg"], path["elevation_deg"]) for path in rig.paths]
    assert [tuple(map(float, line)) for line in lines] == [pytest.approx(t, abs=3) for t in truth]


def test_a_block_that_fails_while_running_fails_the_program(programs, tmp_path):
    (tmp_path / "file").touch()
    program = programs["simulated_digital"]
    done = run(sys.executable, program, "--out-dir", "file/out", cwd=tmp_path, status=1)
    assert "Not a directory" in done.stderr.splitlines()[-1]
