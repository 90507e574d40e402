"""Block parameters that may be a value or the name of a file."""

from os import PathLike
from typing import Any

from rulact.channel.scene import Scene, random_scene
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration


def scene_from(value: Any, paths: int, seed: int) -> Scene:
    """From a Scene, a scene's file or name, or, with none, the paper's scene of `paths` paths."""
    if isinstance(value, Scene):
        return value
    if value is None or (isinstance(value, str) and not value):
        return random_scene(paths, seed)
    if not isinstance(value, str | PathLike):
        raise InputError(f"scene must be a Scene or a file name, not {type(value).__name__}")
    from rulact.files.scene.file import load_scene

    return load_scene(value, seed=seed)


def calibration_from(value: Any) -> Calibration | None:
    """From a Calibration, its file, or one complex gain per element."""
    if value is None or isinstance(value, Calibration):
        return value
    if not isinstance(value, str | PathLike):
        return Calibration(value)
    if value == "":
        return None
    from rulact.files.calibration_file import load_calibration

    return load_calibration(value)
