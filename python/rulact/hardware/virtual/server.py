"""The virtual rig's servers, and the rig file that matches them."""

import json
import time
from collections.abc import Collection
from contextlib import ExitStack
from threading import Event
from typing import Any, Self

import zmq

from rulact.channel.scene import Scene
from rulact.core.errors import RigError
from rulact.hardware.hamlib import LinkError, RefusedError, RotctldLink
from rulact.hardware.travel import Travel
from rulact.hardware.virtual.dummy_rotator import HOST, DummyRotator, free_port
from rulact.hardware.virtual.iio_server import IioServer, PhaserBoard
from rulact.hardware.virtual.radio import (
    DWELL_SAMPLES,
    PILOT_HZ,
    SAMPLE_RATE_HZ,
    VirtualRadio,
    VirtualSettings,
)
from rulact.hardware.virtual.serial_head import GS232B, GS232B_AZIMUTH_ONLY, SerialHead

TICK_S = 0.025
POSE_TIMEOUT_S = 1.0
LATENCY_MARGIN_S = 0.02
TURNTABLE_SPEED_DEG_S = 60.0


class VirtualRig:
    """A context that serves rotctld on `port`, samples on the next and IIO on the one after.

    Port 0 takes free ones. With `rotctld`, a (host, port), it follows that one and starts none.
    Otherwise the rotator is Hamlib's dummy or, for a turntable or with `speed_deg_s`, an emulated
    head behind Hamlib's GS-232B back end.
    """

    def __init__(
        self,
        settings: VirtualSettings,
        scene: Scene,
        port: int = 0,
        rotctld: tuple[str, int] | None = None,
        speed_deg_s: float | None = None,
    ) -> None:
        self.settings, self._port, self.rotctld = settings, port, rotctld
        self.radio = VirtualRadio(settings, scene, time.monotonic())
        self._head, self._turntable = settings.head, settings.tilt_deg is not None
        self._speed_deg_s = speed_deg_s
        if speed_deg_s is None and self._turntable and rotctld is None:
            self._speed_deg_s = TURNTABLE_SPEED_DEG_S
        self._serial: SerialHead | None = None
        self.streaming = True
        self.rotator: DummyRotator | None = None
        self.iio_uri: str | None = None
        self._next_poll_s = 0.0

    def __enter__(self) -> Self:
        stream_port, iio_port = (self._port and free_port(self._port + n) for n in (1, 2))
        with ExitStack() as stack:
            if self.rotctld is None:
                self.rotator = self._start_rotator(stack)
                stack.callback(self.rotator.close)
                self.rotctld = HOST, self.rotator.port
            self._link = RotctldLink(*self.rotctld, POSE_TIMEOUT_S)
            stack.callback(self._link.close)
            self._limits = self._read_limits()
            self._socket = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.PUB))
            self._socket.linger = 0
            self._socket.bind(f"tcp://{HOST}:{stream_port or '*'}")
            self.stream_address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
            if not self.settings.digital:
                board = PhaserBoard(lambda beam: self.radio.note_weights(beam, time.monotonic()))
                server = IioServer(board, iio_port)
                stack.callback(server.close)
                self.iio_uri = server.uri
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def serve(self, stop: Event) -> None:
        while not stop.wait(TICK_S):
            now_s = time.monotonic()
            self._follow_rotator(now_s)
            while (samples := self.radio.read(now_s)) is not None:
                if self.streaming:
                    self._socket.send(samples.tobytes())

    def rig_text(self, unstated: Collection[str] = ()) -> str:
        """The rig file with which `scan` and `calibrate` use this rig, less the keys `unstated`."""
        settings = self.settings
        assert self.rotctld is not None
        power_only = settings.signal == "emitters" or (
            settings.signal == "any" and not settings.reference
        )
        pattern, polarization = settings.element_pattern, self._head.polarization
        analog = "analog-power" if power_only else "analog"
        sections: dict[str, dict[str, Any]] = {
            "array": {
                "receiver": "digital" if settings.digital else analog,
                "elements": settings.elements,
                "spacing": settings.spacing,
                "element_pattern": None if pattern == "isotropic" else pattern,
            },
            "signal": {
                "kind": settings.signal,
                "carrier_hz": settings.carrier_hz,
                "pilot_hz": PILOT_HZ,
                "phase_reference": "antenna" if settings.reference else "none",
            },
            "source": {
                "type": "zeromq",
                "address": self.stream_address,
                "sample_rate_hz": SAMPLE_RATE_HZ,
                "latency_s": round(settings.latency_s + LATENCY_MARGIN_S, 6),
            },
            "positioner": {
                "type": "rotctld",
                "host": self.rotctld[0],
                "port": self.rotctld[1],
                "mounting": settings.mounting,
                "tilt_deg": settings.tilt_deg,
                "offset_m": settings.offset_m,
                "polarization": settings.polarization or polarization,
                "azimuth_limits_deg": self._limits[0],
                "elevation_limits_deg": None if self._turntable else self._limits[1],
                "azimuth_speed_deg_s": self._speed_deg_s,
                "elevation_speed_deg_s": None if self._turntable else self._speed_deg_s,
            },
            "beamformer": {"type": "phaser", "uri": self.iio_uri} if self.iio_uri else {},
            "scan": {"orientations": 7, "dwell_samples": DWELL_SAMPLES},
        }
        flags = f"--kind {settings.kind}" + (" --turntable" if self._turntable else "")
        lines = [f"# The rig served by `gr-rulact virtual-rig {flags}`.", "format_version = 1"]
        for name, keys in sections.items():
            lines += ["", f"[{name}]"] if keys else []
            stated = [key for key in keys if keys[key] is not None and key not in unstated]
            lines += [f"{key} = {json.dumps(keys[key])}" for key in stated]
        return "\n".join(lines) + "\n"

    def _start_rotator(self, stack: ExitStack) -> DummyRotator:
        if self._speed_deg_s is None:
            return DummyRotator(self._port)
        self._serial = SerialHead(self._speed_deg_s)
        stack.callback(self._serial.close)
        model = GS232B_AZIMUTH_ONLY if self._turntable else GS232B
        return DummyRotator(self._port, "", model, ["-r", self._serial.device])

    def _read_limits(self) -> list:
        if self._serial:
            return [[0, 360], [0, 90]]
        try:
            travel = Travel.of(self._link.state(), self._link.position(), (0, 360))
            return travel.limits_deg.T.tolist()
        except (LinkError, RefusedError) as error:
            raise RigError(
                "rotctld at {}:{} does not answer ({}): start it, or leave --rotctld out".format(
                    *self.rotctld or (), error
                )
            ) from None

    def _follow_rotator(self, now_s: float) -> None:
        if now_s < self._next_poll_s:
            return
        try:
            azimuth, elevation = (self._serial or self._link).position()
            pose = self._head.pose_at((azimuth, 0 if self._turntable else elevation))
            self.radio.note_pose(pose, now_s)
        except (LinkError, RefusedError):
            # The array stays where it was. A silent rotctld must not hold the stream up for long.
            self._next_poll_s = 2 * time.monotonic() - now_s
