"""The clustered delay line models of 3GPP TR 38.901 as scenes, seen from the receiver.

The numbers are those of the standard's tables 7.7.1-1 to 7.7.1-5 (clusters) and 7.5-3 (rays).
Departure angles and polarisation are left out.
"""

from typing import NamedTuple

import numpy as np

from rulact.channel.scene import MAX_DELAY_S, Scene
from rulact.core import checks
from rulact.core.array.geometry import unit_vector


class _Table(NamedTuple):
    """`clusters` and `line_of_sight` are (power in dB, azimuth, zenith angle in degrees)."""

    azimuth_spread_deg: float
    zenith_spread_deg: float
    clusters: list[tuple[float, float, float]]
    line_of_sight: tuple[float, float, float] | None = None


# Each cluster has a ray at plus and minus each of these, in units of its spread.
_RAY_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)

# fmt: off
_TABLES = {
    "cdl-a": _Table(11.0, 3.0, [
        (-13.4, 51.3, 125.4), (0.0, -152.7, 91.3), (-2.2, -152.7, 91.3), (-4.0, -152.7, 91.3),
        (-6.0, 76.6, 94.0), (-8.2, 76.6, 94.0), (-9.9, 76.6, 94.0), (-10.5, -1.8, 47.1),
        (-7.5, -41.9, 56.0), (-15.9, 94.2, 30.1), (-6.6, 51.9, 58.8), (-16.7, -115.9, 26.0),
        (-12.4, 26.6, 49.2), (-15.2, 76.6, 143.1), (-10.8, -7.0, 117.4), (-11.3, -23.0, 122.7),
        (-12.7, -47.2, 123.2), (-16.2, 110.4, 32.6), (-18.3, 144.5, 27.2), (-18.9, 155.3, 15.2),
        (-16.6, 102.0, 146.0), (-19.9, -151.8, 150.7), (-29.7, 55.2, 156.1),
    ]),
    "cdl-b": _Table(22.0, 7.0, [
        (0.0, -173.3, 78.9), (-2.2, -173.3, 78.9), (-4.0, -173.3, 78.9), (-3.2, 125.5, 63.3),
        (-9.8, -88.0, 59.9), (-1.2, 155.1, 67.5), (-3.4, 155.1, 67.5), (-5.2, 155.1, 67.5),
        (-7.6, -89.8, 82.6), (-3.0, 132.1, 66.3), (-8.9, -83.6, 61.6), (-9.0, 95.3, 58.0),
        (-4.8, 103.7, 78.2), (-5.7, -87.8, 82.0), (-7.5, -92.5, 62.4), (-1.9, -139.1, 78.0),
        (-7.6, -90.6, 60.9), (-12.2, 58.6, 82.9), (-9.8, -79.0, 60.8), (-11.4, 65.8, 57.3),
        (-14.9, 52.7, 59.9), (-9.2, 88.7, 60.1), (-11.3, -60.4, 62.3),
    ]),
    "cdl-c": _Table(15.0, 7.0, [
        (-4.4, -101.0, 87.6), (-1.2, 120.0, 72.1), (-3.5, 120.0, 72.1), (-5.2, 120.0, 72.1),
        (-2.5, -127.5, 70.1), (0.0, 170.4, 75.3), (-2.2, 170.4, 75.3), (-3.9, 170.4, 75.3),
        (-7.4, 55.4, 67.4), (-7.1, 66.5, 63.8), (-10.7, -48.1, 71.4), (-11.1, 46.9, 60.5),
        (-5.1, 68.1, 90.6), (-6.8, -68.7, 60.1), (-8.7, 81.5, 61.0), (-13.2, 30.7, 100.7),
        (-13.9, -16.4, 62.3), (-13.9, 3.8, 66.7), (-15.8, -13.7, 52.9), (-17.1, 9.7, 61.8),
        (-16.0, 5.6, 51.9), (-15.7, 0.7, 61.7), (-21.6, -21.9, 58.0), (-22.8, 33.6, 57.0),
    ]),
    "cdl-d": _Table(8.0, 3.0, [
        (-13.5, -180.0, 81.5), (-18.8, 89.2, 86.9), (-21.0, 89.2, 86.9), (-22.8, 89.2, 86.9),
        (-17.9, 163.0, 79.4), (-20.1, 163.0, 79.4), (-21.9, 163.0, 79.4), (-22.9, -137.0, 78.2),
        (-27.8, 74.5, 73.6), (-23.6, 127.7, 78.3), (-24.8, -119.6, 87.0), (-30.0, -9.1, 70.6),
        (-27.7, -83.8, 72.9),
    ], line_of_sight=(-0.2, -180.0, 81.5)),
    "cdl-e": _Table(11.0, 7.0, [
        (-22.03, -180.0, 80.4), (-15.8, 18.2, 80.4), (-18.1, 18.2, 80.4), (-19.8, 18.2, 80.4),
        (-22.9, 101.8, 80.8), (-22.4, 112.9, 86.3), (-18.6, -155.5, 82.7), (-20.8, -155.5, 82.7),
        (-22.6, -155.5, 82.7), (-22.3, -143.3, 82.9), (-25.6, -94.7, 88.0), (-20.2, 147.0, 81.0),
        (-29.8, -36.2, 88.6), (-29.2, -26.0, 78.3),
    ], line_of_sight=(-0.03, -180.0, 80.4)),
}
# Each cluster's delay, in units of the delay spread. The line of sight comes at 0.
_DELAYS = {
    "cdl-a": (
        0.0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978, 2.2242,
        2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586,
    ),
    "cdl-b": (
        0.0, 0.1072, 0.2155, 0.2095, 0.287, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.57, 0.5283,
        1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279, 4.7834,
    ),
    "cdl-c": (
        0.0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656, 0.6584, 0.7935, 0.8213, 0.9336,
        1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
        8.6523,
    ),
    "cdl-d": (
        0.0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708, 12.525,
    ),
    "cdl-e": (
        0.0, 0.5133, 0.544, 0.563, 0.544, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136, 5.4524,
        12.0034, 20.6419,
    ),
}
# fmt: on
CDL_MODELS = tuple(_TABLES)
DELAY_SPREAD_S = 100e-9


