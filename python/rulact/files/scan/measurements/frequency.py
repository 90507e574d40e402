"""Choosing one frequency of a sweep."""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.files.atomic import FileName
from rulact.files.plausibility import listed, warn
from rulact.files.units import spelt_hz

SAME = 1e-6  # frequencies that differ by this share are one
NEAR, FARTHEST = 1e-3, 0.02  # relative distances from the carrier: no warning, and the most taken


def chosen_hz(frequencies_hz: Array, carrier_hz: float | None) -> float:
    """The measured frequency nearest to the carrier. With no carrier there must be only one.

    Values are never interpolated: a long cable turns the phase far between two points.
    """
    held = np.unique(frequencies_hz)
    if len(held) > 12:
        named = f"{len(held)} frequencies from {spelt_hz(held[0])} to {spelt_hz(held[-1])}"
    else:
        named = listed([spelt_hz(frequency) for frequency in held], 12)
    if carrier_hz is None:
        if held[-1] - held[0] > SAME * held[-1]:
            example = f"{held[len(held) // 2]:.9g}".replace("e+0", "e").replace("e+", "e")
            raise InputError(f"it holds {named}: choose one in Hz, as with --carrier {example}")
        return float(held[0])
    nearest = float(held[np.abs(held - carrier_hz).argmin()])
    within = held[0] <= carrier_hz <= held[-1]
    if abs(nearest / carrier_hz - 1) > (FARTHEST if within else NEAR):
        raise InputError(
            f"it holds {named}, and none is near {spelt_hz(carrier_hz)}: the nearest is "
            f"{spelt_hz(nearest)}. Give --carrier in Hz"
        )
    return nearest


def check_frequency(path: FileName, used_hz: float, carrier_hz: float | None) -> None:
    """Warn if the frequency that is read is not the one asked for."""
    if carrier_hz is not None and abs(used_hz / carrier_hz - 1) > NEAR:
        text = f"nothing was measured at {spelt_hz(carrier_hz)}, so {spelt_hz(used_hz)} is used"
        warn(path, "other_frequency", text)
