"""Module paths of earlier releases. Each still imports, as the module that now has its job."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from types import ModuleType

# (old prefix, new prefix): the modules that went from one to the other under the same name
_MOVES = {
    ("rig.", "acquire."): "assemble calibrate dwell plan view",
    ("rig.", "acquire.control."): "cutter sweep",
    ("rig.", "acquire.signal."): "combine integrate tone",
    ("rig.", "acquire.timing."): "clock latency",
    ("rig.", "files.sigmf."): "recording replay",
    ("rig.", "hardware."): "driver_thread itinerary protocols rig rig_file virtual",
    ("rig.", "settings."): "rig_keys",
    ("rig.", "net."): "latest message",
    ("rig.zmq_", "net."): "address control feed wire",
    ("rig.drivers.", "hardware."): "addresses custom hamlib manual phaser poses rotctld",
    ("rig.virtual.", "hardware.virtual."): "dummy_rotator iio_server radio server",
    ("blocks.", "graphs."): "calibration_graphs flowgraphs rig_graph sources",
    ("blocks.", "blocks.runtime."): "dwell_tags lifecycle messages pmt_codec rig_link "
    "running streams",
    ("acquire.", "acquire.control."): "cutter progress sweep",
    (
        "acquire.",
        "acquire.signal.",
    ): "band combine integrate interleaving pilot_choice pilotless tone",
    ("acquire.", "acquire.timing."): "clock latency losses",
    ("core.", "core.array."): "codebook geometry mounting patterns",
    ("core.", "core.calibrate."): "element_gains phase_retrieval turning",
    ("core.", "core.model."): "calibration offset result scan",
    ("core.", "core.spectrum."): "cube_response grid joint_fusion min_fusion peak_fit peaks tables",
    ("core.turning.", "core.calibrate.turning."): "estimate model offset_search",
    ("files.", "files.scan."): "matlab matlab_hdf5 measurements read_options",
    ("files.", "files.sigmf."): "json_stream recording replay",
    ("files.scan_", "files.scan."): "arrays file keys",
    ("files.sigmf_", "files.sigmf."): "captures reader writer",
    ("files.measurements.", "files.scan.measurements."): "elements frequency lines listed "
    "touchstone",
    ("view.qt_", "view.qt."): "display gauges manual map panel start style",
}
# old: new, where the name changed or the module became part of another
_RENAMES = {
    "acquire.judge": "acquire.control.auto_stop",
    "acquire.mender": "acquire.control.loss_recovery",
    "acquire.pilot_watch": "acquire.signal.pilot_choice",
    "acquire.stored_setup": "files.sigmf.recording",
    "blocks.manual_button": "blocks.display",
    "blocks.parameters": "blocks.combiner",
    "blocks.runtime.parameters": "blocks.combiner",
    "cli.scan_options": "cli.read_options",
    "cli.scan_plan": "cli.scan.plan",
    "cli.scan_progress": "cli.scan.progress",
    "cli.scan_run": "cli.scan.execution",
    "core.apply_calibration": "core.calibrate.apply",
    "core.commands": "commands",
    "core.diagnosis.case": "core.diagnosis.hypothesis",
    "core.diagnosis.cones": "core.diagnosis.placement",
    "core.diagnosis.fusion": "core.sparse_fusion",
    "core.diagnosis.inquiry": "core.diagnosis.hypothesis_test",
    "core.diagnosis.suspicion": "core.diagnosis.screening",
    "core.emitters.fusion": "core.sparse_fusion",
    "core.emitters.matching": "core.emitters.model",
    "core.fusion": "core.pipeline",
    "core.paths": "core.model.path",
    "core.sparse.array_errors": "core.sparse.evidence",
    "core.sparse.bound": "core.estimation.cramer_rao",
    "core.sparse.error_bars": "core.sparse.uncertainty",
    "core.sparse.focus": "core.sparse.search",
    "core.sparse.foretell": "core.sparse.stopping_rule",
    "core.sparse.fusion": "core.sparse_fusion",
    "core.sparse.head": "core.array.mounting",
    "core.sparse.jacobian": "core.sparse.blocks",
    "core.sparse.mirror": "core.sparse.listing",
    "core.sparse.nuisance": "core.sparse.blocks",
    "core.sparse.propose": "core.sparse.candidates",
    "core.sparse.pursuit": "core.sparse.estimate",
    "core.sparse.refine": "core.estimation.solver",
    "core.sparse.rig_errors": "core.diagnosis.fitted_errors",
    "core.sparse.start": "core.sparse.candidates",
    "core.sparse.verdict": "core.diagnosis.fit_quality",
    "core.support": "core.spectrum.peak_paths",
    "core.waves": "core.array.response",
    "design.cache": "design.orientations",
    "design.turntable": "design.mount",
    "files.columns": "files.table.columns",
    "files.doubts": "files.plausibility",
    "files.keeper": "files.run.checkpoint",
    "files.measurements.places": "files.scan.measurements.elements",
    "files.measurements.values": "files.table.values",
    "files.qd": "files.scene.qd",
    "files.resume": "files.run.resume",
    "files.scene_file": "files.scene.file",
    "files.table_header": "files.table.header",
    "graphs.calibrate_first": "graphs.calibration_graphs",
    "hardware.halt": "hardware.hamlib",
    "hardware.phase_memory": "hardware.rig",
    "rig": "hardware",
    "rig.drivers": "hardware",
    "rig.keeper": "files.run.checkpoint",
    "rig.resume": "files.run.resume",
    "rig.stored_setup": "files.sigmf.recording",
    "view.figure_table": "view.figures",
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
