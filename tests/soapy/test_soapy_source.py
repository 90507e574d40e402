"""A scan through GNU Radio's real Soapy source, from a radio of our own that overflows."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rulact
from rulact.hardware.rig_file import load_rig
from rulact.study.metrics import match_paths
from support.virtual_rig import write_rig

HERE = Path(__file__).parent
SCENE = HERE.parents[1] / "examples" / "scenes" / "three_paths.csv"
RIG = {
    "array": {"receiver": "analog", "elements": 8, "spacing": 0.47},
    "signal": {"carrier_hz": 2.4e9, "phase_reference": "clock"},
    "source": {
        "type": "soapy",
        "device": "driver=rulact_test",
        "sample_rate_hz": 100e3,
        "latency_s": 0.012,
        "timeout_s": 60,
    },
    # Both are replaced by the script's own array.
    "positioner": {"type": "manual"},
    "beamformer": {"type": "python", "driver": "builtins:object"},
    "scan": {"dwell_samples": 4096},
}


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    pytest.importorskip("gnuradio.soapy")
    probe = ["c++", "-E", "-include", "SoapySDR/Version.h", "-x", "c++", os.devnull]
    if not shutil.which("c++") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs a C++ compiler and SoapySDR's headers (g++, libsoapysdr-dev)")
    path = tmp_path_factory.mktemp("plugin") / "SoapySDR" / "modules" / "radio.so"
    path.parent.mkdir(parents=True)
    build = ["c++", "-std=c++17", "-shared", "-fPIC", HERE / "radio.cpp", "-lSoapySDR", "-o", path]
    subprocess.run(build, check=True)
    return path


def test_overflows_repeat_dwells_and_keep_the_phase(plugin, tmp_path):
    decoy = shutil.copy(plugin, plugin.with_name("installed.so"))
    words = plugin, write_rig(tmp_path / "rig.toml", RIG), SCENE, tmp_path / "scan.npz"
    done = subprocess.run(
        [sys.executable, HERE / "scan_through_soapy.py", *words],
        env=os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(decoy)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1]) == [str(plugin)]
    overflows = done.stderr.count("sO")  # as GNU Radio reports each

    scan = rulact.load_scan(tmp_path / "scan.npz")
    assert 3 <= scan.metadata["health"]["repeated"] <= overflows
    assert scan.phase_locked
    result, truth = rulact.synthesize(scan, "sparse"), rulact.load_scene(SCENE).paths
    assert any("repeated after an overflow" in warning for warning in result.warnings)
    match = match_paths(result.paths, truth, 0.5)
    assert match.found.all()
    assert result.explained > 0.995


def test_an_isolated_radio_keeps_its_time_stamps(plugin, tmp_path, monkeypatch):
    from gnuradio import blocks, gr
    from rulact.blocks.runtime.running import run
    from rulact.graphs.sources import rig_source

    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(plugin))
    rig = load_rig(write_rig(tmp_path / "rig.toml", RIG, source={"isolate": True}))
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(rig_source(rig), blocks.head(gr.sizeof_gr_complex, 10_000), sink)
    run(top)
    tags = {tag.key: tag for tag in map(gr.tag_to_python, sink.tags())}
    assert len(sink.data()) == 10_000 and {tag.offset for tag in tags.values()} == {0}
    assert (tags["rx_freq"].value, tags["rx_rate"].value) == (2.4e9 - 10e3, 100e3)
    assert [type(part) for part in tags["rx_time"].value] == [int, float]
