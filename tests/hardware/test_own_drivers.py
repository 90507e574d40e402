"""`scan` with no rotator to wait for: users' own drivers, a tripod, publishing, repeated scans."""

import json
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from rulact import load_scan
from rulact.cli import main
from support.scans import misses_deg, scanning
from support.virtual_rig import COMMAND, write_rig

pytest.importorskip("gnuradio.gr")

PATH = {"azimuth_deg": 70, "elevation_deg": -25}
# One object is the whole bench. Its channel is written out here, apart from the simulator's.
BENCH = """
import time
import numpy as np
from gnuradio import gr

open(__file__ + ".imported", "w").close()
az, el = np.radians([70, -25])
SOURCE = np.array([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])

class Bench(gr.sync_block):
    def __init__(self):
        super().__init__("bench", None, [np.complex64])
        self.axis, self.weights, self.sent, self.began = np.zeros(3), np.zeros(4), 0, None
        self.rng = np.random.default_rng(0)
    def move_to(self, axis):
        self.axis = -axis
        return self.axis
    def set_weights(self, weights):
        self.weights = weights
    def work(self, inputs, outputs):
        time.sleep(0.01)
        self.began = self.began or time.monotonic()
        count = min(int((time.monotonic() - self.began) * 20e3) - self.sent, len(outputs[0]))
        elements = np.exp(2j * np.pi * 0.45 * (np.arange(4) - 1.5) * (SOURCE @ self.axis))
        tone = np.exp(2j * np.pi * 0.1 * (self.sent + np.arange(count)))
        noise = self.rng.standard_normal(2 * count).view(complex)
        outputs[0][:count] = 0.1 * (self.weights @ elements) * tone + 0.02 * noise
        self.sent += count
        return count

BENCH = Bench()
def part(name):
    print("a driver's chatter about the", name)
    return BENCH
"""


@pytest.fixture
def rig(tmp_path):
    def own(name):
        return {"type": "python", "driver": "my_bench:part", "options": {"name": name}}

    (tmp_path / "my_bench.py").write_text(BENCH)
    document = {
        "array": {"receiver": "analog", "elements": 4, "spacing": 0.45},
        "signal": {"pilot_hz": 2e3, "phase_reference": "clock"},
        "source": own("source") | {"sample_rate_hz": 20e3, "latency_s": 0.03},
        "positioner": own("positioner"),
        "beamformer": own("beamformer"),
        "scan": {"orientations": 4, "dwell_samples": 200, "check_drift": True},
    }
    return lambda **changes: write_rig(tmp_path / "rig.toml", document, **changes)


def test_a_dry_run_imports_none_of_them(rig, tmp_path, capsys):
    assert main(["scan", str(rig()), "--dry-run"]) == 0
    assert "plus the moves" in capsys.readouterr().out
    assert not (tmp_path / "my_bench.py.imported").exists()


def test_own_source_positioner_and_beamformer(rig, tmp_path):
    out = tmp_path / "scan.npz"
    out.write_text("an old scan")
    with scanning(rig(), out, "--overwrite", "--draw", tmp_path / "picture") as scan:
        result = scan.end()
    assert misses_deg([PATH], result["paths"]).max() < 1
    assert result["phase_locked"] and result["drift_db"] < -20
    assert "chatter" in scan.said and "drift check saved" in scan.said
    assert (tmp_path / "picture" / "spectrum.png").read_bytes().startswith(b"\x89PNG")
    assert load_scan(out).orientations == 4


STUBBORN = """
import ctypes, threading, time
import numpy as np
from gnuradio import gr

class Stuck(gr.sync_block):
    def __init__(self, ports):
        super().__init__("stuck", None, [np.complex64] * ports)
        threading.Thread(target=time.sleep, args=[600]).start()  # no daemon
        ctypes.CDLL(None).puts(b"a library's chatter")
    def work(self, inputs, outputs):
        time.sleep(600)
"""


@pytest.mark.parametrize(
    "ports, status, words", [(0, 2, "complex channels"), (1, 1, "no samples came")]
)
def test_a_source_that_never_returns_cannot_hang_the_exit(rig, tmp_path, ports, status, words):
    (tmp_path / "stubborn.py").write_text(STUBBORN)
    source = {"driver": "stubborn:Stuck", "options": {"ports": ports}, "timeout_s": 0.3}
    with scanning(rig(source=source), tmp_path / "scan.npz") as scan:
        assert scan.end(status, 60) is None
    assert words in scan.said.splitlines()[-1]


def test_json_stays_clean_of_what_c_code_prints(tmp_path):
    script = (
        "import ctypes, sys; from rulact.cli import examples, main; run = examples.run\n"
        "examples.run = lambda args: ctypes.CDLL(None).puts(b'chatter') and run(args)\n"
        "sys.exit(main())"
    )
    words = [sys.executable, "-c", script, "examples", "copy", "--json"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) and "chatter" in done.stderr


def test_a_tripod_waits_for_enter(rig, tmp_path):
    tripod = rig(
        positioner={"type": "manual"},
        scan={"orientations": [[1, 0, 0], [0, -1, 0]], "check_drift": False},
    )
    with scanning(tripod, tmp_path / "scan.npz", "--fusion", "min") as scan:
        for asked, typed in (("azimuth 0, elevation 0", ""), ("azimuth 90, elevation 0", "88 3")):
            scan.wait_for(f"{asked};")
            print(typed, file=scan.process.stdin, flush=True)
        scan.end()
    saved = load_scan(tmp_path / "scan.npz")
    assert saved.metadata["positioner_angles_deg"] == [[0, 0], [88, 3]]
    assert saved.axes[1, 2] == pytest.approx(np.sin(np.radians(3)))


def test_an_endless_run_publishes_and_ends_well_on_ctrl_c(rig, tmp_path):
    zmq = pytest.importorskip("zmq")
    options = "--scans", 0, "--publish", "127.0.0.1:0", "--control", "127.0.0.1:0"
    with scanning(rig(), tmp_path / "scan.npz", *options) as scan, zmq.Context() as context:
        scan.wait_for("remote control on")
        feed, control = re.findall(r"tcp://127.0.0.1:\d+", scan.said)
        with context.socket(zmq.SUB) as socket:
            socket.linger, socket.rcvtimeo = 0, 60_000
            socket.subscribe(b"")
            socket.connect(feed)
            topics = set()
            while topics < {b"status", b"view", b"spectrum", b"paths"}:
                topics.add(socket.recv_multipart()[0])
        scan.wait_for("scan-2.npz")
        asked = [*COMMAND, "remote", "status", control, "--json"]
        assert json.loads(subprocess.check_output(asked))["scan"] >= 1
        scan.process.send_signal(signal.SIGINT)
        assert misses_deg([PATH], scan.end()["paths"]).max() < 1
    assert topics == {b"status", b"view", b"spectrum", b"paths"}
