"""The paper's figures on orientation design."""

from collections.abc import Mapping, Sequence

import numpy as np

from rulact.design import algorithm1, criteria
from rulact.design.orientations import design_orientations
from rulact.study.output import Output
from rulact.study.settings import Settings
from rulact.study.trials import ORIENTATIONS, Row
from rulact.view.axes_figure import design_summary, draw_axes
from rulact.view.page import AMBER, BLUE, INK, MUTED, style_chart, text_style

DESIGN_SIZES = (3, 4, 5, 6, 7)
UNCONSTRAINED_SIZE = 5
TRACE_POINTS = 150


def separation_row(paths: int, settings: Settings) -> Row:
    """F(G*) for K = `paths`, by Monte Carlo and by Proposition 3."""
    gram = ORIENTATIONS / 3 * np.eye(3)
    worst = criteria.worst_separations(gram, paths, settings.separation_trials, settings.seed)
    return {
        "paths": paths,
        "monte_carlo": float(worst.mean()),
        "standard_error": float(worst.std() / np.sqrt(len(worst))),
        "large_k_law": criteria.separation_law(ORIENTATIONS, paths),
        "exact": criteria.two_path_separation(ORIENTATIONS) if paths == 2 else None,
    }


def draw_separation(rows: Sequence[Row], settings: Settings, output: Output) -> None:
    output.table("separation", rows)
    paths, estimate, law = ([r[k] for r in rows] for k in ("paths", "monte_carlo", "large_k_law"))
    note = f"R = {ORIENTATIONS}, {settings.separation_trials:,} trials for each K"
    with output.page("separation", (7.2, 5), "Expected worst projected separation", note) as page:
        panel = page.axes(0.95, 0.95, 5.95, 3.4)
        panel.loglog(paths, law, color=AMBER, label="8R / (3K(K−1))")
        panel.loglog(paths, estimate, "o", color=BLUE, label="Monte Carlo")
        exact = criteria.two_path_separation(ORIENTATIONS)
        panel.loglog(
            2, exact, "s", color=INK, fillstyle="none", ms=11, label="2R/3, exact at K = 2"
        )
        panel.set_xticks(paths, labels=map(str, paths))
        panel.minorticks_off()
        style_chart(panel, "paths K", "F(G*)")
        panel.legend(frameon=False)


def draw_designs(settings: Settings, output: Output) -> None:
    kinds = [(size, True) for size in DESIGN_SIZES] + [(UNCONSTRAINED_SIZE, False)]
    rows: list[Row] = []
    note = (
        "The least worst correlation among isotropic sets (problem P1), and once without isotropy"
    )
    with output.page("designs", (9.6, 8.1), "Designed orientations", note) as page:
        for place, (size, isotropic) in enumerate(kinds):
            axes = design_orientations(size, settings.seed, isotropic=isotropic)
            left, top = 0.4 + 3.05 * (place % 3), 1.1 + 3.5 * (place // 3)
            page.text(left, top, f"R = {size}" if isotropic else f"R = {size}, unconstrained", 11)
            page.text(left, top + 0.33, design_summary(axes, "\n"), 9, MUTED)
            draw_axes(page.axes(left - 0.1, top + 0.5, 2.85, 2.85), axes)
            quality = {
                "correlation": criteria.correlation(axes),
                "isotropy_error": criteria.isotropy_error(axes),
            }
            rows += [
                {"orientations": size, "isotropic": isotropic, "x": x, "y": y, "z": z} | quality
                for x, y, z in axes.tolist()
            ]
    output.table("designs", rows)


def draw_convergence(runs: Mapping[int, list[algorithm1.Run]], output: Output) -> None:
    rows: list[Row] = []
    note = (
        f"Nelder-Mead with beta = {algorithm1.BETA:g} and rho = {algorithm1.RHO:g}. "
        "Grey: each random start. Blue: the one selected. Dashed: SLSQP's correlation."
    )
    with output.page("convergence", (12, 7.2), "Convergence of Algorithm 1", note) as page:
        for place, (size, starts) in enumerate(runs.items()):
            panel = page.axes(0.95 + 3.8 * (place % 3), 1.2 + 3.05 * (place // 3), 3.05, 2.25)
            chosen = algorithm1.select(starts)
            for start, run in enumerate(starts, 1):
                shown = np.unique(np.geomspace(1, len(run.trace), TRACE_POINTS).round().astype(int))
                values, selected = run.trace[shown - 1], run is chosen
                style = {"color": BLUE, "zorder": 3} if selected else {"color": "#b4bac4", "lw": 1}
                panel.loglog(shown, values, **style)
                about = {"orientations": size, "start": start, "selected": selected}
                rows += [
                    about | {"iteration": iteration, "objective": value}
                    for iteration, value in zip(shown.tolist(), values.tolist(), strict=True)
                ]
            if size > 3:  # at R = 3 it is zero, which is off a log scale
                best = criteria.correlation(design_orientations(size))
                panel.axhline(best, color=INK, linewidth=0.8, linestyle="--")
            style_chart(panel, "iteration", "objective L")
            title = f"R = {size}: correlation {criteria.correlation(chosen.axes):.4f}"
            panel.set_title(title, loc="left", **text_style(10.5))
    output.table("convergence", rows)
