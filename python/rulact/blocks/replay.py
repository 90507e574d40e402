"""The replay source."""

import itertools
import time
from collections.abc import Generator, Sequence
from dataclasses import replace

from rulact.acquire.dwell import Dwell
from rulact.blocks.runtime.dwell_tags import DwellWriter
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.settings.blocks import ReplaySettings
from rulact.settings.keywords import takes

PAUSE_S = 0.003


class replay_source(DwellWriter):
    """Puts out a recording's tagged dwells, in place of radio and controller.

    Its `channels` and `combiner_settings` are the keywords that the combiner had.
    """

    @takes(ReplaySettings)
    def __init__(self, settings: ReplaySettings) -> None:
        from rulact.files.sigmf.recording import Recording  # sigmf is slow to import

        path = settings.path
        recording = Recording(path)
        if settings.channels not in (None, recording.channels):
            raise InputError(f"{path}: set channels to {recording.channels}, as in this recording")
        super().__init__("replay_source", recording.channels, settings.vector, has_input=False)
        self.channels, self.combiner_settings = recording.channels, recording.combiner_settings
        self._recording, self._settings = recording, settings
        self._dwells = self._read()

    def on_start(self) -> None:
        self._dwells = self._read()
        self._next = next(self._dwells, None)
        self._scan: tuple[int, int] | None = None
        self._origin: tuple[int, float] | None = None

    def on_stop(self) -> None:
        self._dwells.close()

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        produced = self.write_unsent(outputs)
        while self._next and produced < len(outputs[0]) and self._due(self._next[0], produced):
            dwell, samples = self._next
            ports = list(samples.T) if outputs[0].ndim == 1 else [samples]
            produced = self.write_dwells([dwell], ports, outputs, produced)
            self._next = next(self._dwells, None)
        if produced:
            return produced
        if self._next is None:
            return self.wind_down()
        time.sleep(PAUSE_S)
        return 0

    def _due(self, dwell: Dwell, produced: int) -> bool:
        setup = dwell.setup
        if (setup.run, setup.scan) != self._scan:
            # Messages have no back-pressure: views would pile up before a slow fusion sink.
            if self._scan and (produced or not self.owner.idle(self.chain()[1:])):
                return False
            self._scan = setup.run, setup.scan
        if not self._settings.real_time:
            return True
        stream_s = dwell.start / setup.sample_rate_hz
        if self._origin is None or self._origin[0] != setup.run:
            self._origin = setup.run, time.monotonic() - stream_s
        return time.monotonic() >= self._origin[1] + stream_s

    def _read(self) -> Generator[tuple[Dwell, Array], None, None]:
        recording = self._recording
        for lap in itertools.count() if self._settings.repeat else (0,):
            setup = None
            for dwell, samples in recording.dwells():
                if setup is None or not dwell.beam:
                    # A run of its own for each lap, so that the sinks begin a new scan.
                    setup = replace(dwell.setup, run=dwell.setup.run + lap)
                    setup.continuous |= self._settings.repeat
                yield replace(dwell, setup=setup), samples
            if setup is None:
                raise InputError(f"{recording.path}: this recording holds no whole dwell")
            if recording.cut_off and not lap:
                self.log.warning("%s is cut off; all that it holds was replayed", recording.path)
