"""Figures of spectra, as PNG, SVG or PDF. They use no pyplot state, so any thread may draw."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence

from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from rulact.core import checks
from rulact.core.array.geometry import CONVENTION
from rulact.core.errors import InputError
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.files.atomic import FileName
from rulact.files.results import has_delay_picture
from rulact.view import delay_figure, sky_map, wording
from rulact.view.page import AMBER, INK, MUTED, RULE, Page, drawing, one_line, text_style
from rulact.view.progress import finding_line
from rulact.view.projections import PROJECTIONS, Projection
from rulact.view.raster import DEFAULT_RANGE_DB, checked_range_db

DPI = 120
SHOWN_WARNINGS = 3

TITLES = {"min": "Min fusion", "joint": "Joint fusion", "sparse": "Sparse fusion"}
_CONE = "one line tells only a path's angle from its axis, which runs from first element to last"
_LEFT_IN, _LINE_IN = 0.8, 0.2
_MAP_IN = 5.25  # the height of a map, with its scale and the space under it


def save_figure(
    result: Result,
    path: FileName,
    truth: Sequence[Path] | None = None,
    *,
    title: str | None = None,
    projection: str = "equirectangular",
    range_db: float = DEFAULT_RANGE_DB,
) -> None:
    """Draw one spectrum with a table of its strongest paths; `truth` is marked beside them."""
    with drawing:
        draw_figure(result, truth, title, projection, range_db).save(path)


def save_panels(
    results: Mapping[str, Result],
    path: FileName,
    truth: Sequence[Path] | None = None,
    columns: int = 2,
    *,
    title: str | None = None,
    projection: str = "equirectangular",
    range_db: float = DEFAULT_RANGE_DB,
    mark_found: bool = True,
) -> None:
    """Draw spectra side by side under their titles, each scaled to its own peak."""
    with drawing:
        draw_panels(results, truth, columns, title, projection, range_db, mark_found).save(path)


def draw_figure(
    result: Result,
    truth: Sequence[Path] | None = None,
    title: str | None = None,
    projection: str = "equirectangular",
    range_db: float = DEFAULT_RANGE_DB,
) -> Page:
    layout, range_db = checked_style(projection, range_db)
    wideband = has_delay_picture(result)
    one_axis = result.delay_cone is not None  # its sphere would show rings, and no directions
    columns = _path_columns(result.paths[: sky_map.NUMBERED_PATHS], one_axis)
    width = 10.42 + sum(width for width, _ in columns.values())
    notes = _warning_lines(_warnings(result), int(width * 12.5))
    top = 1.25 if wideband else 1.0
    delays_top = top if one_axis else top + _MAP_IN
    bottom = delays_top + (delay_figure.HEIGHT_IN if wideband else 0)
    page = Page(round(width, 1), bottom + 0.3 + _LINE_IN * len(notes), DPI)
    name = one_line(TITLES.get(result.fusion, result.fusion), 40)
    page.text(_LEFT_IN, 0.36, one_line(title or name, 85), 15, weight="bold")
    page.text(
        _LEFT_IN, 0.66, f"{name}  ·  {_summary(result)}" if title else _summary(result), 10, MUTED
    )
    found = result.paths[: sky_map.MARKED_PATHS]
    # A sweep finds paths far below the colour scale, which would all look false.
    span_db = found[0].power_db - found[-1].power_db if wideband and found else 0
    true = _visible(truth, max(range_db, span_db + 1))
    if not one_axis:
        axes = page.axes(_LEFT_IN, top, 9.0, 4.5)  # at DPI, three pixels to a degree
        image = sky_map.draw_spectrum(axes, result, layout, range_db)
        sky_map.draw_scales(axes, layout, 9.5)
        sky_map.mark(axes, layout, found, true, 1)
        sky_map.number(axes, layout, found)
    if wideband:
        page.text(_LEFT_IN, 0.92, _statistics(result), 10, MUTED)
        box = _LEFT_IN, delays_top, 9.0 if one_axis else width - _LEFT_IN - 0.3
        image = delay_figure.draw_delays(page, box, result, found, true, range_db)
    _draw_table(page, 10.15, top + 0.08, columns, len(result.paths))
    _color_scale(page, image, width - 2.45, top + 4.37, 2.15)
    legend = _legend(len(found), len(result.paths), true, truth)
    _footer(page, bottom, legend, notes, convention=_CONE if one_axis else CONVENTION)
    return page


def draw_panels(
    results: Mapping[str, Result],
    truth: Sequence[Path] | None = None,
    columns: int = 2,
    title: str | None = None,
    projection: str = "equirectangular",
    range_db: float = DEFAULT_RANGE_DB,
    mark_found: bool = True,
) -> Page:
    layout, range_db = checked_style(projection, range_db)
    if not 1 <= len(results) <= 64:
        raise InputError(f"a figure holds 1 to 64 spectra, not {len(results)}")
    columns = min(checks.whole("columns", columns, 1), len(results))
    width = 9.0 if columns == 1 else 6.0  # three or two pixels to a degree
    pitch_x, pitch_y, top = width + 0.85, width / 2 + 1.05, 1.0 if title else 0.5
    bottom = top + math.ceil(len(results) / columns) * pitch_y
    page_width = columns * pitch_x + 0.3
    notes = _warning_lines(_named_warnings(results), int(page_width * 12.5))
    page = Page(page_width, bottom + 0.55 + _LINE_IN * len(notes), DPI)
    if title:
        page.text(_LEFT_IN, 0.36, one_line(title, int(page_width * 6.5)), 15, weight="bold")
    true, marked, total = _visible(truth, range_db), 0, 0
    for index, (name, result) in enumerate(results.items()):
        left, above = _LEFT_IN + index % columns * pitch_x, top + index // columns * pitch_y
        page.text(left, above - 0.19, one_line(name, int(width * 9)), 11.5, weight="bold")
        axes = page.axes(left, above, width, width / 2)
        image = sky_map.draw_spectrum(axes, result, layout, range_db)
        sky_map.draw_scales(axes, layout, 8.5)
        paths = result.paths if mark_found else []
        found = paths[: sky_map.MARKED_PATHS]
        sky_map.mark(axes, layout, found, true, 0.8)
        marked, total = marked + len(found), total + len(paths)
    _color_scale(page, image, page_width - 2.75, bottom - 0.1, 2.3)
    _footer(page, bottom + 0.2, _legend(marked, total, true, truth), notes, stacked=True)
    return page


def checked_style(projection: str, range_db: float) -> tuple[Projection, float]:
    name = checks.choice("projection", projection, PROJECTIONS)
    return PROJECTIONS[name], checked_range_db(range_db)


def _visible(truth: Sequence[Path] | None, range_db: float) -> list[Path]:
    """The true paths within `range_db` of the strongest, strongest first."""
    paths = sorted(truth or [], key=lambda path: -path.power_db)[: sky_map.MARKED_RAYS]
    return [path for path in paths if path.power_db >= paths[0].power_db - range_db]


def _summary(result: Result) -> str:
    if not (result.power > 0).any():
        return "no power was received"
    parts = [f"{len(result.paths)} path{'' if len(result.paths) == 1 else 's'}"]
    if result.explained is not None:
        parts.append(f"{result.explained:.1%} of the energy")
    if result.noise_db is not None:
        parts.append(f"noise {_signed(result.noise_db)} dB")
    if result.delay_cone is None:
        parts.append(f"{360 / len(result.azimuth_deg):.3g}° grid")
    parts.append(wording.offset_text(result))
    return "  ·  ".join(filter(None, parts))


def _statistics(result: Result) -> str:
    texts = wording.power_texts(result.statistics) + wording.spread_texts(result.statistics)
    return "  ·  ".join(texts).replace(" -", " \u2212")


def _signed(value: float) -> str:
    return f"{value:z.1f}".replace("-", "\u2212")


def _path_columns(paths: Sequence[Path], one_axis: bool) -> dict[str, tuple[float, list[str]]]:
    """Under each heading, the width in inches and the cells."""
    columns = {"#": (0.2, [str(rank) for rank in range(1, len(paths) + 1)])}
    if one_axis:
        columns["from the axis"] = 1.52, [f"{path.cone_deg:.1f}°" for path in paths]
    else:
        columns["azimuth"] = 0.75, [f"{_signed(path.azimuth_deg)}°" for path in paths]
        columns["elevation"] = 0.77, [f"{_signed(path.elevation_deg)}°" for path in paths]
    columns["dB"] = 0.66, [_signed(path.power_db) for path in paths]
    errors_deg = [path.cone_std_deg if one_axis else path.std_deg for path in paths]
    unit = wording.range_unit(paths)
    for heading, cells in (
        ("error", map(wording.angle_error_text, errors_deg)),
        ("delay (ns)", map(wording.delay_text, paths)),
        (
            f"range ({'m' if unit == 'm' else 'λ'})",
            (wording.range_text(p, unit) for p in paths if unit),
        ),
        ("vertical", map(wording.share_text, paths)),
    ):
        if any(texts := list(cells)):
            columns[heading] = max(0.22 + 0.078 * max(map(len, texts)), 0.8), texts
    return columns


def _draw_table(
    page: Page, left: float, top: float, columns: dict[str, tuple[float, list[str]]], count: int
) -> None:
    edges = list(itertools.accumulate((width for width, _ in columns.values()), initial=left))
    for edge, (heading, (_, cells)) in zip(edges[1:], columns.items(), strict=True):
        page.text(edge, top, heading, 9, MUTED, ha="right")
        for rank, cell in enumerate(cells, 1):
            color = MUTED if heading in ("#", "error") else INK
            page.text(edge, top + 0.06 + 0.218 * rank, cell, 9.5, color, ha="right")
    (x0, y), (x1, _) = page.place(left, top + 0.13), page.place(edges[-1], 0)
    page.figure.add_artist(Line2D([x0, x1], [y, y], color=RULE, linewidth=0.8))
    shown = len(columns["#"][1])
    if shown < count or not count:
        rest = f"and {count - shown} weaker" if count else "no paths found"
        page.text(edges[-1], top + 0.06 + 0.218 * (shown + 1), rest, 9, MUTED, ha="right")


def _color_scale(page: Page, image: AxesImage, left: float, top: float, width: float) -> None:
    axes = page.axes(left, top, width, 0.13)
    axes.grid(False)
    page.figure.colorbar(image, cax=axes, orientation="horizontal")
    axes.spines[:].set_visible(False)
    floor_db = image.get_clim()[0]
    ticks = [
        t for t in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(floor_db, 0) if t >= floor_db
    ]
    labels = [_signed(tick).removesuffix(".0") for tick in ticks]
    axes.set_xticks(ticks, labels=labels, **text_style(9, MUTED))
    axes.tick_params(color=MUTED, length=3, width=0.6)
    page.text(left + width / 2, top - 0.14, "power relative to the peak (dB)", 9, ha="center")


def _legend(
    marked: int, found: int, true: Sequence[Path], truth: Sequence[Path] | None
) -> list[Line2D]:
    entries = [
        ("found", sky_map.FOUND, marked, found),
        ("true", sky_map.true_marker(len(true)), len(true), len(truth or [])),
    ]
    return [
        Line2D(
            [],
            [],
            label=name if shown == total else f"{name} (strongest {shown} of {total})",
            **sky_map.marker_style(kind, 1 if kind is sky_map.RAY else 0.62),
        )
        for name, kind, shown, total in entries
        if shown
    ]


def _footer(
    page: Page,
    top: float,
    handles: list[Line2D],
    notes: list[str],
    stacked: bool = False,
    convention: str = CONVENTION,
) -> None:
    page.text(_LEFT_IN, top, f"{convention[0].upper()}{convention[1:]}.", 9, MUTED)
    for line, note in enumerate(notes, 1):
        page.text(_LEFT_IN, top + 0.04 + _LINE_IN * line, note, 9, AMBER)
    if handles:
        page.legend(
            handles,
            text_style(9, "white"),
            loc="center left" if stacked else "center right",
            bbox_to_anchor=page.place(_LEFT_IN, top - 0.32)
            if stacked
            else page.place(page.width_in - 0.27, 0.6),
            ncols=2,
            borderaxespad=0,
            borderpad=0.65,
            handletextpad=0.4,
            columnspacing=1.2,
            facecolor=INK,
            edgecolor="none",
            framealpha=1,
            fontsize=9,
        )


def _warnings(result: Result) -> list[str]:
    """The faults after their codes, then the caveats, which follow them in `result.warnings`."""
    return [*map(finding_line, result.findings), *result.warnings[len(result.findings) :]]


def _named_warnings(results: Mapping[str, Result]) -> list[str]:
    """Each warning once, after the names of its panels unless all have it."""
    names: dict[str, list[str]] = {}
    for name, result in results.items():
        for warning in _warnings(result):
            names.setdefault(warning, []).append(name.partition(":")[0] or name)
    return [
        warning if len(panels) == len(results) else f"{', '.join(panels)}: {warning}"
        for warning, panels in names.items()
    ]


def _warning_lines(warnings: Sequence[str], length: int) -> list[str]:
    lines = []
    for warning in warnings[:SHOWN_WARNINGS]:
        wrapped = textwrap.wrap(
            one_line(warning, 10 * length), length, max_lines=3, placeholder="…"
        )
        lines += [("     " if row else "⚠  ") + line for row, line in enumerate(wrapped)]
    if len(warnings) > SHOWN_WARNINGS:
        lines.append(f"     and {len(warnings) - SHOWN_WARNINGS} more")
    return lines
