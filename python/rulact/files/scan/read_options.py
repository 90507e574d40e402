"""What a user says about a scan's file, and the Scan that file and user give together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array, wavelength_m
from rulact.core.array.mounting import MOUNTING_KEYS, Mounting, Vector, direction_name
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.files.atomic import FileName
from rulact.files.plausibility import question, spacing_doubt
from rulact.files.units import spelt_hz

PIVOTS = {"first": 1, "middle": 0, "last": -1}  # half-lengths from there to the line's middle
ANGLE_KINDS = ("axis", "compass")

_NEEDS_SPACING = (
    "the element spacing is not in the file: give it in wavelengths (--spacing), or in metres "
    "with the carrier (--spacing-m and --carrier)"
)


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `load_scan`, checked."""

    spacing: float | None = None
    spacing_m: float | None = None
    carrier_hz: float | None = None
    phase_locked: bool | None = None
    conjugate: bool = False
    parameter: str | None = None
    sheet: str | None = None
    angles: str | None = None
    mounting: str | Vector | None = None
    tilt_deg: float | None = None
    north_offset_deg: float | None = None
    offset_m: Vector | None = None
    pivot: str | None = None
    polarization: str | Vector | None = None
    boresight: str | Vector | None = None
    element_pattern: str | None = None
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        if self.spacing is not None and self.spacing_m is not None:
            raise InputError("give the spacing in wavelengths or in metres, not both")
        limits = {"spacing": checks.MAX_SPACING, "spacing_m": np.inf, "carrier_hz": np.inf}
        for name, high in limits.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.positive(name, getattr(self, name), high))
        choices = {"angles": ANGLE_KINDS, "pivot": PIVOTS, "element_pattern": PATTERNS}
        for name, options in choices.items():
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), options)
        _ = self.head

    @cached_property
    def head(self) -> Mounting:
        given = {key: getattr(self, key) for key in MOUNTING_KEYS}
        return Mounting(**{key: value for key, value in given.items() if value is not None})

    @property
    def needs_head(self) -> bool:
        """Whether the head's roll about the line matters."""
        stated = self.offset_m, self.polarization, self.boresight
        return any(value is not None for value in stated) or self.element_pattern == "patch"


