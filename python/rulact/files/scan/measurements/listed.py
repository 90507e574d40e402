"""The values of a table whose rows each name an analyser's file."""

import difflib
import os
from collections import Counter
from functools import cache
from pathlib import Path, PureWindowsPath

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat
from rulact.files.plausibility import listed
from rulact.files.scan.measurements.frequency import SAME, check_frequency, chosen_hz
from rulact.files.scan.measurements.touchstone import ENDING, Trace, is_touchstone, read_touchstone
from rulact.files.scan.read_options import ReadOptions
from rulact.files.table import Table, read_table, table_text
from rulact.files.table.values import VALUE_LAYOUTS, complex_values
from rulact.files.text import naming
from rulact.files.units import is_gap, spelt_hz


def listed_values(table: Table, options: ReadOptions) -> tuple[Array, float | None, str]:
    """Each row's value (NaN where it names no file), their frequency, and how they were read."""
    values = np.full(len(table), np.nan, complex)
    rows = [index for index, cell in enumerate(table.cells["file"]) if not is_gap(cell)]
    parameters = table.cells.get("parameter", [""] * len(table))
    finder, used_hz, read = _Finder(Path(table.path).parent), None, []
    for done, index in enumerate(rows, 1):
        try:
            file = finder.find(table.cells["file"][index])
            trace = _trace(file, parameters[index] or options.parameter)
            with naming(file):
                frequency_hz = chosen_hz(trace.frequencies_hz, options.carrier_hz)
                used_hz = used_hz or frequency_hz
                if abs(frequency_hz - used_hz) > SAME * used_hz:
                    raise InputError(
                        f"its nearest frequency is {spelt_hz(frequency_hz)}, and that of the files "
                        f"before it {spelt_hz(used_hz)}: choose a --carrier that all of them hold"
                    )
        except InputError as error:
            raise table.error(index, str(error)) from None
        values[index] = trace.values[trace.frequencies_hz == frequency_hz].mean()  # a CW sweep
        read.append((file, trace.parameter))
        if trace.assumption:
            finder.findings.setdefault(trace.assumption, file.name)
        if options.progress:
            options.progress(done, len(rows))
    for finding, name in finder.findings.items():
        table.warn(finding.code, f"{name}: {finding.text}")
    if used_hz:
        check_frequency(table.path, used_hz, options.carrier_hz)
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
    return values, used_hz, f"{names} of {len({file for file, _ in read})} files"


def _trace(file: Path, parameter: str | None) -> Trace:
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
