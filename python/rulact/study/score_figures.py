"""ROI-SSIM against SNR and against U, and angular error beside the Cramer-Rao bound."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullLocator

from rulact.core.array.geometry import Array
from rulact.study.example_figures import LABELS
from rulact.study.output import Output
from rulact.study.settings import ELEMENTS, SNR_DB
from rulact.study.trials import METHODS, ORIENTATIONS, PATHS, Row
from rulact.view.page import BLUE, INK, MUTED, style_chart

_STYLES = {
    "sparse": {"color": "#00875f", "marker": "D"},
    "min": {"color": BLUE, "marker": "o"},
    "joint": {"color": "#d55e00", "marker": "s"},
    "upa": {"color": MUTED, "marker": "^"},
}
_SIZE_IN = (7.6, 5.3)
_SCENE = f"K = {PATHS}, R = {ORIENTATIONS}"


def curve(rows: Sequence[Row], method: str, key: str) -> Array:
    """One method's column of a summary; NaN where it has no value."""
    return np.array([row[key] for row in rows if row["method"] == method], float)


def draw_against_snr(rows: Sequence[Row], output: Output) -> None:
    _draw_scores(rows, "ssim_vs_snr", "snr_db", "SNR (dB)", f"U = {ELEMENTS}", output)
    keys = ("snr_db", "method", "trials", "recall", "false_paths", "error_deg", "bound_deg")
    fusions = [row for row in rows if row["method"] != "upa"]
    output.table("angular_error", [{key: row[key] for key in keys} for row in fusions])
    note = (
        f"{_SCENE}, U = {ELEMENTS}, {rows[0]['trials']} trials. "
        "A path is found when an estimate is within half a beamwidth; errors are of those paths."
    )
    with output.page("angular_error", (11.6, 5.3), "Angular error and paths found", note) as page:
        error, found = page.axes(0.95, 1.3, 5.3, 3.35), page.axes(7.2, 1.3, 4.1, 3.35)
        snrs = curve(rows, "sparse", "snr_db")
        for method in ("sparse", "min", "joint"):
            style = _STYLES[method] | {"ms": 5, "label": LABELS[method]}
            error.semilogy(snrs, curve(rows, method, "error_deg"), **style)
            found.plot(snrs, 100 * curve(rows, method, "recall"), **style)
        bound = curve(rows, "sparse", "bound_deg")
        error.semilogy(snrs, bound, "--", color=INK, linewidth=1.1, label="Cramér–Rao bound")
        error.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        error.yaxis.set_minor_locator(NullLocator())
        error.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        found.set_ylim(0, 103)
        style_chart(error, "SNR (dB)", "rms angular error (deg)")
        style_chart(found, "SNR (dB)", "paths found (%)")
        _legend(error)


def draw_against_elements(rows: Sequence[Row], output: Output) -> None:
    _draw_scores(rows, "ssim_vs_elements", "elements", "elements U", f"SNR {SNR_DB:g} dB", output)


def _draw_scores(
    rows: Sequence[Row], name: str, key: str, label: str, fixed: str, output: Output
) -> None:
    output.table(name, rows)
    note = f"{_SCENE}, {fixed}. Mean of {rows[0]['trials']} trials; fusions shaded min to max."
    with output.page(name, _SIZE_IN, "ROI-SSIM against the noise-free cube", note) as page:
        panel = page.axes(0.95, 1.3, 6.35, 3.35)
        for method in sorted(METHODS, key=list(_STYLES).index):
            x, low, mean, high = (
                curve(rows, method, column) for column in (key, "ssim_min", "ssim_mean", "ssim_max")
            )
            panel.plot(x, mean, label=LABELS[method], ms=5, **_STYLES[method])
            if method != "upa":  # its range, set by how many paths lie above it, would hide all
                panel.fill_between(x, low, high, color=_STYLES[method]["color"], alpha=0.14, lw=0)
        panel.set(xticks=x, ylim=(-0.02, 1.03))
        style_chart(panel, label, "ROI-SSIM")
        _legend(panel)


def _legend(panel: Axes) -> None:
    panel.legend(loc="lower left", bbox_to_anchor=(-0.02, 1), ncols=4, frameon=False, fontsize=9.5)
