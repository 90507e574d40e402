"""Design files: JSON with the axes in visiting order, and the route planned for them."""

import json
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import CONVENTION, Array, checked_axes
from rulact.core.array.mounting import Mounting
from rulact.core.errors import InputError
from rulact.design import criteria
from rulact.design.mount import Angles, Mount
from rulact.files.atomic import FileName, atomic_write, file_format
from rulact.files.json_values import parse_document
from rulact.files.plausibility import check_axes
from rulact.files.table import ANGLES, POSE, XYZ, read_table, table_text
from rulact.files.text import naming

FORMAT_VERSION = 1
FORMATS = ("json", "csv")


def design_fields(axes: Array, mount: Mount | None = None) -> dict[str, Any]:
    """A design file's content. `axes` and the planned angles are read back."""
    axes = checked_axes(axes)
    stated = {} if mount is None else asdict(mount)
    return {
        "format_version": FORMAT_VERSION,
        "convention": CONVENTION,
        "axes": axes.tolist(),
        "correlation": criteria.correlation(axes),
        "isotropy_error": criteria.isotropy_error(axes),
        "mount": {name: value for name, value in stated.items() if value is not None} or None,
    }


def save_design(
    axes: Array, path: FileName, mount: Mount | None = None, overwrite: bool = False
) -> None:
    """Write a design as .json, or as a .csv table of axes and planned angles."""
    content = design_fields(axes, mount)
    if file_format(path, FORMATS) == "json":
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
        text = "{\n" + ",\n".join(lines).replace("], [", "],\n    [") + "\n}"
    else:
        names, rows = list(XYZ), np.array(content["axes"])
        if mount is not None and mount.planned_deg:
            names += ["positioner_azimuth_deg", "positioner_elevation_deg"]
            rows = np.hstack([rows, np.round(mount.planned_deg, 4)])
        text = "\n".join(",".join(map(str, row)) for row in [names, *rows.tolist()])
    with atomic_write(path, overwrite) as file:
        file.write(f"{text}\n".encode())


def load_axes(path: FileName, mounting: Mounting | None = None) -> Array:
    """R x 3 unit axes from a design file, a JSON list of axes, or a table.

    A table has the columns x, y, z, or azimuth_deg, elevation_deg, or three bare numbers a row.
    Or it has a positioner's compass angles, for an array at `mounting`.
    """
    return load_route(path, mounting)[0]


def load_route(
    path: FileName, mounting: Mounting | None = None
) -> tuple[Array, tuple[Angles, ...]]:
    """The axes, and any positioner's angles that the file has for them.

    The angles only choose among poses that give the same axis, so unusable ones are ignored.
    """
    text = table_text(path)
    planned: tuple[Angles, ...] = ()
    if text and _is_json(text):
        with naming(path):
            document = _document(text)
            axes = checked_axes(document["axes"])
        check_axes(path, np.array(document["axes"], float, ndmin=2))
        with suppress(InputError, KeyError, TypeError):
            planned = Mount(planned_deg=document["mount"]["planned_deg"]).planned_deg
        return axes, planned
    layouts = XYZ, ANGLES, POSE
    table = read_table(path, *layouts, headerless=XYZ, max_rows=checks.MAX_ORIENTATIONS, text=text)
    axes = table.directions(mounting)
    if table.has(*XYZ) and not table.columns["x"].heading:
        check_axes(path, np.column_stack([table.numbers(name) for name in XYZ]))
    if table.compass:
        with suppress(InputError):
            planned = tuple(map(tuple, table.poses_deg(mounting or Mounting())))
    return axes, planned


def _is_json(text: str) -> bool:
    head = "".join(text[:4096].split())
    return head.startswith(("{", "[[", "[]")) or '"axes":[' in head


def _document(text: str) -> dict[str, Any]:
    document = parse_document(
        text, FORMAT_VERSION, "correct it, or write it again with `gr-rulact design`"
    )
    if isinstance(document, list):
        return {"axes": document}
    if "axes" not in document:
        raise InputError('there is no "axes" key: write a design with `gr-rulact design R --out`')
    return document
