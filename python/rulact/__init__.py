"""Full-sphere spatial power spectra from one rotating linear array.

The names in ``__all__`` are the public library; submodules are internal.
"""

from importlib import import_module
from typing import Any

from rulact import moved

__version__ = "0.1.0"

# Imported on first use, so that `gr-rulact --help` and plain analysis stay light.
_HOMES = {
    "Calibration": "core.model.calibration",
    "Finding": "core.findings",
    "InputError": "core.errors",
    "Path": "core.model.path",
    "Pose": "hardware.protocols",
    "Result": "core.model.result",
    "RigError": "core.errors",
    "RulactError": "core.errors",
    "RulactWarning": "core.errors",
    "Scan": "core.model.scan",
    "Scene": "channel.scene",
    "Statistics": "core.model.statistics",
    "apply_calibration": "core.calibrate.apply",
    "calibrate_scan": "acquire.calibrate",
    "cube_spectrum": "channel.baselines",
    "design_orientations": "design.orientations",
    "load_calibration": "files.calibration_file",
    "load_scan": "files.scan.file",
    "load_scene": "files.scene.file",
    "random_scene": "channel.scene",
    "roi_ssim": "study.metrics",
    "sampled_spectrum": "channel.baselines",
    "save_calibration": "files.calibration_file",
    "save_scan": "files.scan.file",
    "simulate": "simulation",
    "synthesize": "core.pipeline",
    "upa_spectrum": "channel.baselines",
}
__all__ = sorted(_HOMES)
moved.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rulact' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"rulact.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
