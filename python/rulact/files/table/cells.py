"""A table's cells as numbers, in our units whatever the file's."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.files import plausibility, units
from rulact.files.atomic import FileName
from rulact.files.table.columns import Column
from rulact.files.units import is_gap, parse_complex, parse_number

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# Columns whose values may exceed 1000, so that a comma may separate thousands.
_REACH_THOUSANDS = ("re", "im", "value", "frequency_hz")
# By a name's start or end, the units that it may have. The first that fits counts.
_UNITS = {
    "_deg$": units.ANGLES,
    "_hz$": units.HERTZ,
    "_s$": units.SECONDS,
    "_db$": {"db": 1.0} | units.AMPLITUDES | units.POWERS,
    "^(re|im|value)$": units.AMPLITUDES,
    "_share$": units.SHARES,
    "^(x$|y$|z$|center|offset|position|spacing|range)": units.LENGTHS,
}


@dataclass
class Cells:
    """The wanted columns of a file as text, by our names, with each row's line number.

    `unused` has the cells of the other columns, by their headings.
    """

    path: FileName
    cells: dict[str, list[str]]
    columns: dict[str, Column]
    rows: list[int]
    header_row: int
    delimiter: str = ","
    unused: dict[str, list[str]] = field(default_factory=dict)
    row_word: str = "row"
    trusted: bool = False  # we wrote it, so its units are as headed
    _marks: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, *names: str) -> bool:
        return all(name in self.cells for name in names)

    def heading(self, name: str) -> str:
        return self.columns[name].heading or name

    def error(self, index: int, message: str) -> InputError:
        """An error to raise about the `index`th data row."""
        return InputError(f"{self.path}, {self.row_word} {self.rows[index]}: {message}")

    def warn(self, code: str, text: str) -> None:
        if not self.trusted:
            plausibility.warn(self.path, code, text)

    def warn_of_radians(self, heading: str, stem: str) -> None:
        self.warn(
            "assumed_unit",
            f"{heading} is read as degrees, though its values look like radians; if they are, "
            f"head the column {stem}_rad",
        )

    def keep(self, indices: Array) -> None:
        """Drop every other row."""
        self.rows = [self.rows[index] for index in indices]
        for columns in (self.cells, self.unused):
            columns.update({k: [cells[i] for i in indices] for k, cells in columns.items()})

    def ignore(self, *names: str) -> None:
        """Leave out columns that were understood but are not needed, and say so."""
        for name in filter(self.has, names):
            self.unused[self.heading(name)] = self.cells.pop(name)
            self.warn("unused_column", f"the column {self.heading(name)!r} is not used")

    def numbers(
        self, name: str, low: float = -math.inf, high: float = math.inf, gaps: bool = False
    ) -> Array:
        """A column of finite numbers in [low, high]; with `gaps`, NaN where a cell has none.

        Angles come in degrees, levels in dB, frequencies in Hz, and lengths in metres unless
        `columns[name].unit` is then "wavelengths" or "".
        """
        values, stated = self._parsed(name, gaps)
        self._settle_unit(name, values, stated)
        column = self.columns[name]
        for unit in set(stated.values()):
            chosen = [index for index, other in stated.items() if other == unit]
            values[chosen] = self._converted(name, values[chosen], unit, chosen[0])
        rest = np.delete(np.arange(len(self)), list(stated))
        values[rest] = self._converted(name, values[rest], column.unit, 0)
        if column.unit == "rad":  # pi/2 written to a few decimals is a little over 90 degrees
            bounded = values.clip(low, high)
            values = np.where(np.abs(bounded - values) < 0.02, bounded, values)
        for index in np.flatnonzero((values < low) | (values > high))[:1]:
            hint = " (0 is the horizon; head an angle from the zenith zenith_deg)"
            raise self.error(
                index,
                f"{self.heading(name)} is {values[index]:g}, but must be from {low:g} to {high:g}"
                + (hint if name == "elevation_deg" and high == 90 else ""),
            )
        return values

    def complex_numbers(self, name: str) -> Array | None:
        """A column of cells such as 0.1+0.2i, with NaN for gaps; None if no cell is complex."""
        cells = self.cells[name]
        if not re.search("[ijIJ∠(]", "".join(cells)):
            return None
        parsed = [parse_complex(cell) for cell in cells]
        if parsed.count(None) == len(parsed):
            return None
        values = np.array([self._number(name, i, True)[0] if value is None else value
                           for i, value in enumerate(parsed)])  # fmt: skip
        return self._converted(name, values, self.columns[name].unit, 0)

    def _settle_unit(self, name: str, values: Array, stated: dict[int, str]) -> None:
        column, heading = self.columns[name], self.heading(name)
        if column.overruled and not column.unit.startswith("?"):
            self.warn(
                "assumed_unit",
                f"{heading} has two units, {column.overruled} and {column.unit}: it is read in "
                f"{column.unit}, so correct the one that is wrong",
            )
        unit = column.unit or next(iter(stated.values()), "")
        if not unit and name == "power_db":
            unit = self._level_unit(values[np.isfinite(values)])
        self.columns[name] = replace(column, unit=unit, overruled="")

    def _level_unit(self, values: Array) -> str:
        heading = self.heading("power_db")
        if values.min(initial=0) < -1:  # nothing linear is negative
            return "db"
        cure = "head it power_db, magnitude_linear, or power_linear if it is squared"
        if "magnitude" not in self.columns["power_db"].words or values.min(initial=0) < 0:
            raise InputError(
                f"{self.path}, row {self.header_row}: the header has no column power_db, and "
                f"{heading} has no unit, so it may be dB or linear. Whichever it is, {cure}"
            )
        if values.max(initial=0) > 1.5:
            self.warn(
                "assumed_unit", f"{heading} has no unit, and is read as linear; to be sure, {cure}"
            )
        return "linear"

    def _converted(self, name: str, values: Array, unit: str, index: int) -> Array:
        known = next((table for key, table in _UNITS.items() if re.search(key, name)), {})
        if not unit or not values.size or not known and unit not in units.UNIT_WORDS:
            return values
        heading, column = self.heading(name), self.columns[name]
        if unit not in known or (unit == "wavelengths") != (column.unit == "wavelengths"):
            raise self.error(
                index,
                f"{heading} is in {unit.lstrip('?')!r}, which is no unit known for it: convert "
                f"the column to one of {', '.join(known) or 'no unit'}",
            )
        with np.errstate(over="ignore"):
            values = values * known[unit]
        if name != "power_db" or unit == "db":
            return values
        if np.any(values < 0):
            raise InputError(
                f"{self.path}: {heading} is linear, yet has negative values: if they are dB, say "
                "so in the heading"
            )
        if unit == "linear" and "gain" in column.words and "magnitude" not in column.words:
            raise InputError(
                f"{self.path}: {heading} may be an amplitude or its square: head it "
                "magnitude_linear or power_linear"
            )
        squared = unit in units.POWERS or (unit == "linear" and "power" in column.words)
        return (10 if squared else 20) * np.log10(np.maximum(values, 1e-300))

    def _parsed(self, name: str, gaps: bool) -> tuple[Array, dict[int, str]]:
        """The values as written, and the unit of each cell that has its own."""
        cells = self.cells[name]
        joined = "".join(cells)
        # The usual column, of plain numbers, is converted in one go.
        if "," not in self._marks and re.fullmatch(r"[0-9eE.+-]*", joined):
            with suppress(ValueError):
                values = np.array(list(map(float, cells)))
                if np.isfinite(values).all():
                    if "." in joined:  # notes the decimal mark
                        self._number(name, next(i for i, cell in enumerate(cells) if "." in cell))
                    return values, {}
        if name in _REACH_THOUSANDS and self.delimiter != ";" and "," not in self._marks:
            commas = [cell for cell in cells if "," in cell and "." not in cell]
            if commas and all(map(_THOUSANDS.fullmatch, commas)):
                raise self.error(
                    cells.index(commas[0]),
                    f"the comma in {commas[0]!r} could mark decimals or thousands: save with "
                    "decimal points, or with semicolons between the cells",
                )
        parsed = [self._number(name, index, gaps) for index in range(len(self))]
        stated = {index: unit for index, (_, unit) in enumerate(parsed) if unit}
        return np.array([value for value, _ in parsed]), stated

    def _number(self, name: str, index: int, gaps: bool = False) -> tuple[float, str]:
        cell, heading = self.cells[name][index], self.heading(name)
        parsed = parse_number(cell)
        if parsed is None or not math.isfinite(parsed[0]):
            if gaps and is_gap(cell):
                return math.nan, ""
            if not cell:
                raise self.error(index, f"the {heading} cell is empty: fill it in")
            if parse_complex(cell) is not None:
                raise self.error(index, f"{heading} is complex: head such a column value")
            raise self.error(index, f"{heading} is {cell[:40]!r}, not a finite number: correct it")
        value, mark, unit = parsed
        if mark and mark not in self._marks:
            self._marks[mark] = f"{cell!r} in row {self.rows[index]}"
            if len(self._marks) > 1:
                raise self.error(
                    index,
                    f"the file mixes decimal points ({self._marks['.']}) and commas "
                    f"({self._marks[',']}): use one of them, and no thousands separators",
                )
        return value, unit
