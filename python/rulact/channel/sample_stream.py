"""A simulated rig's sample stream. Time is its sample count, so a seed makes it repeatable."""

from collections import deque

import numpy as np

from rulact.channel.array_model import ArrayModel, default_boresights
from rulact.channel.head import Head
from rulact.commands import Command, Reply
from rulact.core import checks
from rulact.core.array import codebook
from rulact.core.array.geometry import Array, separation_deg, tangent_basis
from rulact.core.array.mounting import Pose
from rulact.core.errors import InputError

SIGNALS = ("pilot", "any", "emitters")
MOTION_STEP_DEG = 1.0
MOTION_ENTRIES = 2**17  # elements x paths worked out per degree; larger scenes take longer steps
MAX_EMITTERS = 512  # more are drawn as the channels' principal components


class SampleStream:
    """The receiver's channels: U of them if `digital`, else one beam; then any reference antenna.

    The signal is a tone at `tone_hz` ("pilot"), one noise-like emitter ("any"), or one such
    emitter per path ("emitters"). Whatever a command changes shows `latency_s` late.
    """

    def __init__(
        self,
        model: ArrayModel,
        *,
        digital: bool,
        reference: bool = False,
        snr_db: float = 20.0,
        sample_rate_hz: float = 100e3,
        tone_hz: float = 10e3,
        signal: str = "pilot",
        slew_deg_s: float = 600.0,
        latency_s: float = 0.002,
        head: Head | None = None,
    ) -> None:
        self._head = head or Head(element_pattern=model.element_pattern)
        self.model, self.digital, self.reference = model, digital, reference
        self.channels = (model.elements if digital else 1) + int(reference)
        self.snr_db = snr_db
        model.scene.noise_power(snr_db)
        self.sample_rate_hz = rate = checks.positive("sample_rate_hz", sample_rate_hz)
        self._cycles = checks.number("the tone's frequency", tone_hz, -rate / 2, rate / 2) / rate
        self._signal = checks.choice("signal", signal, SIGNALS)
        self._samples_per_deg = rate / checks.positive("slew_deg_s", slew_deg_s)
        self._latency = round(checks.number("latency_s", latency_s, 0, 60) * rate)
        self._signal_rng = np.random.default_rng(model.noise_rng.integers(2**63))
        self.dwell_samples = 1024
        self.position = 0
        self.horizon = 0
        self._last_target = np.array([1.0, 0.0, 0.0])
        self._place = self._head.place(self._last_target)
        self._phase = 1 + 0j
        self._weights = np.ones(model.elements, complex)
        self._scene = model.scene
        self._responses: Array | None = None
        self._poses: deque[tuple[int, Pose, complex]] = deque()
        self._beams: deque[tuple[int, Array]] = deque()

    def obey(self, command: Command) -> Reply | None:
        """Schedule a command. `horizon` becomes the first sample that the next one can affect."""
        # Samples up to one latency ahead may have been read already: no command affects them.
        done = max(command.at_sample, self.position - self._latency)
        self.dwell_samples = command.dwell_samples
        reply = None
        if command.axis is not None:
            asked = self._head.place(command.axis)
            done = self._schedule_move(asked, done)
            reply = Reply(command.id, done, phase_lost=self.model.impairments.orientation_phase)
            reply.element_pattern = self.model.element_pattern
            reply.center = asked.center
            reply.polarization = asked.polarization
            if reply.element_pattern == "patch":
                reply.boresight = default_boresights(command.axis)
        elif command.weights is not None:
            if len(command.weights) != self.model.elements:
                raise InputError(
                    f"the controller steers {len(command.weights)} elements and the simulator has "
                    f"{self.model.elements}; give both the same number"
                )
            bits = self.model.impairments.phase_bits
            weights = codebook.quantized(command.weights, bits)
            self._beams.append((done + self._latency, weights))
            reply = Reply(command.id, done, weights=weights if bits else None)
        self.horizon = max(self.horizon, done + command.hold_samples + self._latency)
        return reply

    def set_state(self, axis: Array | Pose | None = None, weights: Array | None = None) -> None:
        """Take an axis or weights from the next sample on, for a rig steered from outside."""
        if axis is not None:
            self._place = axis if isinstance(axis, Pose) else self._head.place(axis)
            self._responses = None
        if weights is not None:
            self._weights = weights

    def read(self, count: int) -> Array:
        """The next `count` samples, as count x channels complex64."""
        samples = np.empty((count, self.channels), np.complex64)
        first, end = self.position, self.position + count
        while self.position < end:
            while self._poses and self._poses[0][0] <= self.position:
                _, place, self._phase = self._poses.popleft()
                self.set_state(axis=place)
            while self._beams and self._beams[0][0] <= self.position:
                self.set_state(weights=self._beams.popleft()[1])
            stop = min([end, *(queue[0][0] for queue in (self._poses, self._beams) if queue)])
            self._fill(samples[self.position - first : stop - first])
            self.position = stop
        return samples

    def _schedule_move(self, asked: Pose, start: int) -> int:
        reached, phase = self.model.arrive(asked)
        origin, self._last_target = self._last_target, reached.axis
        angle_deg = float(separation_deg(origin, self._last_target))
        side = self._last_target - origin * (origin @ self._last_target)
        length = np.linalg.norm(side)
        side = side / length if length > 1e-9 else tangent_basis(origin)[0]
        entries = self.model.elements * len(self.model.scene.gains)
        step_deg = MOTION_STEP_DEG * max(entries / MOTION_ENTRIES, 1)
        for turned_deg in np.arange(MOTION_STEP_DEG, angle_deg, step_deg):
            turn = np.radians(turned_deg)
            when = start + self._latency + round(turned_deg * self._samples_per_deg)
            passing = self._head.place(origin * np.cos(turn) + side * np.sin(turn))
            self._poses.append((when, passing, phase))
        arrival = start + round(angle_deg * self._samples_per_deg)
        self._poses.append((arrival + self._latency, reached, phase))
        return arrival

    def _source_responses(self) -> Array:
        """(U + 1) x S: each independent signal at the elements, then at the reference antenna."""
        model = self.model
        if self._signal != "emitters":
            received = model.response(self._place)[:, None]
        else:
            checks.whole(
                "elements x emitters",
                model.elements * len(model.scene.gains),
                1,
                checks.MAX_MATRIX_ENTRIES,
            )
            received = model.path_responses(self._place)
        sources = received.shape[1]
        responses = np.vstack([received, np.full(sources, np.sqrt(model.scene.power / sources))])
        if sources <= max(MAX_EMITTERS, len(responses)):
            return responses
        powers, components = np.linalg.eigh(responses @ responses.conj().T)
        return components * np.sqrt(np.maximum(powers, 0))

    def _fill(self, out: Array) -> None:
        scene, responses = self.model.scene, self._responses
        if responses is None or scene is not self._scene:
            self._scene = scene
            responses = self._responses = self._source_responses()
        received = responses[:-1]
        gains = self._phase * (received if self.digital else self._weights[None] @ received)
        if (leak := self.model.leak) is not None:
            gains[:, 0] += leak[: len(gains)]
        # The SNR holds after a dwell is integrated, and a beam adds up its elements' noise.
        noise = np.full(self.channels, scene.noise_power(self.snr_db) * self.dwell_samples)
        if not self.digital:
            noise[0] *= np.sum(np.abs(self._weights) ** 2)
        sources = gains.shape[1]
        if self.reference:
            gains = np.vstack([gains, responses[-1]])

        parts = out.view(np.float32)
        self.model.noise_rng.standard_normal(dtype=np.float32, out=parts)
        parts *= np.repeat(np.sqrt(noise / 2), 2).astype(np.float32)
        cycles = (np.arange(self.position, self.position + len(out)) * self._cycles)[:, None]
        if self._signal != "pilot":
            cycles = cycles + self._signal_rng.random((len(out), sources))
        waves = np.exp(2j * np.pi * cycles)
        out += waves * gains.T if sources == 1 else waves @ gains.T
