"""The channel simulator source."""

import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from rulact.blocks.runtime import pmt_codec
from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.channel.array_model import ArrayModel
from rulact.channel.head import Head
from rulact.channel.sample_stream import SampleStream
from rulact.channel.scene import Scene
from rulact.commands import Command
from rulact.core import checks
from rulact.core.array.geometry import Array, unit_vector
from rulact.core.errors import InputError
from rulact.files.scene.file import scene_of
from rulact.settings.keywords import takes
from rulact.settings.simulator import SimulatorSettings

CHUNK_SAMPLES = 2**17


class channel_simulator(SafeBlock):
    """Stands in for radio, positioner and beamformer in a K-path channel.

    Connect its `command` and `reply` ports to the controller's. It then makes only the samples
    that the commands so far determine, so the same seed gives the same scan however threads are
    scheduled. With `reply` unconnected it runs freely.
    """

    @takes(SimulatorSettings)
    def __init__(self, settings: SimulatorSettings) -> None:
        scene = scene_of(settings.scene, settings.paths, settings.seed)
        scene = scene.at_carrier(settings.carrier_hz or None)
        stream = _stream_of(settings, scene, settings.snr_db)
        super().__init__("channel_simulator", outputs=(stream.channels, settings.vector))
        self._settings, self._stream = settings, stream
        self.sample_rate_hz = settings.sample_rate_hz
        self._real_time, self._due_s = settings.real_time, 0.0
        self.set_blkd_input_timer_value(5 if self._real_time else 50)
        self.listen("command", self._obey)
        self.add_output("reply")

    @property
    def scene(self) -> Scene:
        """The truth, to compare results with. It never goes downstream."""
        return self._stream.model.scene

    def set_snr_db(self, snr_db: float) -> None:
        self.scene.noise_power(snr_db)
        self._stream.snr_db = snr_db

    def set_path_direction(self, index: int, azimuth_deg: float, elevation_deg: float) -> None:
        """Move one path, counted from 0 in the scene's order, even while running."""
        directions = self.scene.directions.copy()
        directions[checks.whole("the path's index", index, 0, len(directions) - 1)] = unit_vector(
            checks.number("azimuth_deg", azimuth_deg),
            checks.number("elevation_deg", elevation_deg, -90, 90),
        )
        self._stream.model.scene = replace(self.scene, directions=directions)

    def on_start(self) -> None:
        self.discard("command")
        self._stream = _stream_of(self._settings, self.scene, self._stream.snr_db)

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        stream = self._stream
        count = min(len(outputs[0]), max(CHUNK_SAMPLES // stream.channels, 1))
        if self.has_listeners("reply"):
            count = min(count, stream.horizon - stream.position)
        if self._real_time:
            count = self._paced(count)
        if count <= 0:
            return 0
        samples = stream.read(count)
        ports = [samples.reshape(outputs[0][:count].shape)] if len(outputs) == 1 else samples.T
        for output, port in zip(outputs, ports, strict=True):
            output[:count] = port
        return count

    def _paced(self, count: int) -> int:
        now_s, rate = time.monotonic(), self.sample_rate_hz
        if now_s < self._due_s:
            return 0
        count = min(count, max(int(0.02 * rate), 1))
        self._due_s = max(self._due_s, now_s - 0.05) + max(count, 0) / rate
        return count

    def _obey(self, message: Any) -> None:
        given = pmt_codec.from_dict(message)
        defaults: dict[str, Any] = {"id": 0, "kind": "", "at_sample": 0, "hold_samples": 0}
        try:
            command = Command(**defaults | {"dwell_samples": self._stream.dwell_samples} | given)
        except TypeError:
            raise InputError(f"the simulator cannot obey a command of {sorted(given)}") from None
        if command.axis is not None:
            command.axis = np.asarray(command.axis, float) / np.linalg.norm(command.axis)
        reply = self._stream.obey(command)
        if reply is not None:
            self.publish("reply", pmt_codec.to_dict(asdict(reply)))


def _stream_of(settings: SimulatorSettings, scene: Scene, snr_db: float) -> SampleStream:
    errors = settings.impairments
    pattern = settings.element_pattern
    return SampleStream(
        ArrayModel(scene, settings.elements, settings.spacing, errors, pattern, settings.seed),
        digital=settings.receiver == "digital",
        reference=settings.reference,
        snr_db=snr_db,
        sample_rate_hz=settings.sample_rate_hz,
        tone_hz=settings.pilot_hz + settings.carrier_offset_hz,
        signal=settings.signal,
        slew_deg_s=settings.slew_deg_s,
        latency_s=settings.latency_s,
        head=Head(settings.offset_m, settings.polarization, scene.carrier_hz, pattern),
    )
