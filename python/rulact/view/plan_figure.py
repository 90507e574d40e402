"""Where the paths come from: sources and mirror images at their ranges, in plan and side view."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import AutoLocator

from rulact.core.array.geometry import Array, unit_vector
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.files.atomic import FileName
from rulact.view import wording
from rulact.view.page import (
    FOUND_COLOR,
    INK,
    MUTED,
    RULE,
    TRUE_COLOR,
    Page,
    drawing,
    one_line,
    style_chart,
    text_style,
)
from rulact.view.sky_map import NUMBERED_PATHS

SHOWN_PATHS = 60
FRAMED_DB = 25  # below the strongest path of a sweep
SIDE_IN = 5.2
_FLOOR = "#eef0f4"
_DOT: dict[str, Any] = {"marker": "o", "color": FOUND_COLOR, "linestyle": "none"}
_FAINT: dict[str, Any] = _DOT | {"marker": ".", "alpha": 0.45}
_RING: dict[str, Any] = _DOT | {"color": TRUE_COLOR, "markerfacecolor": "none", "markersize": 13}
_ARRAY: dict[str, Any] = _DOT | {"marker": "^", "color": INK, "markersize": 8}


class _View(NamedTuple):
    """A panel, placed in inches, of a `pair` of the three coordinates."""

    name: str
    left: float
    width: float
    pair: list[int]
    labels: tuple[str, str]


_VIEWS = [
    _View("Plan", 0.8, SIDE_IN, [0, 1], ("x", "y")),
    _View("From the side", SIDE_IN + 1.7, SIDE_IN, [0, 2], ("x", "z")),
]
_RINGS = "One line alone: each source lies somewhere on a ring round the axis"
_LINE_VIEWS = [_View(_RINGS, 0.8, 2 * SIDE_IN + 0.9, [0, 1], ("along the axis", "from the axis"))]


class _Source(NamedTuple):
    """`along` and `across` its ray are two standard deviations; `level_db` is 0 for the first."""

    rank: int
    place: Array
    along: Array
    across: float
    level_db: float


def save_plan(
    result: Result,
    path: FileName,
    truth: Sequence[Path] | None = None,
    *,
    title: str | None = None,
    room: Array | None = None,
) -> None:
    """`room` is a box's lowest and highest corner, 2 x 3 from the axles; its images show too."""
    with drawing:
        draw_plan(result, truth, title, room).save(path)


def draw_plan(
    result: Result,
    truth: Sequence[Path] | None = None,
    title: str | None = None,
    room: Array | None = None,
) -> Page:
    found = result.paths[:SHOWN_PATHS]
    truth = sorted(truth or [], key=lambda path: -path.power_db)[: 4 * SHOWN_PATHS]
    unit = wording.range_unit(found) or wording.range_unit(truth) or "m"
    wideband = result.delay_reference is not None
    one_axis = result.delay_cone is not None
    sources, true = _located(found, unit, one_axis), _located(truth, unit, one_axis)
    # A sweep places even the faintest images, which would crowd out those that matter.
    strong = _strongest(sources) if wideband else sources
    middle, extent = _bounds(strong, _strongest(true) if wideband else true, room)

    page = Page(2 * SIDE_IN + 2.0, SIDE_IN + 2.35, 120)
    page.text(
        0.8, 0.36, one_line(title or "Sources and their mirror images", 80), 15, weight="bold"
    )
    summary = f"{len(sources)} of {len(result.paths)} paths have a range"
    if len(sources) < len(found):
        summary += "; the rest cannot be told from plane waves"
    if len(strong) < len(sources):
        summary += f"; the view is of the strongest {len(strong)}"
    page.text(0.8, 0.66, f"{summary}. Numbers and sizes go by power.", 10, MUTED)
    for view in _LINE_VIEWS if one_axis else _VIEWS:
        page.text(view.left, 1.06, view.name, 11.5, weight="bold")
        axes = page.axes(view.left, 1.25, view.width, SIDE_IN)
        shape = np.array([view.width / SIDE_IN, 1])
        reach = 0.55 * max(extent[0] / shape[0], *extent[1:]) or 1.0
        _frame(axes, middle[view.pair], reach * shape, [f"{name} ({unit})" for name in view.labels])
        if room is not None:
            _room(axes, room[:, view.pair])
        axes.plot(*_places(sources[len(strong) :])[:, view.pair].T, **_FAINT)
        for source in strong:
            _draw_source(axes, source, view.pair)
        axes.plot(*_places(true)[:, view.pair].T, **_RING)
        axes.plot(0, 0, **_ARRAY)
        ranks = [source.rank for source in strong]
        _number(axes, ranks, _places(strong)[:, view.pair], reach, brief=wideband)
    entries = {"the array": _ARRAY}
    if wideband and not any(source.across for source in sources):
        entries["found"] = _DOT
    else:
        errors = "range and angle" if wideband else "range"
        entries[f"found, with ±2 standard deviations of {errors}"] = _DOT | {"linestyle": "-"}
    if true:
        entries["true"] = _RING
    page.legend(
        [Line2D([], [], label=label, **style) for label, style in entries.items()],
        text_style(9.5),
        loc="center left",
        bbox_to_anchor=page.place(0.68, SIDE_IN + 2.08),
        ncols=3,
        frameon=False,
    )
    return page


