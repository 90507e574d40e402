"""Many scans, then many starts and stops, with the display and the publisher attached.

It runs in a real window, on an X server of its own. The exit status is 1 if a check fails; a
hang ends the run with every thread's stack. Linux only.
"""

import argparse
import faulthandler
import gc
import json
import logging
import os
import random
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zmq
from common import print_table

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.live import peer, published  # noqa: E402
from support.screen import environment, xvfb  # noqa: E402

HANG_S = 120
ORIENTATIONS = 7
RULES = ("min", "joint", "sparse")
FLAT_KB_PER_SCAN = 5.0  # one kept spectrum a scan would be 260
Row = tuple[str, str, bool | None]  # None: stated, not judged


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def threads_and_files() -> tuple[int, int]:
    """Every socket is a file descriptor, and so is each of ZeroMQ's mailboxes."""
    return len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd"))


def spin(until: Callable[[], object]) -> None:
    from PyQt5 import QtCore

    loop, timer = QtCore.QEventLoop(), QtCore.QTimer()
    timer.timeout.connect(lambda: until() and loop.quit())
    timer.start(5)
    loop.exec_()
    timer.stop()


def pause(seconds: float) -> None:
    end_s = time.monotonic() + seconds
    spin(lambda: time.monotonic() >= end_s)


def flowgraph(display: Any, options: argparse.Namespace, **settings: Any) -> Any:
    top = published(rules=options.rules, elements=options.elements, scans=0, **settings)
    top.msg_connect(top.combiner, "view", display, "in")
    top.msg_connect(top.controller, "status", display, "in")
    for sink in top.sinks.values():
        top.msg_connect(sink, "spectrum", display, "in")
    return top


class Audit:
    """A plain subscriber that checks each view, and each scan as the scan sink assembled it."""

    def __init__(self, socket: zmq.Socket) -> None:
        self.counts: Counter[str] = Counter()
        self.done = threading.Event()
        self._socket = socket
        self._heard: dict[int, list[bytes]] = {}
        self._assembled: dict[int, list[bytes]] = {}

    def on_view(self, scan: Any, view: Any) -> None:
        if view.setup.final:
            self._assembled[scan.metadata["scan"]] = [row.tobytes() for row in scan.samples]

    def listen(self) -> None:
        expected = 0
        while not self.done.is_set():
            if self._socket.poll(50):
                topic, text, data = self._socket.recv_multipart()
                header = json.loads(text)
                if topic == b"view":
                    index = header["scan"] * ORIENTATIONS + header["orientation"]
                    self.counts.update(views=1, lost=abs(index - expected))
                    expected = index + 1
                    samples = np.frombuffer(data, header["dtype"]).astype(complex)
                    self._heard.setdefault(header["scan"], []).append(samples.tobytes())
            # Noise makes every view unique, so one in the wrong scan cannot match.
            for scan in [scan for scan in self._heard if scan in self._assembled]:
                if (scan + 1) * ORIENTATIONS <= expected:
                    wrong = self._heard.pop(scan) != self._assembled.pop(scan)
                    self.counts.update(scans=1, wrong=wrong)


