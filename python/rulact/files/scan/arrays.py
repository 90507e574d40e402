"""A scan from a file of named arrays, whose names may state units."""

import difflib
from contextlib import suppress
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.model.scan import MEASUREMENTS
from rulact.files.archive import check_version
from rulact.files.atomic import FileName
from rulact.files.plausibility import check_axes, listed, warn
from rulact.files.scan import keys as scan_keys
from rulact.files.scan.measurements.frequency import check_frequency, sweep_points
from rulact.files.scan.measurements.lines import MAX_MISSING
from rulact.files.scan.read_options import Content, ReadOptions
from rulact.files.table.columns import names_a_quantity
from rulact.files.units import ANGLES, HERTZ, METRES, spelt_hz

# A key with a unit of its own: the key that it stands for, and the factor to that one's unit.
_SCALED = {
    **{
        f"{stem}_{unit}": (f"{key}_m", factor)
        for stem, key in (("spacing", "spacing"), ("centers", "centers"), ("centres", "centers"))
        for unit, factor in METRES.items()
    },
    **{f"{key}_wavelengths": (key, 1.0) for key in ("spacing", "centers")},
    **{f"beam_steps_{unit}": ("beam_steps", np.radians(ANGLES[unit])) for unit in ("deg", "rad")},
    **{
        f"{stem}_{spelt}".rstrip("_"): ("frequencies_hz", HERTZ.get(spelt.lower(), 1.0))
        for stem in ("carrier", "frequency", "frequencies", "freq", "fc")
        for spelt in ("", "hz", "mhz", "ghz", "Hz", "MHz", "GHz")
        if (stem, spelt) != ("carrier", "hz")
    },
}
_IN_DB = {f"{key}_db": key for key in ("beam_powers", "noise_power")}
KEYS = ("format_version", *scan_keys.KEYS, *_SCALED, *_IN_DB)

_UNITS = {
    "spacing": "in wavelengths (spacing_m is in metres)",
    "centers": "in wavelengths (centers_m is in metres)",
    "carrier_hz": "in Hz",
    "beam_steps": "in radians (beam_steps_deg is in degrees)",
    "beam_powers": "linear (beam_powers_db is in dB)",
    "noise_power": "linear (noise_power_db is in dB)",
    **dict.fromkeys(("axes", "boresights", "polarizations"), "rows of x, y, z"),
}


def array_content(
    path: FileName, arrays: dict[str, Any], others: list[str], options: ReadOptions
) -> Content:
    """`arrays` are the file's arrays that are named in KEYS, and `others` the names of the rest."""
    # An empty array, MATLAB's [], counts as an absent key.
    given = {k: v for k, v in arrays.items() if not isinstance(v, np.ndarray) or v.size}
    if "format_version" in given:
        version = scan_keys.scalar("format_version", given.pop("format_version"))
        check_version(version, scan_keys.FORMAT_VERSION)
    if "axes" not in given:
        held = ", ".join([*arrays, *others][:12]) or "nothing"
        raise InputError(
            "not a scan: it needs the keys axes (rows of x, y, z), spacing (in wavelengths) or "
            f"spacing_m, and samples (complex), and has {held}"
        )
    for name in ("sheet", "parameter", "angles", "north_offset_deg"):
        if getattr(options, name) is not None:
            raise InputError(f"the option {name} is for tables, and this is a scan: omit it")
    trusted = "convention" in others
    unused = others + _convert_units(given)
    metric = {key: given.pop(key) for key in ("spacing_m", "centers_m") if key in given}
    fields = scan_keys.scan_fields(given) | metric
    if "spacing_m" in fields:
        fields["spacing_m"] = scan_keys.scalar("the spacing", fields["spacing_m"])
    key = next((key for key in MEASUREMENTS if key in fields), "")
    _read_frequencies(path, fields, key, options)
    _mark_missing(path, fields)
    notes = [key.replace("_", " "), "a row of x, y, z for each axis"]
    if not trusted:
        _check_keys(path, unused, fields)
        _check_values(path, fields)
    return Content(fields, options, notes, trusted=trusted)


def _convert_units(given: dict[str, Any]) -> list[str]:
    """Rename and scale keys that state a unit. Returns those that are redundant or not numbers."""
    unused = []
    for name in [name for name in given if name not in scan_keys.KEYS]:
        value = given.pop(name)
        key, factor = _SCALED.get(name) or (_IN_DB[name], None)
        numeric = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
        too_low = numeric and key == "frequencies_hz" and value.max() * factor < 1e6
        if name.startswith(("carrier", "fc")) and numeric and value.size == 1:
            key = "carrier_hz"
        redundant = key in given or (key == "centers_m" and "centers" in given)
        if redundant or too_low or not numeric or not np.isfinite(value).all():
            unused.append(name)
        else:
            value = np.minimum(value, 3000.0) / 10 if factor is None else value * factor
            given[key] = np.asarray(10**value if factor is None else value)
    return unused


