"""Where the paths come from: sources and mirror images at their ranges, in plan and side view."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import AutoLocator

from rulact.core.array.geometry import Array
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.files.atomic import FileName
from rulact.view import wording
from rulact.view.page import INK, MUTED, RULE, Page, drawing, one_line, style_chart, text_style

SHOWN_PATHS = 60
SIDE_IN = 5.2
_FOUND, _TRUE, _FLOOR = "#c2306b", "#0b9c8a", "#eef0f4"
_DOT: dict[str, Any] = {"marker": "o", "color": _FOUND, "linestyle": "none"}
_RING: dict[str, Any] = _DOT | {"color": _TRUE, "markerfacecolor": "none", "markersize": 13}
_ARRAY: dict[str, Any] = _DOT | {"marker": "^", "color": INK, "markersize": 8}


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
    unit = wording.range_unit(found) or wording.range_unit(truth or []) or "m"
    ranks, places, errors = _located(found, unit)
    true = _located((truth or [])[: 4 * SHOWN_PATHS], unit)[1]
    sure = np.linalg.norm(errors, axis=1) < np.linalg.norm(places, axis=1) / 2
    everything = np.vstack(
        [np.zeros(3), places, (places + errors)[sure], true, *([] if room is None else room)]
    )
    middle, extent = (everything.min(0) + everything.max(0)) / 2, np.ptp(everything, axis=0)
    reach = 0.55 * extent.max() or 1.0
    page = Page(2 * SIDE_IN + 2.0, SIDE_IN + 2.35, 120)
    page.text(
        0.8, 0.36, one_line(title or "Sources and their mirror images", 80), 15, weight="bold"
    )
    summary = f"{len(ranks)} of {len(result.paths)} paths have a range"
    if len(ranks) < len(found):
        summary += "; the rest cannot be told from plane waves"
    page.text(0.8, 0.66, f"{summary}. Numbers and sizes go by power.", 10, MUTED)
    sizes = [max(9 + 0.3 * (found[rank - 1].power_db - found[0].power_db), 3) for rank in ranks]
    for left, name, pair in ((0.8, "Plan", [0, 1]), (SIDE_IN + 1.7, "From the side", [0, 2])):
        page.text(left, 1.06, name, 11.5, weight="bold")
        axes = page.axes(left, 1.25, SIDE_IN, SIDE_IN)
        _frame(axes, middle[pair], reach, ["xyz"[index] + f" ({unit})" for index in pair])
        if room is not None:
            _room(axes, room[:, pair])
        for place, error, size in zip(places[:, pair], errors[:, pair], sizes, strict=True):
            axes.plot(*np.transpose([0 * place, place]), color=_FOUND, alpha=0.16, linewidth=0.7)
            axes.plot(*np.transpose([place - error, place + error]), color=_FOUND, linewidth=1.4)
            axes.plot(*place, **_DOT, markersize=size)
        axes.plot(*true[:, pair].T, **_RING)
        axes.plot(0, 0, **_ARRAY)
        _number(axes, ranks, places[:, pair], reach)
    entries = {
        "the array": _ARRAY,
        "found, with ±2 standard deviations of range": _DOT | {"linestyle": "-"},
        **({"true": _RING} if len(true) else {}),
    }
    page.legend(
        [Line2D([], [], label=label, **style) for label, style in entries.items()],
        text_style(9.5),
        loc="center left",
        bbox_to_anchor=page.place(0.68, SIDE_IN + 2.08),
        ncols=3,
        frameon=False,
    )
    return page


def _located(paths: Sequence[Path], unit: str) -> tuple[list[int], Array, Array]:
    """Of the paths with a range: their ranks, N x 3 places, and two deviations along each ray."""
    ranks, rows = [], []
    for rank, path in enumerate(paths, 1):
        distance, std = wording.range_of(path, unit)
        if distance is not None:
            ranks.append(rank)
            rows.append(np.outer([distance, 2 * (std or 0)], path.direction))
    both = np.reshape(rows, (-1, 2, 3))
    return ranks, both[:, 0], both[:, 1]


def _frame(axes: Axes, middle: Array, reach: float, names: list[str]) -> None:
    limits = np.add.outer(middle, [-reach, reach])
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


def _number(axes: Axes, ranks: list[int], places: Array, reach: float) -> None:
    """Images that lie behind each other share one label."""
    labels: dict[int, list[str]] = {}
    for index, place in enumerate(places):
        near = (first for first in labels if np.linalg.norm(places[first] - place) < reach / 12)
        labels.setdefault(next(near, index), []).append(str(ranks[index]))
    for first, names in labels.items():
        text = ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
        halo = patheffects.withStroke(linewidth=2.5, foreground="white")
        style = text_style(8.5, ha="center", va="top", path_effects=[halo])
        axes.annotate(text, tuple(places[first]), (0, -11), textcoords="offset points", **style)
