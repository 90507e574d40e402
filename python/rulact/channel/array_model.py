"""The simulator's array response: what a U-element line with errors receives from K paths.

    samples = P diag(g) C W a + leak

a (K) is what an element at the origin receives of each path: its pattern times the path's gain,
or times the path's field along the element's polarisation. W (U x K) has the scene's waves at the
elements' true positions. C (U x U) is the mutual coupling, g (U) the elements' complex gains, and
P the permutation of swapped cables. Over a band, only W changes with frequency.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rulact.channel.head import turned
from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.array.geometry import Array, element_indices, normalized, tangent_basis
from rulact.core.array.mounting import Pose, head_frames
from rulact.core.array.patterns import PATTERNS, element_gain
from rulact.core.errors import InputError

BLOCK_ENTRIES = 2**20  # elements x paths held at once


@dataclass(frozen=True)
class Impairments:
    """Errors are rms. `pointing_error_deg` is the whole angle between asked and true axis.

    The other fields are rig faults, which the simulated scan does not declare. `coupling_db` is
    the mutual coupling of neighbours, which falls as 1 / distance beyond them. `dead_elements`
    receive nothing, and the two `swapped_elements` have each other's cables; both count from 0.
    `leak_db` is transmitter leakage that bypasses the array, relative to the scene's power.
    `offset_error_wavelengths` (along the line, left, up) is added to the stated centres.
    """

    orientation_phase: bool = False
    phase_bits: int = 0
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    pointing_error_deg: float = 0.0
    coupling_db: float | None = None
    dead_elements: tuple[int, ...] = ()
    swapped_elements: tuple[int, ...] = ()
    leak_db: float | None = None
    offset_error_wavelengths: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        checks.whole("phase_bits", self.phase_bits, 0, 24)
        checks.number("gain_error_db", self.gain_error_db, 0, 40)
        checks.number("phase_error_deg", self.phase_error_deg, 0, 3600)
        checks.number("pointing_error_deg", self.pointing_error_deg, 0, 45)
        for name, highest in (("coupling_db", -3), ("leak_db", 60)):
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), -200, highest)
        if (error := self.offset_error_wavelengths) is not None:
            if np.shape(error) != (3,):
                raise InputError(f"offset_error_wavelengths must be three numbers, not {error!r}")
            lengths = tuple(checks.number("offset_error_wavelengths", n, -1e3, 1e3) for n in error)
            object.__setattr__(self, "offset_error_wavelengths", lengths)


class ArrayModel:
    """Draws an array's errors from a seed, and gives its noise-free samples in any pose.

    C, g and P are `coupling` (None for none), `element_gains` and `order`. `leak` has one value
    for each of U channels; a single-beam receiver gets the first.
    """

    def __init__(
        self,
        scene: Scene,
        elements: int,
        spacing: float,
        impairments: Impairments | None = None,
        element_pattern: str = "isotropic",
        seed: int = 0,
    ) -> None:
        self.scene = scene
        self.elements = checks.whole("elements", elements, 2, checks.MAX_ELEMENTS)
        self.spacing = checks.positive("spacing", spacing, checks.MAX_SPACING)
        self.impairments = errors = impairments or Impairments()
        self.element_pattern = checks.choice("element_pattern", element_pattern, PATTERNS)
        # Separate random streams, so that changing one option leaves the other draws alone.
        fixed, self._pose_rng, self.noise_rng, self.clock_rng = (
            np.random.default_rng([checks.whole("seed", seed), stream]) for stream in (1, 2, 3, 4)
        )
        gain_db, phase_deg = fixed.standard_normal((2, self.elements))
        self.element_gains = 10 ** (errors.gain_error_db * gain_db / 20) * np.exp(
            1j * np.radians(errors.phase_error_deg * phase_deg)
        )
        self.element_gains[self._indices("dead_elements")] = 0
        self.order, pair = np.arange(self.elements), self._indices("swapped_elements")
        if pair and (len(pair) != 2 or pair[0] == pair[1]):
            raise InputError(f"swapped_elements must be two different elements, not {pair}")
        self.order[pair] = pair[::-1]
        self._leak_phasors = np.exp(2j * np.pi * fixed.random(self.elements))
        self.coupling: Array | None = None
        if errors.coupling_db is not None:
            self.coupling = coupling_matrix(self.elements, self.spacing, errors.coupling_db)

    @property
    def leak(self) -> Array | None:
        level_db = self.impairments.leak_db
        if level_db is None:
            return None
        return self._leak_phasors * np.sqrt(self.scene.power) * 10 ** (level_db / 20)

    def arrive(self, asked: Pose) -> tuple[Pose, complex]:
        """Where the line really is, and the receiver's phase factor, after one more move."""
        tilt = self._pose_rng.standard_normal(2) * np.radians(self.impairments.pointing_error_deg)
        phase = np.exp(2j * np.pi * self._pose_rng.random())
        reached = normalized(asked.axis + tilt @ np.array(tangent_basis(asked.axis)) / np.sqrt(2))
        if (error := self.impairments.offset_error_wavelengths) is not None:
            shift = np.array(error) @ head_frames(asked.axis[None])[0]
            asked = replace(asked, center=shift if asked.center is None else asked.center + shift)
        return turned(asked, reached), complex(phase if self.impairments.orientation_phase else 1)

    def path_responses(self, place: Pose, scene: Scene | None = None) -> Array:
        """U x K: what each path alone gives at each channel, of its own scene or another."""
        scene = scene or self.scene
        return self._wired(self._waves(scene, place), self._gains(scene, place))

    def response(self, place: Pose) -> Array:
        """The U noise-free samples, without the leak. Large scenes are summed in batches."""
        count, batch = len(self.scene.gains), BLOCK_ENTRIES // self.elements
        if count <= batch:
            return self.path_responses(place).sum(axis=1)
        parts = (self.scene.select(slice(at, at + batch)) for at in range(0, count, batch))
        total = np.sum([self._summed(part, place) for part in parts], axis=0)
        return self._wired(total[:, None], np.ones(1))[:, 0]

    def arrivals(self, place: Pose, scene: Scene | None = None) -> tuple[Array, Array]:
        """U x K each: W diag(a) at the carrier, and each path's delay at each element in seconds.

        Both are at the elements themselves, before coupling and cables.
        """
        scene = scene or self.scene
        amplitudes = self._waves(scene, place) * self._gains(scene, place)
        return amplitudes, scene.delays_at(self._positions(place))

    def frequency_response(self, place: Pose, offsets_hz: Array) -> Array:
        """U x F noise-free samples, without the leak, at F offsets from the carrier."""
        coarse_hz, fine_hz = _factored(offsets_hz)
        batch = BLOCK_ENTRIES // max(self.elements, len(coarse_hz))
        total = np.zeros((self.elements, len(coarse_hz), len(fine_hz)), complex)
        for at in range(0, len(self.scene.gains), batch):
            amplitudes, delays_s = self.arrivals(place, self.scene.select(slice(at, at + batch)))
            for element in range(self.elements):
                coarse = np.exp(-2j * np.pi * np.outer(coarse_hz, delays_s[element]))
                fine = np.exp(-2j * np.pi * np.outer(delays_s[element], fine_hz))
                total[element] += (coarse * amplitudes[element]) @ fine
        return self._wired(total.reshape(self.elements, -1)[:, : len(offsets_hz)], np.ones(1))

    def _wired(self, waves: Array, gains: Array) -> Array:
        """U x K: P diag(g) C W diag(a)."""
        coupled = waves if self.coupling is None else self.coupling @ waves
        return (self.element_gains[:, None] * coupled * gains)[self.order]

    def _gains(self, scene: Scene, place: Pose) -> Array:
        """K: a, what an element at the origin receives of each path."""
        pattern, axes = self.element_pattern, place.axis[None]
        facing = default_boresights(axes) if place.boresight is None else place.boresight[None]
        wires = None if place.polarization is None else place.polarization[None]
        gains = scene.gains if wires is None else scene.field_vectors @ wires[0]
        return gains * element_gain(pattern, scene.directions, axes, facing, wires)

    def _waves(self, scene: Scene, place: Pose) -> Array:
        """U x K: W."""
        return scene.waves(self._positions(place))

    def _positions(self, place: Pose) -> Array:
        line = np.outer(element_indices(self.elements) * self.spacing, place.axis)
        return line if place.center is None else line + place.center

    def _summed(self, scene: Scene, place: Pose) -> Array:
        """U: W a."""
        gains = self._gains(scene, place)[0]
        if scene.ranges_wavelengths is not None:
            return self._waves(scene, place) @ gains
        # A plane wave along the line is a coarse factor times a fine one: 2 sqrt(U) exponentials.
        side = math.isqrt(self.elements - 1) + 1
        steps = np.outer(np.arange(side) * self.spacing, place.axis)
        first = element_indices(self.elements)[0] * self.spacing * place.axis
        coarse = side * steps + (first if place.center is None else first + place.center)
        return ((scene.waves(coarse) * gains) @ scene.waves(steps).T).ravel()[: self.elements]

    def _indices(self, name: str) -> list[int]:
        listed = np.ravel(getattr(self.impairments, name)).tolist()
        return [checks.whole(name, index, 0, self.elements - 1) for index in listed]


def _factored(offsets_hz: Array) -> tuple[Array, Array]:
    """Coarse and fine steps whose sums are the offsets. An even sweep needs 2 sqrt(F) of them."""
    side = math.isqrt(len(offsets_hz))
    coarse_hz, fine_hz = offsets_hz[::side], offsets_hz[:side] - offsets_hz[0]
    sums_hz = np.add.outer(coarse_hz, fine_hz).ravel()[: len(offsets_hz)]
    is_even = np.abs(sums_hz - offsets_hz).max() < 1e-3
    return (coarse_hz, fine_hz) if is_even else (offsets_hz, np.zeros(1))


def coupling_matrix(elements: int, spacing: float, neighbour_db: float) -> Array:
    """U x U: 1 on the diagonal, and -c exp(-j 2 pi n spacing) / n between elements n apart."""
    apart = np.arange(1, elements)
    row = np.r_[1, -(10 ** (neighbour_db / 20)) * np.exp(-2j * np.pi * spacing * apart) / apart]
    return row[np.abs(np.subtract.outer(np.arange(elements), np.arange(elements)))]


def default_boresights(axes: Array) -> Array:
    """Where simulated patches face unless told: across the axis, level, to its left."""
    return tangent_basis(axes)[0]
