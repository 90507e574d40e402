"""The virtual rig's antennas and radio: what is received, sample by sample, on the wall clock."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from rulact.channel.array_model import ArrayModel, Impairments
from rulact.channel.sample_stream import SampleStream
from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.geometry import Array
from rulact.hardware import phaser

KINDS = ("phaser", "digital")
SAMPLE_RATE_HZ = 100e3
PILOT_HZ = 10e3
DWELL_SAMPLES = 1024
LEVEL = 0.02  # an element's rms, so that the sum of eight stays clear of full scale
MAX_READ_SAMPLES = 8192


@dataclass(frozen=True)
class VirtualSettings:
    """`elements` of 0 means 8 for the Phaser and 5 for the digital rig. Errors are rms."""

    kind: str = "phaser"
    elements: int = 0
    snr_db: float = 25.0
    latency_s: float = 0.05
    offset_hz: float = 1e3
    signal: str = "pilot"
    reference: bool = False
    mounting: str = "along"
    random_phases: bool = False
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    dead: tuple[int, ...] = ()
    reversed_order: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        checks.choice("kind", self.kind, KINDS)
        count = self.elements or (5 if self.digital else phaser.ELEMENTS)
        object.__setattr__(self, "elements", checks.whole("elements", count, 2, 64))
        if not self.digital and count != phaser.ELEMENTS:
            raise InputError("a Phaser has 8 elements; for another number use the digital rig")
        checks.number("the latency", self.latency_s, 0, 10)
        checks.number("the carrier offset", self.offset_hz, -0.7 * PILOT_HZ, 0.7 * PILOT_HZ)
        for index in self.dead:
            checks.whole("a dead element", index, 0, count - 1)

    @property
    def digital(self) -> bool:
        return self.kind == "digital"

    @property
    def carrier_hz(self) -> float:
        return 868e6 if self.digital else 10.525e9

    @property
    def spacing(self) -> float:
        return 0.47 if self.digital else 0.4915  # the Phaser's 14 mm


class _SwitchedArray(ArrayModel):
    """An array whose inputs can be moved from the antennas to a splitter."""

    splitter = False

    def path_responses(self, axis: Array, boresight: Array | None = None) -> Array:
        if self.splitter:
            return self.element_gains[:, None] * np.sqrt(self.scene.power)
        return super().path_responses(axis, boresight)


class VirtualRadio:
    """Sample n is taken at `start_s` + n / rate, and can be read one latency later.

    Poses and weights come with their times, so a late reader changes no sample.
    """

    def __init__(self, settings: VirtualSettings, scene: Scene, start_s: float) -> None:
        self._settings, self._start_s = settings, start_s
        errors = Impairments(
            gain_error_db=settings.gain_error_db, phase_error_deg=settings.phase_error_deg
        )
        self._array = array = _SwitchedArray(
            scene, settings.elements, settings.spacing, errors, seed=settings.seed
        )
        if settings.random_phases:
            turns = np.random.default_rng([settings.seed, 4]).random(settings.elements)
            array.element_gains = array.element_gains * np.exp(2j * np.pi * turns)
        array.element_gains[list(settings.dead)] = 0
        self._stream = SampleStream(
            array,
            digital=True,
            reference=settings.reference,
            snr_db=settings.snr_db,
            sample_rate_hz=SAMPLE_RATE_HZ,
            tone_hz=PILOT_HZ + settings.offset_hz,
            signal=settings.signal,
        )
        self._stream.dwell_samples = DWELL_SAMPLES
        self._weights = np.zeros(settings.elements, complex)
        self._axes: deque[tuple[int, Array]] = deque()
        self._beams: deque[tuple[int, Array]] = deque()

    @property
    def element_gains(self) -> Array:
        return self._array.element_gains

    def listen_to(self, scene: Scene | None) -> None:
        """Another scene, or with None the splitter."""
        self._array.splitter = scene is None
        self._array.scene = scene or self._array.scene

    def note_axis(self, axis: Array, time_s: float) -> None:
        """The axis read at `time_s`, which stands for all samples since the last reading."""
        self._axes.append((self._index(time_s), -axis if self._settings.reversed_order else axis))

    def note_weights(self, weights: Array, time_s: float) -> None:
        self._beams.append((self._index(time_s), weights))

    def read(self, now_s: float) -> Array | None:
        """The next N x channels samples that are due, if any."""
        first = self._stream.position
        end = min(self._index(now_s - self._settings.latency_s), first + MAX_READ_SAMPLES)
        if end <= first:
            return None
        while len(self._axes) > 1 and self._axes[0][0] <= first:
            self._axes.popleft()
        while self._beams and self._beams[0][0] <= first:
            self._weights = self._beams.popleft()[1]
        for changes in (self._axes, self._beams):
            if changes and changes[0][0] > first:
                end = min(end, changes[0][0])
        if self._axes:
            self._stream.set_state(axis=self._axes[0][1])
        scene = self._array.scene
        power = scene.power + scene.noise_power(self._settings.snr_db) * DWELL_SAMPLES
        samples = self._stream.read(end - first) * (LEVEL / np.sqrt(power))
        return (samples if self._settings.digital else self._mixed(samples)).astype(np.complex64)

    def _mixed(self, samples: Array) -> Array:
        """As the board gives them: elements 5-8, then 1-4, mirrored by the oscillator above."""
        weighted = samples[:, : phaser.ELEMENTS] * self._weights
        halves = weighted[:, 4:].sum(axis=1), weighted[:, :4].sum(axis=1)
        return np.column_stack([*halves, samples[:, phaser.ELEMENTS :]]).conj()

    def _index(self, time_s: float) -> int:
        return int((time_s - self._start_s) * SAMPLE_RATE_HZ)
