"""Values that are implausible for their name. Each function gives a warning's text, or None."""

import warnings

import numpy as np

from rulact.core.array.geometry import Array, angles_deg
from rulact.core.errors import RulactWarning
from rulact.files.atomic import FileName

MIN_LIKELY_SPACING, MAX_LIKELY_SPACING = 0.1, 5.0


def question(path: FileName, doubt: str | None) -> None:
    """Warn of `doubt`, if there is one."""
    if doubt:
        warnings.warn(f"{path}: {doubt}", RulactWarning, stacklevel=2)


def listed(items: list[str], most: int = 5) -> str:
    return ", ".join(items[:most]) + f" and {len(items) - most} more" * (len(items) > most)


def spacing_doubt(spacing: float, cure: str = "spacing_m, with carrier_hz") -> str | None:
    if MIN_LIKELY_SPACING <= spacing <= MAX_LIKELY_SPACING:
        return None
    unit = "metres" if spacing < MIN_LIKELY_SPACING else "millimetres"
    return (
        f"a spacing of {spacing:.3g} wavelengths is unlikely, and looks like {unit}: a length "
        f"goes in metres under {cure}"
    )


def level_doubt(heading: str, levels_db: Array) -> str | None:
    distinct = np.unique(levels_db)
    if len(distinct) > 1 + (0 in distinct) and distinct[0] >= 0 and distinct[-1] <= 1:
        return (
            f"{heading} is read as dB, though every value is between 0 and 1, as linear ones are; "
            "if they are linear, head the column magnitude_linear, or power_linear if squared"
        )
    return None


def radians_doubt(heading: str, stem: str) -> str:
    return (
        f"{heading} is read as degrees, though its values look like radians; if they are, head "
        f"the column {stem}_rad"
    )


def axes_doubt(vectors: Array) -> str | None:
    """Rows of three numbers can as well be (index, azimuth, elevation), or angles and a radius."""
    lengths, first = np.linalg.norm(vectors, axis=1), vectors[:, 0]
    counts = len(first) > 3 and first[0] in (0, 1) and (np.diff(first) == 1).all()
    if counts or (10 < np.abs(vectors).max() <= 360 and lengths.max() > 2 * lengths.min()):
        return "look like a count and two angles" if counts else "look like angles, or places"
    return None


def square_axes_doubt(axes: Array) -> str | None:
    """Three square axes, transposed, are the same scan turned, so no fit can tell. Their lengths
    can, and so can angles that are whole degrees."""

    def tidiness(rows: Array) -> int:
        angles = np.array(angles_deg(rows))
        unit = np.abs(np.linalg.norm(rows, axis=1) - 1).max() < 1e-3
        return 2 * int(unit) + int(np.abs(angles - angles.round()).max() < 0.02)

    if axes.shape != (3, 3) or tidiness(axes.T) <= tidiness(axes):
        return None
    return (
        "axes is read with a row per axis, though its columns look more like axes (of length 1, "
        "or at whole degrees); if they are, transpose it"
    )
