"""The values of a table whose rows each name an analyser's file."""

import difflib
import os
from collections import Counter
from functools import cache
from pathlib import Path, PureWindowsPath

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat
from rulact.core.model.frequency_response import SAME
from rulact.files.archive import MAX_UNPACKED_BYTES
from rulact.files.plausibility import listed
from rulact.files.scan.measurements.frequency import check_frequency, sweep_points
from rulact.files.scan.measurements.lines import MAX_MISSING
from rulact.files.scan.measurements.touchstone import ENDING, Trace, is_touchstone, read_touchstone
from rulact.files.scan.read_options import ReadOptions
from rulact.files.table import Table, read_table, table_text
from rulact.files.table.values import VALUE_LAYOUTS, complex_values
from rulact.files.text import naming
from rulact.files.units import is_gap, spelt_band, spelt_hz

MAX_VALUES = MAX_UNPACKED_BYTES // 16  # as many as a scan's file may hold


def listed_values(table: Table, options: ReadOptions) -> tuple[Array, Array, str]:
    """Each row's F values (NaN where it has none), their frequencies, and how they were read."""
    rows = [index for index, cell in enumerate(table.cells["file"]) if not is_gap(cell)]
    if not rows:
        raise table.error(0, "no row names a file: fill in the column")
    parameters = table.cells.get("parameter", [""] * len(table))
    finder, traces, read = _Finder(Path(table.path).parent), dict[int, Trace](), []
    for done, index in enumerate(rows, 1):
        try:
            file = finder.find(table.cells["file"][index])
            trace = read_trace(file, parameters[index] or options.parameter, options.only_hz)
            with naming(file):
                traces[index] = _beside(trace, traces.get(rows[0], trace), len(rows))
        except InputError as error:
            raise table.error(index, str(error)) from None
        read.append((file, trace.parameter))
        if 0 < np.isnan(trace.values).mean() < 1:
            gaps = caveat("missing_values", "some of its values are NaN, and count as missing")
            finder.findings.setdefault(gaps, file.name)
        if trace.assumption:
            finder.findings.setdefault(trace.assumption, file.name)
        if options.progress:
            options.progress(done, len(rows))
    for finding, name in finder.findings.items():
        table.warn(finding.code, f"{name}: {finding.text}")
    values, frequencies_hz = _joined(table, traces)
    check_frequency(table.path, frequencies_hz[0], options.only_hz)
    if twice := [file.name for (file, _), count in Counter(read).items() if count > 1]:
        table.warn(
            "repeated_file",
            f"{listed(twice)}: listed more than once, though a file is one measurement",
        )
    if unlisted := finder.unlisted({file for file, _ in read}):
        table.warn(
            "unused_file", f"{listed(unlisted)}: beside the files that it lists, but not used"
        )
    names = listed(list(dict.fromkeys(parameter for _, parameter in read)))
    return values, frequencies_hz, f"{names} of {len({file for file, _ in read})} files"


def read_trace(file: Path, parameter: str | None, only_hz: float | None = None) -> Trace:
    """An analyser's file, at rising frequencies or at the one nearest to `only_hz`."""
    trace = _as_saved(file, parameter)
    with naming(file):
        points = sweep_points(trace.frequencies_hz, only_hz)
        checks.number("its frequency in Hz", points.frequencies_hz[0], checks.MIN_CARRIER_HZ)
    return trace._replace(frequencies_hz=points.frequencies_hz, values=points.mean(trace.values))


def _beside(trace: Trace, first: Trace, files: int) -> Trace:
    """A trace that may join the `first` of a list, and that shares its frequencies if it can."""
    own_hz, first_hz = trace.frequencies_hz, first.frequencies_hz
    if len(own_hz) * files > MAX_VALUES:
        raise InputError(
            f"{files} files of {len(own_hz)} points are past the limit of {MAX_VALUES} values: "
            "save fewer points, or choose one with --carrier"
        )
    if len(own_hz) == len(first_hz) == 1 and abs(own_hz[0] / first_hz[0] - 1) > SAME:
        raise InputError(
            f"its nearest frequency is {spelt_hz(own_hz[0])}, and that of the files before it "
            f"{spelt_hz(first_hz[0])}: choose a --carrier that all of them hold"
        )
    same = len(own_hz) == len(first_hz) == 1 or np.array_equal(own_hz, first_hz)
    return trace._replace(frequencies_hz=first_hz) if same else trace


