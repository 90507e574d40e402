"""Conversion between a Scan's fields and a file's arrays, as NumPy and MATLAB store them.

Each field of Scan is a key, and its annotation says how it is read.
"""

import json
import math
from dataclasses import fields
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import CONVENTION
from rulact.core.errors import InputError
from rulact.core.model.scan import MEASUREMENTS, Scan
from rulact.files.json_values import json_ready

FORMAT_VERSION = 3
# All formats keep these fields in the metadata, where a Scan shows them and takes them from.
# `head_frames` is written there too, though a hand-made file may give it as an array.
_IN_METADATA = ("calibration", "receiver", "findings", "_shown")
_FIELDS = {field.name: field for field in fields(Scan) if field.name not in _IN_METADATA}
KEYS = tuple(_FIELDS)

_FORMAT_1 = KEYS[: KEYS.index("metadata") + 1]
# A reader of format 1 ignores these keys, and still reads the scan correctly.
_HARMLESS = ("carrier_hz", "calibrated", "covariances", "snapshots", "delay_reference")

_AXES = checks.MAX_ORIENTATIONS, "orientations"
_ELEMENTS = checks.MAX_ELEMENTS, "elements"
_BEAMS = checks.MAX_BEAMS, "beams"
_LIMITS = {
    "samples": (_AXES, _ELEMENTS),
    "beam_steps": (_BEAMS,),
    "beam_sums": (_AXES, _BEAMS),
    "beam_powers": (_AXES, _BEAMS),
    "beam_weights": (_BEAMS, _ELEMENTS),
    "noise_power": (_AXES,),
    "missing": (_AXES, _BEAMS),
    **dict.fromkeys(
        ("axes", "centers", "boresights", "polarizations"), (_AXES, (3, "coordinates"))
    ),
}


def scan_arrays(scan: Scan) -> dict[str, Any]:
    """What a file holds, under the oldest format version that is read rightly."""
    values = {key: getattr(scan, key) for key in _FORMAT_1}
    later = {
        key: getattr(scan, key)
        for key, field in _FIELDS.items()
        if key not in (*values, "head_frames")
        and not np.array_equal(getattr(scan, key), field.default)  # type: ignore[arg-type]
    }
    needed = later.keys() - _HARMLESS
    if needed and not scan.wideband:  # format 1 finds some of them in the metadata
        old = Scan(**values | {"element_pattern": "isotropic"})
        needed = {key for key in needed if not np.array_equal(getattr(old, key), later[key])}
    # A reader of format 2 would keep one frequency of a sweep.
    version = 3 if scan.wideband else 2 if needed else 1
    values |= later | {"format_version": version, "convention": CONVENTION}
    values["metadata"] = json.dumps(json_ready(scan.metadata))
    return {key: np.asarray(value) for key, value in values.items() if value is not None}


def scan_fields(arrays: dict[str, Any]) -> dict[str, Any]:
    """Scan's arguments, from the arrays that have its keys."""
    values = {key: _converted(key, value) for key, value in arrays.items()}
    _check_rows(values)
    return values


def check_shape(key: str, shape: tuple[int, ...]) -> None:
    """Refuse an array with more values than any scan has; Scan checks the rest."""
    swept = key in (*MEASUREMENTS, "missing") and len(shape) == 3
    limits = () if swept else _LIMITS.get(key, ())
    if limits and math.prod(shape) > math.prod(size for size, _ in limits):
        allowed = " x ".join(f"{size} {name}" for size, name in limits)
        raise InputError(f"{key} is {' x '.join(map(str, shape))}, and the limit is {allowed}")
    if math.prod(shape) > checks.MAX_MATRIX_ENTRIES:
        raise InputError(f"{key} is past the limit of {checks.MAX_MATRIX_ENTRIES} values")


def _converted(key: str, value: Any) -> Any:
    if key == "metadata":
        return _metadata(value)
    kind = _FIELDS[key].type
    if kind in (int, float, str, float | None):
        return scalar(key, value)
    if kind is bool:
        flag = scalar(key, value)
        return checks.flag(key, flag if isinstance(flag, str) else f"{flag:g}")
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufc":
        raise InputError(f"{key} must be a rectangular array of numbers")
    check_shape(key, value.shape)
    if key in ("beam_steps", "noise_power"):
        value = value.squeeze()
    return value


def scalar(key: str, value: Any) -> Any:
    """The one value of an array of any shape, as a Python number or text."""
    if not isinstance(value, np.ndarray) or value.size != 1:
        raise InputError(f"{key} must be a single value")
    item = value.item()
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    # float32(0.47) is 0.47, not 0.4699999988.
    return float(str(value.flat[0])) if value.dtype.kind == "f" else item


def _metadata(value: Any) -> dict[str, Any]:
    """A JSON object as such; any other note is kept under "note"."""
    value = _unwrapped(value)
    if isinstance(value, str):
        try:
            value = json.loads(value) if value.strip() else {}
        except (ValueError, RecursionError):
            return {"note": value}
    return value if isinstance(value, dict) else {"note": value}


def _unwrapped(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unwrapped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_unwrapped(item) for item in value]
    return json_ready(scalar("metadata", value) if value.size == 1 else value.squeeze())


def _check_rows(values: dict[str, Any]) -> None:
    """Refuse an array whose shape shows it to be transposed, a common mistake from MATLAB."""
    axes = values["axes"]
    if axes.shape == (3, 1):
        axes = values["axes"] = axes.T
    if axes.ndim != 2:
        return
    if axes.shape[0] == 3 and axes.shape[1] != 3:
        raise InputError(f"axes is 3 x {axes.shape[1]}, but needs a row per axis: transpose it")
    for key in MEASUREMENTS:
        shape = np.shape(values.get(key, 0))
        if len(shape) == 2 and shape[0] != len(axes) and shape[1] == len(axes):
            raise InputError(
                f"{key} is {shape[0]} x {shape[1]}, but needs a row for each of the {len(axes)} "
                "axes: transpose it (in MATLAB with .' since ' also conjugates)"
            )
