"""The table of paths beside a figure's map."""

import itertools
from collections.abc import Sequence

from matplotlib.lines import Line2D

from rulact.core.model.path import Path
from rulact.view import wording
from rulact.view.page import INK, MUTED, RULE, Page


def signed(value: float) -> str:
    return f"{round(value, 1) + 0.0:.1f}".replace("-", "\u2212")


def path_columns(paths: Sequence[Path]) -> dict[str, tuple[float, list[str]]]:
    """Under each heading, the width in inches and the cells."""
    columns = {
        "#": (0.2, [str(rank) for rank in range(1, len(paths) + 1)]),
        "azimuth": (0.75, [f"{signed(path.azimuth_deg)}°" for path in paths]),
        "elevation": (0.77, [f"{signed(path.elevation_deg)}°" for path in paths]),
        "dB": (0.66, [signed(path.power_db) for path in paths]),
    }
    unit = wording.range_unit(paths)
    for heading, cells in (
        ("error", map(wording.angle_error_text, paths)),
        (
            f"range ({'m' if unit == 'm' else 'λ'})",
            (wording.range_text(p, unit) for p in paths if unit),
        ),
        ("vertical", map(wording.share_text, paths)),
    ):
        if any(texts := list(cells)):
            columns[heading] = max(0.22 + 0.078 * max(map(len, texts)), 0.8), texts
    return columns


def draw_table(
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
