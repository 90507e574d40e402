"""`gr-rulact scan` as a child process, watched through what it says."""

import json
import signal
import subprocess
import threading
import time
from contextlib import contextmanager

import numpy as np

from rulact.hardware.virtual.dummy_rotator import dying_with_parent
from support.virtual_rig import COMMAND

PATIENCE_S = 240


def level_axes(*compass_deg):
    """The axes of an array along a level boom, at these rotator azimuths."""
    return [[np.cos(angle), -np.sin(angle), 0.0] for angle in np.radians(compass_deg)]


def misses_deg(true_paths, found_paths):
    """For each true path, the angle to the nearest of as many of the strongest found."""

    def directions(paths):
        az, el = np.radians([[path["azimuth_deg"], path["elevation_deg"]] for path in paths]).T
        return np.column_stack([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])

    cosines = directions(true_paths) @ directions(found_paths[: len(true_paths)]).T
    return np.degrees(np.arccos(np.minimum(cosines.max(axis=1), 1)))


class RunningScan:
    def __init__(self, process):
        self.process, self.said = process, ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            self.said += line

    def wait_for(self, text):
        deadline_s = time.monotonic() + PATIENCE_S
        while True:
            alive = self._reader.is_alive()
            if text in self.said:
                return
            assert alive and time.monotonic() < deadline_s, self.said
            time.sleep(0.01)

    def end(self, status=0, within_s=PATIENCE_S):
        """Returns the JSON that it printed, if any."""
        self.process.wait(within_s)
        self._reader.join()
        assert self.process.returncode == status, self.said
        assert "Traceback" not in self.said
        return json.loads(self.process.stdout.read() or "null")


@contextmanager
def scanning(rig, out, *options):
    tie = dying_with_parent()

    def prepare():
        for number in (signal.SIGINT, signal.SIGHUP):  # ignored in a background job, or under nohup
            signal.signal(number, signal.SIG_DFL)
        tie()

    with subprocess.Popen(
        [*COMMAND, "scan", *map(str, (rig, "--out", out, "--json", *options))],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=prepare,
    ) as process:
        scan = RunningScan(process)
        try:
            yield scan
        finally:
            process.kill()
            scan._reader.join()
