"""Which points of a sweep are read: the one at a carrier, or each of its frequencies once."""

from typing import NamedTuple

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.model.frequency_response import SAME
from rulact.files.atomic import FileName
from rulact.files.plausibility import listed, warn
from rulact.files.units import spelt_band, spelt_hz

NEAR, FARTHEST = 1e-3, 0.02  # relative distances from the carrier: no warning, and the most taken


class Points(NamedTuple):
    """F rising `frequencies_hz`, and which of them each measured point is at: -1 for none."""

    frequencies_hz: Array
    indices: Array

    def mean(self, values: Array) -> Array:
        """[..., F] from a value for each measured point. Those at one frequency are averaged."""
        if np.array_equal(self.indices, np.arange(len(self.frequencies_hz))):
            return values
        order = np.argsort(self.indices, kind="stable")[np.count_nonzero(self.indices < 0) :]
        counts = np.bincount(self.indices[order])
        return np.add.reduceat(values[..., order], np.cumsum(counts) - counts, axis=-1) / counts


def sweep_points(measured_hz: Array, carrier_hz: float | None = None) -> Points:
    """The points at the frequency nearest to a carrier, or with none, all but those at DC.

    The segments of a sweep may come in any order, fall, overlap and share their ends.
    """
    held, indices = np.unique(measured_hz, return_inverse=True)
    if carrier_hz is not None or is_one_frequency(held):
        used_hz = chosen_hz(held, carrier_hz)
        kept = np.abs(measured_hz - used_hz) <= _tolerance_hz(held, used_hz)
        return Points(np.array([used_hz]), np.where(kept, 0, -1))
    if held[-1] < checks.MIN_CARRIER_HZ:
        raise InputError(f"its frequencies end at {spelt_hz(held[-1])}: check their unit")
    firsts = np.diff(held, prepend=-np.inf) > _tolerance_hz(held, held)
    firsts &= held >= checks.MIN_CARRIER_HZ
    return Points(held[firsts], (np.cumsum(firsts) - 1)[indices])


def is_one_frequency(frequencies_hz: Array) -> bool:
    return bool(np.ptp(frequencies_hz) <= SAME * frequencies_hz.max())


def chosen_hz(frequencies_hz: Array, carrier_hz: float | None) -> float:
    """The measured frequency nearest to the carrier. With no carrier there must be only one.

    Values are never interpolated: a long cable turns the phase far between two points.
    """
    held = np.unique(frequencies_hz)
    if len(held) > 12:
        named = spelt_band(held)
    else:
        named = listed([spelt_hz(frequency) for frequency in held], 12)
    if carrier_hz is None:
        if not is_one_frequency(held):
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


def _tolerance_hz(held: Array, at_hz: Array | float) -> Array:
    """What rounding may do to a frequency. It stays well below the step of a fine sweep."""
    step_hz = np.inf if is_one_frequency(held) else np.ptp(held) / len(held)
    return np.minimum(SAME * at_hz, step_hz / 20)
