"""Command-line flags, made from declared settings.

A flag is the setting's name without its unit: `gain_error_db` is `--gain-error DB`. Its type,
default, choices and help are the declaration's, and its value arrives under the setting's name.
"""

import argparse
from collections.abc import Iterable
from typing import Any

from rulact.core.array.mounting import MOUNTINGS
from rulact.settings.declare import Settings

_ON_HEAD = {"type": float, "nargs": 3, "metavar": ("FORWARD", "LEFT", "UP")}
# Flags that have another name, and how to read settings whose type does not tell.
_FORMS: dict[str, dict[str, Any]] = {
    "orientations": {
        "type": lambda text: int(text) if text.lstrip("-").isdecimal() else text,
        "metavar": "R",
        "help": "a count, auto (until the picture holds), or a design or axes file (default: 7)",
    },
    "polarization": {
        "choices": MOUNTINGS,
        "help": "of the elements, against their line; random paths then get random polarisations",
    },
    "offset_m": {"flag": "--offset-m", **_ON_HEAD},
    "offset_error_wavelengths": {"flag": "--offset-error", **_ON_HEAD},
    "dead_elements": {
        "flag": "--dead",
        "type": int,
        "action": "append",
        "default": [],
        "metavar": "N",
    },
    "swapped_elements": {"flag": "--swap", "type": int, "nargs": 2, "metavar": ("N", "M")},
    "range_db": {"flag": "--range-db"},
    "out_dir": {"flag": "--out", "metavar": "DIR"},
}


def add_flags(parser: Any, group: type[Settings], names: Iterable[str], **defaults: Any) -> None:
    """Add the flags of these settings to a parser, or to one of its groups of arguments.

    `defaults` replace the declared ones. A `local` setting has no flag, nor has one of any type
    with no entry in `_FORMS`.
    """
    for rule in map(group.declared().__getitem__, names):
        if rule.local or (rule.kind is Any and rule.name not in _FORMS):
            continue
        (stem, unit), default = rule.stem_and_unit, defaults.get(rule.name, rule.default)
        form = {"dest": rule.name, "default": default, "help": rule.help.replace("%", "%%")}
        if rule.kinds == (bool,):
            form["action"] = "store_true" if default is False else argparse.BooleanOptionalAction
        elif rule.choices:
            form["choices"] = rule.choices
        elif rule.kind is not Any:
            metavar = unit.upper() if unit and unit.isascii() else "N"
            form |= {"type": rule.kinds[0], "metavar": metavar}
        if default and rule.kinds != (bool,):
            form["help"] += " (default: %(default)s)"
        form |= _FORMS.get(rule.name, {})
        parser.add_argument(form.pop("flag", f"--{stem.replace('_', '-')}"), **form)


def given_settings(args: argparse.Namespace, group: type[Settings]) -> dict[str, Any]:
    """The values of the group's settings that the command has flags for, unless they are None."""
    values = {name: getattr(args, name, None) for name in group.declared()}
    return {name: value for name, value in values.items() if value is not None}
