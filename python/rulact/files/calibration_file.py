"""Calibration files: JSON, plain enough to read and to write by hand.

Format 2 adds "coupling" and "offset". Format 3 adds "frequencies_hz", and its elements have a list
of gains and one of phases. A calibration is written in the oldest format that holds it.
"""

import json
import re
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration
from rulact.core.model.offset import Offset
from rulact.files.atomic import FileName, atomic_write
from rulact.files.json_values import json_ready, parse_document
from rulact.files.text import naming, read_text

FORMAT = "gr-rulact calibration"
FORMAT_VERSION = 3
MAX_GAIN_DB = 200.0
_KEYS = (
    *("format", "format_version", "reversed_order", "frequencies_hz"),
    *("elements", "coupling", "offset", "metadata"),
)
_ELEMENT_KEYS = ("gain_db", "phase_deg", "dead")


def load_calibration(path: FileName) -> Calibration:
    """Read an array's element gains and order, and any coupling and offset."""
    text = read_text(path)
    with naming(path):
        fields = parse_document(text, FORMAT_VERSION, "mend it, or run `gr-rulact calibrate` again")
        if not isinstance(fields, dict) or not isinstance(fields.get("elements"), list):
            raise InputError(
                'this is not a calibration, as it has no list of "elements": make one with '
                "`gr-rulact calibrate`"
            )
        for key in fields:
            checks.choice("a key", key, _KEYS)
        metadata = fields.get("metadata")
        hz = fields.get("frequencies_hz")
        shape = () if hz is None else checks.numbers("frequencies_hz", hz, float).shape
        return Calibration(
            np.array([_gain(index, one, shape) for index, one in enumerate(fields["elements"])]),
            _flag(fields, "reversed_order"),
            metadata if isinstance(metadata, dict) else {},
            _coupling(fields.get("coupling")),
            None if fields.get("offset") is None else Offset.from_fields(fields["offset"]),
            frequencies_hz=hz,
        )


def save_calibration(calibration: Calibration, path: FileName, overwrite: bool = False) -> None:
    """Write a calibration as JSON."""
    if not isinstance(calibration, Calibration):
        raise InputError("save_calibration needs a Calibration and then a file name")
    with atomic_write(path, overwrite) as file:
        text = json.dumps(calibration_fields(calibration), indent=2)
        # A row of numbers reads best on one line; JSON's strings hold no raw line break.
        text = re.sub(r"\[\n[-+.,\de\s]+\]", lambda row: json.dumps(json.loads(row[0])), text)
        file.write(text.encode() + b"\n")


def calibration_fields(calibration: Calibration) -> dict[str, Any]:
    """What the file holds."""
    levels_db = 20 * np.log10(np.maximum(np.abs(calibration.gains), 10 ** (-MAX_GAIN_DB / 20)))
    phases_deg = np.angle(calibration.gains, deg=True)
    elements = [
        {"gain_db": level.tolist(), "phase_deg": phase.tolist()} if live else {"dead": True}
        for level, phase, live in zip(levels_db, phases_deg, calibration.live, strict=True)
    ]
    coupling, offset = calibration.coupling, calibration.offset
    values = (
        FORMAT,
        calibration.format_version,
        bool(calibration.reversed_order),
        None if calibration.frequencies_hz is None else calibration.frequencies_hz.tolist(),
        elements,
        None if coupling is None else {"re": coupling.real.tolist(), "im": coupling.imag.tolist()},
        offset and offset.to_fields(),
        json_ready(calibration.metadata),
    )
    return {key: value for key, value in zip(_KEYS, values, strict=True) if value is not None}


def _coupling(entry: Any) -> Array | None:
    if entry is None:
        return None
    try:
        real, imaginary = np.array([entry["re"], entry["im"]], float)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError('write the coupling as {"re": rows, "im": rows} of one size') from None
    return real + 1j * imaginary


def _gain(index: int, entry: Any, shape: tuple[int, ...]) -> Array:
    with naming(f"element {index}"):
        if not isinstance(entry, dict):
            raise InputError('write it as {"gain_db": 0, "phase_deg": 0} or {"dead": true}')
        for key in entry:
            checks.choice("a key", key, _ELEMENT_KEYS)
        if _flag(entry, "dead"):
            return np.zeros(shape, complex)
        gain_db = _numbers(entry, "gain_db", shape, MAX_GAIN_DB)
        phase_deg = _numbers(entry, "phase_deg", shape, np.inf)
        return 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))


def _numbers(entry: dict[str, Any], key: str, shape: tuple[int, ...], most: float) -> Array:
    """One for each frequency. A single number holds for all."""
    value = entry.get(key, 0)
    if not (shape and isinstance(value, list)):
        return np.full(shape, checks.number(key, value, -most, most))
    if (len(value),) != shape:
        raise InputError(f"{key} has {len(value)} values, and needs one for each of frequencies_hz")
    return np.array([checks.number(key, one, -most, most) for one in value])


def _flag(fields: dict[str, Any], key: str) -> bool:
    value = fields.get(key, False)
    if value not in (True, False):
        raise InputError(f"{key} must be true or false, with no quotes; not {value!r}")
    return bool(value)
