"""`scan` against the virtual rig, Hamlib's rotctld and pyadi-iio, and every fault on the way.

The dummy rotator is slow, so the two whole scans start with the first test and are checked by the
last ones. The faults run in between.
"""

import json
import os
import resource
import signal
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from rulact import load_scan
from rulact.cli import main
from rulact.hardware.hamlib import RotctldLink
from rulact.hardware.virtual.dummy_rotator import DummyRotator
from support.scans import level_axes, misses_deg, scanning
from support.virtual_rig import virtual_rig

pytest.importorskip("gnuradio.zeromq")
pytest.importorskip("adi")

TIMEOUT_S = 2
SLACK_S = 20  # for a loaded machine


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    with (
        virtual_rig(folder) as rig,
        scanning(rig, folder / "scan.npz", "--record", folder / "iq") as scan,
    ):
        yield SimpleNamespace(rig=rig, scan=scan, folder=folder)


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """With a reference antenna, so that there is a phase lock to lose."""
    folder = tmp_path_factory.mktemp("killed")
    out = folder / "scan.npz"
    with virtual_rig(folder, "--reference", "--seed", 1) as rig:
        with scanning(rig, out) as first:
            first.wait_for("2/7")
            first.process.kill()
            first.end(-signal.SIGKILL)
        before = load_scan(out)
        with scanning(rig, out, "--resume") as scan:
            yield SimpleNamespace(rig=rig, scan=scan, before=before, out=out)


@pytest.fixture(scope="module")
def digital(tmp_path_factory):
    with virtual_rig(tmp_path_factory.mktemp("digital"), "--kind", "digital") as rig:
        yield rig


@pytest.fixture
def bench(digital, tmp_path):
    """A rotator of its own to break, and a route with one long move in which to do so."""
    bench = SimpleNamespace(rotator=DummyRotator(), out=tmp_path / "scan.npz")

    def start(*options, route=(0, 90, 92), timeout_s=60, source=None):
        rig = digital.variant(
            tmp_path / "rig.toml",
            positioner={"port": bench.rotator.port, "timeout_s": timeout_s, "stall_s": TIMEOUT_S},
            scan={"orientations": level_axes(*route)},
            source=source or {},
        )
        return scanning(rig, bench.out, *options)

    def wait_for_motion(scan):
        scan.wait_for("1/3")
        while bench.link.position()[0] < 1:
            assert scan.process.poll() is None, scan.said
            time.sleep(0.1)

    bench.start, bench.wait_for_motion = start, wait_for_motion
    with closing(RotctldLink("127.0.0.1", bench.rotator.port, 10)) as bench.link:
        yield bench
    bench.rotator.close()


def assert_failed_safely(bench, scan, words, status=1, kept=1):
    assert scan.end(status, TIMEOUT_S + SLACK_S) is None
    assert words in scan.said.splitlines()[-1]
    assert f"{kept} of 3 orientations are safe in {bench.out}" in scan.said
    assert load_scan(bench.out).orientations == kept


def assert_three_paths(rig, found):
    misses = misses_deg(rig.paths, found)
    assert len(misses) == 3 and misses.max() < 2
    # The noise differs in every run, and now and then passes for one more path at the floor.
    assert all(path["power_db"] < found[0]["power_db"] - 20 for path in found[3:])


def assert_at_rest(link):
    before = link.position()
    time.sleep(0.3)
    assert link.position() == before
    assert before[0] < 89


def test_each_orientation_is_on_disk_before_it_is_reported(whole, killed):
    whole.scan.wait_for("1/7")
    assert load_scan(whole.folder / "scan.npz").orientations >= 1
    assert 2 <= killed.before.orientations < 7
    assert killed.before.phase_locked


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "silent"])
def test_a_lost_rotctld_is_a_clear_error(bench, number):
    with bench.start(timeout_s=TIMEOUT_S) as scan:
        bench.wait_for_motion(scan)
        bench.rotator.process.send_signal(number)
        assert_failed_safely(bench, scan, f"{bench.rotator.port} did not answer for 2 s")


def test_a_restarted_rotctld_is_given_its_target_again(bench):
    with bench.start(route=(0, 15, 17)) as scan:
        bench.wait_for_motion(scan)
        bench.rotator.close()
        bench.rotator = DummyRotator(bench.rotator.port)
        scan.end()
    reached = np.array(load_scan(bench.out).metadata["positioner_angles_deg"])
    assert reached[:, 0] == pytest.approx([0, 15, 17], abs=0.2)


