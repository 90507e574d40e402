"""An imperfect array in a scene: the truth behind every simulated measurement."""

from dataclasses import dataclass

import numpy as np

from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.geometry import Array, element_indices, normalized, tangent_basis
from rulact.core.patterns import PATTERNS, element_gain


@dataclass(frozen=True)
class Impairments:
    """Errors are rms. `pointing_error_deg` is the whole angle between asked and true axis."""

    orientation_phase: bool = False
    phase_bits: int = 0
    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    pointing_error_deg: float = 0.0

    def __post_init__(self) -> None:
        checks.whole("phase_bits", self.phase_bits, 0, 24)
        checks.number("gain_error_db", self.gain_error_db, 0, 40)
        checks.number("phase_error_deg", self.phase_error_deg, 0, 3600)
        checks.number("pointing_error_deg", self.pointing_error_deg, 0, 45)


class ArrayModel:
    """Draws an array's errors from a seed, and gives what its elements see."""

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
        # Streams apart from the scene's and from each other, so one option never shifts another.
        fixed, self._pose_rng, self.noise_rng = (
            np.random.default_rng([checks.whole("seed", seed), stream]) for stream in (1, 2, 3)
        )
        gain_db, phase_deg = fixed.standard_normal((2, self.elements))
        self.element_gains = 10 ** (errors.gain_error_db * gain_db / 20) * np.exp(
            1j * np.radians(errors.phase_error_deg * phase_deg)
        )

    def arrive(self, axis: Array) -> tuple[Array, complex]:
        """The true axis and the receiver's phase factor after one more move to `axis`."""
        tilt = self._pose_rng.standard_normal(2) * np.radians(self.impairments.pointing_error_deg)
        phase = 2 * np.pi * self._pose_rng.random() * self.impairments.orientation_phase
        reached = normalized(axis + tilt @ np.array(tangent_basis(axis)) / np.sqrt(2))
        return reached, complex(np.exp(1j * phase))

    def path_responses(self, axis: Array, boresight: Array | None = None) -> Array:
        """U x K: what each path alone gives at each element."""
        scene = self.scene
        facing = None if boresight is None else boresight[None]
        gains = scene.gains * element_gain(
            self.element_pattern, scene.directions, axis[None], facing
        )
        steps = 2 * np.pi * self.spacing * (scene.directions @ axis)
        steering = np.exp(1j * np.outer(element_indices(self.elements), steps))
        return self.element_gains[:, None] * steering * gains

    def response(self, axis: Array, boresight: Array | None = None) -> Array:
        """The U noise-free element samples."""
        return self.path_responses(axis, boresight).sum(axis=1)
