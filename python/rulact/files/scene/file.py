"""Scenes: a table of paths, our own paths.json, NIST Q-D output, or a built-in name."""

import json
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rulact.channel.cdl import CDL_MODELS, cdl_scene
from rulact.channel.diffuse import with_diffuse
from rulact.channel.room import REVERBERATION_S, real_room_scene, room_scene
from rulact.channel.scene import Scene, jones_vectors, random_scene
from rulact.core import checks
from rulact.core.array.geometry import CONVENTION, Array
from rulact.core.errors import InputError
from rulact.files.archive import check_version
from rulact.files.atomic import FileName
from rulact.files.plausibility import listed, warn
from rulact.files.results import PATHS_VERSION
from rulact.files.scene.qd import qd_scene
from rulact.files.table import ANGLES, XYZ, Table, Wanted, read_table, table_of, table_text
from rulact.files.table.columns import meanings, names_a_quantity
from rulact.files.table.values import CARTESIAN, complex_values, levels_db
from rulact.files.text import naming
from rulact.files.units import SECONDS

_ROOMS = {"room": room_scene, "real-room": real_room_scene}
NAMES = ("room", *CDL_MODELS, "real-room")

_RANGES = ("range_wavelengths", "range_m")
_LAYOUTS = [(*where, *gain) for gain in (["power_db"], CARTESIAN) for where in (ANGLES, XYZ)]
_POLARIZATION = ("vertical_share", "polarization_phase_deg", "polarization")
_OPTIONAL = ("phase_deg", *_RANGES, *_POLARIZATION, "delay_s")
_SHARES = {"v": 1.0, "vertical": 1.0, "h": 0.0, "horizontal": 0.0}


def load_scene(
    path: FileName,
    *,
    seed: int = 0,
    link: Sequence[int] | None = None,
    time_step: int | None = None,
    carrier_hz: float | None = None,
    ranges: bool = False,
    delay_spread_s: float | None = None,
    diffuse_share: float = 0.0,
) -> Scene:
    """Read a scene from a file, or make "room", "real-room" or "cdl-a" to "cdl-e" (from `seed`).

    `carrier_hz` turns a file's ranges in metres into wavelengths. For NIST Q-D output, `link` is
    (TX, RX) or (TX, RX, PAA_TX, PAA_RX), by default the file's first; `time_step` counts from 0;
    `carrier_hz`, by default 60 GHz, turns delay into phase; and `ranges` turns it into range too.

    `delay_spread_s` scales a CDL model's delays, and is 100 ns by default. `diffuse_share` adds
    diffuse scattering to a room: 3,000 weak rays from `seed`, with that share of all the power.
    """
    name = str(path).lower()
    built_in = name in NAMES and not os.path.isfile(path)
    if not built_in and re.fullmatch(r"[\w-]+", name) and not os.path.exists(path):
        raise InputError(f"{path}: no such file, and not one of the scenes {', '.join(NAMES)}")
    text = "" if built_in else table_text(path)
    with naming(path):
        if delay_spread_s is not None and not (built_in and name in CDL_MODELS):
            raise InputError("a delay spread applies only to cdl-a to cdl-e: omit it")
        if diffuse_share and not (built_in and name in _ROOMS):
            raise InputError("diffuse scattering is only for room and real-room: omit it")
        documents = _json_documents(text or "")
        if documents and "paths" not in documents[0]:
            return qd_scene(documents, link, time_step, carrier_hz, ranges)
        if ranges or link is not None or time_step is not None or (built_in and carrier_hz):
            raise InputError(
                "link, time step, ranges and carrier apply only to NIST Q-D output: omit them"
            )
    if built_in and name in _ROOMS:
        return with_diffuse(_ROOMS[name](), diffuse_share, REVERBERATION_S, seed)
    if built_in:
        return cdl_scene(name, seed, delay_spread_s)
    if documents:
        table = _listed_table(path, documents[0])
        carrier_hz = carrier_hz or documents[0].get("carrier_hz")
    else:
        table = read_table(
            path, *_LAYOUTS, optional=_OPTIONAL, max_rows=checks.MAX_PATHS, text=text
        )
    if table.has(*ANGLES):  # beside angles, x, y and z are more likely a reflector's place
        table.ignore(*XYZ)
    directions, gains, jones = table.directions(), _gains(table), _jones(table)
    in_wavelengths, in_m = (_ranges(table, key) for key in _RANGES)
    delays_s = _delays_s(table)
    with naming(path):
        return Scene(directions, gains, in_wavelengths, in_m, jones, carrier_hz, delays_s)