def _stated_carrier_hz(fields: dict[str, Any]) -> float | None:
    """The file's carrier, if it is valid. Scan refuses any other, unless an option replaces it."""
    with suppress(InputError):
        return checks.number("carrier_hz", fields.get("carrier_hz"), checks.MIN_CARRIER_HZ)
    return None


def _read_frequencies(
    path: FileName, fields: dict[str, Any], key: str, options: ReadOptions
) -> None:
    """Leave `frequencies_hz` only beside R x U x F values of `key`, and both at the points read."""
    stated_hz, shape = _stated_carrier_hz(fields), np.shape(fields.get(key, 0))
    given_hz = fields.pop("frequencies_hz", stated_hz or ())
    measured_hz = checks.numbers("frequencies_hz", given_hz, float).ravel()
    if len(shape) != 3:
        if measured_hz.size == 1:
            fields.setdefault("carrier_hz", measured_hz[0])
        elif measured_hz.size:
            warn(path, "unused_key", "its list of frequencies is not used: its values are at one")
        return
    if measured_hz.shape != shape[2:] or not np.isfinite(measured_hz).all():
        raise InputError(
            f"{key} is {' x '.join(map(str, shape))}: a sweep needs orientations x elements x "
            "frequencies, and the key frequencies_hz"
        )
    points = sweep_points(measured_hz, options.only_hz)
    held_hz = points.frequencies_hz
    check_frequency(path, held_hz[0], options.only_hz)
    swept = [name for name in (key, "missing") if np.shape(fields.get(name, 0)) == shape]
    fields |= {name: points.mean(fields[name]) for name in swept} | {"frequencies_hz": held_hz}
    if options.carrier_hz:
        fields["carrier_hz"] = stated_hz
    else:
        fields.setdefault("carrier_hz", (held_hz[0] + held_hz[-1]) / 2)
    empty = np.isnan(fields[key]).all(axis=(0, 1))
    if empty.any() and not empty.all():
        fields |= {name: fields[name][..., ~empty] for name in (*swept, "frequencies_hz")}
        names = listed([spelt_hz(hz) for hz in held_hz[empty]], 3)
        warn(path, "missing_values", f"every value is NaN at {names}, and those are left out")


def _mark_missing(path: FileName, fields: dict[str, Any]) -> None:
    """Mark NaN values as missing, unless there are too many: then Scan refuses them."""
    for key in (key for key in MEASUREMENTS if key in fields):
        gaps, marked = np.isnan(fields[key]), fields.get("missing", False)
        if np.shape(marked) == gaps.shape[:2] != gaps.shape:  # at every frequency
            marked = np.broadcast_to(marked[..., None], gaps.shape)
        if np.shape(marked) not in ((), gaps.shape):
            continue
        unmarked = gaps & (marked == 0)
        if gaps.any() and unmarked.mean() <= MAX_MISSING:
            fields[key], fields["missing"] = np.where(gaps, 0, fields[key]), gaps | (marked != 0)
            if unmarked.any():
                warn(
                    path,
                    "missing_values",
                    f"{unmarked.sum()} of {gaps.size} values are NaN, and are left out as missing: "
                    f"the first is {key}{np.argwhere(unmarked)[0].tolist()}, counted from 0",
                )


def _check_keys(path: FileName, unused: list[str], fields: dict[str, Any]) -> None:
    absent = [key for key in scan_keys.KEYS if key not in fields]
    relevant = []
    for name in unused[:100]:
        if like := difflib.get_close_matches(name.lower(), absent, 1, 0.8):
            what = f" and is {_UNITS[like[0]]}" if like[0] in _UNITS else ""
            warn(
                path,
                "unused_key",
                f"the key {name!r} is ignored; if it means {like[0]}{what}, rename it",
            )
        elif names_a_quantity(name) and len(name) > 1:
            relevant.append(repr(name))
    if relevant:
        warn(path, "unused_key", f"no scan has the key {listed(relevant, 8)}: it is ignored")


def _check_values(path: FileName, fields: dict[str, Any]) -> None:
    axes, samples = fields["axes"], fields.get("samples")
    if axes.shape[1:] == (3,) and axes.dtype.kind != "c" and np.isfinite(axes).all():
        check_axes(path, axes.astype(float))
    if "beam_steps" in fields and 89 < np.abs(fields["beam_steps"]).max() <= 360:
        warn(
            path,
            "assumed_unit",
            "beam_steps are read as radians, but are large enough to be degrees; if they are, "
            "name the key beam_steps_deg",
        )
    if samples is not None and samples.size > 12 and np.ptp(samples) and not samples.imag.any():
        warn(
            path,
            "real_samples",
            "samples has no imaginary parts: a scan needs complex values, not levels or dB",
        )
