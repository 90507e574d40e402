"""Scenes: a table of paths, our own paths.json, NIST Q-D output, or a built-in name."""

import json
import os
import re
from collections.abc import Sequence
from typing import Any

from rulact.channel.room import room_scene
from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.paths import Path
from rulact.files.archive import check_version
from rulact.files.atomic import FileName
from rulact.files.measurements import MAX_LEVEL_DB, polar_values
from rulact.files.qd import qd_scene
from rulact.files.results import PATHS_VERSION
from rulact.files.table import ANGLES, XYZ, read_table
from rulact.files.text import naming, read_text

NAMES = ("room", *(f"cdl-{letter}" for letter in "abcde"))


def load_scene(
    path: FileName,
    *,
    seed: int = 0,
    link: Sequence[int] | None = None,
    time_step: int | None = None,
    carrier_hz: float | None = None,
) -> Scene:
    """Read a scene from a file, or make one of "room" and "cdl-a" to "cdl-e" (from `seed`).

    For NIST Q-D output, `link` is (TX, RX) or (TX, RX, PAA_TX, PAA_RX), by default the file's
    first; `time_step` counts from 0; and `carrier_hz`, by default 60 GHz, turns delay into phase.
    """
    name = str(path).lower()
    built_in = name in NAMES and not os.path.isfile(path)
    if not built_in and re.fullmatch(r"[\w-]+", name) and not os.path.exists(path):
        raise InputError(f"{path}: no such file, and not one of the scenes {', '.join(NAMES)}")
    text = "" if built_in else read_text(path)
    with naming(path):
        documents = _json_documents(text)
        if documents and "paths" not in documents[0]:
            return qd_scene(documents, link, time_step, carrier_hz)
        if any(option is not None for option in (link, time_step, carrier_hz)):
            raise InputError("link, time step and carrier apply only to NIST Q-D output: omit them")
        if documents:
            return _listed_scene(documents[0])
    if name == "room" and built_in:
        return room_scene()
    if built_in:
        from rulact.channel.cdl import cdl_scene

        return cdl_scene(name, seed)
    layouts = (*ANGLES, "power_db"), (*XYZ, "power_db")
    table = read_table(path, *layouts, optional=["phase_deg"], max_rows=checks.MAX_PATHS, text=text)
    if table.has(*ANGLES):  # beside angles, x, y and z are more likely a reflector's place
        table.cells.pop("x", None)
    return Scene(table.directions(), polar_values(table))


def _json_documents(text: str) -> list[dict[str, Any]]:
    """The objects of JSON Lines, of one JSON value, or of a JSON array; none in other text."""
    text = re.sub(r"(?m)^[ \t]*(#|//|```).*", "", text)
    if not re.match(r'\s*(\[\s*)?\{\s*("|$)', text):
        return []
    decoder, blank = json.JSONDecoder(), re.compile(r"\s*")
    documents, position = [], 0
    while (position := blank.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise InputError(
                f"line {error.lineno}, column {error.colno}: the JSON is truncated or damaged "
                f"({error.msg}); copy or export it again"
            ) from None
        except (RecursionError, ValueError):
            raise InputError("the JSON is damaged: copy or export it again") from None
        documents += value if isinstance(value, list) else [value]
    if not all(isinstance(document, dict) for document in documents):
        raise InputError("this JSON is neither NIST Q-D output nor a list of paths")
    return [{"paths": documents}] if "azimuth_deg" in documents[0] else documents


def _listed_scene(document: dict[str, Any]) -> Scene:
    check_version(document.get("format_version", 1), PATHS_VERSION)
    entries = document["paths"]
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError("paths must be a list of objects")
    checks.whole("the number of paths", len(entries), 1, checks.MAX_PATHS)
    paths = []
    for rank, entry in enumerate(entries, 1):
        with naming(f"path {rank}"):
            paths.append(
                Path(
                    checks.number("azimuth_deg", entry.get("azimuth_deg"), -360, 360),
                    checks.number("elevation_deg", entry.get("elevation_deg"), -90, 90),
                    checks.number(
                        "power_db", entry.get("power_db"), -10 * MAX_LEVEL_DB, MAX_LEVEL_DB
                    ),
                    checks.number("phase_deg", entry.get("phase_deg") or 0),
                )
            )
    return Scene.from_paths(paths)
