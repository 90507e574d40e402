"""The keys of `Scan.metadata` that stand for typed fields. Nothing else in `core` reads them.

Scan files keep these fields in their metadata, and released programs both set and read them
there. So a new scan takes each well-formed key into its field, and shows each field under its
key. Whatever else the metadata holds is the user's own, and changes no result.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.findings import Finding, caveat, caveats, faults
from rulact.core.model.calibration import Calibration
from rulact.core.model.receiver import Receiver

# The keys under "settings", in the order of Receiver's fields, and their types.
_SETTINGS: dict[str, Any] = {
    "receiver": str,
    "phase_reference": str,
    "sample_rate_hz": int | float,
    "dwell_samples": int,
    "beams": int,
}
_UNCODED = "note"  # the code of a warning that was stored as text alone


def copied(metadata: Any) -> Any:
    """A copy that shares no list or dict with the caller's."""
    if isinstance(metadata, dict):
        return {key: copied(value) for key, value in metadata.items()}
    return [copied(value) for value in metadata] if isinstance(metadata, list) else metadata


def read_keys(metadata: dict[str, Any], orientations: int) -> dict[str, Any]:
    """The typed value of each key that is well formed."""
    readers: dict[str, Callable[[Any], Any]] = {
        "carrier_hz": lambda value: checks.number("", value, checks.MIN_CARRIER_HZ),
        "independent_emitters": lambda value: checks.flag("", value),
        "head_frames": lambda rows: np.asarray_chkfinite(rows[:orientations], float).reshape(
            orientations, 3, 3
        ),
        "calibration": Calibration.from_fields,
        "settings": lambda settings: Receiver(
            *(
                settings[name] if isinstance(settings.get(name), kind) else None
                for name, kind in _SETTINGS.items()
            )
        ),
        "findings": lambda rows: [Finding(str(row["code"]), str(row["text"])) for row in rows],
        "caveats": lambda rows: [caveat(str(row["code"]), str(row["text"])) for row in rows],
        "warnings": lambda texts: [caveat(_UNCODED, str(text)) for text in list.copy(texts)],
    }
    values = {}
    for key in readers.keys() & metadata.keys():
        with suppress(AttributeError, IndexError, KeyError, TypeError, ValueError):
            values[key] = readers[key](metadata[key])
    return values


def field_keys(scan: Any) -> dict[str, Any]:
    """A scan's fields as JSON values, under their keys. A field that is not set has none."""
    coded = [finding for finding in caveats(scan.findings) if finding.code != _UNCODED]
    settings = zip(_SETTINGS, vars(scan.receiver).values(), strict=True)
    keys = {
        "head_frames": scan.head_frames is not None and scan.head_frames.tolist(),
        "calibration": scan.calibration and scan.calibration.to_fields(),
        "settings": {name: value for name, value in settings if value is not None},
        "findings": [{"code": one.code, "text": one.text} for one in faults(scan.findings)],
        "caveats": [{"code": one.code, "text": one.text} for one in coded],
        "warnings": [finding.text for finding in scan.findings],
    }
    return {key: value for key, value in keys.items() if value}
