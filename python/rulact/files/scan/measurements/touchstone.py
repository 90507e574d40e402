"""What a network analyser saves at one position: a Touchstone file, or its trace as a table."""

import io
import re
import warnings
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat
from rulact.files.units import HERTZ

MAX_PORTS = 99
UNMEASURED = 1.001e-10  # analysers write 0 or -200 dB for a parameter that they did not measure
ENDING = re.compile(r"\.([sy-z](\d+)p|ts)$", re.IGNORECASE)


class Trace(NamedTuple):
    """One parameter over frequency. `assumption` is what had to be assumed to read it."""

    frequencies_hz: Array
    values: Array
    parameter: str
    assumption: Finding | None = None


def is_touchstone(path: Path, text: str) -> bool:
    """By the name, or by an option line such as "# Hz S RI R 50"."""
    option = r"(?im)^[ \t]*#[ \t]*[kmg]?hz[ \t]+s[ \t]+(ri|ma|db)\b"
    return bool(ENDING.search(path.name) or re.search(option, text[:100_000]))


def checked_parameter(name: str) -> tuple[int, int]:
    """The ports of "S21" or "S12,1", from 1."""
    found = re.fullmatch(r"s(?:([1-9])([1-9])|([1-9]\d?)[,_]([1-9]\d?))", str(name).lower())
    if not found:
        raise InputError(f"the parameter must be such as S21, or S12,1 past 9 ports; not {name!r}")
    to, source = (int(port) for port in found.groups() if port)
    return to, source


def read_touchstone(path: Path, text: str, parameter: str | None) -> Trace:
    """`parameter`; by default S21, or a one-port file's only trace."""
    options, lines, count, assumption = _standard(path, text)
    if parameter is None and count == 1:
        assumption = caveat(
            "assumed_parameter",
            "a one-port file has no S21, so its only trace is read: --parameter S11 says so",
        )
    name = (parameter or ("S11" if count == 1 else "S21")).upper()
    to, source = checked_parameter(name)
    plain = _plain_trace(options, lines, count, to, source) if max(to, source) <= count else None
    if plain and np.any(np.abs(plain[1]) > UNMEASURED):
        return Trace(*plain, name, assumption)
    frequencies_hz, matrices = _parsed(options, lines, count)
    measured = np.abs(np.nan_to_num(matrices)).max(axis=0) > UNMEASURED
    if max(to, source) > count or not measured[to - 1, source - 1]:
        held = ", ".join(
            f"S{i + 1}{',' if count > 9 else ''}{j + 1}" for i, j in np.argwhere(measured)[:16]
        )
        raise InputError(
            f"{name} was not measured: it holds {held or 'only zeros'}, counting its ports from 1 "
            "(choose with --parameter)"
        )
    return Trace(frequencies_hz, matrices[:, to - 1, source - 1], name, assumption)


def _standard(path: Path, text: str) -> tuple[str, list[str], int, Finding | None]:
    """The option line and other lines as the standard has them, the ports, and any assumption."""
    text = re.sub("!.*", "", text)
    options = next(iter(re.findall("#.*", text)), None)
    if options is None:
        raise InputError(
            "it has no option line, such as '# Hz S RI R 50', so its units are unknown: save it "
            "again as Touchstone"
        )
    text = re.sub("#.*", "", text)
    lines = list(filter(None, map(str.strip, text.split("\n"))))
    if "[" not in text and ("," in text or ";" in text):
        european = "." not in "".join(lines) and all(len(line.split()) > 1 for line in lines)
        european = european and not any(re.search(r",(\s|$)", line) for line in lines)
        lines = [line.replace(",", "." if european else " ").replace(";", " ") for line in lines]
    if not lines:
        raise InputError("it holds no measurement: save it again")
    width, ending, assumption = len(lines[0].split()), ENDING.search(path.name), None
    ports = int(ending[2]) if ending and ending[2] else {3: 1}.get(width, 2)
    if width == 5 and ports <= 2 and not lines[0].startswith("["):
        lines, ports = [f"{line} 0 0 0 0" for line in lines], 2
        if re.search(r"\bdb\b", options, re.IGNORECASE):
            lines = [line.removesuffix("0 0 0 0") + "-400 0 -400 0" for line in lines]
        assumption = caveat(
            "assumed_parameter",
            "it has two traces a line, which Touchstone does not define: read as S11 and S21",
        )
    stated = re.search(r"\[(?i:number of ports)\]\s*(\d+)", text)
    ports = int(stated[1]) if stated else ports
    if not 1 <= ports <= MAX_PORTS:
        raise InputError(f"the limit is 1 to {MAX_PORTS} ports")
    if ports <= 2 and not lines[0].startswith("[") and len(lines[0].split()) != 1 + 2 * ports**2:
        raise InputError(
            f"its lines have {width} numbers, and a file of {ports} ports has {1 + 2 * ports**2}: "
            "correct its ending, or save it again"
        )
    return _option_line(options), lines, ports, assumption


