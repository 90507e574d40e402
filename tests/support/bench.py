"""A whole rig as one object, for `scan` in the tests' own process. Its channel is written out."""

import time

import numpy as np

from gnuradio import gr
from support.radios import SPACING, Antennas
from support.virtual_rig import write_rig

RATE_HZ, ELEMENTS = 20e3, 4
SOURCE_DEG = 10, 30
current = None


class Bench(gr.sync_block):
    """Source, positioner and beamformer. If it is `forgetful`, each start brings new phases.

    It hears what the file `state` in its folder names: the scene, the splitter or the source.
    """

    def __init__(self, folder, digital=True, forgetful=False):
        super().__init__("bench", None, [np.complex64] * (ELEMENTS if digital else 1))
        self.folder, self.digital, self.forgetful = folder, digital, forgetful
        self.antennas, self.weights = Antennas(ELEMENTS), np.ones(ELEMENTS)
        self.gains, self.log, self.fail_at_move = np.ones(ELEMENTS), [], None
        (folder / "state").write_text("scene")

    def rig(self, **changes):
        global current
        current = self
        own = {"type": "python", "driver": "support.bench:radio"}
        drivers = {"type": "python", "driver": "support.bench:drivers"}
        document = {
            "array": {"receiver": "digital" if self.digital else "analog-power"}
            | {"elements": ELEMENTS, "spacing": SPACING},
            "signal": {"pilot_hz": 0.1 * RATE_HZ, "carrier_hz": 1e9},
            "source": own | {"sample_rate_hz": RATE_HZ, "latency_s": 0.015, "timeout_s": 60},
            "positioner": drivers,
            "beamformer": None if self.digital else drivers,
            "scan": {"orientations": 5, "dwell_samples": 200},
        }
        self.drivers = _Drivers(self)
        document = {name: keys for name, keys in document.items() if keys}
        return str(write_rig(self.folder / "rig.toml", document, **changes))

    def start(self):
        self.log.append("start")
        if self.forgetful:
            self.gains = np.exp(2j * np.pi * np.random.default_rng(len(self.log)).random(ELEMENTS))
        self._sent, self._began_s = 0, time.monotonic()
        return True

    def work(self, inputs, outputs):
        time.sleep(0.003)
        due = int((time.monotonic() - self._began_s) * RATE_HZ)
        count, state = min(due - self._sent, len(outputs[0])), (self.folder / "state").read_text()
        toward = {"splitter": "all alike", "source": SOURCE_DEG}.get(state.strip())
        heard = 0.5 * self.gains[:, None] * self.antennas.hear(self._sent, count, toward)
        for output, samples in zip(outputs, heard if self.digital else [self.weights @ heard]):  # noqa: B905
            output[:count] = samples
        self._sent += count
        return count


class _Drivers:
    def __init__(self, bench):
        self._bench = bench

    def open(self):
        self._bench.log.append("open")

    def close(self):
        self._bench.log.append("close")

    def move_to(self, axis):
        bench = self._bench
        bench.log.append("move")
        if bench.log.count("move") == bench.fail_at_move:
            raise OSError("the cable is out")
        bench.antennas.axis = axis

    def stop(self):
        pass

    def set_weights(self, weights):
        self._bench.weights = weights


def radio():
    return current


def drivers():
    return current.drivers
