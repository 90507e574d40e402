"""What a setting is: a typed field of a `Settings` class, with its limits and its help."""

import difflib
import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache, cached_property
from os import PathLike
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Self, dataclass_transform, get_args, get_origin

import msgspec

from rulact.core import checks
from rulact.core.errors import InputError


class _Required:
    def __repr__(self) -> str:
        return "REQUIRED"


REQUIRED: Any = _Required()
_UNITS = {"_deg_s": "deg/s", "_hz": "Hz", "_s": "s", "_deg": "deg", "_db": "dB", "_m": "m"}
_KINDS = {
    float: "a number",
    int: "a whole number",
    str: "text in quotes",
    bool: "true or false",
    list: "a list in [ ]",
    dict: "a table",
}


@dataclass(frozen=True)
class Setting:
    """One declaration. Its `name` and `kind` are the field's; a kind of Any is left to its user."""

    default: Any
    help: str
    low: float | None = None
    above: float | None = None  # a lower limit that is itself refused
    high: float | None = None
    choices: Mapping[str, str] | None = None  # each with its label in GRC
    unit: str = ""  # where the name does not end in one
    alias: str = ""
    local: bool = False  # it stays in its block: no view carries it, and `simulate` has no flag
    # In a rig file
    rig: str | bool = True  # its section, unless its whole class is one; False keeps it out
    rig_default: Any = None  # where it is not `default`
    rig_kind: Any = None  # where `kind` is Any; by default text
    # In GRC
    grc: str | bool = True  # a dtype, where `kind` does not tell; False keeps it out
    label: str = ""  # where the name does not tell
    tab: str = ""
    shown: bool = False  # on the canvas even at its default
    when: str = ""  # the condition on other settings under which it matters
    name: str = ""
    kind: Any = Any

    @property
    def kinds(self) -> tuple[Any, ...]:
        options = get_args(self.kind) if isinstance(self.kind, UnionType) else (self.kind,)
        return tuple(kind for kind in options if kind is not NoneType)

    @property
    def stem_and_unit(self) -> tuple[str, str]:
        suffix = next((suffix for suffix in _UNITS if self.name.endswith(suffix)), "")
        return self.name.removesuffix(suffix), self.unit or _UNITS.get(suffix, "")

    @property
    def limits(self) -> str:
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        top = self.high not in (None, math.inf)
        if self.above is not None:
            return f"greater than {self.above:g}" + (f" and at most {self.high:g}" if top else "")
        if self.low is None:
            return ""
        return f"between {self.low:g} and {self.high:.10g}" if top else f"at least {self.low:g}"

    def checked(self, value: Any, *, strict: bool = False, name: str = "") -> Any:
        """Unless `strict`, as for a file, a number or a flag may be text or NumPy's."""
        if self.grc in ("file_save", "dir_select") and not isinstance(value or "", str | PathLike):
            raise InputError(f"{self.name} must name a file or a folder, not {value!r:.60}")
        if self.kind is Any or (value is None and NoneType in get_args(self.kind)):
            return value
        if self.kind is bool and not strict:
            return checks.flag(name or self.name, value)
        plain = _plain(value, self.kinds, strict)
        for kind, wanted in self._rules:
            try:
                plain = msgspec.convert(plain, kind)
            except msgspec.ValidationError:
                mark = ";" if self.choices else ","
                raise InputError(
                    f"{name or self.name} must be {wanted}{mark} not {value!r:.60}"
                ) from None
        return plain

    @cached_property
    def _rules(self) -> list[tuple[Any, str]]:
        """Types for msgspec, ever narrower, each with what it asks in words."""
        if self.choices:
            return [(Literal[tuple(self.choices)], self.limits)]
        rules = [(self.kind, " or ".join(map(_in_words, self.kinds)))]
        if self.kinds == (float,) and self.high != math.inf:
            finite = msgspec.Meta(ge=-sys.float_info.max, le=sys.float_info.max)
            rules.append((Annotated[float, finite], "a finite number"))
        if self.limits:
            high = None if self.high == math.inf else self.high
            span = msgspec.Meta(ge=self.low, gt=self.above, le=high)  # type: ignore[call-overload]
            rules.append((Annotated[self.kinds[0], span], self.limits))
        return rules


def setting(default: Any, help: str, **more: Any) -> Any:
    """Declare a field of a `Settings` class. The keywords are those of `Setting`."""
    return field(default=default, metadata={"setting": Setting(default, help, **more)})


def like(group: type["Settings"], name: str, **changes: Any) -> Any:
    """A setting that another class declares, with what differs here."""
    same = replace(group.declared()[name], **changes)
    return field(default=same.default, metadata={"setting": same})


@dataclass_transform(frozen_default=True, eq_default=False)
class Settings:
    """A frozen dataclass of settings, checked on construction. Subclasses need no decorator."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        for name, rule in self.declared().items():
            if getattr(self, name) is REQUIRED:
                raise InputError(f"{name} must be given")
            object.__setattr__(self, name, rule.checked(getattr(self, name)))

    @classmethod
    def declared(cls) -> dict[str, Setting]:
        return _declared(cls)  # type: ignore[arg-type]

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """From keywords in either spelling. An unknown one is refused, with the nearest."""
        return cls(**with_declared_names(keywords, cls.declared()))

    def keywords(self, group: type["Settings"] | None = None) -> dict[str, Any]:
        """The values by name; with a `group`, only those that it declares too."""
        names = self.declared()
        return {name: getattr(self, name) for name in (group or self).declared() if name in names}


def with_declared_names(given: Mapping[str, Any], rules: Mapping[str, Setting]) -> dict[str, Any]:
    """The same values, under the names that `rules` has for them."""
    names = spellings(rules)
    values: dict[str, Any] = {}
    for key, value in given.items():
        if key not in names:
            raise InputError(f"there is no setting {key}; did you mean {nearest(key, names)}?")
        if names[key] in values:
            rule = rules[names[key]]
            raise InputError(f"{rule.name} and {rule.alias} are one setting: give only {rule.name}")
        values[names[key]] = value
    return values


def spellings(rules: Mapping[str, Setting]) -> dict[str, str]:
    return {word: key for key, rule in rules.items() for word in (rule.name, rule.alias) if word}


def nearest(word: str, options: Iterable[str]) -> str:
    return difflib.get_close_matches(word.lower(), list(options), 1, 0)[0]


@cache
def _declared(group: Any) -> dict[str, Setting]:
    return {
        item.name: replace(item.metadata["setting"], name=item.name, kind=item.type)
        for item in fields(group)
        if item.metadata
    }


def _plain(value: Any, kinds: tuple[Any, ...], strict: bool) -> Any:
    """Numbers go by their value: 8.0 is a whole number."""
    if not strict and kinds in ((int,), (float,)) and type(value) is not int:
        try:
            value = int(value) if hasattr(value, "__index__") and not value % 1 else float(value)
        except (TypeError, ValueError):
            return value
    if isinstance(value, list) and kinds == (list[int],):
        return [_plain(item, (int,), strict) for item in value]
    return int(value) if int in kinds and type(value) is float and value.is_integer() else value


def _in_words(kind: Any) -> str:
    if get_origin(kind) is list:
        return f"{_KINDS[list]}, each item {_in_words(get_args(kind)[0])}"
    return _KINDS[get_origin(kind) or kind]
