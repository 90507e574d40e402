"""The user's options for reading a scan, and how they combine with what a reader found."""

from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array, wavelength_m
from rulact.core.array.mounting import MOUNTING_KEYS, Mounting, direction_name
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import InputError
from rulact.core.model.scan import DELAY_REFERENCES, Scan
from rulact.files.atomic import FileName
from rulact.files.plausibility import warn, warn_of_wavelengths
from rulact.files.units import spelt_band, spelt_hz

PIVOTS = {"first": 1, "middle": 0, "last": -1}  # half-lengths from there to the line's middle
ANGLE_KINDS = ("axis", "compass")
MIN_LIKELY_SPACING, MAX_LIKELY_SPACING = 0.1, 5.0
_LIMITS = {
    "spacing": checks.MAX_SPACING,
    **dict.fromkeys(("spacing_m", "carrier_hz", "through_distance_m"), np.inf),
}
_CHOICES = {
    "angles": ANGLE_KINDS,
    "pivot": PIVOTS,
    "element_pattern": PATTERNS,
    "delay_reference": DELAY_REFERENCES,
}


class ReadOptions(SimpleNamespace):
    """The keywords of `load_scan`, which declares them, as checked attributes.

    `head` is the `Mounting` that they describe, and `states_head` says whether any of them does.
    `only_hz` is the one frequency that they pick from a sweep, if they do.
    """

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        if self.spacing is not None and self.spacing_m is not None:
            raise InputError("give the spacing in wavelengths or in metres, not both")
        if self.through is None and self.through_distance_m is not None:
            raise InputError("a through's distance needs its file too (--through)")
        for name, high in _LIMITS.items():
            if keywords[name] is not None:
                setattr(self, name, checks.positive(name, keywords[name], high))
        if self.band_hz is not None:
            edges = checks.numbers("band_hz", self.band_hz, float)
            if edges.shape != (2,) or not edges[0] <= edges[1]:
                raise InputError("a band is two frequencies in Hz, the lower first, as 5e9 and 6e9")
        self.only_hz = self.carrier_hz if self.band_hz is None else None
        for name, options in _CHOICES.items():
            if keywords[name] is not None:
                checks.choice(name, keywords[name], options)
        stated = {key: keywords[key] for key in MOUNTING_KEYS if keywords[key] is not None}
        self.head = Mounting(**stated)
        self.states_head = bool(stated) or self.element_pattern == "patch"

    def at_frequency(self, used_hz: float) -> "ReadOptions":
        """With `used_hz` as the carrier. The user's `spacing` holds there."""
        return ReadOptions(**vars(self) | {"carrier_hz": used_hz})


