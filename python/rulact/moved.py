"""Module paths of earlier releases. Each still imports, and gives the module at its new place."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from types import ModuleType

# (old prefix, new prefix): the modules that went from one to the other
_MOVES = {
    ("rig.", "acquire."): "assemble calibrate clock combine cutter dwell integrate latency plan "
    "stored_setup sweep tone view",
    ("rig.", "files."): "keeper recording replay resume",
    ("rig.", "hardware."): "driver_thread itinerary protocols rig rig_file virtual",
    ("rig.", "settings."): "rig_keys",
    ("rig.", "net."): "latest message",
    ("rig.zmq_", "net."): "address control feed wire",
    ("rig.drivers.", "hardware."): "addresses custom hamlib manual phaser poses rotctld",
    ("rig.virtual.", "hardware.virtual."): "dummy_rotator iio_server radio server",
    ("blocks.", "graphs."): "calibration_graphs flowgraphs rig_graph sources",
    ("blocks.", "blocks.runtime."): "dwell_tags lifecycle messages parameters pmt_codec rig_link "
    "running streams",
}
MOVED = {
    "rulact.rig": "rulact.hardware",
    "rulact.rig.drivers": "rulact.hardware",
    **{
        f"rulact.{old}{name}": f"rulact.{new}{name}"
        for (old, new), names in _MOVES.items()
        for name in names.split()
    },
}


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return spec_from_loader(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved = import_module(MOVED[module.__name__])
        if hasattr(moved, "__path__"):
            module.__path__ = []  # a package of its own, so that old names stay out of the new one
        else:
            sys.modules[module.__name__] = moved


def install() -> None:
    sys.meta_path.insert(0, _Finder())