def _joined(table: Table, traces: dict[int, Trace]) -> tuple[Array, Array]:
    """Each row's values at the F frequencies that most files hold, and those frequencies."""
    sweeps: dict[bytes, list[int]] = {}
    for row, trace in traces.items():
        sweeps.setdefault(trace.frequencies_hz.tobytes(), []).append(row)
    groups = sorted(sweeps.values(), key=len, reverse=True)
    measured_hz = [traces[rows[0]].frequencies_hz for rows in groups]
    lengths = list(map(len, measured_hz))
    points = sweep_points(np.concatenate(measured_hz))
    holders = np.bincount(points.indices, np.repeat(list(map(len, groups)), lengths))
    kept = holders >= (1 - MAX_MISSING) * len(traces)
    if len(groups) > 1 and (not kept.all() or min(lengths) < len(kept)):
        usual, other = (table.cells["file"][rows[0]] for rows in groups[:2])
        odd = [table.cells["file"][row] for rows in groups[1:] for row in rows]
        text = (
            f"{listed(odd, 3)}: not swept like the other files ({other} has "
            f"{spelt_band(measured_hz[1])}, and {usual} {spelt_band(measured_hz[0])})"
        )
        if kept.sum() < max(min(lengths[:2]) / 4, 2):
            raise table.error(
                groups[1][0],
                f"{text}. They share too few: measure again, or choose one with --carrier",
            )
        table.warn(
            "other_frequency",
            f"{text}. The {kept.sum()} frequencies that most hold are used, and count as missing "
            "in a file that lacks them",
        )
    values = np.full((len(table), kept.sum()), np.nan, complex)
    columns = np.cumsum(kept) - 1
    for rows, indices in zip(
        groups, np.split(points.indices, np.cumsum(lengths)[:-1]), strict=True
    ):
        used = kept[indices]
        for row in rows:
            values[row, columns[indices[used]]] = traces[row].values[used]
    return values, points.frequencies_hz[kept]


def _as_saved(file: Path, parameter: str | None) -> Trace:
    text = table_text(file)
    if text is not None and is_touchstone(file, text):
        with naming(file):
            return read_touchstone(file, text, parameter)
    name = parameter or "S21"
    layouts = [("frequency_hz", *layout) for layout in VALUE_LAYOUTS]
    sweep = read_table(file, *layouts, text=text, parameter=name.lower(), quiet=True)
    values = complex_values(sweep)[0]
    return Trace(sweep.numbers("frequency_hz", 0), values, name.upper())


class _Finder:
    """Finds a listed file, even if its name has another case, or its folder has been moved."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names = cache(lambda place: sorted(os.listdir(place)) if place.is_dir() else [])
        self.findings: dict[Finding, str] = {}  # each once, with the first file that has it

    def find(self, name: str) -> Path:
        if "\0" in name or len(name) > 1000:
            raise InputError(f"{name[:40]!r} is not a file name")
        if os.path.isfile(self._folder / name):
            return self._folder / name
        written = PureWindowsPath(name)
        parts = written.parts[1:] if written.anchor else written.parts
        for start in range(len(parts)) if written.anchor else [0]:
            if (file := self._walk(parts[start:])) and file.is_file():
                if written.anchor:
                    moved = "there is no such path here, so files are looked for beside the table"
                    self.findings.setdefault(caveat("moved_files", moved), name)
                return file
        near = self._walk(parts[:-1]) or self._folder
        like = difflib.get_close_matches(written.name, self._names(near), 1, 0.8)
        raise InputError(
            f"there is no file {name} in the table's folder, {self._folder}"
            + "".join(f" (the nearest name is {other})" for other in like)
            + ": correct the name, or leave the cell empty if nothing was measured"
        )

    def unlisted(self, used: set[Path]) -> list[str]:
        """Touchstone files that are named like those in use, digits apart."""

        def shape(name: str) -> str:
            return "".join(letter for letter in name.lower() if letter not in "0123456789")

        shapes = {shape(file.name) for file in used if ENDING.search(file.name)}
        folders = sorted({file.parent for file in used})
        beside = (folder / name for folder in folders for name in self._names(folder))
        others = [f.name for f in beside if f not in used and shape(f.name) in shapes]
        return others if len(others) < len(used) / 2 else []  # more are another scan's

    def _walk(self, parts: tuple[str, ...]) -> Path | None:
        place = self._folder
        for part in parts:
            names = [part] if os.path.exists(place / part) else []
            names = names or [n for n in self._names(place) if n.lower() == part.lower()]
            names = names or [n for n in self._names(place) if ENDING.sub("", n) == part]
            if len(names) != 1:
                return None
            place /= names[0]
        return place
