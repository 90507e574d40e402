"""Pictures of orientation sets, and of a positioner's route through one."""

import numpy as np
from matplotlib.axes import Axes

from rulact.core.array.geometry import Array, tangent_basis, unit_vector
from rulact.design import criteria
from rulact.design.mount import Mount
from rulact.files.atomic import FileName
from rulact.view.page import BLUE, INK, MUTED, RULE, Page, drawing, style_chart, text_style

DPI = 110

_EYE = unit_vector(27, 19)
_SCREEN = np.array([*tangent_basis(_EYE), _EYE]).T  # right, up, towards the viewer


def save_axes_figure(axes: Array, mount: Mount, path: FileName) -> None:
    """Draw the axes in space beside the route that `mount` has planned."""
    with drawing:
        page = Page(11.5, 4.7, DPI)
        page.text(0.4, 0.36, f"{len(axes)} orientations", 15, weight="bold")
        page.text(0.4, 0.68, design_summary(axes), 10, MUTED)
        draw_axes(page.axes(0.3, 0.85, 3.8, 3.8), axes, numbered=True)
        page.text(5.0, 0.68, f"Route for {mount}", 10, MUTED)
        _draw_route(page.axes(5.0, 1.0, 6.2, 3.05), mount)
        page.save(path)


def design_summary(axes: Array, separator: str = "  ·  ") -> str:
    error = criteria.isotropy_error(axes)
    shown = "< 1e-9" if error < 1e-9 else f"{error:.2g}"
    return f"correlation {criteria.correlation(axes):.4f}{separator}isotropy error {shown}"


def draw_axes(panel: Axes, axes: Array, numbered: bool = False, only: int | None = None) -> None:
    """Lines through a sphere, paler on its far side. `only` picks one out from the rest."""
    panel.set(xlim=(-1.35, 1.35), ylim=(-1.35, 1.35), aspect="equal")
    panel.set_axis_off()
    turn = np.linspace(0, 2 * np.pi, 121)
    panel.plot(np.cos(turn), np.sin(turn), color=RULE, linewidth=1)
    panel.plot(*(unit_vector(np.degrees(turn), 0) @ _SCREEN).T[:2], color=RULE, linewidth=0.8)
    for name, (x, y, _) in zip("xyz", _SCREEN, strict=True):
        panel.plot([0, 1.2 * x], [0, 1.2 * y], color=MUTED, linewidth=0.6, linestyle=":")
        panel.text(1.32 * x, 1.32 * y, name, **text_style(9, MUTED, ha="center", va="center"))
    for index, (x, y, depth) in enumerate(axes @ _SCREEN):
        color, layer = (BLUE, 4) if only in (None, index) else (RULE, 2)
        for sign in (1, -1):
            shade = 1 if sign * depth >= 0 or only == index else 0.4
            style = {"color": color, "alpha": shade, "zorder": layer, "linewidth": 1.6}
            panel.plot([0, sign * x], [0, sign * y], marker="o", ms=4, markevery=[1], **style)
        if numbered:
            _number(panel, x, y, index)


def _draw_route(panel: Axes, mount: Mount) -> None:
    stops, limits, rising = np.array(mount.planned_deg), mount.limits_deg, "its elevation (deg)"
    if mount.turntable:
        stops[:, 1] = np.r_[0, np.cumsum(mount.slew_s(stops[:-1], stops[1:]))]
        limits[:, 1], rising = (0, stops[-1, 1]), "time spent turning (s)"
    style_chart(panel, "positioner's compass azimuth, clockwise (deg)", rising)
    low, high = limits
    margin = 0.05 * (high - low) + 1
    panel.set(xlim=(low[0] - margin[0], high[0] + margin[0]))
    panel.set(ylim=(low[1] - margin[1], high[1] + margin[1]))
    panel.fill_between([low[0], high[0]], low[1], high[1], color=BLUE, alpha=0.06, linewidth=0)
    panel.plot(*stops.T, color=BLUE, linewidth=1.6)
    for index, (x, y) in enumerate(stops):
        _number(panel, x, y, index)


def _number(panel: Axes, x: float, y: float, index: int) -> None:
    panel.plot(x, y, "o", ms=14, color=INK, zorder=5, clip_on=False)
    style = text_style(8, "white", ha="center", va="center_baseline", zorder=6)
    panel.text(x, y, str(index + 1), **style)
