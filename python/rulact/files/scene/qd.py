"""Scenes from qdOutput.json, the output of NIST's Q-D ray tracer: one JSON object per link."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S, Array, unit_vector
from rulact.core.errors import InputError
from rulact.files.table.values import MAX_LEVEL_DB
from rulact.files.text import naming

DEFAULT_CARRIER_HZ = 60e9

_ENDS = ("TX", "RX", "PAA_TX", "PAA_RX")
_RANGES = {
    "Delay": (0, 1e3),
    "Gain": (-np.inf, MAX_LEVEL_DB),
    "Phase": (-1e12, 1e12),
    "AOAAZ": (-360, 360),
    "AOAEL": (0, 180),
}


def qd_scene(
    links: list[dict[str, Any]],
    link: Sequence[int] | None,
    time_step: int | None,
    carrier_hz: float | None,
    ranges: bool = False,
) -> Scene:
    """The rays that arrive at one link's receiver in one time step.

    A ray's gain is 10^(Gain / 20) exp(j (Phase - 2 pi carrier Delay)). With `ranges`, it is a
    spherical wave from a range of c Delay.
    """
    carrier_hz = checks.number(
        "the carrier in Hz", DEFAULT_CARRIER_HZ if carrier_hz is None else carrier_hz, 1e6, 1e15
    )
    step = checks.whole("the time step", time_step or 0)
    chosen = _choose(links, link)
    absent = [key for key in ("TX", "RX", *_RANGES) if key not in chosen]
    if absent:
        raise InputError(f"this is not NIST Q-D output, or it is damaged: it has no {absent[0]}")
    with naming(f"link {chosen['TX']},{chosen['RX']}, time step {step}"):
        delay_s, gain_db, phase, azimuth, zenith = columns = [
            _column(key, chosen[key], step) for key in _RANGES
        ]
        if len({len(column) for column in columns}) > 1:
            raise InputError(f"{', '.join(_RANGES)} differ in length: export the file again")
        if not len(delay_s):
            raise InputError("no ray reaches the receiver: choose another time step or link")
        # The file's Phase is that of the reflections alone.
        gains = 10 ** (gain_db / 20) * np.exp(1j * (phase - 2 * np.pi * carrier_hz * delay_s))
        directions = unit_vector(azimuth, 90 - zenith)
        if not ranges:
            return Scene(directions, gains, delays_s=delay_s, nominal_carrier_hz=carrier_hz)
        ranges_m = SPEED_OF_LIGHT_M_S * delay_s
        return Scene(directions, gains, ranges_m=ranges_m, carrier_hz=carrier_hz, delays_s=delay_s)


def _choose(links: list[dict[str, Any]], link: Sequence[int] | None) -> dict[str, Any]:
    if link is None:
        return links[0]
    if np.shape(link) not in ((2,), (4,)):
        raise InputError(f"a link is (TX, RX) or (TX, RX, PAA_TX, PAA_RX), not {link!r}")
    names = [",".join(str(entry.get(end, 0)) for end in _ENDS[: len(link)]) for entry in links]
    name = ",".join(str(checks.whole("a link's node", node)) for node in link)
    if name not in names:
        held = list(dict.fromkeys(names))
        listed = "  ".join(held[:12]) + ("  ..." if len(held) > 12 else "")
        raise InputError(f"there is no link {name}; choose one of  {listed}")
    return links[names.index(name)]


def _column(key: str, steps: Any, step: int) -> Array:
    # MATLAB's jsonencode writes a list of one as a bare number, at either level.
    steps = steps if isinstance(steps, list) else [steps]
    if step >= max(len(steps), 1):
        raise InputError(f"the link has time steps 0 to {max(len(steps) - 1, 0)}: choose one")
    try:
        values = np.array(steps[step] if steps else [], float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key} must hold lists of numbers: export the file again") from None
    if values.ndim != 1:
        raise InputError(f"{key} must be indexed [time step][path]: export the file again")
    low, high = _RANGES[key]
    for index in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
        checks.number(f"{key} of ray {index + 1}", values[index], low, high)
    return values