def cdl_scene(name: str, seed: int = 0, delay_spread_s: float | None = None) -> Scene:
    """One draw of "cdl-a" to "cdl-e" (in either case), with a total power of 1.

    The seed sets each ray's phase, and pairs the azimuth and zenith offsets within each cluster.
    A cluster's rays share its delay, which is scaled to `delay_spread_s` (by default 100 ns).
    """
    name = checks.choice("the CDL model", str(name).lower(), CDL_MODELS)
    spread_s = DELAY_SPREAD_S if delay_spread_s is None else delay_spread_s
    spread_s = checks.number("the delay spread in seconds", spread_s, 0, MAX_DELAY_S)
    table = _TABLES[name]
    rng = np.random.default_rng(checks.whole("seed", seed))
    offsets = np.outer(_RAY_OFFSETS, [1, -1]).ravel()
    rays = [table.line_of_sight] if table.line_of_sight else []
    delays_s = np.r_[np.zeros(len(rays)), np.repeat(_DELAYS[name], len(offsets))] * spread_s
    for power_db, azimuth_deg, zenith_deg in table.clusters:
        rays += zip(
            np.full(len(offsets), power_db - 10 * np.log10(len(offsets))),
            azimuth_deg + table.azimuth_spread_deg * offsets,
            zenith_deg + table.zenith_spread_deg * rng.permutation(offsets),
            strict=True,
        )
    powers_db, azimuths_deg, zeniths_deg = np.transpose(rays)
    gains = 10 ** (powers_db / 20) * np.exp(2j * np.pi * rng.random(len(rays)))
    directions = unit_vector(azimuths_deg, 90 - zeniths_deg)
    return Scene(directions, gains / np.linalg.norm(gains), delays_s=delays_s)