def test_a_stalled_rotator_is_a_clear_error(bench):
    with bench.start() as scan:
        bench.wait_for_motion(scan)
        bench.link.halt()
        assert_failed_safely(bench, scan, "on its way to compass azimuth 90, elevation 0")
    assert "stalled" in scan.said


def test_a_pose_that_rotctld_refuses_is_a_clear_error(bench):
    with bench.start(route=(0, 19, 30)) as scan:
        scan.wait_for("1/3")  # any sooner, and the driver would read the new limit and go round
        bench.link._ask("+C max_az 20")
        assert_failed_safely(bench, scan, "refused to go to compass azimuth 30", kept=2)


def test_a_route_beyond_the_limits_is_refused_before_any_move(bench):
    bench.link._ask("+C max_az 20")
    bench.link._ask("+C min_az 0")
    with bench.start(route=(10, 15, 60)) as scan:
        scan.end(2)
    assert "out of reach with azimuth 0..20" in scan.said
    assert bench.link.position() == (0, 0)
    assert not bench.out.exists()


def test_a_stream_that_stops_is_a_clear_error_and_halts_the_rotator(bench, digital):
    with bench.start(source={"timeout_s": 3}) as scan:
        bench.wait_for_motion(scan)
        digital.send("radio off")
        try:
            assert_failed_safely(bench, scan, "no samples came for 3 s")
        finally:
            digital.send("radio on")
    assert_at_rest(bench.link)


def test_a_stream_that_comes_back_is_waited_for(bench, digital):
    with bench.start(route=(0, 4, 6), source={"timeout_s": 60}) as scan:
        bench.wait_for_motion(scan)
        digital.send("radio off")
        time.sleep(1)
        digital.send("radio on")
        result = scan.end()
    assert result["orientations"] == 3
    assert result["health"]["missing_pilot"] == 0


def test_a_full_disk_keeps_the_finished_orientations_and_resumes(bench):
    with bench.start(route=(0, 15, 17)) as scan:
        scan.wait_for("1/3")
        size = bench.out.stat().st_size
        resource.prlimit(scan.process.pid, resource.RLIMIT_FSIZE, (size, size))
        assert_failed_safely(bench, scan, "make room on its disk")
    assert sorted(os.listdir(bench.out.parent)) == ["rig.toml", "scan.npz"]
    with bench.start("--resume", route=(0, 15, 17)) as scan:
        assert scan.end()["orientations"] == 3


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_halts_the_rotator(bench, name):
    with bench.start() as scan:
        bench.wait_for_motion(scan)
        scan.process.send_signal(getattr(signal, name))
        assert_failed_safely(bench, scan, "interrupted", status=130)
    assert "--resume" in scan.said
    assert_at_rest(bench.link)


def test_the_phaser_finds_three_paths_within_two_degrees(whole):
    result = whole.scan.end()
    assert_three_paths(whole.rig, result["paths"])
    assert result["tone_hz"] == pytest.approx(11e3, abs=20)
    assert not any(result["health"].values())
    assert "power only" in result["warnings"][0]


def test_its_recording_gives_the_same_scan(whole):
    whole.scan.process.wait()
    again = whole.folder / "again.npz"
    assert main(["replay", str(whole.folder / "iq.sigmf-meta"), "--out", str(again)]) == 0
    first = load_scan(whole.folder / "scan.npz")
    assert load_scan(again).beam_powers == pytest.approx(first.beam_powers, rel=1e-4)


def test_resume_after_sigkill_finds_the_same_paths(killed, capsys):
    result = killed.scan.end()
    assert f"resuming at orientation {killed.before.orientations + 1} of 7" in killed.scan.said
    assert_three_paths(killed.rig, result["paths"])
    scan = load_scan(killed.out)
    assert scan.orientations == 7 and not scan.phase_locked
    assert np.array_equal(scan.samples[: killed.before.orientations], killed.before.samples)

    assert main(["scan", str(killed.rig), "--out", str(killed.out), "--resume", "--json"]) == 0
    printed = capsys.readouterr()
    assert "nothing to resume" in printed.err
    assert json.loads(printed.out)["paths"] == result["paths"]
