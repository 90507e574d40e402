"""Module paths of earlier releases. Each still imports, as the module that now has its job."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from types import ModuleType

# (old prefix, new prefix): the modules that went from one to the other under the same name
_MOVES = {
    ("rig.", "acquire."): "assemble calibrate combine dwell plan stored_setup view",
    ("rig.", "acquire.control."): "cutter sweep",
    ("rig.", "acquire.signal."): "integrate tone",
    ("rig.", "acquire.timing."): "clock latency",
    ("rig.", "files.sigmf."): "recording replay",
    ("rig.", "hardware."): "driver_thread itinerary protocols rig rig_file virtual",
    ("rig.", "settings."): "rig_keys",
    ("rig.", "net."): "latest message",
    ("rig.zmq_", "net."): "address control feed wire",
    ("rig.drivers.", "hardware."): "addresses custom hamlib manual phaser poses rotctld",
    ("rig.virtual.", "hardware.virtual."): "dummy_rotator iio_server radio server",
    ("blocks.", "graphs."): "calibration_graphs flowgraphs rig_graph sources",
    ("blocks.", "blocks.runtime."): "dwell_tags lifecycle messages parameters pmt_codec rig_link "
    "running streams",
    ("acquire.", "acquire.control."): "cutter progress sweep",
    ("acquire.", "acquire.signal."): "band integrate pilot_choice pilot_watch pilotless tone",
    ("acquire.", "acquire.timing."): "clock interleaving latency losses",
    ("core.", "core.array."): "codebook geometry mounting patterns waves",
    ("core.", "core.calibrate."): "element_gains phase_retrieval turning",
    ("core.", "core.model."): "calibration commands offset result scan",
    ("core.", "core.spectrum."): "cube_response grid joint_fusion min_fusion peak_fit peaks tables",
    ("core.turning.", "core.calibrate.turning."): "estimate model offset_search",
    ("files.", "files.scan."): "matlab matlab_hdf5 measurements read_options",
    ("files.", "files.sigmf."): "json_stream recording replay",
    ("files.scan_", "files.scan."): "arrays file keys",
    ("files.sigmf_", "files.sigmf."): "captures reader writer",
    ("files.measurements.", "files.scan.measurements."): "elements frequency lines listed places "
    "touchstone values",
    ("view.qt_", "view.qt."): "display gauges manual map panel start style",
}
# old: new, where the name changed or the module became part of another
_RENAMES = {
    "acquire.judge": "acquire.control.auto_stop",
    "acquire.mender": "acquire.control.loss_recovery",
    "cli.scan_options": "cli.read_options",
    "cli.scan_plan": "cli.scan.plan",
    "cli.scan_progress": "cli.scan.progress",
    "cli.scan_run": "cli.scan.execution",
    "core.apply_calibration": "core.calibrate.apply",
    "core.fusion": "core.pipeline",
    "core.paths": "core.model.path",
    "core.sparse.bound": "core.estimation.cramer_rao",
    "core.sparse.foretell": "core.sparse.stopping_rule",
    "core.support": "core.spectrum.peak_paths",
    "files.columns": "files.table.columns",
    "files.doubts": "files.plausibility",
    "files.keeper": "files.run.checkpoint",
    "files.qd": "files.scene.qd",
    "files.resume": "files.run.resume",
    "files.scene_file": "files.scene.file",
    "files.table_header": "files.table.header",
    "rig": "hardware",
    "rig.drivers": "hardware",
    "rig.keeper": "files.run.checkpoint",
    "rig.resume": "files.run.resume",
}
MOVED = {f"rulact.{old}": f"rulact.{new}" for old, new in _RENAMES.items()} | {
    f"rulact.{old}{name}": f"rulact.{new}{name}"
    for (old, new), names in _MOVES.items()
    for name in names.split()
}


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return spec_from_loader(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved = import_module(MOVED[module.__name__])
        if hasattr(moved, "__path__"):
            # A package of its own, so that old module names stay out of the new one.
            vars(module).update(__path__=[], __getattr__=moved.__getattribute__)
        else:
            sys.modules[module.__name__] = moved


def install() -> None:
    sys.meta_path.insert(0, _Finder())
