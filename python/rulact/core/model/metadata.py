"""The keys of `Scan.metadata` that stand for typed fields. Nothing else in `core` reads them.

Scan files keep these fields in their metadata, and released programs both set and read them
there. So a new scan takes each well-formed key into its field, and shows each field under its
key. Whatever else the metadata holds is the user's own, and changes no result.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.findings import UNCODED, Finding, caveat, caveats, faults, with_uncoded
from rulact.core.model.calibration import Calibration

# The keys under "settings", with the fields of a Receiver that they stand for, and their types.
_SETTINGS: dict[str, tuple[str, Any]] = {
    "receiver": ("kind", str),
    "phase_reference": ("phase_reference", str),
    "sample_rate_hz": ("sample_rate_hz", int | float),
    "dwell_samples": ("dwell_samples", int),
    "beams": ("beams", int),
}


def stated_fields(scan: Any) -> dict[str, Any]:
    """The fields of a new scan, with what the keys that its caller has set say of them."""
    stated = _read(_own_entries(scan), scan.orientations)
    # Frames that `replace` carried over to another number of axes are not this scan's.
    stale = "head_frames" in scan._shown and np.shape(scan.head_frames)[:1] != (scan.orientations,)
    calibration, dead = stated.get("calibration", scan.calibration), scan.dead_elements
    if "calibration" in stated and not np.size(dead) and len(calibration.gains) == scan.elements:
        dead = calibration.dead
    findings = [*scan.findings, *stated.get("findings", ()), *stated.get("caveats", ())]
    return {
        "carrier_hz": stated.get("carrier_hz") if scan.carrier_hz is None else scan.carrier_hz,
        "independent_emitters": scan.independent_emitters
        or stated.get("independent_emitters", False),
        "head_frames": stated.get("head_frames", None if stale else scan.head_frames),
        "receiver": replace(scan.receiver, **stated["settings"])
        if "settings" in stated
        else scan.receiver,
        "calibration": calibration,
        "calibrated": scan.calibrated or calibration is not None,
        "dead_elements": dead,
        "findings": tuple(dict.fromkeys(with_uncoded(findings, stated.get("warnings", ())))),
    }


def shown_fields(scan: Any) -> dict[str, Any]:
    """A checked scan's `metadata`, and `_shown`: those of its entries that only show fields."""
    notes = _copied(_own_entries(scan))
    stated, receiver = _read(notes, scan.orientations), vars(scan.receiver)
    settings = {
        key: receiver[name] for key, (name, _) in _SETTINGS.items() if receiver[name] is not None
    }
    coded = [finding for finding in caveats(scan.findings) if finding.code != UNCODED]
    shown = {
        "head_frames": scan.head_frames is not None and scan.head_frames.tolist(),
        "calibration": scan.calibration and scan.calibration.to_fields(),
        "settings": settings,
        "findings": [{"code": one.code, "text": one.text} for one in faults(scan.findings)],
        "caveats": [{"code": one.code, "text": one.text} for one in coded],
        "warnings": [finding.text for finding in scan.findings],
    }
    # Released programs expect a list that a scan had to stay, even when it is empty.
    shown = {k: v for k, v in shown.items() if v or (v == [] and (k in stated or k in scan._shown))}
    if settings and ("settings" in stated or "settings" in scan._shown):
        shown["settings"] = dict(scan.metadata.get("settings", {})) | settings
    # A note of the user's that has the name of a field is kept under another.
    notes |= {f"{key}_note": notes[key] for key in shown if key in notes and key not in stated}
    return {"metadata": notes | shown, "_shown": shown}


def _own_entries(scan: Any) -> dict[str, Any]:
    """The metadata without what an earlier scan showed of its fields, and `replace` handed on."""
    given = scan.metadata or {}
    entries = given.items() if isinstance(given, dict) else [("note", given)]
    return {k: v for k, v in entries if k not in scan._shown or v is not scan._shown[k]}


def _copied(value: Any) -> Any:
    """A copy that shares no list or dict with the caller's."""
    if isinstance(value, dict):
        return {key: _copied(item) for key, item in value.items()}
    return [_copied(item) for item in value] if isinstance(value, list) else value


def _read(metadata: dict[str, Any], orientations: int) -> dict[str, Any]:
    """The typed value of each key that is well formed."""
    values = {}
    for key in _READERS.keys() & metadata.keys():
        with suppress(AttributeError, IndexError, KeyError, TypeError, ValueError):
            values[key] = _READERS[key](metadata[key], orientations)
    return values


def _findings(rows: list, kind: Callable[[str, str], Finding]) -> list[Finding]:
    """Stray entries are passed over, but a list of nothing else is the user's own, and raises."""
    ours = [row for row in rows if isinstance(row, dict) and {"code", "text"} <= row.keys()]
    return [kind(str(row["code"]), str(row["text"])) for row in ours or rows]


# Each is given a key's value and the scan's number of orientations, and raises if it is ill formed.
_READERS: dict[str, Callable[[Any, int], Any]] = {
    "carrier_hz": lambda value, _: checks.number("", value, checks.MIN_CARRIER_HZ),
    "independent_emitters": lambda value, _: checks.flag("", value),
    "head_frames": lambda rows, count: np.asarray_chkfinite(rows[:count], float).reshape(
        count, 3, 3
    ),
    "calibration": lambda fields, _: Calibration.from_fields(fields),
    "settings": lambda settings, _: {
        name: settings[key]
        for key, (name, kind) in _SETTINGS.items()
        if isinstance(settings.get(key), kind)
    },
    "findings": lambda rows, _: _findings(rows, Finding),
    "caveats": lambda rows, _: _findings(rows, caveat),
    "warnings": lambda texts, _: list.copy(texts),
}
