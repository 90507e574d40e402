"""A real Dask scheduler and workers, each a process, with every port on 127.0.0.1."""

import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from rulact.cli import main
from rulact.study import runner

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, started = tmp_path_factory.mktemp("dask"), []
    info = folder / "scheduler.json"
    settings = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "TMPDIR": str(folder)}

    def start(role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *options]
        started.append(subprocess.Popen(command, env=os.environ | settings, cwd=folder))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(info))
        wait_until(lambda: info.exists() and info.read_text().rstrip().endswith("\n}"))
        address = json.loads(info.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=200)
        for process in started:
            sockets = psutil.Process(process.pid).net_connections()
            assert {item.laddr.ip for item in sockets} == {"127.0.0.1"}
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize(
    ("command", "files", "kill"),
    [
        ("study --quick --only snr,separation --trials 1", 7, False),
        ("dataset 80 --elements 9 --paths 3 --step 3 --spectra cube,min,joint", 81, True),
    ],
)
def test_the_cluster_writes_the_same_bytes(cluster, tmp_path, command, files, kill):
    address, workers = cluster
    here, there = tmp_path / "here", tmp_path / "there"
    with ThreadPoolExecutor(1) as thread:
        words = [*command.split(), "--out", str(there), "--scheduler", address]
        status = thread.submit(main, words)
        if kill:
            wait_until(lambda: status.done() or len(list(there.glob("*/*.npz"))) >= 5)
            workers[0].kill()
            assert not status.done()
        assert status.result() == 0
    assert main([*command.split(), "--out", str(here), "--workers", "1"]) == 0
    assert len(contents(there)) == files
    assert contents(there) == contents(here)


def test_an_absent_scheduler_is_reported(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(runner, "CONNECT_TIMEOUT_S", 0.3)
    words = ["dataset", "1", "--out", str(tmp_path), "--scheduler"]
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert main([*words, f"tcp://127.0.0.1:{reserved.getsockname()[1]}"]) == 1
    assert "no Dask scheduler answers" in capsys.readouterr().err
    assert main([*words, "127.0.0.1"]) == 2
    assert "needs an address like" in capsys.readouterr().err
