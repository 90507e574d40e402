"""The units that files may state, and numbers as people spell them."""

import math
import re
import unicodedata

from rulact.core.array.geometry import Array

# Each unit, in the quantity's base unit: degrees, metres, Hz, seconds, volts or milliwatts.
ANGLES = {"deg": 1.0, "rad": 180 / math.pi, "mrad": 0.18 / math.pi, "cycles": 360.0}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "km": 1e3, "inch": 0.0254, "ft": 0.3048}
LENGTHS = METRES | {"wavelengths": 1.0}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
AMPLITUDES = {"linear": 1.0, "v": 1.0, "mv": 1e-3, "uv": 1e-6, "mu": 1e-3}
POWERS = {"w": 1e3, "mw": 1.0, "uw": 1e-3, "nw": 1e-6, "pw": 1e-9}
SHARES = {"linear": 1.0, "percent": 0.01}

_SYNONYMS = {
    "deg": "degree degrees degs",
    "rad": "radian radians rads",
    "cycles": "cycle turns",
    "m": "metre metres meter meters",
    "cm": "centimetres centimeters",
    "mm": "millimetres millimeters",
    "inch": "inches",
    "ft": "feet",
    "wavelengths": "wavelength lambda lambdas wl",
    "s": "sec second seconds",
    "ms": "msec milliseconds",
    "us": "usec microseconds",
    "ns": "nsec nanoseconds",
    "ps": "psec picoseconds",
    "db": "dbm dbfs dbi dbv dbuv dbw dbc decibel decibels log logmag mlog",
    "linear": "lin linmag mlin au arb ratio counts u",
    "v": "volt volts vrms",
    "w": "watt watts",
    "percent": "",
}
UNIT_WORDS = {unit: unit for unit in (*ANGLES, *LENGTHS, *HERTZ, *AMPLITUDES, *POWERS)} | {
    word: unit for unit, words in _SYNONYMS.items() for word in (unit, *words.split())
}

_SIGNS = str.maketrans(
    {"°": " deg ", "º": " deg ", "˚": " deg ", "λ": " wavelengths ", "µ": "u", "μ": "u"}
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
)
_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_PLAIN = re.compile(rf"[+-]?{_NUMBER}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' ’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)
_GAP = re.compile(r"|[+-]?nan([+-]nan[ij])?|-inf(inity)?|#?n/?a|#\w+(/0)?[!?]|null|none|-+|\?")
_COMPLEX = re.compile(
    rf"(?:([+-]?{_NUMBER})(?=[+-]))?([+-]{{0,2}})(?:({_NUMBER})?\*?[ij]|[ij]\*?({_NUMBER}))",
    re.ASCII,
)


def folded(text: str) -> str:
    """Lower case, with signs such as ° and λ as words, and one kind of dash."""
    return unicodedata.normalize("NFKC", text.translate(_SIGNS)).casefold().strip()


def spelt_hz(frequency_hz: float) -> str:
    unit = next((u for u in ("GHz", "MHz", "kHz") if frequency_hz >= HERTZ[u.lower()]), "Hz")
    return f"{frequency_hz / HERTZ[unit.lower()]:.9g} {unit}"


def spelt_band(frequencies_hz: Array) -> str:
    """Of rising frequencies."""
    low, high = spelt_hz(frequencies_hz[0]), spelt_hz(frequencies_hz[-1])
    return low if low == high else f"{len(frequencies_hz)} frequencies from {low} to {high}"


def is_gap(cell: str) -> bool:
    """Whether a cell says that it has no value: empty, NaN, #N/A, a dash and the like."""
    return bool(_GAP.fullmatch(folded(cell).replace(" ", "").strip("()")))


def parse_number(cell: str) -> tuple[float, str, str] | None:
    """A cell's value, its decimal mark and its unit ("" for none); None if it is no number."""
    text, unit = cell.lower(), ""
    if not _PLAIN.fullmatch(text):
        text = re.sub(r"^([+-]) ", r"\1", folded(cell[:100]).removeprefix("'"))
        number = text.rstrip("abcdefghijklmnopqrstuvwxyz%")
        if word := text[len(number) :]:
            text, unit = number.strip(), UNIT_WORDS.get(word.replace("%", "percent"), "?")
        if not _PLAIN.fullmatch(text):
            grouped = _GROUPED.fullmatch(text)
            if not grouped:
                return None
            text = text.replace(grouped[1], "")
    mark = "," if "," in text else "." if "." in text else ""
    return None if unit == "?" else (float(text.replace(",", ".")), mark, unit)


def parse_complex(cell: str) -> complex | None:
    """0.1+0.2i, (0.1-0.2j), 0,1 + j0,2, (0.1, 0.2) or 0.5∠30°. None for a real number too."""
    text = folded(cell[:200]).removeprefix("'").replace(" ", "")
    if pair := re.fullmatch(r"\(([^,]*\.[^,]*),([^,]+)\)", text):
        text = f"{pair[1]}+{pair[2]}j"
    if "∠" in text:
        size, angle = map(parse_number, text.split("∠", 1))
        if not (size and angle and size[2] in ("", "db") and angle[2] in ANGLES):
            return None
        if not (math.isfinite(angle[0]) and math.isfinite(size[0])):
            return None
        turn = math.radians(angle[0] * ANGLES[angle[2]] % 360)
        length = 10 ** min(size[0] / 20, 300) if size[2] else size[0]
        return length * complex(math.cos(turn), math.sin(turn))
    found = _COMPLEX.fullmatch(text.strip("()").replace(",", "."))
    if not found:
        return None
    real, signs, before, after = found.groups()
    return complex(float(real or 0), (-1) ** signs.count("-") * float(before or after or 1))
