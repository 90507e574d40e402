"""The sections and keys of a rig file, and the check of their names and values."""

from dataclasses import replace
from typing import Any

from rulact.core.errors import InputError
from rulact.settings import drivers, radios
from rulact.settings.blocks import ReceiverSettings
from rulact.settings.declare import (
    REQUIRED,
    Setting,
    Settings,
    like,
    nearest,
    setting,
    spellings,
    with_declared_names,
)
from rulact.settings.sweep import SweepSettings

Keys = dict[str, Setting]
_STORED_AS = {"signal": "kind", "stream_timeout_s": "timeout_s"}


class SpacingSettings(Settings):
    spacing: float | None = like(SweepSettings, "spacing", default=None)
    spacing_m: float | None = setting(None, "the same in metres; give one of the two", above=0)


def _keys(group: type[Settings], section: str | bool = True) -> Keys:
    """The group's settings that belong in `section`, as a rig file has them."""
    return {
        _STORED_AS.get(name, name): replace(
            rule,
            default=rule.default if rule.rig_default is None else rule.rig_default,
            kind=rule.rig_kind or (str if rule.kind is Any else rule.kind),
        )
        for name, rule in group.declared().items()
        if rule.rig == section
    }


GROUPS: dict[str, dict[str, type[Settings]]] = {
    "source": {
        "zeromq": radios.ZeromqSettings,
        "usrp": radios.UsrpSettings,
        "soapy": radios.SoapySettings,
        "pluto": radios.PlutoSettings,
        "kraken": radios.KrakenSettings,
        "python": drivers.CustomSettings,
    },
    "positioner": {
        "rotctld": drivers.RotctldSettings,
        "manual": drivers.ManualSettings,
        "python": drivers.CustomSettings,
    },
    "beamformer": {"phaser": drivers.PhaserSettings, "python": drivers.CustomSettings},
}
# The further keys that each `type` takes.
TYPES = {
    name: {kind: _keys(group) for kind, group in kinds.items()} for name, kinds in GROUPS.items()
}
# A driver of the user's gets a mount only if the file states one.
TYPES["positioner"]["python"] |= {
    key: replace(rule, default=None) for key, rule in _keys(drivers.HeadSettings).items()
}
SECTIONS: dict[str, Keys] = {
    name: _keys(ReceiverSettings, name) for name in ("array", "signal", *TYPES, "scan")
}
SECTIONS["array"] |= _keys(SpacingSettings)
SECTIONS["source"] |= _keys(radios.SourceSettings)
for _name, _kinds in TYPES.items():
    _type = Setting(REQUIRED, "see below", choices={kind: kind for kind in _kinds}, kind=str)
    SECTIONS[_name] = {"type": replace(_type, name="type")} | SECTIONS[_name]


def checked_sections(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Every section, with its defaults other than None. Only the beamformer's may be empty."""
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
    sections: dict[str, dict[str, Any]] = {"beamformer": {}}
    for name in SECTIONS:
        try:
            if name in document or name != "beamformer":
                sections[name] = _section(name, document.get(name, {}))
        except InputError as error:
            raise InputError(f"[{name}] {error}") from None
    return sections


def _section(name: str, given: dict[str, Any]) -> dict[str, Any]:
    keys, types = SECTIONS[name], TYPES.get(name, {})
    for kind in [keys["type"].checked(given["type"])] if types and "type" in given else types:
        keys = keys | types[kind]
    known = spellings(keys)
    for key in given:
        if key not in known:
            hint, guess = _elsewhere(key), nearest(key, known)
            cure = (
                f"{hint}, and the nearest key here is {guess}" if hint else f"did you mean {guess}?"
            )
            raise InputError(f"has no key {key}; {cure}")
    as_written, given = {known[key]: key for key in given}, with_declared_names(given, keys)
    values = {}
    for key, rule in keys.items():
        if key in given:
            values[key] = rule.checked(given[key], strict=True, name=as_written[key])
        elif rule.default is REQUIRED:
            raise InputError(f"needs the key {key}" + (f", {rule.limits}" if rule.choices else ""))
        elif rule.default is not None:
            values[key] = rule.default
    return values


def _elsewhere(key: str) -> str:
    homes = [f"[{name}]" for name, keys in SECTIONS.items() if key in spellings(keys)]
    for name, types in TYPES.items():
        homes += [f'[{name}] of type "{kind}"' for kind, keys in types.items() if key in keys]
    return f"it belongs in {' or '.join(homes)}" if homes else ""