def continuous(display: Any, options: argparse.Namespace) -> list[Row]:
    from rulact.blocks.runtime.running import raise_failure

    top, scans = (
        flowgraph(display, options, receiver=options.receiver, autostart=False),
        options.scans,
    )
    address, memory_mb = top.outlet.address, {}
    with (
        peer(zmq.SUB, address, "view", "status") as socket,
        peer(zmq.SUB, address, "", rcvhwm=1, rcvbuf=4096),  # never reads
    ):
        audit = Audit(socket)
        top.sink._on_view = audit.on_view
        top.start()
        spin(lambda: top.controller.control("status") or socket.poll(0))
        listener = threading.Thread(target=audit.listen)
        listener.start()
        top.controller.control("start")
        began_s = time.monotonic()

        def finished() -> bool:
            if audit.counts["scans"] not in memory_mb:
                memory_mb[audit.counts["scans"]] = resident_mb()
                faulthandler.dump_traceback_later(HANG_S, exit=True)
            return audit.counts["scans"] >= scans or top.controller.owner.error is not None

        spin(finished)
        took_s = time.monotonic() - began_s
        audit.done.set()
        listener.join()
        top.stop()
        top.wait()
    raise_failure(top)

    # The first quarter fills the caches and the stalled subscriber's queue.
    quarters = [
        np.median([mb for scan, mb in memory_mb.items() if 4 * scan // scans == quarter])
        for quarter in (1, 2, 3)
    ]
    growth_kb = 1000 * (quarters[2] - quarters[0]) / (scans / 2)
    counts, widget = audit.counts, display.widget
    sizes = ", ".join(f"{mb:.1f}" for mb in quarters)
    health = widget.health.text.toPlainText()
    drawing = set(widget.frame.pictures) == set(options.rules) and "cannot be shown" not in health
    return [
        ("Continuous scans", f"{counts['scans']:,} in {took_s:.0f} s", counts["scans"] >= scans),
        (
            "Views lost or out of order",
            f"{counts['lost']} of {counts['views']:,}",
            not counts["lost"],
        ),
        ("Scans with a wrong view", str(counts["wrong"]), not counts["wrong"]),
        (
            "Resident memory, 2nd to 4th quarter",
            f"{sizes} MB ({growth_kb:+.1f} kB a scan)",
            growth_kb < FLAT_KB_PER_SCAN,
        ),
        ("Frames drawn", f"{widget.frames_drawn:,}", drawing),
    ]


def cycles(display: Any, options: argparse.Namespace) -> list[Row]:
    """Half the cycles build a new flowgraph, and the rest start the last one again."""
    from rulact.blocks.runtime.running import raise_failure

    rng, top, count = random.Random(options.seed), None, options.cycles
    stops_s, states, held = [], Counter[str](), []
    for cycle in range(count + 1):
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        if top is None or rng.random() < 0.5:
            receiver = rng.choice(["digital", "analog", "analog-power", "single"])
            source = {"real_time": rng.random() < 0.5}
            top = flowgraph(display, options, receiver=receiver, source=source)
        top.start()
        with (
            peer(zmq.SUB, top.outlet.address, ""),
            peer(zmq.DEALER, top.outlet.control_address) as remote,
        ):
            remote.send_string(rng.choice(["status", "status", "start", "pause", "stop"]))
            if rng.random() < 0.9:
                pause(rng.expovariate(1 / 0.25))
            states[top.controller.status["state"]] += 1
            began_s = time.monotonic()
            top.stop()
            top.wait()
            stops_s.append(time.monotonic() - began_s)
        raise_failure(top)
        if cycle in (0, count // 2, count):  # the first cycle is a warm-up
            gc.collect()
            pause(0.5)
            held.append((*threads_and_files(), resident_mb()))
    (threads, files, _), (threads_after, files_after, _) = held[0], held[-1]
    sizes = ", ".join(f"{mb:.0f}" for _, _, mb in held)
    moments = ", ".join(f"{number} {state}" for state, number in states.most_common())
    return [
        ("Start/stop cycles, after a first", f"{count}; stopped while {moments}", True),
        ("Time to stop", f"median {np.median(stops_s):.2f} s, most {max(stops_s):.2f} s", None),
        ("Threads, before and after", f"{threads}, {threads_after}", threads_after <= threads),
        ("Sockets and files, before and after", f"{files}, {files_after}", files_after <= files),
        ("Resident memory, before, half way and after", f"{sizes} MB", None),
    ]


def soak(options: argparse.Namespace) -> bool:
    from rulact.blocks.display import sphere_display

    logging.getLogger("rulact").setLevel(logging.ERROR)  # joint refuses the power-only scans
    faulthandler.enable()
    faulthandler.dump_traceback_later(HANG_S, exit=True)
    display = sphere_display()
    display.widget.show()
    rows = continuous(display, options) if options.scans else []
    if options.cycles:
        rows += cycles(display, options)
    print_table(
        ["Soak", "Result", "Check"],
        [(name, text, {True: "pass", False: "FAIL", None: ""}[good]) for name, text, good in rows],
    )
    return all(good is None or good for _, _, good in rows)


def main(argv: Sequence[str] = ()) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=1000, help="0 skips this part")
    parser.add_argument("--cycles", type=int, default=200, help="0 skips this part")
    parser.add_argument("--elements", type=int, default=9)
    parser.add_argument("--rules", nargs="+", choices=RULES, default=RULES)
    parser.add_argument(
        "--receiver",
        choices=("digital", "analog", "single"),
        default="digital",
        help="of the continuous scans",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the moments to stop at")
    parser.add_argument("--here", action="store_true", help="on this screen, in this process")
    options = parser.parse_args(argv)
    if options.here:
        return 0 if soak(options) else 1
    # In a process of its own: Qt ends its process when the X server goes, and a crash is a result.
    with xvfb() as screen:
        command = [sys.executable, __file__, "--here", *argv]
        status = subprocess.run(command, env=environment(screen)).returncode
    if status < 0:
        print(f"The soak crashed with signal {-status}.")
    return int(status != 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
