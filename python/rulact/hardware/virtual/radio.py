"""The virtual rig's antennas and radio: what is received, sample by sample, on the wall clock."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rulact.channel.array_model import ArrayModel, Impairments
from rulact.channel.head import polarization_of
from rulact.channel.sample_stream import SampleStream
from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.array.geometry import Array, unit_vector
from rulact.core.array.mounting import Mounting, Pose
from rulact.core.errors import InputError
from rulact.hardware import phaser

KINDS = ("phaser", "digital")
SAMPLE_RATE_HZ = 100e3
PILOT_HZ = 10e3
DWELL_SAMPLES = 1024
LEVEL = 0.02  # an element's rms, so that the sum of eight stays clear of full scale
MAX_READ_SAMPLES = 8192
INTERFERER_HZ = 14e3
_INTERFERER = Scene(unit_vector(-110, 15), np.ones(1))


@dataclass(frozen=True)
class VirtualSettings:
    """`elements` of 0 means 8 for the Phaser and 5 for the digital rig. Errors are rms.

    `spacing_error` is the share by which the true spacing exceeds the stated one. `interferer_db`
    is another carrier's level against the scene's power. `Impairments` and `Mounting` explain the
    rest.
    """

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
    polarization: Any = None
    offset_m: Any = None
    tilt_deg: float | None = None
    element_pattern: str = "isotropic"
    coupling_db: float | None = None
    swapped: tuple[int, ...] = ()
    spacing_error: float = 0.0
    leak_db: float | None = None
    interferer_db: float | None = None

    def __post_init__(self) -> None:
        checks.choice("kind", self.kind, KINDS)
        count = self.elements or (5 if self.digital else phaser.ELEMENTS)
        object.__setattr__(self, "elements", checks.whole("elements", count, 2, 64))
        if not self.digital and count != phaser.ELEMENTS:
            raise InputError("a Phaser has 8 elements; for another number use the digital rig")
        checks.number("the latency", self.latency_s, 0, 10)
        checks.number("the carrier offset", self.offset_hz, -0.7 * PILOT_HZ, 0.7 * PILOT_HZ)
        checks.number("the spacing's error", self.spacing_error, -0.9, 9)
        if self.interferer_db is not None:
            checks.number("the interferer's level", self.interferer_db, -100, 20)

    @property
    def head(self) -> Mounting:
        return Mounting(
            self.mounting,
            polarization=polarization_of(self.element_pattern, self.polarization),
            offset_m=self.offset_m,
            tilt_deg=self.tilt_deg,
        )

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

    def path_responses(self, place: Pose, scene: Scene | None = None) -> Array:
        if self.splitter:
            return self.element_gains[self.order, None] * np.sqrt(self.scene.power)
        return super().path_responses(place, scene)


class VirtualRadio:
    """Sample n is taken at `start_s` + n / rate, and can be read one latency later.

    Poses and weights are time-stamped, so the samples do not depend on when they are read.
    """

    def __init__(self, settings: VirtualSettings, scene: Scene, start_s: float) -> None:
        self._settings, self._start_s = settings, start_s
        errors = Impairments(
            gain_error_db=settings.gain_error_db,
            phase_error_deg=settings.phase_error_deg,
            coupling_db=settings.coupling_db,
            dead_elements=settings.dead,
            swapped_elements=settings.swapped,
            leak_db=settings.leak_db if settings.digital else None,
        )
        self._array = array = _SwitchedArray(
            scene.at_carrier(settings.carrier_hz),
            settings.elements,
            settings.spacing * (1 + settings.spacing_error),
            errors,
            settings.element_pattern,
            settings.seed,
        )
        if settings.random_phases:
            turns = np.random.default_rng([settings.seed, 4]).random(settings.elements)
            array.element_gains = array.element_gains * np.exp(2j * np.pi * turns)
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
        self._pose = Pose(np.array([1.0, 0.0, 0.0]))
        self._poses: deque[tuple[int, Pose]] = deque()
        self._beams: deque[tuple[int, Array]] = deque()

    @property
    def element_gains(self) -> Array:
        return self._array.element_gains

    def listen_to(self, scene: Scene | None) -> None:
        """Another scene, or with None the splitter."""
        self._array.splitter = scene is None
        self._array.scene = (scene or self._array.scene).at_carrier(self._settings.carrier_hz)

    def note_pose(self, pose: Pose, time_s: float) -> None:
        """The pose read at `time_s`, which stands for all samples since the last reading."""
        axis = -pose.axis if self._settings.reversed_order else pose.axis
        center = pose.center_at(self._settings.carrier_hz)
        self._poses.append((self._index(time_s), replace(pose, axis=axis, center=center)))

    def note_weights(self, weights: Array, time_s: float) -> None:
        self._beams.append((self._index(time_s), weights))

    def read(self, now_s: float) -> Array | None:
        """The next N x channels samples that are due, if any."""
        first = self._stream.position
        end = min(self._index(now_s - self._settings.latency_s), first + MAX_READ_SAMPLES)
        if end <= first:
            return None
        while len(self._poses) > 1 and self._poses[0][0] <= first:
            self._poses.popleft()
        while self._beams and self._beams[0][0] <= first:
            self._weights = self._beams.popleft()[1]
        for changes in (self._poses, self._beams):
            if changes and changes[0][0] > first:
                end = min(end, changes[0][0])
        if self._poses:
            self._pose = self._poses[0][1]
        self._stream.set_state(axis=self._pose)
        scene = self._array.scene
        power = scene.power + scene.noise_power(self._settings.snr_db) * DWELL_SAMPLES
        scale, settings = LEVEL / np.sqrt(power), self._settings
        samples = self._stream.read(end - first) * scale

        def tone(frequency_hz: float, level_db: float | None) -> Array:
            cycles = np.arange(first, end) * (frequency_hz / SAMPLE_RATE_HZ)
            amplitude = (
                0.0 if level_db is None else scale * np.sqrt(scene.power * 10 ** (level_db / 10))
            )
            return amplitude * np.exp(2j * np.pi * cycles)

        if settings.interferer_db is not None and not self._array.splitter:
            gains = self._array.path_responses(self._pose, _INTERFERER)[:, 0]
            gains = np.append(gains, 1) if settings.reference else gains
            samples += np.outer(tone(INTERFERER_HZ, settings.interferer_db), gains)
        if not settings.digital:
            samples = self._mixed(samples, tone(PILOT_HZ + settings.offset_hz, settings.leak_db))
        return samples.astype(np.complex64)

    def _mixed(self, samples: Array, leak: Array) -> Array:
        """The Phaser's outputs: sums of elements 5-8 and 1-4, conjugated by its high-side LO."""
        weighted = samples[:, : phaser.ELEMENTS] * self._weights
        halves = weighted[:, 4:].sum(axis=1) + leak, weighted[:, :4].sum(axis=1)
        return np.column_stack([*halves, samples[:, phaser.ELEMENTS :]]).conj()

    def _index(self, time_s: float) -> int:
        return int((time_s - self._start_s) * SAMPLE_RATE_HZ)
