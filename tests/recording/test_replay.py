"""Recording in a flowgraph, and the same scan again by the command and by the block."""

import json
import time
from dataclasses import fields

import numpy as np
import pytest
import sigmf

from rulact import InputError, apply_calibration, load_scan
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.controller import orientation_controller
from rulact.blocks.recorder import sigmf_recorder
from rulact.blocks.replay import replay_source
from rulact.blocks.runtime.running import run
from rulact.blocks.scan_sink import scan_sink
from rulact.blocks.simulator import channel_simulator
from rulact.cli import main
from rulact.core.errors import RigError
from rulact.core.model.calibration import Calibration
from rulact.files.calibration_file import save_calibration
from rulact.graphs.flowgraphs import ScanGraph
from support.recordings import EXPECTED, edit_meta, write_recording

GAINS = np.array([1, 0.8j, -1.1, 0.9 - 0.3j, 1.2])
UNLOCKED = {"carrier_offset_hz": 700}
# The receiver, then what the simulator, the controller and the combiner are given.
RIGS = {
    "analog": ("analog", {"phase_bits": 4}, {"calibration": GAINS, "check_drift": True}, {}),
    "power": ("analog-power", UNLOCKED, {"phase_reference": "none"}, {"max_offset_hz": 900}),
    "digital": ("digital", {"signal": "any"}, {"phase_reference": "none"}, {"signal": "any"}),
    "single": ("single", UNLOCKED | {"reference": True}, {"phase_reference": "antenna"}, {}),
    "late calibration": ("digital", {}, {}, {"calibration": GAINS}),
}


def recording_graph(path, rig="analog", vector=True, **recorder_settings):
    receiver, world, plan, combining = RIGS[rig]
    shared = {"receiver": receiver, "elements": 5, "vector": vector}
    source = channel_simulator(paths=2, snr_db=35, pilot_hz=-7e3, **shared, **world)
    controller = orientation_controller(dwell_samples=256, stream_timeout_s=120, **shared, **plan)
    ports = {"channels": controller.plan.channels, "vector": vector}
    combiner = beam_sweep_combiner(pilot_hz=-7e3, full_scale=0, **ports, **combining)
    graph = ScanGraph(source, controller, combiner)
    recorder = sigmf_recorder(path=path, **ports, **recorder_settings)
    for port in range(recorder.input_signature().min_streams()):
        graph.connect((controller, port), (recorder, port))
    return graph


def replay_graph(path, sink=None, vector=True, **settings):
    source = replay_source(path=path, vector=vector, **settings)
    ports = {"channels": source.channels, "vector": vector}
    return ScanGraph(source, None, beam_sweep_combiner(**ports, **source.combiner_settings), sink)


def replay(capsys, *words):
    assert main(["replay", *map(str, words), "--json", "--fusion", "min"]) == 0
    return json.loads(capsys.readouterr().out)


def assert_same_scan(again, live):
    for field in fields(live):
        values = [getattr(scan, field.name) for scan in (again, live)]
        np.testing.assert_equal(
            *(v.to_fields() if isinstance(v, Calibration) else v for v in values)
        )


@pytest.mark.parametrize("rig", RIGS)
def test_command_and_block_give_the_live_scan_bit_for_bit(tmp_path, capsys, rig):
    live = recording_graph(tmp_path / "iq", rig).measure()
    sigmf.fromfile(tmp_path / "iq").validate()
    replay(capsys, tmp_path / "iq", "--out", tmp_path / "again.npz")
    assert_same_scan(load_scan(tmp_path / "again.npz"), live)
    assert_same_scan(replay_graph(tmp_path / "iq").measure(), live)


def test_a_port_per_channel_records_and_replays(tmp_path):
    live = recording_graph(tmp_path / "iq", "digital", vector=False).measure()
    for vector in (False, True):
        again = replay_graph(tmp_path / "iq", vector=vector).measure()
        np.testing.assert_allclose(again.samples, live.samples, atol=1e-5)
    with pytest.raises(InputError, match="set channels to 5"):
        replay_source(path=tmp_path / "iq", channels=1)


def test_a_second_run_of_the_flowgraph_adds_to_the_recording(tmp_path, capsys):
    graph = recording_graph(tmp_path / "iq")
    graph.measure()
    graph.measure()
    assert [row["orientations"] for row in replay(capsys, tmp_path / "iq")["scans"]] == [7, 7]