@dataclass
class Content:
    """What a reader found: a Scan's `fields`, where spacing_m and centers_m may stand for two.

    `options` are the user's, with any that the file adds. `notes` say how it was understood, and
    `frames` (R x 3 x 3) are the head's, where the file shows them.
    """

    fields: dict[str, Any]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    frames: Array | None = None
    trusted: bool = False  # we wrote the file

    def scan(self, path: FileName) -> Scan:
        fields, options = dict(self.fields), self.options
        if options.carrier_hz is not None:
            fields.pop("carrier_hz", None)
            fields["metadata"] = fields.get("metadata", {}) | {"carrier_hz": options.carrier_hz}
            if options.carrier_hz < checks.MIN_CARRIER_HZ and not options.spacing_m:
                question(path, f"a carrier of {options.carrier_hz:g} Hz is not used: give it in Hz")
        if options.phase_locked is not None:
            fields["phase_locked"] = options.phase_locked
        spacing_m, centers_m = fields.pop("spacing_m", None), fields.pop("centers_m", None)
        scan = Scan(**fields)
        carrier_hz = options.carrier_hz or scan.carrier_hz
        spacing = self._spacing(path, fields.get("spacing"), spacing_m, carrier_hz)
        changes: dict[str, Any] = {"spacing": spacing}
        if centers_m is not None and scan.centers is None:
            changes["centers"] = centers_m / _wavelength_m("a centre", scan.carrier_hz)
        if options.conjugate:
            if scan.power_only:
                raise InputError("it holds beam powers, which have no phase to conjugate")
            changes["samples" if scan.samples is not None else "beam_sums"] = scan.measured.conj()
        return self._mounted(replace(scan, **changes))

    def summary(self, scan: Scan) -> str:
        """One line that says how the file was understood."""
        options, wavelength = self.options, scan.wavelength_m
        size = f"{scan.orientations} orientation{'s' * (scan.orientations > 1)}"
        size += f" of {scan.elements} elements, {scan.spacing:.4g} wavelengths"
        size += f" ({1e3 * scan.spacing * wavelength:.4g} mm) apart" if wavelength else " apart"
        parts = [size, spelt_hz(scan.carrier_hz) if scan.carrier_hz else "no frequency stated"]
        parts += self.notes
        if options.offset_m is not None:
            offset = "({:g}, {:g}, {:g}) m".format(*options.head.offset_m or ())
            parts.append(f"its {options.pivot or 'middle'} {offset} from the axles")
        elif options.pivot in ("first", "last"):
            parts.append(f"turning about its {options.pivot} element")
        else:
            parts.append("turning about its middle" if scan.centers is None else "centres given")
        if options.polarization is not None:
            parts.append(f"polarised {direction_name(options.head.polarization)}")
        elif scan.polarizations is not None:
            parts.append("polarisations given")
        parts += [f"{scan.element_pattern} elements"] * (scan.element_pattern != "isotropic")
        parts += ["phases conjugated"] * options.conjugate
        parts += ["not phase-locked"] * (not scan.phase_locked and not scan.power_only)
        parts += [] if scan.missing is None else [f"{scan.missing.sum()} missing"]
        return "; ".join(parts)

    def _spacing(
        self, path: FileName, own: float | None, own_m: float | None, carrier_hz: float | None
    ) -> float:
        options = self.options
        spacing = options.spacing or (None if options.spacing_m else own)
        metres = options.spacing_m or own_m
        if spacing is not None:
            if options.spacing or not self.trusted:
                question(path, spacing_doubt(spacing, "spacing_m (--spacing-m), with the carrier"))
        elif metres is None:
            raise InputError(_NEEDS_SPACING)
        else:
            spacing = metres / _wavelength_m("a spacing", carrier_hz)
            found = f"{metres:g} m at {carrier_hz:g} Hz is {spacing:.3g} wavelengths"
            cure = "give the spacing in metres and the carrier in Hz (2.4e9, not 2.4)"
            if not 1e-3 <= spacing <= checks.MAX_SPACING:
                raise InputError(f"{found}: {cure}")
            question(path, spacing_doubt(spacing) and f"{found}, which is unlikely: {cure}")
        if own_m and carrier_hz and abs(own_m / wavelength_m(carrier_hz) / spacing - 1) > 0.02:
            stated = f"{own_m:g} m, or {own_m / wavelength_m(carrier_hz):.3g} wavelengths"
            question(path, f"its spacing of {stated}, is not used: {spacing:.3g} replaces it")
        return spacing

    def _mounted(self, scan: Scan) -> Scan:
        options, head = self.options, self.options.head
        changes: dict[str, Any] = {
            "element_pattern": options.element_pattern or scan.element_pattern
        }
        frames = self.frames
        if options.needs_head or (frames is not None and head.mounting != Mounting().mounting):
            if frames is None and options.mounting is None:
                frames = scan.geometry.head_frames
            frames = np.asarray(head.pose_toward(scan.axes).frame if frames is None else frames)
            changes["metadata"] = scan.metadata | {"head_frames": frames.tolist()}
            if head.offset_m is not None:
                lengths = np.array(head.offset_m) @ frames
                changes["centers"] = lengths / _wavelength_m("an offset", scan.carrier_hz)
            if head.polarization is not None:
                changes["polarizations"] = np.array(head.polarization) @ frames
            unfaced = changes["element_pattern"] == "patch" and scan.boresights is None
            if unfaced or options.boresight is not None:
                changes["boresights"] = np.array(head.boresight) @ frames
        if reach := PIVOTS[options.pivot or "middle"] * (scan.elements - 1) / 2 * scan.spacing:
            if scan.centers is not None and options.offset_m is None:
                raise InputError("it gives the lines' centres, so it needs no pivot: omit that")
            changes["centers"] = changes.get("centers", 0) + reach * scan.axes
        polarized = scan.polarizations is not None or "polarizations" in changes
        if changes["element_pattern"] == "half-wave" and not polarized:
            raise InputError("half-wave elements need the direction of their wire (--polarization)")
        return replace(scan, **changes)


def _wavelength_m(what: str, carrier_hz: float | None) -> float:
    if carrier_hz is None:
        raise InputError(f"{what} in metres needs the carrier in Hz too (--carrier 2.4e9)")
    return wavelength_m(carrier_hz)
