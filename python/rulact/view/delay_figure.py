"""A wideband result over delay: its delay-angle picture, above its power delay profile."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S, Array
from rulact.core.delay.window import quiet_delays
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.files.results import delay_picture
from rulact.view import sky_map, wording
from rulact.view.page import FOUND_COLOR, MUTED, RULE, TRUE_COLOR, Page, style_chart, text_style
from rulact.view.projections import degrees
from rulact.view.raster import pooled, relative_db

HEIGHT_IN = 6.3
_PROFILE_EXTRA_DB = 20  # deeper than the colours, as diffuse power is spread thin
_AVERAGES = 50  # assumed of a profile, so that what stands 3 dB above its floor is kept
_M_PER_NS = SPEED_OF_LIGHT_M_S / 1e9


def draw_delays(
    page: Page,
    box: tuple[float, float, float],
    result: Result,
    found: Sequence[Path],
    true: Sequence[Path],
    range_db: float,
) -> AxesImage:
    """Both panels, in a `box` of left, top and width that is `HEIGHT_IN` high."""
    left, top, width = box
    above = page.axes(left, top + 0.5, width, 2.95)
    below = page.axes(left, top + 3.6, width, 1.95)
    below.sharex(above)
    above.set_xlim(_channel_ns(result, found, range_db))
    name, angles_deg, power = delay_picture(result)
    image = _draw_picture(above, np.asarray(result.delays_s) * 1e9, angles_deg, power, range_db)
    style_chart(above, "", "azimuth" if name == "azimuth" else "angle from the axis")
    above.grid(False)
    above.tick_params(labelbottom=False)
    if wording.is_ranged_by_delay(result):
        _range_scale(above)

    marker = sky_map.true_marker(len(true))
    true = [path for path in true if path.delay_s is not None]
    shift_ns = [_true_shift_ns(result, true), 0]
    places = _places(found, f"{name}_deg")
    true_places = _places(true, f"{name}_deg") + shift_ns
    sky_map.mark_places(above, places, _within(above, true_places), marker, 0.8)
    sky_map.number_places(above, places)

    _draw_profile(below, result, _places(found, "power_db"), range_db)
    if true:
        true_places = _places(true, "power_db") + shift_ns
        below.plot(*true_places.T, "x", color=TRUE_COLOR, markersize=5, label="true")
    origin = wording.DELAY_ORIGINS[result.delay_reference or "common"]
    style_chart(below, f"delay (ns), {origin}", "power (dB)")
    for text in below.legend(loc="upper right", ncols=3, edgecolor=RULE, fontsize=9).get_texts():
        text.set(**text_style(9))
    return image


def _channel_ns(result: Result, found: Sequence[Path], range_db: float) -> tuple[float, float]:
    """The delays that hold the paths, and all that stands out of the profile."""
    delays_s = np.asarray(result.delays_s)
    loud = ~quiet_delays(np.asarray(result.delay_profile), range_db, _AVERAGES)
    paths_s = [path.delay_s for path in found if path.delay_s is not None]
    held_s = np.r_[delays_s[loud] if loud.any() else delays_s, paths_s]
    margin_s = max(0.08 * np.ptp(held_s), 8 * (delays_s[1] - delays_s[0]))
    first_s = max(held_s.min() - margin_s, min(delays_s[0], held_s.min()))
    last_s = min(held_s.max() + margin_s, max(delays_s[-1], held_s.max()))
    return first_s * 1e9, last_s * 1e9


def _draw_picture(
    axes: Axes, delays_ns: Array, angles_deg: Array, power: Array, range_db: float
) -> AxesImage:
    low_deg = -180 if angles_deg[0] < 0 else 0
    limits = *axes.get_xlim(), low_deg, 180
    power = pooled(power, delays_ns, limits[:2], axes.bbox.width, 0)
    power = pooled(power, angles_deg, limits[2:], axes.bbox.height, 1)
    ticks = range(low_deg, 181, 60 if low_deg else 30)
    axes.set_yticks(ticks, labels=[degrees(tick) for tick in ticks])
    return sky_map.draw_pixels(axes, relative_db(power.T, range_db), limits, range_db)


def _range_scale(axes: Axes) -> None:
    scale = axes.secondary_xaxis(
        "top", functions=(lambda ns: ns * _M_PER_NS, lambda m: m / _M_PER_NS)
    )
    style_chart(scale, "range (m)", "")
    scale.grid(False)
    scale.xaxis.labelpad = 7


def _draw_profile(axes: Axes, result: Result, stems: Array, range_db: float) -> None:
    """What the profile has between and behind the stems is diffuse power, or noise."""
    delays_ns = np.asarray(result.delays_s) * 1e9
    first_ns, last_ns = axes.get_xlim()
    step_ns = delays_ns[1] - delays_ns[0]
    shown = (first_ns - step_ns < delays_ns) & (delays_ns < last_ns + step_ns)
    levels_db = 10 * np.log10(np.maximum(np.asarray(result.delay_profile, float)[shown], 1e-300))
    deepest_db = max(levels_db.min(), levels_db.max() - range_db - _PROFILE_EXTRA_DB)
    held_db = np.r_[levels_db.max(), deepest_db, stems[:, 1]]
    low_db = held_db.min() - 3
    axes.fill_between(delays_ns[shown], low_db, levels_db, color=RULE, alpha=0.6, linewidth=0)
    axes.plot(delays_ns[shown], levels_db, color=MUTED, linewidth=0.9, label="measured")
    axes.vlines(stems[:, 0], low_db, stems[:, 1], color=FOUND_COLOR, linewidth=0.9)
    axes.plot(*stems.T, "o", color=FOUND_COLOR, markersize=4, label="found")
    axes.set_ylim(low_db, low_db + 1.2 * (held_db.max() - low_db))  # room for the legend


def _places(paths: Sequence[Path], name: str) -> Array:
    """N x 2: each path's delay in ns, and its field of that name; NaN where it has none."""
    rows = [(path.delay_s, getattr(path, name)) for path in paths]
    return np.array(rows, float).reshape(-1, 2) * [1e9, 1]


def _within(axes: Axes, places: Array) -> Array:
    return places[np.all((axes.viewLim.min <= places) & (places <= axes.viewLim.max), axis=1)]


def _true_shift_ns(result: Result, true: Sequence[Path]) -> float:
    """The unknown delay of the result: it puts the true paths where the profile is strongest."""
    if result.delay_reference == "absolute" or not true or not result.paths:
        return 0.0
    delays_ns, levels_db = _places(true, "power_db").T
    shifts_ns = _places(result.paths, "power_db")[:, 0] - delays_ns[0]
    profile = np.asarray(result.delays_s) * 1e9, np.sqrt(np.asarray(result.delay_profile))
    amplitudes = np.interp(shifts_ns[:, None] + delays_ns, *profile, left=0, right=0)
    return float(shifts_ns[np.argmax(amplitudes @ 10 ** (levels_db / 20))])
