"""Prints, as JSON, what programs and flowgraphs can rely on in the gr-rulact that Python finds.

usage: surface.py GRC_FOLDER
Each entry is one promise. A release's output is kept as tests/fixtures/surface_VERSION.json.
"""

import argparse
import inspect
import json
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import yaml
from rulact.rig import rig_keys
from rulact.rig.plan import SweepPlan

import rulact
from gnuradio import rulact as blocks
from rulact.cli import COMMANDS
from rulact.design.mount import Mount

# Beyond `__all__`: what the manual and the examples have imported.
DOCUMENTED = {
    "core.min_fusion": "spectrum",
    "core.peaks": "grid_peaks",
    "channel.measure": "measure",
    "core.geometry": "angles_deg standard_axes",
    "files.results": "save_paths",
    "rig.rig_file": "load_rig",
    "rig.plan": "SweepPlan",
    "design.mount": "Mount",
}
# Where the further keywords of each went.
PASSED_ON = {
    "orientation_controller": [SweepPlan],
    "receiver": [blocks.orientation_controller, SweepPlan],
    "simulate": [blocks.channel_simulator],
    "rotctld_positioner": [Mount],
    "manual_positioner": [Mount],
}
# What blocks have for GNU Radio and for their base classes, not for users.
HOOKS = [
    "on_start",
    "on_stop",
    "on_dwell",
    "on_dwells",
    "general_work",
    "forecast",
    "fail",
    "to_basic_block",
]


def plain(value):
    if isinstance(value, tuple | list | range):
        return [plain(item) for item in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if abs(value) < float("inf") else str(value)
    return value if value is None or isinstance(value, bool | str) else "(an object)"


def parameters(name, function, passed_on=()):
    found = inspect.signature(function).parameters.values()
    for index, one in enumerate(found):
        if one.kind is one.VAR_KEYWORD:
            for other in passed_on:
                for key, value in parameters(name, other):
                    if "position" not in key and key.split()[-1] not in {p.name for p in found}:
                        yield key, value
        elif not one.name.startswith("_") and one.name != "self":
            default = "(required)" if one.default is one.empty else plain(one.default)
            yield f"{name} keyword {one.name}", default
            if one.kind is one.POSITIONAL_OR_KEYWORD:
                yield f"{name} position {index}", one.name
    inner = inspect.unwrap(function.__init__ if isinstance(function, type) else function)
    if group := getattr(inner, "__annotations__", {}).get("settings"):
        for rule in getattr(group, "declared", dict)().values():
            if rule.alias:
                yield f"{name} keyword {rule.alias}", plain(rule.default)


def public(name, item):
    yield name, "name"
    if isinstance(item, type) and issubclass(item, BaseException):
        for base in item.__mro__[1:]:
            yield f"{name} is {base.__name__}", True
        return
    yield from reversed(list(parameters(name, item, PASSED_ON.get(name.split(".")[-1], ()))))
    if isinstance(item, type):
        owners = [c for c in item.__mro__ if c.__module__.startswith("rulact.")]
        owners = [
            c for c in owners if c.__name__ not in ("SafeBlock", "DwellReader", "DwellWriter")
        ]
        for member in {key for owner in owners for key in vars(owner) if key[0] != "_"}:
            if member not in HOOKS:
                yield f"{name}.{member}", "name"
                if inspect.isfunction(method := getattr(item, member)):
                    yield from parameters(f"{name}.{member}", method)


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"rulact.cli.{command.replace('-', '_')}").add_arguments(parser)
        for index, action in enumerate(parser._actions):
            for flag in action.option_strings or [f"argument {index}"]:
                if action.nargs != 0:
                    yield f"{command} {flag} default", plain(action.default)
                yield f"{command} {flag} values", action.nargs
                for choice in action.choices or ():
                    yield f"{command} {flag} takes {choice}", True


def grc(folder):
    for file in sorted(Path(folder).glob("*.block.yml")):
        block = yaml.safe_load(file.read_text("utf-8"))
        for one in block["parameters"]:
            name, default = f"{block['id']} parameter {one['id']}", str(one.get("default", ""))
            with suppress(ValueError):
                default = float(default)
            yield name, [one["dtype"], default]
            for option in one.get("options", ()):
                yield f"{name} takes {option}", True
        for side in ("inputs", "outputs"):
            for port in block.get(side, ()):
                kind = [port["domain"], port.get("dtype"), port.get("optional", False)]
                yield f"{block['id']} {side} {port.get('id', 0)}", kind


def rig_file():
    tables = dict(rig_keys.SECTIONS)
    for section, kinds in rig_keys.TYPES.items():
        tables |= {f"{section} {kind}": keys for kind, keys in kinds.items()}
    for section, keys in tables.items():
        for key, rule in keys.items():
            default = "(required)" if rule.default is rig_keys.REQUIRED else plain(rule.default)
            yield f"rig [{section}] {key}", "key"
            if default is not None:
                yield f"rig [{section}] {key} default", default


def surface(grc_folder):
    found = {}
    for module in (rulact, blocks):
        for name in module.__all__:
            found |= public(f"{module.__name__}.{name}", getattr(module, name))
    for module, names in DOCUMENTED.items():
        for name in names.split():
            found |= public(f"{module}.{name}", getattr(import_module(f"rulact.{module}"), name))
    return found | dict(flags()) | dict(grc(grc_folder)) | dict(rig_file())


if __name__ == "__main__":
    lines = [
        f"{json.dumps(key)}: {json.dumps(value)}" for key, value in surface(sys.argv[1]).items()
    ]
    print("{\n" + ",\n".join(sorted(lines)) + "\n}")
