"""The sections and keys of a rig file, and the check of their names and types."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from rulact.core import checks
from rulact.core.errors import InputError

REQUIRED = object()


@dataclass(frozen=True)
class Key:
    """A default of None leaves the value to the driver, or to a rule in `Rig`."""

    kinds: type | tuple[type, ...]
    default: Any = None


_KIND_NAMES = {
    float: "a number",
    int: "a whole number",
    str: "text in quotes",
    bool: "true or false",
    list: "a list in [ ]",
    dict: "a table",
}
_NUMBER, _WHOLE, _TEXT, _FLAG, _LIST = map(Key, (float, int, str, bool, list))
_NEEDED_TEXT = Key(str, REQUIRED)
_CUSTOM = {"driver": _NEEDED_TEXT, "options": Key(dict, {})}
_TUNER = {"frequency_hz": _NUMBER, "gain_db": Key(float, 20.0)}
_RADIO = _TUNER | {"device": _NEEDED_TEXT, "antenna": _TEXT, "clock_source": _TEXT}
_MOUNT = {
    "mounting": Key((str, list)),
    "boresight": Key((str, list)),
    "north_offset_deg": _NUMBER,
    "azimuth_limits_deg": _LIST,
    "elevation_limits_deg": _LIST,
    "azimuth_speed_deg_s": _NUMBER,
    "elevation_speed_deg_s": _NUMBER,
}

SECTIONS: dict[str, dict[str, Key]] = {
    "array": {
        "receiver": _NEEDED_TEXT,
        "elements": Key(int, REQUIRED),
        "spacing": _NUMBER,
        "spacing_m": _NUMBER,
        "element_pattern": Key(str, "isotropic"),
        "calibration": _TEXT,
    },
    "signal": {
        "kind": Key(str, "pilot"),
        "carrier_hz": Key(float, 0.0),
        "pilot_hz": Key(float, 10e3),
        "max_offset_hz": Key(float, 0.0),
        "phase_reference": Key(str, "none"),
    },
    "source": {
        "type": _NEEDED_TEXT,
        "sample_rate_hz": Key(float, REQUIRED),
        "latency_s": _NUMBER,
        "timeout_s": Key(float, 10.0),
        "full_scale": Key(float, 1.0),
        "subarrays": _WHOLE,
        "conjugate": _FLAG,
    },
    "positioner": {"type": _NEEDED_TEXT},
    "beamformer": {"type": _NEEDED_TEXT},
    "scan": {
        "orientations": Key((int, str, list), 7),
        "dwell_samples": Key(int, 4096),
        "settle_s": Key(float, 0.0),
        "check_drift": Key(bool, False),
    },
}
# The further keys that each `type` takes.
TYPES: dict[str, dict[str, dict[str, Key]]] = {
    "source": {
        "zeromq": {"address": _NEEDED_TEXT, "socket": Key(str, "sub"), "tags": Key(bool, False)},
        "usrp": _RADIO
        | {"channels": _LIST, "subdevices": _TEXT, "time_source": _TEXT}
        | {"lo_sources": _LIST, "lo_export": _WHOLE},
        "soapy": _RADIO,
        "pluto": _TUNER | {"uri": _NEEDED_TEXT, "buffer_samples": Key(int, 32768)},
        "kraken": _TUNER
        | {"host": _NEEDED_TEXT, "port": Key(int, 5000), "control_port": Key(int, 5001)},
        "python": _CUSTOM,
    },
    "positioner": {
        "rotctld": _MOUNT
        | {"host": _NEEDED_TEXT, "port": _WHOLE, "tolerance_deg": _NUMBER}
        | dict.fromkeys(("rest_s", "timeout_s", "stall_s", "move_timeout_s"), _NUMBER),
        "manual": _MOUNT | {"step_deg": _NUMBER},
        "python": _CUSTOM,
    },
    "beamformer": {
        "phaser": {
            "uri": _NEEDED_TEXT,
            "if_hz": _NUMBER,
            "gain_code": _WHOLE,
            "element_order": _LIST,
            "timeout_s": _NUMBER,
        },
        "python": _CUSTOM,
    },
}


def checked_sections(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Every section, with its defaults. Only the beamformer's may be empty."""
    for name, given in document.items():
        if name not in SECTIONS and isinstance(given, dict):
            raise InputError(
                f"there is no section [{name}]; did you mean [{nearest(name, SECTIONS)}]?"
            )
        if name not in SECTIONS:
            hint = (
                _elsewhere(name) or f"did you mean {nearest(name, ['format_version', *SECTIONS])}?"
            )
            raise InputError(f"{name} is not a key of the top level; {hint}")
        if not isinstance(given, dict):
            raise InputError(f"{name} must be one section, headed [{name}]")
    return {
        name: _section(name, document.get(name, {}))
        if name in document or name != "beamformer"
        else {}
        for name in SECTIONS
    }


def nearest(word: str, options: Iterable[str]) -> str:
    return difflib.get_close_matches(word.lower(), list(options), 1, 0)[0]


def _section(name: str, given: dict[str, Any]) -> dict[str, Any]:
    keys, types = SECTIONS[name], TYPES.get(name, {})
    if types and "type" in given:
        keys = keys | types[checks.choice(f"[{name}] type", given["type"], types)]
    elif types:
        keys = keys | {key: Key(object) for more in types.values() for key in more}
    for key in given:
        if key not in keys:
            hint, guess = _elsewhere(key), nearest(key, keys)
            raise InputError(
                f"[{name}] has no key {key}; "
                + (
                    f"{hint}, and the nearest key here is {guess}"
                    if hint
                    else f"did you mean {guess}?"
                )
            )
    values = {}
    for key, rule in keys.items():
        if key in given:
            values[key] = _typed(f"[{name}] {key}", given[key], rule)
        elif rule.default is REQUIRED:
            options = f", one of {', '.join(types)}" if key == "type" else ""
            raise InputError(f"[{name}] needs the key {key}{options}")
        elif rule.default is not None:
            values[key] = rule.default
    return values


def _elsewhere(key: str) -> str:
    homes = [f"[{name}]" for name, keys in SECTIONS.items() if key in keys]
    for name, types in TYPES.items():
        homes += [f'[{name}] of type "{kind}"' for kind, keys in types.items() if key in keys]
    return f"it belongs in {' or '.join(homes)}" if homes else ""


def _typed(place: str, value: Any, rule: Key) -> Any:
    kinds = rule.kinds if isinstance(rule.kinds, tuple) else (rule.kinds,)
    if type(value) in (int, float) and float in kinds:
        return checks.number(place, value)
    if type(value) is float and int in kinds:
        return checks.whole(place, value)
    if type(value) not in kinds:
        wanted = " or ".join(_KIND_NAMES[kind] for kind in kinds)
        raise InputError(f"{place} must be {wanted}, not {value!r}")
    return value
