"""Reading a through: one analyser's file for all elements, or a list or an array with one each."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.calibrate.through import EARLIEST, apply_through, without_air
from rulact.core.errors import InputError
from rulact.core.model.frequency_response import FrequencyResponse
from rulact.core.model.scan import Scan
from rulact.files.plausibility import warn
from rulact.files.scan.measurements.elements import read_elements
from rulact.files.scan.measurements.frequency import sweep_points
from rulact.files.scan.measurements.listed import listed_values, read_trace
from rulact.files.scan.measurements.touchstone import is_touchstone
from rulact.files.scan.read_options import ReadOptions
from rulact.files.table import Table, read_table, table_text
from rulact.files.table.header import NoHeader
from rulact.files.text import naming


def with_through(scan: Scan, arrays: dict[str, Any] | None, options: ReadOptions) -> Scan:
    """The scan divided by `options.through`, whose `arrays` are given if it is a file of those."""
    path = Path(options.through)
    if arrays is None:
        frequencies_hz, gains = _traces(path, options)
    with naming(path):
        if arrays is not None:
            frequencies_hz, gains = _from_arrays(arrays)
        measured = np.isfinite(gains).all(axis=0)
        if not gains[:, measured].any():
            raise InputError("it holds no measurement: save it again")
        gains = gains.conj() if options.conjugate else gains
        name = "the through" if options.through_distance_m is None else "the reference"
        through = FrequencyResponse(name, frequencies_hz[measured], gains[:, measured], EARLIEST)
        if options.through_distance_m is not None:
            through = without_air(through, options.through_distance_m)
        scan = apply_through(scan, through)
    return replace(scan, delay_reference=options.delay_reference or scan.delay_reference)


def _traces(path: Path, options: ReadOptions) -> tuple[Array, Array]:
    if (table := _list(path)) is None:
        trace = read_trace(path, options.parameter)
        if trace.assumption:
            warn(path, trace.assumption.code, trace.assumption.text)
        return trace.frequencies_hz, trace.values[None]
    elements = read_elements(table)
    whole = ReadOptions(**vars(options) | {"carrier_hz": None, "progress": None})
    values, frequencies_hz, _ = listed_values(table, whole)
    counts = np.bincount(elements.indices, np.isfinite(values).any(axis=1), len(elements.names))
    for index in np.flatnonzero(counts != 1)[:1]:
        raise InputError(
            f"{path}: element {elements.names[index]} has {counts[index]:g} files, and a list of "
            "throughs needs one for each"
        )
    return frequencies_hz, values[np.argsort(elements.indices)]


def _list(path: Path) -> Table | None:
    text = table_text(path)
    if text is None or not is_touchstone(path, text):
        with suppress(NoHeader):
            layouts = ("element", "file"), ("position", "file")
            return read_table(path, *layouts, optional=["parameter"], text=text)
    return None


def _from_arrays(arrays: dict[str, Any]) -> tuple[Array, Array]:
    if not {"samples", "frequencies_hz"} <= arrays.keys():
        raise InputError("a through needs the keys frequencies_hz (F) and samples (F, or U x F)")
    measured_hz = checks.numbers("frequencies_hz", arrays["frequencies_hz"], float).ravel()
    gains = np.atleast_2d(checks.numbers("samples", arrays["samples"], complex).squeeze())
    if gains.shape[1:] != measured_hz.shape or not np.isfinite(measured_hz).all():
        raise InputError(
            f"samples is {' x '.join(map(str, gains.shape))}, and a through needs a row for each "
            f"element, with a column for each of its {len(measured_hz)} frequencies"
        )
    points = sweep_points(measured_hz)
    return points.frequencies_hz, points.mean(gains)