@dataclass
class Content:
    """What a reader found: a Scan's `fields`, where lengths may be "spacing_m" and "centers_m".

    `options` are the user's, with any that the file adds. `notes` say how the file was understood,
    and `frames` (R x 3 x 3) are the head's, if a table's angles give them. A sweep has
    "frequencies_hz", even if one is read, and "carrier_hz" only if the file states one.
    """

    fields: dict[str, Any]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    frames: Array | None = None
    trusted: bool = False  # we wrote the file

    def scan(self, path: FileName) -> Scan:
        """The checked scan, with all options applied."""
        fields, options = self._with_carrier(path)
        for name in ("phase_locked", "delay_reference"):
            if getattr(options, name) is not None:
                fields[name] = getattr(options, name)
        spacing_m, centers_m = fields.pop("spacing_m", None), fields.pop("centers_m", None)
        scan = Scan(**fields)
        if scan.wideband and options.carrier_hz:
            scan = scan.at_carrier(options.carrier_hz)
        if "head_frames" in fields and scan.geometry.known_frames is not scan.head_frames:
            text = "head_frames is not used, as the axes are not one direction in those frames"
            warn(path, "unused_key", f"{text}: its rows are the head's forward, left and up")
        carrier_hz = options.carrier_hz or scan.carrier_hz
        changes = _conjugated(scan) if options.conjugate else {}
        own = scan.spacing if "spacing" in fields else None
        changes["spacing"] = self._spacing(path, own, spacing_m, carrier_hz)
        if centers_m is not None and scan.centers is None:
            changes["centers"] = centers_m / _wavelength_m("a centre", scan.carrier_hz)
        scan = replace(scan, **changes)  # apart, so that a large sweep's old copy is freed
        scan = self._mounted(scan)
        if options.band_hz is not None:
            scan = scan.in_band(*options.band_hz)
        if scan.delay_reference == "none" and not scan.wideband:
            return replace(scan, phase_locked=False)  # at one frequency, a delay is a phase
        return scan

    def summary(self, scan: Scan) -> str:
        """One line that says how the file was understood."""
        options, wavelength = self.options, scan.wavelength_m
        size = f"{scan.orientations} orientation{'s' if scan.orientations > 1 else ''}"
        size += f" of {scan.elements} elements, {scan.spacing:.4g} wavelengths"
        size += f" ({1e3 * scan.spacing * wavelength:.4g} mm) apart" if wavelength else " apart"
        parts = [size, _frequencies_in_words(scan), *self.notes]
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
        missing = 0 if scan.missing is None else scan.missing.sum()
        remarks = {
            f"{scan.element_pattern} elements": scan.element_pattern != "isotropic",
            "phases conjugated": options.conjugate,
            "not phase-locked": not scan.phase_locked and not scan.power_only,
            f"{missing} missing": missing > 0,
        }
        return "; ".join(parts + [remark for remark, holds in remarks.items() if holds])

    def _with_carrier(self, path: FileName) -> tuple[dict[str, Any], ReadOptions]:
        """The fields and options, with the carrier that each is to have."""
        fields, options = dict(self.fields), self.options
        if "frequencies_hz" in fields:
            fields["carrier_hz"] = self._carrier_of_lengths(path)
            if len(fields["frequencies_hz"]) > 1:
                return fields, options
            options = options.at_frequency(fields["frequencies_hz"][0])  # as Scan will move it
        elif (options.carrier_hz or 0) >= checks.MIN_CARRIER_HZ:
            fields["carrier_hz"] = options.carrier_hz
        else:
            if options.carrier_hz and not options.spacing_m:
                text = f"a carrier of {options.carrier_hz:g} Hz is not used: give it in Hz"
                warn(path, "unused_option", text)
            return fields, options
        # Programs written for the first release, whose scans had no such field, look here.
        fields["metadata"] = fields.get("metadata", {}) | {"carrier_hz": options.carrier_hz}
        return fields, options

    def _carrier_of_lengths(self, path: FileName) -> float:
        """Where a sweep's lengths in wavelengths hold: at its carrier, the user's or its middle."""
        if (stated_hz := self.fields.get("carrier_hz")) is not None:
            return stated_hz
        options, swept_hz = self.options, self.fields["frequencies_hz"]
        assumed_hz = options.carrier_hz or float(swept_hz[0] + swept_hz[-1]) / 2
        keys = {"centers"} if options.spacing or options.spacing_m else {"centers", "spacing"}
        if options.carrier_hz or len(swept_hz) > 1:
            for key in sorted(self.fields.keys() & keys):
                warn_of_wavelengths(path, key, assumed_hz)
        return assumed_hz

    def _spacing(
        self, path: FileName, own: float | None, own_m: float | None, carrier_hz: float | None
    ) -> float:
        """In wavelengths: the user's, or else the file's `own`, or else one in metres."""
        options = self.options
        spacing = options.spacing or (None if options.spacing_m else own)
        metres = options.spacing_m or own_m
        if spacing is not None:
            found = f"a spacing of {spacing:.3g} wavelengths is unlikely, and looks like"
            found += " metres" if spacing < MIN_LIKELY_SPACING else " millimetres"
            cure = "a length goes in metres under spacing_m (--spacing-m), with the carrier"
        elif metres is None:
            raise InputError(
                "the element spacing is not in the file: give it in wavelengths (--spacing), or in "
                "metres with the carrier (--spacing-m and --carrier)"
            )
        else:
            spacing = metres / _wavelength_m("a spacing", carrier_hz)
            found = (
                f"{metres:g} m at {carrier_hz:g} Hz is {spacing:.3g} wavelengths, which is unlikely"
            )
            cure = "give the spacing in metres and the carrier in Hz (2.4e9, not 2.4)"
            if not 1e-3 <= spacing <= checks.MAX_SPACING:
                raise InputError(f"{found}: {cure}")
        trusted = self.trusted and not (options.spacing or options.spacing_m)
        if not (trusted or MIN_LIKELY_SPACING <= spacing <= MAX_LIKELY_SPACING):
            warn(path, "unlikely_spacing", f"{found}: {cure}")
        if own_m and carrier_hz and abs(own_m / wavelength_m(carrier_hz) / spacing - 1) > 0.02:
            stated = f"{own_m:g} m, or {own_m / wavelength_m(carrier_hz):.3g} wavelengths"
            warn(
                path,
                "replaced_spacing",
                f"its spacing of {stated}, is not used: {spacing:.3g} replaces it",
            )
        return spacing

    def _mounted(self, scan: Scan) -> Scan:
        """The scan with the vectors that the options give on the head, in the scan's frame."""
        options, head = self.options, self.options.head
        changes: dict[str, Any] = {
            "element_pattern": options.element_pattern or scan.element_pattern
        }
        if options.states_head:
            frames = changes["head_frames"] = self._head_frames(scan)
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

    def _head_frames(self, scan: Scan) -> Array:
        """R x 3 x 3. A scan keeps its own if they fit the mounting, since an axis has two poses."""
        if self.frames is not None:
            return self.frames
        head, frames = self.options.head, scan.geometry.head_frames
        cosines = np.sum(np.array(head.mounting) @ frames * scan.axes, axis=1)
        fitting = scan.head_frames is not None and np.abs(cosines).min() > 0.999
        if fitting or self.options.mounting is None:
            return frames
        return np.asarray(head.pose_toward(scan.axes).frame)


def _frequencies_in_words(scan: Scan) -> str:
    carrier = spelt_hz(scan.carrier_hz) if scan.carrier_hz else "no frequency stated"
    if scan.frequencies_hz is None:
        return carrier
    band = spelt_band(scan.frequencies_hz)
    return f"{band}, carrier {carrier}; delay reference {scan.delay_reference}"


def _conjugated(scan: Scan) -> dict[str, Any]:
    """The fields that change when the element samples r become conj(r).

    A beam's sum is w . r, so conj(w . r) = conj(w) . conj(r): the weights are conjugated too, which
    negates an ideal beam's phase step. Beam powers stay, and belong to those mirrored beams.
    """
    names = "samples", "beam_sums", "beam_weights", "covariances"
    arrays = {name: getattr(scan, name) for name in names}
    changes = {name: values.conj() for name, values in arrays.items() if values is not None}
    return changes | {"beam_steps": None if scan.beam_steps is None else -scan.beam_steps}


def _wavelength_m(what: str, carrier_hz: float | None) -> float:
    if carrier_hz is None:
        raise InputError(f"{what} in metres needs the carrier in Hz too (--carrier 2.4e9)")
    return wavelength_m(carrier_hz)
