"""One spectrum on one set of axes: the picture, its scales and its markers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage
from matplotlib.path import Path as Outline

from rulact.core.array.geometry import Array
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.view.page import INK, MUTED, text_style
from rulact.view.projections import Projection, degrees
from rulact.view.raster import projected_db

COLORMAP = "magma"
NO_VALUE = "#e9ebef"
NUMBERED_PATHS = 16
MARKED_PATHS = 60
MARKED_RAYS = 2000
MAX_CROSSHAIRS = 30

# Both markers are open in the middle: a peak can be a single pixel.
_TICKS = Outline(
    [(r * x, r * y) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1)) for r in (0.52, 1)],
    [Outline.MOVETO, Outline.LINETO] * 4,
)
FOUND: dict[str, Any] = {"marker": "o", "markersize": 12.5, "markeredgecolor": "white"}
TRUE: dict[str, Any] = {"marker": _TICKS, "markersize": 24, "markeredgecolor": "#3ee6d0"}
RAY: dict[str, Any] = TRUE | {"marker": "D", "markersize": 5}


def true_marker(count: int) -> dict[str, Any]:
    """Crosshairs on a cluster of rays would bury the picture."""
    return TRUE if count <= MAX_CROSSHAIRS else RAY


def marker_style(kind: dict[str, Any], scale: float) -> dict[str, Any]:
    weight = (0.5 if kind is RAY else 1.2) * scale**0.5
    return kind | {
        "markersize": kind["markersize"] * scale,
        "markeredgewidth": weight,
        "markerfacecolor": "none",
        "linestyle": "none",
        "clip_on": False,
        "snap": False,
        "path_effects": [patheffects.withStroke(linewidth=1.9 * weight, foreground="#000000b0")],
    }


def draw_pixels(axes: Axes, pixels_db: Array, extent: Any, range_db: float) -> AxesImage:
    return axes.imshow(
        pixels_db,
        cmap=COLORMAP,
        vmin=-range_db,
        vmax=0,
        origin="lower",
        extent=extent,
        interpolation="none",
        aspect="auto",
    )


def draw_spectrum(axes: Axes, result: Result, projection: Projection, range_db: float) -> AxesImage:
    half_x, half_y = projection.limits
    pixels = projected_db(result, projection, round(axes.bbox.width), range_db)
    image = draw_pixels(axes, pixels, (-half_x, half_x, -half_y, half_y), range_db)
    lines = [np.column_stack(line) for line in projection.graticule()]
    axes.add_collection(LineCollection(lines, colors="#8a8fa3", alpha=0.3, linewidths=0.5), False)
    axes.set(xlim=(-half_x, half_x), ylim=(-half_y, half_y), xticks=[], yticks=[])
    axes.grid(False)
    axes.spines[:].set_visible(False)
    return image


def draw_scales(axes: Axes, projection: Projection, size: float) -> None:
    framed = not projection.rim_labels()
    axes.set_facecolor(NO_VALUE if framed else "none")
    if framed:
        for axis, ticks in ((axes.xaxis, range(-180, 181, 60)), (axes.yaxis, range(-90, 91, 30))):
            axis.set_ticks(ticks, labels=[degrees(t) for t in ticks], **text_style(size, MUTED))
        axes.tick_params(color=MUTED, length=3, width=0.6, direction="out")
    for x, y, text, across, along in projection.scale_labels():
        axes.text(x, y, text, ha=across, va=along, **_on_map(size - 1, "#c3c7d4"))
    for x, y, text, across, along in projection.rim_labels():
        axes.text(x, y, text, ha=across, va=along, **text_style(size - 0.5, MUTED))
    (x_name, x_pad), (y_name, y_pad) = projection.axis_names
    axes.set_xlabel(x_name, labelpad=x_pad, **text_style(size + 0.5, INK))
    axes.set_ylabel(y_name, labelpad=y_pad, **text_style(size + 0.5, INK))


def mark(
    axes: Axes, projection: Projection, found: Sequence[Path], true: Sequence[Path], scale: float
) -> None:
    kind = true_marker(len(true))
    mark_places(axes, _places(projection, found), _places(projection, true), kind, scale)


def mark_places(axes: Axes, found: Array, true: Array, kind: dict[str, Any], scale: float) -> None:
    """N x 2 places, strongest first; `kind` is the true ones' marker.

    A ring that would hide a stronger path's peak is drawn faint.
    """
    points, reach = found / _per_point(axes), 0.85 * FOUND["markersize"] * scale
    crowded = np.tril(np.linalg.norm(points[:, None] - points, axis=-1) < reach, -1).any(axis=1)
    faint = {"alpha": 0.55, "markeredgewidth": 0.5, "path_effects": []}
    axes.plot(*found[crowded].T, **marker_style(FOUND, scale) | faint)
    axes.plot(*found[~crowded].T, **marker_style(FOUND, scale))
    if kind is RAY and len(true):
        true = true[_thinned(true / _per_point(axes), 1.4 * RAY["markersize"] * scale)]
    axes.plot(*true.T, **marker_style(kind, scale))


def number(axes: Axes, projection: Projection, paths: Sequence[Path]) -> None:
    def on_map(places: Array) -> Array:
        return np.isfinite(projection.inverse(*places.T)[0])

    number_places(axes, _places(projection, paths), on_map)


def number_places(
    axes: Axes, places: Array, on_map: Callable[[Array], Array] | None = None
) -> None:
    """Write each strong path's rank in whichever corner beside it is clearest."""
    reach = 11 * _per_point(axes)
    low, high = axes.viewLim.min + reach / 2, axes.viewLim.max - reach / 2
    taken = places
    for rank, place in enumerate(places[:NUMBERED_PATHS], 1):
        corners = place + reach * np.array([[1, 1], [-1, 1], [1, -1], [-1, -1]])
        room = np.linalg.norm((corners[:, None] - taken) / reach, axis=-1).min(axis=1).clip(0, 1.4)
        inside = np.all((low < corners) & (corners < high), axis=1)
        if on_map:
            inside &= on_map(corners * inside[:, None])
        best = corners[np.argmax(room + 2 * inside)]
        axes.text(best[0], best[1], str(rank), ha="center", va="center", **_on_map(8, "white"))
        taken = np.vstack([taken, best])


def _thinned(places: Array, apart: float) -> list[int]:
    """The indices of `places`, less those within `apart` of an earlier one that is kept."""
    kept = [0]
    for index, place in enumerate(places):
        if np.linalg.norm(places[kept] - place, axis=1).min() >= apart:
            kept.append(index)
    return kept


def _per_point(axes: Axes) -> Array:
    """A printer's point, in the units of x and of y."""
    return axes.viewLim.size / axes.bbox.size * axes.figure.dpi / 72


def _places(projection: Projection, paths: Sequence[Path]) -> Array:
    azimuth = np.array([path.azimuth_deg for path in paths], float)
    elevation = np.array([path.elevation_deg for path in paths], float)
    return np.column_stack(projection.forward((azimuth + 180) % 360 - 180, elevation))


def _on_map(size: float, color: str) -> dict[str, Any]:
    halo = patheffects.withStroke(linewidth=1.8, foreground="#000000c0")
    return text_style(size, color, path_effects=[halo])