def _option_line(line: str) -> str:
    """The standard allows any order and omissions, and the library expects each in its place."""
    words = line.lower().lstrip("#").replace(",", ".").split()
    kinds = ("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri")
    ohms = [word for word in words if re.fullmatch(r"[\d.]+(e[+-]?\d+)?", word)]
    for word in set(words) - {*ohms, "r", "ohm", "ohms", *(w for kind in kinds for w in kind)}:
        raise InputError(f"its option line has {word!r}, which Touchstone does not define")
    chosen = [next((word for word in words if word in kind), kind[0]) for kind in kinds]
    return " ".join(["#", *chosen, "r", *(ohms[:1] or ["50"])])


def _plain_trace(
    options: str, lines: list[str], ports: int, to: int, source: int
) -> tuple[Array, Array] | None:
    """The frequencies and one trace of a sound file of whole S-matrices; None for any other.

    The library converts every number, which is slow, and takes a falling segment for noise data.
    """
    _, unit, kind, form, *_ = options.split()
    keywords, rows = _network_rows(lines, ports)
    if kind != "s" or re.search("lower|upper|mixed", keywords) or not rows:
        return None
    if ports == 2 and "12_21" not in keywords:
        to, source = source, to
    place = 1 + 2 * ((to - 1) * ports + source - 1)
    kinds = ["f8" if n in (0, place, place + 1) else "S1" for n in range(1 + 2 * ports**2)]
    try:
        table = np.loadtxt(rows, ",".join(kinds), comments=None, ndmin=1)
    except ValueError:
        return None
    columns = [table[name] for name in table.dtype.names or ()]
    # Of the other numbers, only the first character is read.
    starts = b"".join(column.tobytes() for column in columns if column.dtype.kind == "S")
    if starts.translate(None, b"0123456789+-.nN") or not np.isfinite(columns[0]).all():
        return None
    first, second = columns[place : place + 2]
    with np.errstate(all="ignore"):
        size = 10 ** (first / 20) if form == "db" else first
        values = first + 1j * second if form == "ri" else size * np.exp(1j * np.radians(second))
    return columns[0] * HERTZ[unit], values


def _network_rows(lines: list[str], ports: int) -> tuple[str, list[str]]:
    """The keywords of version 2, and each frequency's numbers on one line."""
    keywords = ""
    if lines[0].startswith("["):
        marks = [row for row, line in enumerate(lines) if line[0] == "["]
        keywords = " ".join(lines[row] for row in marks).lower()
        first = next((row for row in marks if lines[row].lower() == "[network data]"), len(lines))
        lines = lines[first + 1 : next((row for row in marks if row > first), None)]
    elif ports == 2:
        # Noise data have five numbers a line. One such line alone may have been cut short.
        noise = len(list(takewhile(lambda line: len(line.split()) == 5, reversed(lines))))
        lines = lines[:-noise] if noise > 1 else lines
    # A matrix may take several lines, and only its first has an odd count of numbers.
    count = 1 + len(list(takewhile(lambda line: len(line.split()) % 2 == 0, lines[1:])))
    if count > 1:
        lines = [" ".join(lines[row : row + count]) for row in range(0, len(lines), count)]
    return keywords, lines


def _parsed(options: str, lines: list[str], ports: int) -> tuple[Array, Array]:
    # Not skrf.Network, which tries to unpickle a file first.
    from skrf.io.touchstone import Touchstone

    place = int(lines[0].lower().startswith("[version"))
    stream = io.StringIO("\n".join([*lines[:place], options, *lines[place:]]))
    stream.name = f"trace.s{ports}p"
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            frequencies_hz, matrices = Touchstone(stream).get_sparameter_arrays()
    except Exception as error:  # the parser has no one error for a damaged file
        cause = f" ({error})" if str(error).startswith("could not convert") else ""
        raise InputError(f"it is truncated or damaged{cause[:100]}: save it again") from None
    if not len(frequencies_hz) or not np.isfinite(frequencies_hz).all():
        raise InputError("it holds no measurement: save it again")
    return frequencies_hz, matrices
