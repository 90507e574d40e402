"""What a network analyser saves at one position: a Touchstone file, or its trace as a table."""

import io
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat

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
    option = re.search(r"(?im)^[ \t]*#[ \t]*[kmg]?hz[ \t]+s[ \t]+(ri|ma|db)\b", text[:100_000])
    return bool(option or ENDING.search(path.name))


def checked_parameter(name: str) -> tuple[int, int]:
    """The ports of "S21" or "S12,1", from 1."""
    found = re.fullmatch(r"s(?:([1-9])([1-9])|([1-9]\d?)[,_]([1-9]\d?))", str(name).lower())
    if not found:
        raise InputError(f"the parameter must be such as S21, or S12,1 past 9 ports; not {name!r}")
    to, source = (int(port) for port in found.groups() if port)
    return to, source


def read_touchstone(path: Path, text: str, parameter: str | None) -> Trace:
    """`parameter`; by default S21, or a one-port file's only trace."""
    text, ports, assumption = _standard(path, text)
    frequencies_hz, matrices = _parsed(text, ports)
    count = matrices.shape[1]
    if parameter is None and count == 1:
        assumption = caveat(
            "assumed_parameter",
            "a one-port file has no S21, so its only trace is read: --parameter S11 says so",
        )
    name = (parameter or ("S11" if count == 1 else "S21")).upper()
    to, source = checked_parameter(name)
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


def _standard(path: Path, text: str) -> tuple[str, int, Finding | None]:
    """The text as the standard has it, its number of ports, and what had to be assumed."""
    lines = [line.partition("!")[0].strip() for line in text.split("\n")]
    options = next((line for line in lines if line.startswith("#")), None)
    if options is None:
        raise InputError(
            "it has no option line, such as '# Hz S RI R 50', so its units are unknown: save it "
            "again as Touchstone"
        )
    lines = [line for line in lines if line and not line.startswith("#")]
    if not any(line.startswith("[") for line in lines):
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
    stated = re.search(r"(?i)\[number of ports\]\s*(\d+)", text)
    if not 1 <= (int(stated[1]) if stated else ports) <= MAX_PORTS:
        raise InputError(f"the limit is 1 to {MAX_PORTS} ports")
    if ports <= 2 and not lines[0].startswith("[") and len(lines[0].split()) != 1 + 2 * ports**2:
        raise InputError(
            f"its lines have {width} numbers, and a file of {ports} ports has {1 + 2 * ports**2}: "
            "correct its ending, or save it again"
        )
    lines.insert(lines[0].lower().startswith("[version"), _option_line(options))
    return "\n".join(lines), ports, assumption


def _option_line(line: str) -> str:
    """The standard allows any order and omissions, and the library expects each in its place."""
    words = line.lower().lstrip("#").replace(",", ".").split()
    kinds = ("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri")
    ohms = [word for word in words if re.fullmatch(r"[\d.]+(e[+-]?\d+)?", word)]
    for word in set(words) - {*ohms, "r", "ohm", "ohms", *(w for kind in kinds for w in kind)}:
        raise InputError(f"its option line has {word!r}, which Touchstone does not define")
    chosen = [next((word for word in words if word in kind), kind[0]) for kind in kinds]
    return " ".join(["#", *chosen, "r", *(ohms[:1] or ["50"])])


def _parsed(text: str, ports: int) -> tuple[Array, Array]:
    # Not skrf.Network, which tries to unpickle a file first.
    from skrf.io.touchstone import Touchstone

    stream = io.StringIO(text)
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
