"""GRC's block files, from the declared settings and grc_blocks.yaml."""

import math
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import yaml

from rulact.settings.declare import REQUIRED, Setting

HEADER = "# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.\n"
BLOCKS = yaml.safe_load(Path(__file__).with_name("grc_blocks.yaml").read_text("utf-8"))
MOST_ON_ONE_TAB = 12
_DTYPES = {bool: "bool", int: "int", float: "real", str: "string"}
_TEXTS = ("enum", "string", "file_open", "file_save", "dir_select")


def files() -> Iterator[tuple[str, str]]:
    for name, spec in BLOCKS.items():
        text = yaml.dump(
            _block(name, spec), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000
        )
        yield f"grc/rulact_{name}.block.yml", HEADER + text


def declared(block: str) -> dict[str, Setting]:
    return resolve_name(f"rulact.settings.{BLOCKS[block]['settings']}").declared()


def literal(value: Any) -> str:
    """As a person would type it: 100e3, not 100000.0."""
    if type(value) is float:
        power = 3 * int(math.log10(abs(value)) // 3) if 1e3 <= abs(value) < math.inf else 0
        return f"{value / 10**power:g}" + (f"e{power}" if power else "")
    return repr(list(value) if isinstance(value, range) else value)


def _block(name: str, spec: dict[str, Any]) -> dict[str, Any]:
    rules = [rule for rule in declared(name).values() if rule.grc]
    own = {r.name: _parameter(r) | spec.get("changes", {}).get(r.name, {}) for r in rules}
    parameters = [*own.values(), *spec.get("parameters", ())]
    if len(parameters) <= MOST_ON_ONE_TAB:
        parameters = [{k: v for k, v in one.items() if k != "category"} for one in parameters]
    # GRC opens on the first tab, and what is always on the canvas leads it.
    shown = [own[rule.name]["id"] for rule in rules if rule.shown]
    parameters.sort(key=lambda one: ("category" in one, one["id"] not in shown))

    function = f"rulact.{spec.get('call', name)}"
    lines = {key: f"    {one['id']}={_template(one)}," for key, one in own.items()}
    lines |= spec.get("keywords", {})
    call = "\n".join([f"{function}(", *filter(None, lines.values()), ")"])
    templates = {"imports": "from gnuradio import rulact"}
    value = None
    if "variable" in spec:
        keywords = ", ".join(f"{key}={one['id']}" for key, one in own.items())
        value = f"${{ {function}({keywords}){spec['variable']} }}"
        templates["var_make"] = f"self.${{id}} = ${{id}} = {call}{spec['variable']}"
        call = ""
    templates |= {"make": f"{call}\n{spec.get('after', '')}".strip()}
    templates |= {"callbacks": spec.get("callbacks")}

    asserts = [*filter(None, map(_limits, rules)), *_flat(spec.get("asserts", []))]
    paragraphs = "".join(_flat(spec["documentation"])).splitlines()
    helps = [f"{own[rule.name]['label']}: {rule.help}." for rule in rules]
    return _without_empty(
        id=f"rulact_{name}",
        label=spec["label"],
        category="[RULA-CT]",
        flags=[*(["show_id"] if "variable" in spec else []), "python", *spec.get("flags", ())],
        parameters=parameters,
        value=value,
        inputs=[_port(port, spec) for port in spec.get("inputs", ())],
        outputs=[_port(port, spec) for port in spec.get("outputs", ())],
        asserts=[f"${{ {condition} }}" for condition in asserts],
        templates=_without_empty(**templates),
        documentation="\n\n".join([*paragraphs, "\n".join(helps)]),
        file_format=1,
    )


def _parameter(rule: Setting) -> dict[str, Any]:
    stem, unit = rule.stem_and_unit
    if rule.choices or isinstance(rule.grc, str):
        dtype = "enum" if rule.choices else str(rule.grc)
    else:
        dtype = "raw" if rule.default is None else _DTYPES.get(rule.kinds[0], "raw")
    default = None if rule.default is REQUIRED else rule.default
    text = default or "" if dtype in _TEXTS else literal(default)
    options = {"True": "Yes", "False": "No"} if dtype == "bool" else rule.choices or {}
    # A parameter shows on the canvas once it is changed.
    same = f"{rule.name} is None" if text == "None" else f"{rule.name} == {text}"
    if dtype in _TEXTS:
        same = f"{rule.name} == {text!r}"
    elif isinstance(default, tuple | range):
        same = f"list({rule.name}) == {list(default)}"
    hide = "'none'" if rule.shown else f"'part' if {same} else 'none'"
    if rule.when:
        hide = f"({hide}) if {rule.when} else 'all'"
    return _without_empty(
        id=rule.name,
        label=(rule.label or stem.replace("_", " ").capitalize()) + (f" ({unit})" if unit else ""),
        category=rule.tab,
        dtype=dtype,
        default=text,
        options=list(options),
        option_labels=list(options.values()),
        hide=None if hide == "'none'" else f"${{ {hide} }}",
    )


def _template(parameter: dict[str, Any]) -> str:
    field = f"${{{parameter['id']}}}"
    return f"'{field}'" if parameter["dtype"] == "enum" else field


def _limits(rule: Setting) -> str:
    if rule.low is None and rule.above is None:
        return ""
    span = f"{rule.low} <= {rule.name}" if rule.above is None else f"{rule.above} < {rule.name}"
    span += "" if rule.high in (None, math.inf) else f" <= {rule.high}"
    return f"{rule.name} is None or {span}" if rule.default is None else span


def _port(port: Any, spec: dict[str, Any]) -> dict[str, Any]:
    if isinstance(port, dict):
        return port
    if not port.startswith("<"):
        return _without_empty(id=port.rstrip("?"), domain="message", optional=port.endswith("?"))
    channels = spec.get("channels", "channels")
    return {
        "label": port.strip("<>"),
        "domain": "stream",
        "dtype": "complex",
        "vlen": f"${{ {channels} if vector else 1 }}",
        "multiplicity": f"${{ 1 if vector else {channels} }}",
    }


def _flat(items: Any) -> list[str]:
    return [items] if isinstance(items, str) else [one for item in items for one in _flat(item)]


def _without_empty(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value}


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_scalar(self, tag: str, value: str, style: str | None = None) -> Any:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)

    def represent_sequence(self, tag: str, sequence: Any, flow_style: Any = None) -> Any:
        words = all(isinstance(item, str) and "$" not in item for item in sequence)
        return super().represent_sequence(tag, sequence, words)
