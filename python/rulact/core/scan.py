"""The scan: everything that was measured, and the one value passed on to synthesis."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rulact.core import checks, codebook
from rulact.core.errors import FusionError, InputError
from rulact.core.geometry import DEFAULT_SPACING, Array, checked_axes
from rulact.core.patterns import PATTERNS

MEASUREMENTS = ("samples", "beam_sums", "beam_powers")
PER_ORIENTATION = ("axes", *MEASUREMENTS, "centers", "boresights", "noise_power")


@dataclass(frozen=True, eq=False)
class Scan:
    """R orientations of a U-element line. The fields are the scan file's keys.

    Give `samples`, or a sweep: `elements`, `beam_steps` and one of `beam_sums` and
    `beam_powers`. `beam_weights` (B x U) are the weights really set, where they were not ideal.
    `noise_power` (R) is the noise variance per element in one integrated dwell, so a beam's sum
    has U times as much. A scan is checked on construction and cannot be changed.
    """

    axes: Array
    spacing: float = DEFAULT_SPACING
    samples: Array | None = None
    elements: int = 0
    beam_steps: Array | None = None
    beam_sums: Array | None = None
    beam_powers: Array | None = None
    beam_weights: Array | None = None
    centers: Array | None = None
    phase_locked: bool = True
    noise_power: Array | None = None
    element_pattern: str = "isotropic"
    boresights: Array | None = None
    metadata: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._set("axes", checked_axes(self.axes))
        self._set("spacing", checks.positive("spacing", self.spacing, checks.MAX_SPACING))
        self._set("phase_locked", bool(self.phase_locked))
        self._check_measurement()
        self._check_array("centers", float, (self.orientations, 3))
        if self.noise_power is not None and np.ndim(self.noise_power) == 0:
            self._set("noise_power", np.full(self.orientations, self.noise_power))
        self._check_array("noise_power", float, (self.orientations,))
        for name in ("beam_powers", "noise_power"):
            if getattr(self, name) is not None and np.any(getattr(self, name) < 0):
                raise InputError(f"{name} has negative values: give linear power, not dB")
        checks.choice("element_pattern", self.element_pattern, PATTERNS)
        if self.boresights is not None:
            self._set("boresights", checked_axes(self.boresights, "boresights"))
            self._check_array("boresights", float, (self.orientations, 3))
        elif self.element_pattern == "patch":
            raise InputError("patch elements need boresights: one direction per orientation")

    @property
    def orientations(self) -> int:
        return len(self.axes)

    @property
    def power_only(self) -> bool:
        return self.beam_powers is not None

    @cached_property
    def concentric(self) -> bool:
        """Whether all lines share one centre."""
        return self.centers is None or bool(np.ptp(self.centers, axis=0).max() < 1e-6)

    @cached_property
    def element_samples(self) -> Array:
        """R x U complex samples, measured or solved from the beam sums."""
        if self.samples is not None:
            return self.samples
        if self.beam_sums is None or self.beam_steps is None:
            raise FusionError("this scan holds beam powers only, so it has no element samples")
        return codebook.samples_from_sums(
            self.beam_sums, self.beam_steps, self.elements, self.beam_weights
        )

    @cached_property
    def pattern_lags(self) -> Array:
        """R x (2U-1) coefficients of each orientation's power pattern; any scan has them."""
        if self.beam_powers is None or self.beam_steps is None:
            return codebook.autocorrelation(self.element_samples)
        return codebook.lags_from_powers(
            self.beam_powers, self.beam_steps, self.elements, self.beam_weights
        )

    def select(self, orientations: slice | list[int]) -> "Scan":
        """The scan of some orientations only."""
        arrays = {name: getattr(self, name) for name in PER_ORIENTATION}
        return replace(self, **{k: v[orientations] for k, v in arrays.items() if v is not None})

    def _check_measurement(self) -> None:
        given = [name for name in MEASUREMENTS if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError(
                "a scan needs exactly one of samples, beam_sums and beam_powers; "
                f"this one has {' and '.join(given) or 'none'}"
            )
        if self.samples is not None:
            self._check_array("samples", complex, (self.orientations, self.elements or None))
            count = self.samples.shape[1]
            self._set("elements", checks.whole("elements", count, 2, checks.MAX_ELEMENTS))
            return
        if self.beam_steps is None or not self.elements:
            raise InputError(f"{given[0]} needs elements and beam_steps beside it")
        self._set("elements", checks.whole("elements", self.elements, 2, checks.MAX_ELEMENTS))
        self._check_array("beam_steps", float, (None,))
        beams = checks.whole("the number of beams", len(self.beam_steps), 1, checks.MAX_BEAMS)
        self._check_array("beam_sums", complex, (self.orientations, beams))
        self._check_array("beam_powers", float, (self.orientations, beams))
        self._check_array("beam_weights", complex, (beams, self.elements))

    def _check_array(self, name: str, kind: type, shape: tuple[int | None, ...]) -> None:
        value = getattr(self, name)
        if value is None:
            return
        try:
            if kind is float and np.iscomplexobj(value):
                raise TypeError
            array: Array = np.array(value, dtype=kind, ndmin=len(shape))
        except (TypeError, ValueError):
            words = "real numbers" if kind is float else "numbers"
            raise InputError(f"{name} must be a rectangular array of {words}") from None
        pairs = zip(shape, array.shape, strict=False)
        if array.ndim != len(shape) or any(want not in (None, got) for want, got in pairs):
            wanted = " x ".join("any" if size is None else str(size) for size in shape)
            raise InputError(
                f"{name} has shape {' x '.join(map(str, array.shape))}, but a scan of "
                f"{self.orientations} axes needs {wanted}"
            )
        if not np.isfinite(array).all():
            place = [int(index) for index in np.argwhere(~np.isfinite(array))[0]]
            raise InputError(f"{name}{place} is NaN or infinite: measure it again or drop its row")
        if np.abs(array).max(initial=0) > checks.MAX_MAGNITUDE:
            raise InputError(f"{name} has values above {checks.MAX_MAGNITUDE:g}: check its units")
        self._set(name, array)

    def _set(self, name: str, value: Any) -> None:
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        object.__setattr__(self, name, value)
