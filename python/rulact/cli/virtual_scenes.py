"""The virtual rig's scenes, and the lines typed to change them while it runs."""

import sys
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.model.path import Path

if TYPE_CHECKING:
    from rulact.hardware.virtual.server import VirtualRig

THREE_PATHS = ((40, 20, 0, 0), (-110, -35, -3, 120), (150, 55, -6, -75))
TYPED = "scene, splitter, source AZ EL [RANGE_M], radio off, radio on"


def three_paths() -> Scene:
    return Scene.from_paths(Path(*row) for row in THREE_PATHS)


def one_source(place: list) -> Scene:
    """From its azimuth, its elevation and perhaps its range in metres."""
    azimuth = checks.number("the source's azimuth", place[0], -360, 360)
    elevation = checks.number("the source's elevation", place[1], -90, 90)
    return at_ranges(Scene.from_paths([Path(azimuth, elevation, 0)]), place[2:])


def at_ranges(scene: Scene, ranges_m: list | None) -> Scene:
    """The scene with one range for all paths, or one each, strongest first."""
    if not ranges_m:
        return scene
    paths = scene.paths
    if len(ranges_m) not in (1, len(paths)):
        raise InputError(f"--range-m takes one range, or {len(paths)}: one for each path")
    ranges = [checks.positive("a range", value) for value in ranges_m] * len(paths)
    pairs = zip(paths, ranges, strict=False)
    return Scene.from_paths(replace(p, range_m=r, range_wavelengths=None) for p, r in pairs)


def take_typing(rig: "VirtualRig", scene: Scene) -> None:
    """Obey each line of standard input, until it ends."""
    with open(0, "rb", buffering=0, closefd=False) as keyboard:
        while True:
            try:
                line = keyboard.readline()
            except OSError:
                time.sleep(1)
                continue
            if not line:
                return
            try:
                answer = _obey(rig, scene, line.decode(errors="replace").replace(",", " ").split())
            except InputError as error:
                answer = str(error)
            print(answer, file=sys.stderr, flush=True)


def _obey(rig: "VirtualRig", scene: Scene, words: list[str]) -> str:
    match words:
        case ["scene" | "splitter" as feed]:
            rig.radio.listen_to(scene if feed == "scene" else None)
        case ["source", *place] if len(place) in (2, 3):
            rig.radio.listen_to(one_source(place))
        case ["radio", "on" | "off" as state]:
            rig.streaming = state == "on"
        case _:
            return f"type one of: {TYPED}"
    return f"now: {' '.join(words)}"
