"""Design files: JSON with the axes in visiting order, and the route planned for them."""

import json
import warnings
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.errors import InputError, RulactWarning
from rulact.core.geometry import CONVENTION, Array, checked_axes
from rulact.design import criteria
from rulact.design.mount import Angles, Mount
from rulact.files.archive import check_version
from rulact.files.atomic import FileName, atomic_write
from rulact.files.results import file_format
from rulact.files.table import ANGLES, XYZ, read_table
from rulact.files.text import naming, read_text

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


def load_axes(path: FileName) -> Array:
    """R x 3 unit axes from a design file, a JSON list of axes, or a table.

    A table has the columns x, y, z, or azimuth_deg, elevation_deg, or three bare numbers a row.
    """
    text = read_text(path)
    with naming(path):
        document = _document(text)
        if document is not None:
            axes = checked_axes(document["axes"])
            _doubt_vectors(path, np.array(document["axes"], float, ndmin=2))
            return axes
    limit = checks.MAX_ORIENTATIONS
    return read_table(path, XYZ, ANGLES, headerless=XYZ, max_rows=limit, text=text).directions()


def load_planned_deg(path: FileName) -> tuple[Angles, ...]:
    """The positioner's angles that a design was planned with, if its file has any.

    They only choose among the poses that give the same axis, so unusable ones are passed over.
    """
    with suppress(InputError, KeyError, TypeError):
        document = _document(read_text(path)) or {}
        return Mount(planned_deg=document["mount"]["planned_deg"]).planned_deg
    return ()


def _doubt_vectors(path: FileName, rows: Array) -> None:
    """Rows of any length are directions, but some are likelier to be something else."""

    def unit(along: int) -> bool:
        return bool(np.allclose(np.linalg.norm(rows, axis=along), 1, atol=0.01))

    if len(rows) == 3 and unit(0) and not unit(1):
        doubt = "its columns are unit vectors and its rows are not, so it may be transposed"
    elif len(rows) > 2 and np.all(np.diff(rows[:, 0]) == 1) and np.abs(rows[:, 1:]).max() > 10:
        doubt = "its first column counts up, so the rows may be index, azimuth, elevation"
    else:
        return
    message = f"{path} is read as one axis (x, y, z) in each row, but {doubt}"
    warnings.warn(message, RulactWarning, stacklevel=3)


def _document(text: str) -> dict[str, Any] | None:
    """None for text that is not JSON, and so may be a table."""
    head = "".join(text[:4096].split())
    if not head.startswith(("{", "[[", "[]")) and '"axes":[' not in head:
        return None
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"the JSON is truncated or damaged ({error}): correct it, or write it again with "
            "`gr-rulact design`"
        ) from None
    if isinstance(document, list):
        return {"axes": document}
    check_version(document.get("format_version", 1), FORMAT_VERSION)
    if "axes" not in document:
        raise InputError('there is no "axes" key: write a design with `gr-rulact design R --out`')
    return document
