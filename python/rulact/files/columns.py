"""How people spell column headings and numbers."""

import re
import unicodedata

# Keyed by our name less its unit. A heading may add the unit in any usual way.
_ALIASES = {
    "azimuth": ("az", "azi", "azim", "azimuth_angle", "axis_azimuth", "axis_az"),
    "elevation": ("el", "elev", "elevation_angle", "axis_elevation", "axis_el"),
    "power": ("gain", "level", "magnitude", "mag", "amplitude", "s21", "s21_mag", ""),
    "phase": ("s21_phase", "ang", "arg", ""),
    "x": ("axis_x",),
    "y": ("axis_y",),
    "z": ("axis_z",),
    "center_x": ("centre_x",),
    "center_y": ("centre_y",),
    "center_z": ("centre_z",),
    "element": ("element_index", "element_number", "element_no", "elem", "antenna"),
    "orientation": ("orientation_index",),
    "re": ("real", "s21_re", "s21_real", "re_s21", "real_s21", "real_part"),
    "im": ("imag", "imaginary", "s21_im", "s21_imag", "im_s21", "imag_s21", "imaginary_part"),
}
_UNITS = {
    "deg": {"deg": "deg", "degree": "deg", "degrees": "deg", "rad": "rad", "radians": "rad"},
    "db": {"db": "db", "dbm": "db", "dbfs": "db"},
}
_OTHER_UNITS = ("", "m", "mm", "v", "mv", "au", "index")
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_SUFFIXES = {"deg": r"\s*(°|deg(rees?)?)$", "db": r"\s*db(m|fs)?$"}
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' ’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)


def squeezed(heading: str) -> str:
    """'Azimuth (°)', 'azimuth_deg' and 'AzimuthDeg' all give 'azimuthdeg'."""
    text = unicodedata.normalize("NFKC", heading.replace("°", "deg").replace("º", "deg"))
    return re.sub(r"[\W_]+", "", text.casefold())


def spellings(name: str) -> dict[str, tuple[str, str]]:
    """Squeezed headings that mean column `name`: each gives (name, its unit or "")."""
    stem, _, unit = name.rpartition("_")
    if unit not in _UNITS:
        return {squeezed(word): (name, "") for word in (name, *_ALIASES.get(name, ()))}
    found: dict[str, tuple[str, str]] = {}
    for word in (stem, *_ALIASES.get(stem, ())):
        found |= {squeezed(word) + text: (name, meant) for text, meant in _UNITS[unit].items()}
        if word and unit == "deg":  # a bare "power" could as well be linear
            found[squeezed(word)] = (name, "")
    return found


def unit_of(cell: str) -> str:
    """The unit that a cell names (deg, rad or db), or nothing."""
    return (_UNITS["deg"] | _UNITS["db"]).get(squeezed(cell), "")


def is_units_row(cells: list[str]) -> bool:
    """Whether a row holds units, or dashes for none, and no number."""
    if not any(cells) or any(map(parse_number, cells)):
        return False
    return any(map(unit_of, cells)) or all(squeezed(cell) in _OTHER_UNITS for cell in cells)


def parse_number(cell: str, unit: str = "") -> tuple[float, str] | None:
    """A cell's value and its decimal mark ("" if none); None if it is no number."""
    text = cell.lower()
    if not _PLAIN.fullmatch(text):
        text = unicodedata.normalize("NFKC", text.replace("º", "°"))
        text = text.translate(_DASHES | _INVISIBLE).strip().removeprefix("'")
        text = re.sub(r"^([+-]) ", r"\1", re.sub(_SUFFIXES.get(unit, "$"), "", text))
        if not _PLAIN.fullmatch(text):
            grouped = _GROUPED.fullmatch(text)
            if not grouped:
                return None
            text = text.replace(grouped[1], "")
    mark = "," if "," in text else "." if "." in text else ""
    return float(text.replace(",", ".")), mark
