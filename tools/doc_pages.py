"""docs/settings.md, from the declared settings, and docs/reference.md, from the docstrings."""

import inspect
import re
from collections.abc import Iterator, Mapping
from typing import Any

from grc_files import BLOCKS, declared, literal

import rulact
from gnuradio import rulact as blocks
from rulact.settings.declare import REQUIRED, Setting
from rulact.settings.drivers import HeadSettings
from rulact.settings.rig_keys import SECTIONS, TYPES
from rulact.settings.simulator import FrequencySweepSettings

SETTINGS = """\
# Settings <!-- made by tools/generate.py -->

A setting has one name as a keyword, as a GRC parameter and as a key of a rig file. **Bold** ones
must be given. An unknown name is an error that offers the nearest. `simulate` takes those of the
simulator, the sweep and the combiner. Its flags drop the unit: `gain_error_db` is `--gain-error`.

## Rig file

A [rig file](hardware.md) is TOML, with an optional `format_version = 1` at the top; the files that
it names are relative to it. All but `type` and the keys marked "only" are also keywords of
`receiver`, and of the block inside it that uses them.
"""
DRIVERS = """\
Keys of `[positioner]`, or for `phaser` of `[beamformer]`, and keywords of the same drivers. In
both, `type = "python"` takes `driver` and `options` as a source does."""
REFERENCE = """\
# Reference <!-- made by tools/generate.py -->

The public names, from their docstrings. `import rulact` needs no GNU Radio, except for `simulate`.
The [glossary](glossary.md) has the symbols, and [settings](settings.md) the keywords in `...`.
"""
_COLUMNS = ("Setting", "Default", "Meaning")
# Their settings are in the rig file's tables.
_IN_RIG_TABLES = ("receiver", "orientation_controller", "beam_sweep_combiner", "channel_filter")
_IN_RIG_TABLES += ("min_fusion_sink", "joint_fusion_sink", "sparse_fusion_sink", "scan_sink")
_IN_RIG_TABLES += ("rotctld_positioner", "manual_positioner", "mounted_positioner")
_IN_RIG_TABLES += ("phaser_beamformer", "design")


def files() -> Iterator[tuple[str, str]]:
    yield "docs/settings.md", "\n".join([SETTINGS, *_settings()])
    yield "docs/reference.md", "\n".join([REFERENCE, *_reference()])


def _settings() -> Iterator[str]:
    keywords = dict(declared("receiver"))
    rows = []
    for section, keys in SECTIONS.items():
        for rule in keys.values():
            if rule.name == "type":
                continue
            block = keywords.pop(rule.name, None)
            rows.append(_row(f"`[{section}]`" + ("" if block else " only"), rule, block))
    rows += [_row("no section", rule) for rule in keywords.values()]
    yield from _table("", ("Section", *_COLUMNS), rows)

    heading = ("`type`", *_COLUMNS)
    yield from _table("Sources", heading, _shared(TYPES["source"]))
    head = {key: rule for key, rule in HeadSettings.declared().items() if rule.rig}
    drivers = TYPES["positioner"] | TYPES["beamformer"] | {"python": head}
    yield from _table("Positioners", heading, _shared(drivers), DRIVERS)

    listed = {_meaning(rule) for rule in declared("receiver").values()}
    same = [r.name for r in declared("channel_simulator").values() if _meaning(r) in listed]
    rest = [_row("", r)[1:] for r in declared("channel_simulator").values() if r.name not in same]
    note = f"Also keywords of `simulate`. As above:\n{', '.join(f'`{name}`' for name in same)}."
    yield from _table("channel_simulator", _COLUMNS, rest, note)
    swept = [_row("", rule)[1:] for rule in FrequencySweepSettings.declared().values()]
    yield from _table("Simulated sweeps", _COLUMNS, swept, "Keywords of `simulate` alone.")
    listed |= {_meaning(r) for keys in TYPES["source"].values() for r in keys.values()}
    others = {
        name: {key: rule for key, rule in declared(name).items() if _meaning(rule) not in listed}
        for name in BLOCKS
        if name not in (*_IN_RIG_TABLES, "channel_simulator")
    }
    note = "Settings that mean the same as above are left out; `help(rulact.NAME)` lists them all."
    yield from _table("Other blocks", ("Block", *_COLUMNS), _shared(others), note)


def _shared(groups: Mapping[str, Mapping[str, Setting]]) -> list[tuple[str, ...]]:
    """One row for a setting that several groups have alike."""
    owners: dict[tuple[str, ...], list[str]] = {}
    for name, rules in groups.items():
        for rule in rules.values():
            owners.setdefault(_row("", rule)[1:], []).append(f"`{name}`")
    return [(", ".join(names), *cells) for cells, names in owners.items()]


def _row(place: str, rule: Setting, block: Setting | None = None) -> tuple[str, ...]:
    name = f"**`{rule.name}`**" if rule.default is REQUIRED else f"`{rule.name}`"
    default = _default(rule)
    if block and _default(block) != default:
        default = "; ".join(filter(None, [default, f"blocks {_default(block)}"]))
    return place, name, default, _meaning(rule) + (f". Also `{rule.alias}`" if rule.alias else "")


def _default(rule: Setting) -> str:
    value = rule.default
    if value is REQUIRED or value is None or value in ("", (), {}):
        return ""
    return str(value).lower() if isinstance(value, bool) else literal(value).replace("'", '"')


def _meaning(rule: Setting) -> str:
    """With its limits, unless they go without saying."""
    if rule.choices:
        telling = not all(choice in rule.help for choice in rule.choices)
    else:
        telling = rule.high is not None and rule.high < 6e4
    return rule.help + (f" ({rule.limits})" if telling else "")


def _reference() -> Iterator[str]:
    for module, title in ((rulact, "rulact"), (blocks, "gnuradio.rulact")):
        items = {name: getattr(module, name) for name in module.__all__}
        rows = [
            (f"`{name}{_signature(item)}`", _prose(item))
            for name, item in items.items()
            if module is rulact or name not in rulact.__all__
        ]
        yield from _table(f"`{title}`", ("Name", "What it is"), rows)


def _signature(item: Any) -> str:
    if isinstance(item, type) and issubclass(item, BaseException):
        return ""
    parameters = list(inspect.signature(item).parameters.values())
    declared_ones = hasattr(item.__init__ if isinstance(item, type) else item, "__wrapped__")
    words = [
        one.name + ("" if one.default is one.empty else f"={literal(one.default)}")
        if one.kind is not one.VAR_KEYWORD
        else "..."
        for one in parameters
        if not one.name.startswith("_") and not (declared_ones and one.kind is one.KEYWORD_ONLY)
    ]
    text = ", ".join([*words, "..."] if declared_ones else words)
    return f"({re.sub(r'=<[^>]*>', '=...', text)})"


def _prose(item: Any) -> str:
    """A docstring on one line. An indented line is a formula."""
    own = item if isinstance(item, type) else inspect.unwrap(item)
    lines = [
        f"<br>`{line.strip()}`<br>" if line.startswith("    ") else line.replace("*", r"\*")
        for line in inspect.cleandoc(own.__doc__).splitlines()
    ]
    return re.sub(r"( ?<br> ?)+", "<br>", " ".join(" ".join(lines).split()))


def _table(
    title: str, heading: tuple[str, ...], rows: list[tuple[str, ...]], note: str = ""
) -> Iterator[str]:
    if title:
        yield f"## {title}\n"
    if note:
        yield f"{note}\n"
    for cells in (heading, ["---"] * len(heading), *rows):
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
    yield ""