def test_a_full_disk_ends_the_flowgraph_with_its_error(tmp_path):
    (tmp_path / "iq.sigmf-data").symlink_to("/dev/full")
    with pytest.raises(RigError, match="No space left on device"):
        recording_graph(tmp_path / "iq", overwrite=True).measure()


@pytest.mark.parametrize("rig", ["analog", "late calibration"])
def test_the_calibration_can_be_undone_or_replaced(tmp_path, capsys, rig):
    live = recording_graph(tmp_path / "iq", rig).measure()
    replay(capsys, tmp_path / "iq", "--no-calibration", "--out", tmp_path / "raw.npz")
    raw = load_scan(tmp_path / "raw.npz")
    np.testing.assert_allclose(raw.samples, live.samples * GAINS)
    assert (raw.calibrated, raw.calibration) == (False, None)
    np.testing.assert_allclose(apply_calibration(raw, Calibration(GAINS)).samples, live.samples)
    save_calibration(Calibration(2j * GAINS, reversed_order=True), tmp_path / "new.json")
    replay(capsys, tmp_path / "iq", "--calibration", tmp_path / "new.json", "--out", tmp_path / "b")
    again = load_scan(tmp_path / "b")
    np.testing.assert_allclose(again.samples, live.samples / 2j)
    np.testing.assert_allclose(again.axes, -live.axes)
    assert again.metadata["calibration"]["reversed_order"]


def test_a_wrongly_stored_pilot_can_be_put_right(tmp_path, capsys):
    meta = write_recording(tmp_path / "iq")
    edit_meta(meta, lambda fields: fields["global"]["rulact:combiner"].update(pilot_hz=9e3))
    assert main(["replay", str(meta)]) == 2
    assert "pilot_hz" in capsys.readouterr().err
    best = replay(capsys, meta, "--pilot", 2000)["paths"][0]
    assert (best["azimuth_deg"], best["elevation_deg"]) == pytest.approx((46.85, 28.69), abs=1)


def test_several_scans_and_a_cut_off_one_each_get_a_file(tmp_path, capsys):
    data = write_recording(tmp_path / "iq", scans=3).with_suffix(".sigmf-data")
    data.write_bytes(data.read_bytes()[:-100])
    printed = replay(capsys, data, "--out", tmp_path / "scan.npz")
    assert (printed["scan"], printed["cut_off"]) == (2, True)
    assert "scan 3 is unfinished: it has 2 of 3 orientations" in printed["warnings"]
    for name, count in (("scan.npz", 3), ("scan-2.npz", 3), ("scan-3.npz", 2)):
        np.testing.assert_allclose(load_scan(tmp_path / name).samples, EXPECTED[:count], atol=1e-6)
    assert [row["scan"] for row in replay(capsys, data, "--scan", 3)["scans"]] == [3]
    for words, reason in (
        (["--scan", "4"], "holds 3 scans"),
        (["--out", str(tmp_path / "scan.npz")], "already exists"),
        (["--out", str(data), "--overwrite"], "end it with .npz"),
    ):
        assert main(["replay", str(data), *words]) == 2
        assert reason in capsys.readouterr().err


def test_views_do_not_pile_up_before_a_slow_sink(tmp_path):
    backlogs = []

    def dawdle(scan, view):
        time.sleep(0.003)
        backlogs.append(sink.backlog("view"))

    sink = scan_sink(on_view=dawdle)
    replay_graph(write_recording(tmp_path / "iq", scans=12), sink).measure()
    assert len(backlogs) == 36
    assert max(backlogs) <= 3


def test_repeat_gives_whole_scans_no_faster_than_the_recorded_pace(tmp_path):
    sizes = []

    def count(scan, view):
        sizes.append(scan.orientations)
        if len(sizes) == 12:
            raise RigError("enough")

    meta = write_recording(tmp_path / "iq")
    graph = replay_graph(meta, scan_sink(on_view=count), repeat=True, real_time=True)
    began_s = time.monotonic()
    with pytest.raises(RigError, match="enough"):
        run(graph)
    assert sizes == [1, 2, 3] * 4
    assert time.monotonic() - began_s >= 4 * 11 * 21 / 8000