def scene_of(given: Any, paths: int, seed: int, **drawn: Any) -> Scene:
    """A Scene, its file or its name; or with none, `random_scene(paths, seed, **drawn)`."""
    if not isinstance(given, Scene | str | os.PathLike | None):
        raise InputError(f"scene must be a Scene or a file name, not {type(given).__name__}")
    if isinstance(given, Scene):
        return given
    return load_scene(given, seed=seed) if given else random_scene(paths, seed, **drawn)


def _gains(table: Table) -> Array:
    if not table.has("power_db"):
        return complex_values(table)[0]
    table.ignore(*CARTESIAN)
    return 10 ** (levels_db(table) / 20) * np.exp(1j * np.radians(_phases_deg(table, "phase_deg")))


def _phases_deg(table: Table, name: str) -> Array:
    if not table.has(name):
        return np.zeros(len(table))
    phases = table.numbers(name, gaps=True)
    known, column = phases[np.isfinite(phases)], table.columns[name]
    if 0 < known.size < phases.size:
        row = table.rows[np.isnan(phases).argmax()]
        table.warn("missing_values", f"{table.row_word} {row} has no {column.heading}: it is 0")
    small = known[(np.abs(known) <= 2 * np.pi) & (known % 1 != 0)]
    enough = {"": 1, "deg": 3}.get(column.unit, np.inf)  # a stated unit takes more evidence
    if len(set(small)) >= enough and np.abs(known).max() <= 2 * np.pi:
        table.warn_of_radians(column.heading, name.removesuffix("_deg"))
    return np.nan_to_num(phases)


def _ranges(table: Table, name: str) -> Array | None:
    """A column of ranges. An empty cell is an infinite range: a plane wave."""
    if not table.has(name):
        return None
    cells = table.cells[name]
    table.cells[name] = ["" if c.lower() in ("inf", "infinity", "∞") else c for c in cells]
    ranges = table.numbers(name, 1e-6, gaps=True)
    if not table.columns[name].unit:
        table.warn(
            "unused_column",
            f"{table.heading(name)} has no unit, and is not used: add _m or _wavelengths",
        )
        return None
    return np.nan_to_num(ranges, nan=np.inf)


def _delays_s(table: Table) -> Array | None:
    """An empty cell is an unknown delay."""
    if not table.has("delay_s"):
        return None
    if table.columns["delay_s"].unit not in ("", *SECONDS):  # such as taps, or a path's length
        table.ignore("delay_s")
        return None
    delays_s = table.numbers("delay_s", gaps=True)
    if not table.columns["delay_s"].unit:
        text = f"{table.heading('delay_s')} has no unit, and is not used: head it delay_ns"
        table.warn("unused_column", text)
        return None
    return delays_s


def _jones(table: Table) -> Array | None:
    shares = np.full(len(table), np.nan)
    if table.has("vertical_share"):
        shares = table.numbers("vertical_share", 0, 1, gaps=True)
        table.ignore("polarization")
    elif table.has("polarization"):
        shares = np.array([_SHARES.get(c.lower(), np.nan) for c in table.cells["polarization"]])
        if np.isnan(shares).any():
            table.ignore("polarization")
    if np.isnan(shares).all() or not (table.has("vertical_share") or table.has("polarization")):
        if any(table.cells.get("polarization_phase_deg", ())):
            table.ignore("polarization_phase_deg")
        return None
    phases_deg = _phases_deg(table, "polarization_phase_deg")
    return jones_vectors(np.nan_to_num(shares, nan=1.0), phases_deg)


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
    named = {column.name for key in documents[0] for column in meanings(key)}
    are_paths = named & {"azimuth_deg", "z"} and "AOAAZ" not in documents[0]
    return [{"paths": documents}] if are_paths else documents


def _listed_table(path: FileName, document: dict[str, Any]) -> Table:
    """A JSON list of paths reads as a table does, with its keys for headings."""
    entries = document["paths"]
    with naming(path):
        check_version(document.get("format_version", 1), PATHS_VERSION)
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError("paths must be a list of objects")
        checks.whole("the number of paths", len(entries), 1, checks.MAX_PATHS)
    ours = {"carrier_hz", "offset_m", "offset_wavelengths", "noise_db"}
    ours |= {"delay_reference", "delays_s", "delay_profile"}
    if unused := [k for k in document if k not in ours and (names_a_quantity(k) or "unit" in k)]:
        warn(path, "unused_key", f"the key {listed(list(map(repr, unused)))} is not used")
    implied = CONVENTION if "fusion" in document else ""  # what --json prints states none
    shared = {"convention": str(document.get("convention") or implied)}
    records = [shared | {k: "" if v is None else str(v) for k, v in e.items()} for e in entries]
    return table_of(path, records, Wanted(_LAYOUTS, _OPTIONAL), "path")