def _located(paths: Sequence[Path], unit: str, one_axis: bool) -> list[_Source]:
    """The paths that have a range. With one axis, x runs along it and y away from it."""
    sources = []
    for rank, path in enumerate(paths, 1):
        distance, std = wording.range_of(path, unit)
        if distance is None or (one_axis and path.cone_deg is None):
            continue
        if one_axis:
            direction, std_deg = unit_vector(path.cone_deg or 0, 0), path.cone_std_deg or 0
        else:  # the angular error has two components, and a view shows one
            direction, std_deg = path.direction, (path.std_deg or 0) / math.sqrt(2)
        along = 2 * (std or 0) * direction
        # A range from curvature is far less sure than its direction; one from delay is not.
        across = 0 if path.delay_s is None else 2 * distance * math.radians(std_deg)
        level_db = path.power_db - paths[0].power_db
        sources.append(_Source(rank, distance * direction, along, across, level_db))
    return sources


def _strongest(sources: list[_Source]) -> list[_Source]:
    return [source for source in sources[:NUMBERED_PATHS] if source.level_db >= -FRAMED_DB]


def _places(sources: Sequence[_Source]) -> Array:
    return np.reshape([source.place for source in sources], (-1, 3))


def _bounds(found: list[_Source], true: list[_Source], room: Array | None) -> tuple[Array, Array]:
    """The middle and the size of a box round the array, these sources and the room."""
    sure = [one for one in found if np.linalg.norm(one.along) < np.linalg.norm(one.place) / 2]
    ends = [one.place + one.along for one in sure]
    held = np.vstack([np.zeros(3), _places(found + true), *ends, *([] if room is None else room)])
    return (held.min(0) + held.max(0)) / 2, np.ptp(held, axis=0)


def _draw_source(axes: Axes, source: _Source, pair: list[int]) -> None:
    place = source.place[pair]
    axes.plot(*np.transpose([0 * place, place]), color=FOUND_COLOR, alpha=0.16, linewidth=0.7)
    bearing = math.atan2(place[1], place[0])
    across = source.across * np.array([-math.sin(bearing), math.cos(bearing)])
    for error in filter(np.any, (source.along[pair], across)):
        axes.plot(*np.transpose([place - error, place + error]), color=FOUND_COLOR, linewidth=1.4)
    axes.plot(*place, **_DOT, markersize=max(9 + 0.3 * source.level_db, 3))


def _frame(axes: Axes, middle: Array, reaches: Array, names: list[str]) -> None:
    limits = np.column_stack([middle - reaches, middle + reaches])
    for axis, (low, high) in zip((axes.xaxis, axes.yaxis), limits, strict=True):
        axis.set_ticks([t for t in AutoLocator().tick_values(low, high) if low <= t <= high])
    axes.set(xlim=limits[0], ylim=limits[1])
    style_chart(axes, *names)
    axes.grid(False)


def _room(axes: Axes, corners: Array) -> None:
    size = corners[1] - corners[0]
    for copy in product(range(-2, 3), repeat=2):
        if any(copy) and np.abs(copy).sum() <= 2:
            corner = corners[0] + size * copy
            axes.add_patch(Rectangle(corner, *size, fill=False, color=RULE, linewidth=0.8))
    axes.add_patch(Rectangle(corners[0], *size, facecolor=_FLOOR, edgecolor=INK, linewidth=1.4))
    axes.annotate(
        "the room",
        (corners[0, 0], corners[1, 1]),
        (0, 4),
        textcoords="offset points",
        **text_style(9, MUTED),
    )


def _number(axes: Axes, ranks: list[int], places: Array, reach: float, brief: bool) -> None:
    """Images that lie behind each other share one label; a `brief` one names only the strongest."""
    labels: dict[int, list[str]] = {}
    for index, place in enumerate(places):
        near = (first for first in labels if np.linalg.norm(places[first] - place) < reach / 12)
        labels.setdefault(next(near, index), []).append(str(ranks[index]))
    for first, names in labels.items():
        text = names[0] if brief else ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
        halo = patheffects.withStroke(linewidth=2.5, foreground="white")
        style = text_style(8.5, ha="center", va="top", path_effects=[halo])
        axes.annotate(text, tuple(places[first]), (0, -11), textcoords="offset points", **style)
