"""Parsing column headings. A heading's words give a name, a unit and a convention."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from rulact.files import units
from rulact.files.units import UNIT_WORDS, folded, parse_number

VALUES = ("power_db", "phase_deg", "re", "im", "value", "file")  # what a column per element holds

_SYNONYMS = {
    "azimuth": "az azi azim azimut phi",
    "elevation": "el elev tilt",
    "zenith": "colatitude zen zoa",
    "power": "pwr pow rssi",
    "magnitude": "mag magn amplitude amp ampl abs modulus voltage",
    "gain": "level",
    "phase": "ang arg pha ph",
    "re": "real",
    "im": "imag imaginary",
    "value": "values complex sample samples iq response",
    "element": "elem elements antenna ant",
    "position": "pos rail slider stage",
    "frequency": "freq f carrier fc stimulus",
    "center": "centre",
    "polarization": "polarisation pol",
    "forward": "along",
    "file": "files filename filepath touchstone snp",
    "orientation": "pose",
    "repeat": "repetition rep trial",
    "spacing": "pitch",
    "port": "channel ch chan",
    "turntable": "rotation pan yaw",
    "compass": "cw clockwise bearing heading positioner rotator rotor",
    "ccw": "counterclockwise anticlockwise",
    "commanded": "set setpoint cmd target nominal planned requested",
}
# Words that say nothing beside another, as in "Phase angle of received signal".
_FILLERS = (
    "angle axis line array the of in from to at index idx number num no nr id name label part "
    "measured meas actual read back readback received rx signal relative rel path data formatted "
    "wrapped unwrapped arrival aoa north n horizon horizontal above towards enc encoder"
)
# A heading's keywords, in alphabetical order, give its names. One with "?" is only taken
# where the table cannot do without.
_NAMES = {
    "azimuth": "azimuth_deg",
    "azimuth turntable": "azimuth_deg",
    "turntable": "?azimuth_deg",
    "elevation zenith": "elevation_deg",
    **dict.fromkeys(("elevation", "zenith", "theta", "theta zenith", "polar"), "elevation_deg"),
    **dict.fromkeys(("power", "magnitude", "gain"), "power_db"),
    **{name: name for name in ("re", "im", "value", "file", "element", "orientation", "repeat")},
    **{name: name for name in ("y", "z", "spacing", "polarization", "mounting", "parameter")},
    **{
        " ".join(sorted((vector, part))): f"{vector}_{part}"
        for vector in ("center", "polarization", "boresight", "offset")
        for part in (("forward", "left", "up") if vector == "offset" else "xyz")
    },
    **dict.fromkeys(("element position", "forward position", "distance forward"), "position"),
    **dict.fromkeys(("offset", "element offset", "d"), "?position"),
    **dict.fromkeys(("pattern", "element pattern"), "element_pattern"),
    "x": "x ?position",
    "position": "position",
    "distance": "range ?position",
    "range": "range",
    **dict.fromkeys(("delay", "tau", "toa"), "delay_s"),
    "phase": "phase_deg",
    "phase polarization": "polarization_phase_deg",
    "share vertical": "vertical_share",
    "frequency": "frequency_hz",
    "center frequency": "frequency_hz",
    "element spacing": "spacing",
    "delay reference": "delay_reference",
    "port": "?element",
    "i": "?re ?element",
    "q": "?im",
}
_WORDS = {word: word for text in (_FILLERS, *_NAMES, *_SYNONYMS) for word in text.split()}
_WORDS |= {word: meant for meant, words in _SYNONYMS.items() for word in words.split()}
_WORDS |= UNIT_WORDS
_GLUED = sorted((word for word in _WORDS if len(word) > 1 or word in "xyz"), key=len, reverse=True)
_PARAMETER = re.compile(r"(?<!\d)s[1-9][1-9](?!\d)")
_PHRASES = {
    r"(trc?|trace) ?\d+": " ",
    r"\bs\dp\b": " file ",
    r"s\(?(\d),(\d)\)?": r"s\1\2",
    r"20 ?\*? ?log ?(10)?": " db ",
    r"(?<=db) (re|rel|ref|relative)\b[^)\]]*": "",  # a level's reference moves all paths alike
}
_PLACE = re.compile(rf"([+-]?\d+(?:[.,]\d+)?)[\s_]*({'|'.join(units.LENGTHS)})(?![a-z])")
_SIGNS = str.maketrans({"θ": " theta ", "φ": " phi ", "∠": " phase ", "|": " magnitude "})


@dataclass(frozen=True)
class Column:
    """What a heading says. `unit` begins with "?" where it states one that is not known."""

    name: str
    heading: str
    unit: str = ""
    words: frozenset[str] = frozenset()
    element: str = ""  # in a table with a column per element: its number, or its position
    weak: bool = False
    overruled: str = ""  # a unit that the name states, and a bracket or a row of units replaces

    def stating(self, text: str) -> "Column":
        """The column with the unit and convention in `text`, from brackets or a row of units."""
        words = _words(text)
        stated = [word for word in words if word in UNIT_WORDS]
        known = {*stated, *_FILLERS.split(), "compass", "ccw", "zenith", "commanded", "x"}
        known |= (
            {"magnitude", "power", "value"} | self.words | ({"east"} if "ccw" in words else set())
        )
        if set(words) - known or len(set(stated) - {"linear"}) > 1:
            return replace(self, unit=f"?{text.strip()}")
        unit = max(stated, key=lambda word: word != "linear", default=self.unit)
        overruled = self.unit if self.unit != unit else self.overruled
        return replace(self, unit=unit, words=self.words | set(words), overruled=overruled)


def squeezed(heading: str) -> str:
    """'Azimuth (°)', 'azimuth_deg' and 'AzimuthDeg' all give 'azimuthdeg'."""
    return re.sub(r"[\W_]+", "", folded(heading))


@lru_cache(maxsize=4096)
def meanings(heading: str, parameter: str = "s21") -> tuple[Column, ...]:
    """The columns that a heading can be, likeliest first. Of S-parameters, only `parameter`."""
    text = folded(heading[:101])
    for pattern, word in _PHRASES.items():
        text = re.sub(pattern, word, text)
    measured = _PARAMETER.findall(text)
    if len(heading) > 100 or set(measured) - {parameter}:
        return ()
    text = _PARAMETER.sub(" ", text)
    place = _PLACE.search(text)
    text = _PLACE.sub(" ", text)
    brackets = re.findall(r"[(\[{]([^)\]}]*)[)\]}]?", text)
    text = re.sub(r"[(\[{][^)\]}]*[)\]}]?", " ", text)
    numbers = re.findall(r"\d+", text)
    element = f"{place[1]} {place[2]}" if place else numbers[0] if len(numbers) == 1 else ""
    words = _words(text)
    if element:  # "el3" is an element, and "3" alone is one too
        words = [w for w in words if w not in ("element", "elevation", "port", "position")]
        words = [w for w in words if len(w) > 1 or w in "iq"]
    elif numbers:
        return ()
    if measured or element:  # as in "S21 (real)"
        words += [w for text in brackets for w in _words(text) if w in ("re", "im", "phase")]
    blank = Column("", heading, words=frozenset(words), element=element)
    blank = blank.stating(" ".join(word for word in words if word in UNIT_WORDS))
    for bracket in brackets:
        blank = blank.stating(bracket)
    names = _names(words, blank, bool(measured or element))
    return tuple(
        replace(blank, name=_ranged(name.lstrip("?"), blank.unit), weak=name.startswith("?"))
        for name in names.split()
        if not element or name.lstrip("?") in VALUES
    )


def is_units_row(cells: list[str]) -> bool:
    """Whether a row holds units, or dashes for none, and no number."""
    if not any(cells) or any(map(parse_number, cells)):
        return False
    parsed = [set(_words(cell)) for cell in cells]
    stating = {*UNIT_WORDS, "compass", "ccw"}
    named = {"azimuth", "elevation", "element", "phase"}  # another header
    if any(words & named for words in parsed) or not all(len(words) < 8 for words in parsed):
        return False
    return any(words & stating for words in parsed) or all(words <= {"index"} for words in parsed)


def names_a_quantity(heading: str) -> bool:
    """Whether any word of a heading or a key is one that a scan or a scene is described in."""
    neutral = {*_FILLERS.split(), "file", "value", "commanded", "i", "d", "port", "u", "counts"}
    neutral |= {*units.SECONDS, "reference"}
    return any(word in _WORDS and word not in neutral for word in _words(heading))


def _names(words: list[str], column: Column, measured: bool) -> str:
    neutral = {*UNIT_WORDS, *_FILLERS.split(), "compass", "ccw", "commanded"}
    keywords = set(words) - neutral
    if len(keywords) > 1:
        keywords -= {"value", "position"} if keywords & {"azimuth", "elevation"} else {"value"}
    if keywords:
        name = _NAMES.get(" ".join(sorted(keywords)), "")
        return "position" if name == "element" and column.unit in units.LENGTHS else name
    if {"compass", "aoa"} & set(words):
        return "azimuth_deg"
    angular = column.unit in units.ANGLES or "angle" in words
    if angular and not measured and set(words) - set(UNIT_WORDS):
        return "?phase_deg ?azimuth_deg"
    if angular:
        return "phase_deg"
    if column.unit == "db" or column.unit in units.POWERS:
        return "power_db"
    if column.unit in units.HERTZ:
        return "frequency_hz"
    if measured:
        return "value ?power_db"
    if {"index", "idx", "n", "rx"} & set(words):
        return "?element"
    return "?file" if "path" in words else ""


def _ranged(name: str, unit: str) -> str:
    if name != "range":
        return name
    return "range_wavelengths" if unit == "wavelengths" else "range_m"


def _words(text: str) -> list[str]:
    text = folded(text).translate(_SIGNS).replace("%", " percent " if text.strip() == "%" else " ")
    text = re.sub(r"(counter|anti)[\W_]*(?=clock)", r"\1", text.replace("a.u", "au"))
    text = re.sub(r"from[\W_]+(n|north)(?![a-z])", "compass", text)
    text = re.sub(r"from[\W_]+(z|vertical)(?![a-z])", "zenith", text)
    text = re.sub(r"(?<![a-z])in\W*$", "inch", text)
    tokens = re.findall(r"[^\W\d_]+", text[:200])
    return [_WORDS.get(word, word) for token in tokens for word in _unglued(token) or [token]]


@lru_cache(maxsize=4096)
def _unglued(token: str) -> tuple[str, ...]:
    """'phasedeg' gives ('phase', 'deg'); nothing if it is not made of known words."""
    if token in _WORDS:
        return (token,)
    for word in (word for word in _GLUED if token.startswith(word)):
        rest = token[len(word) :]
        if (len(rest) > 1 or rest in _GLUED) and (parts := _unglued(rest)):
            return (word, *parts)
    return ()
