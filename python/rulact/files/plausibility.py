"""How readers warn of a value that is implausible, assumed or unused, and the checks they share."""

import numpy as np

from rulact.core import findings
from rulact.core.array.geometry import Array, angles_deg
from rulact.files.atomic import FileName
from rulact.files.units import spelt_hz


def warn(path: FileName, code: str, text: str) -> None:
    """Raise a caveat about a file as a RulactWarning."""
    findings.warn(findings.caveat(code, f"{path}: {text}"))


def warn_of_wavelengths(path: FileName, name: str, assumed_hz: float) -> None:
    """For a sweep that has a length in wavelengths, and does not say at which frequency."""
    warn(
        path,
        "assumed_carrier",
        f"{name} is in wavelengths of no stated frequency, and is taken at {spelt_hz(assumed_hz)}: "
        "give it in metres, which hold for the whole sweep",
    )


def listed(items: list[str], most: int = 5) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def likelier_meaning(vectors: Array) -> str | None:
    """What N x 3 numbers look like, in words, if they are unlikely to be directions x, y, z."""
    lengths, first = np.linalg.norm(vectors, axis=1), vectors[:, 0]
    if len(first) > 3 and first[0] in (0, 1) and (np.diff(first) == 1).all():
        return "a count and two angles"
    uneven = 10 < np.abs(vectors).max() <= 360 and lengths.max() > 2 * lengths.min()
    return "angles, or places" if uneven else None


def check_axes(path: FileName, axes: Array) -> None:
    """Warn if R x 3 numbers are unlikely to be axes, or seem to be transposed.

    Transposing three orthogonal axes only rotates the scan, so no fit can detect it. Unit lengths
    and angles in whole degrees can.
    """

    def tidiness(rows: Array) -> tuple[bool, bool]:
        angles = np.array(angles_deg(rows))
        unit = np.abs(np.linalg.norm(rows, axis=1) - 1).max() < 1e-3
        return unit, np.abs(angles - angles.round()).max() < 0.02

    if meaning := likelier_meaning(axes):
        text = f"the rows of axes are read as x, y, z, though they look like {meaning}"
        warn(path, "unlikely_axes", text)
    elif axes.shape == (3, 3) and tidiness(axes.T) > tidiness(axes):
        warn(
            path,
            "unlikely_axes",
            "axes is read with a row per axis, though its columns look more like axes (of length "
            "1, or at whole degrees); if they are, transpose it",
        )
