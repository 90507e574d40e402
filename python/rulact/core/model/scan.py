"""The scan: everything that was measured, and the one value passed on to synthesis."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array import codebook
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import DEFAULT_SPACING, Array, checked_axes, wavelength_m
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import FusionError, InputError
from rulact.core.findings import Finding
from rulact.core.model.calibration import Calibration
from rulact.core.model.metadata import shown_fields, stated_fields
from rulact.core.model.receiver import Receiver

MEASUREMENTS = ("samples", "beam_sums", "beam_powers")
DELAY_REFERENCES = ("absolute", "common", "none")
PER_ORIENTATION = (
    *("axes", *MEASUREMENTS, "centers", "boresights", "noise_power"),
    *("polarizations", "missing", "covariances", "head_frames"),
)


@dataclass(frozen=True, eq=False)
class Scan:
    """R orientations of a U-element line. The fields are the scan file's keys.

    Give `samples`, or a sweep: `elements`, `beam_steps` and one of `beam_sums` and
    `beam_powers`. `beam_weights` (B x U) are the weights really set, where they were not ideal.
    `noise_power` (R) is the noise variance per element in one integrated dwell, so a beam's sum
    has U times as much. `centers` (R x 3, wavelengths) are the lines' middles, from where the
    axles cross, and `polarizations` (R x 3) the direction of the elements' electric field.

    `missing` (R x U, or R x B) marks values that were not measured, and `dead_elements` those
    elements that hear nothing; what either holds is kept, and never used. A scan of
    `independent_emitters` has beam powers, and may have the `covariances` (R x U x U) of its
    elements, each a mean over `snapshots` independent samples.

    A wideband scan has F `frequencies_hz`, and its `samples` or `beam_sums`, and `missing`, have
    them as a last dimension. Lengths are in wavelengths at `carrier_hz`, by default the band's
    middle. `delay_reference` is "absolute" if delays run from the transmitter, "common" if all
    share one unknown delay, and "none" if each orientation has its own, and its own phase.

    `head_frames` (R x 3 x 3) has the head's forward, left and up as rows. `calibrated` says that
    a calibration has been applied, and `calibration` which one, if that is known. `receiver` says
    how the scan was taken, and `findings` what was noticed meanwhile. `metadata` is for the
    user's own notes. A scan is checked on construction and cannot be changed.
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
    polarizations: Array | None = None
    carrier_hz: float | None = None
    missing: Array | None = None
    dead_elements: tuple[int, ...] = ()
    calibrated: bool = False
    independent_emitters: bool = False
    covariances: Array | None = None
    snapshots: int = 0
    head_frames: Array | None = None
    calibration: Calibration | None = None
    receiver: Receiver = Receiver()
    findings: tuple[Finding, ...] = ()
    frequencies_hz: Array | None = None
    delay_reference: str = "common"
    # The entries of `metadata` that only show fields. `replace` hands them on with the rest.
    _shown: dict[str, Any] = field(default_factory=dict, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        self._set("axes", checked_axes(self.axes))
        self._set("spacing", checks.positive("spacing", self.spacing, checks.MAX_SPACING))
        for name in ("phase_locked", "calibrated", "independent_emitters"):
            self._set(name, checks.flag(name, getattr(self, name)))
        self._check_frequencies()
        self._check_measurement()
        self._check_array("centers", float, (self.orientations, 3))
        if self.noise_power is not None and np.ndim(self.noise_power) == 0:
            self._set("noise_power", np.full(self.orientations, self.noise_power))
        self._check_array("noise_power", float, (self.orientations,))
        for name in ("beam_powers", "noise_power"):
            if getattr(self, name) is not None and np.any(getattr(self, name) < 0):
                raise InputError(f"{name} has negative values: give linear power, not dB")
        checks.choice("element_pattern", self.element_pattern, PATTERNS)
        for name, pattern in (("boresights", "patch"), ("polarizations", "half-wave")):
            if getattr(self, name) is not None:
                self._set(name, checked_axes(getattr(self, name), name))
                self._check_array(name, float, (self.orientations, 3))
            elif self.element_pattern == pattern:
                raise InputError(f"{pattern} elements need {name}: one direction per orientation")
        for name, kind in (("calibration", Calibration | None), ("receiver", Receiver)):
            if not isinstance(getattr(self, name), kind):  # type: ignore[arg-type]
                raise InputError(f"{name} must be a {name.title()}, not {getattr(self, name)!r}")
        for name, value in stated_fields(self).items():
            self._set(name, value)
        self._check_array("head_frames", float, (self.orientations, 3, 3))
        if self.carrier_hz is not None:
            carrier_hz = checks.number("carrier_hz", self.carrier_hz, checks.MIN_CARRIER_HZ)
            self._set("carrier_hz", carrier_hz)
        self._check_gaps()
        self._settle_band()
        self._check_array("covariances", complex, (self.orientations, *[self.elements] * 2))
        self._set("snapshots", checks.whole("snapshots", self.snapshots))
        vars(self).update(shown_fields(self))

    @property
    def orientations(self) -> int:
        return len(self.axes)

    @property
    def power_only(self) -> bool:
        return self.beam_powers is not None

    @property
    def wideband(self) -> bool:
        return self.frequencies_hz is not None

    @property
    def measurement(self) -> str:
        """Which of `samples`, `beam_sums` and `beam_powers` the scan has."""
        return next(name for name in MEASUREMENTS if getattr(self, name) is not None)

    @cached_property
    def measured(self) -> Array:
        """Those values, with zeros for missing ones and for the samples of dead elements."""
        values = getattr(self, self.measurement)
        values = values if self.missing is None else values * ~self.missing
        return self._without_dead(values) if self.samples is not None else values

    @property
    def amplitudes(self) -> Array:
        """`measured`, with powers as magnitudes."""
        return np.sqrt(self.measured) if self.power_only else self.measured

    @cached_property
    def live(self) -> Array:
        """U: false for dead elements."""
        return np.bincount(np.array(self.dead_elements, int), minlength=self.elements) == 0

    @cached_property
    def geometry(self) -> ArrayGeometry:
        """Where the elements were, and how they faced."""
        return ArrayGeometry(
            self.axes,
            self.elements,
            self.spacing,
            np.zeros_like(self.axes) if self.centers is None else self.centers,
            self.carrier_hz,
            self.element_pattern,
            self.boresights,
            self.polarizations,
            self.head_frames,
        )

    @cached_property
    def weights(self) -> Array:
        """B x U: what each measured value is made of, whether or not the beams were ideal."""
        if self.samples is not None or self.beam_steps is None:
            return np.eye(self.elements)
        stated = self.beam_weights
        return codebook.beam_weights(self.beam_steps, self.elements) if stated is None else stated

    @property
    def wavelength_m(self) -> float | None:
        return None if self.carrier_hz is None else wavelength_m(self.carrier_hz)

    @cached_property
    def concentric(self) -> bool:
        """Whether all lines share one centre."""
        return self.centers is None or bool(np.ptp(self.centers, axis=0).max() < 1e-6)

    @cached_property
    def element_samples(self) -> Array:
        """R x U (x F) complex samples, measured or solved from the beam sums."""
        if self.samples is not None:
            return self.measured
        if self.beam_sums is None or self.beam_steps is None:
            raise FusionError("this scan holds beam powers only, so it has no element samples")
        sweep = self.beam_steps, self.elements, self.beam_weights
        sums = self.measured.swapaxes(1, -1)
        samples = codebook.samples_from_sums(sums.reshape(-1, sums.shape[-1]), *sweep)
        return self._without_dead(samples.reshape(*sums.shape[:-1], -1).swapaxes(1, -1))

    @cached_property
    def pattern_lags(self) -> Array:
        """R x (2U-1) coefficients of each orientation's power pattern, at one frequency."""
        if self.wideband:
            raise FusionError("this needs one frequency: choose it with Scan.at_frequency")
        if self.beam_powers is None or self.beam_steps is None:
            return codebook.autocorrelation(self.element_samples)
        steps, powers = self.beam_steps, self.measured.copy()
        # A missing power is taken from its neighbours: left at zero, it would blank a whole cone.
        for row, lost in zip(powers, () if self.missing is None else self.missing, strict=False):
            if not lost.all():
                row[lost] = np.interp(steps[lost], steps[~lost], row[~lost], period=2 * np.pi)
        return codebook.lags_from_powers(powers, steps, self.elements, self.beam_weights)

    def beam_spectra(self, size: int) -> Array:
        """R x `size` (at least 2U) powers of beams at even phase steps from 0 down, over U."""
        lags = self.pattern_lags[:, self.elements - 1 :]
        return np.abs(np.fft.irfft(lags, size, norm="forward")) / self.elements

    def select(self, orientations: slice | list[int]) -> "Scan":
        """The scan of some orientations only."""
        arrays = {name: getattr(self, name) for name in PER_ORIENTATION}
        return replace(self, **{k: v[orientations] for k, v in arrays.items() if v is not None})

    def at_carrier(self, carrier_hz: float) -> "Scan":
        """The same scan, with its lengths in wavelengths at another carrier."""
        ratio = carrier_hz / (self.carrier_hz or carrier_hz)
        centers = None if self.centers is None else self.centers * ratio
        return replace(self, carrier_hz=carrier_hz, spacing=self.spacing * ratio, centers=centers)

    def at_frequency(self, hz: float) -> "Scan":
        """The narrowband scan at the nearest frequency that was measured, its lengths rescaled."""
        hz = checks.positive("the frequency", hz)
        if self.frequencies_hz is None:
            return self
        return self._at_indices(np.abs(self.frequencies_hz - hz).argmin()[None])

    def in_band(self, low_hz: float, high_hz: float) -> "Scan":
        """The part of a wideband scan from `low_hz` to `high_hz`, with its middle as carrier."""
        if (frequencies := self.frequencies_hz) is None:
            raise InputError("this scan is at one frequency, so it has no band to choose from")
        low_hz, high_hz = (checks.number("the band's edge", hz) for hz in (low_hz, high_hz))
        # An edge that is typed as a measured frequency keeps it, whatever rounding did to either.
        inside = (frequencies >= low_hz * (1 - 1e-12)) & (frequencies <= high_hz * (1 + 1e-12))
        if not inside.any():
            raise InputError(
                f"no frequency lies between {low_hz:g} and {high_hz:g} Hz: the scan has "
                f"{len(frequencies)}, from {frequencies[0]:g} to {frequencies[-1]:g} Hz"
            )
        return self._at_indices(np.flatnonzero(inside))

    def as_samples(self) -> "Scan":
        """The scan with its beam sums solved for the element samples, and the noise of those."""
        if self.samples is not None:
            return self
        gain = codebook.noise_gain(self.measured.shape[1], self.elements, self.beam_weights)
        return replace(
            self,
            samples=self.element_samples,
            beam_steps=None,
            beam_sums=None,
            beam_weights=None,
            missing=None,
            noise_power=None if self.noise_power is None else self.noise_power * gain,
        )

    def _at_indices(self, indices: Array) -> "Scan":
        part = replace(self, **self._band_arrays(indices))
        frequencies_hz = np.asarray(self.frequencies_hz)[indices]
        return part.at_carrier(float(frequencies_hz[0] + frequencies_hz[-1]) / 2)

    def _band_arrays(self, indices: Array) -> dict[str, Any]:
        """The fields that have a dimension of frequencies, at some of them. One leaves it out."""
        names = self.measurement, "missing", "frequencies_hz"
        arrays = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        if len(indices) > 1:
            return {name: array[..., indices] for name, array in arrays.items()}
        # At one frequency, an orientation's unknown delay is an unknown phase.
        locked = self.phase_locked and self.delay_reference != "none"
        single = {name: array[..., indices[0]] for name, array in arrays.items()}
        return single | {"frequencies_hz": None, "phase_locked": locked}

    def _without_dead(self, samples: Array) -> Array:
        if not self.dead_elements:
            return samples
        return samples * (self.live[:, None] if self.wideband else self.live)

    def _check_frequencies(self) -> None:
        checks.choice("delay_reference", self.delay_reference, DELAY_REFERENCES)
        self._check_array("frequencies_hz", float, (None,))
        if (frequencies := self.frequencies_hz) is None:
            return
        checks.whole("the number of frequencies", len(frequencies), 1, checks.MAX_FREQUENCIES)
        checks.number("frequencies_hz", frequencies.min(), checks.MIN_CARRIER_HZ)
        distinct, counts = np.unique(frequencies, return_counts=True)
        if counts.max() > 1:
            raise InputError(f"frequencies_hz has {distinct[counts.argmax()]:g} Hz more than once")
        if self.power_only or self.covariances is not None or self.independent_emitters:
            raise InputError(
                "frequencies_hz needs the complex samples or beam_sums of one emitter: powers and "
                "covariances show no delay"
            )

    def _settle_band(self) -> None:
        """Frequencies rise, and a single one is a carrier."""
        if (frequencies := self.frequencies_hz) is None:
            return
        if self.carrier_hz is None:
            self._set("carrier_hz", float(frequencies.min() + frequencies.max()) / 2)
        if len(frequencies) == 1:
            vars(self).update(vars(self._at_indices(np.zeros(1, int))))
        elif np.any(np.diff(frequencies) < 0):
            for name, array in self._band_arrays(np.argsort(frequencies)).items():
                self._set(name, array)

    def _check_gaps(self) -> None:
        dead = np.ravel(self.dead_elements).tolist()
        dead = {checks.whole("dead_elements", index, 0, self.elements - 1) for index in dead}
        self._set("dead_elements", tuple(sorted(dead)))
        shape = getattr(self, self.measurement).shape
        if self.wideband and np.shape(self.missing) == shape[:2]:  # type: ignore[arg-type]
            self._set("missing", np.repeat(np.asarray(self.missing)[..., None], shape[2], axis=2))
        self._check_array("missing", float, shape)
        if self.missing is not None:
            self._set("missing", self.missing != 0 if self.missing.any() else None)

    def _check_measurement(self) -> None:
        given = [name for name in MEASUREMENTS if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError(
                "a scan needs exactly one of samples, beam_sums and beam_powers; "
                f"this one has {' and '.join(given) or 'none'}"
            )
        band = () if self.frequencies_hz is None else self.frequencies_hz.shape
        if self.samples is not None:
            self._check_array("samples", complex, (self.orientations, self.elements or None, *band))
            count = self.samples.shape[1]
            self._set("elements", checks.whole("elements", count, 2, checks.MAX_ELEMENTS))
            return
        if self.beam_steps is None or not self.elements:
            raise InputError(f"{given[0]} needs elements and beam_steps beside it")
        self._set("elements", checks.whole("elements", self.elements, 2, checks.MAX_ELEMENTS))
        self._check_array("beam_steps", float, (None,))
        beams = checks.whole("the number of beams", len(self.beam_steps), 1, checks.MAX_BEAMS)
        checks.whole("beams x elements", beams * self.elements, 1, checks.MAX_MATRIX_ENTRIES)
        self._check_array("beam_sums", complex, (self.orientations, beams, *band))
        self._check_array("beam_powers", float, (self.orientations, beams))
        self._check_array("beam_weights", complex, (beams, self.elements))

    def _check_array(self, name: str, kind: type, shape: tuple[int | None, ...]) -> None:
        if getattr(self, name) is None:
            return
        array = checks.numbers(name, getattr(self, name), kind, len(shape))
        pairs = zip(shape, array.shape, strict=False)
        if array.ndim != len(shape) or any(want not in (None, got) for want, got in pairs):
            wanted = " x ".join("any" if size is None else str(size) for size in shape)
            if name in MEASUREMENTS and array.ndim == 3 and not self.wideband:
                wanted += ", or frequencies_hz for a third dimension"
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
