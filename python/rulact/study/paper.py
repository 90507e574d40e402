"""Every numerical figure of the paper: what to compute, and then what to draw."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

from rulact.core.array.geometry import Array
from rulact.design import algorithm1
from rulact.design.orientations import design_orientations
from rulact.study import claims, design_figures, example_figures, score_figures
from rulact.study.output import Output
from rulact.study.runner import Job, Runner
from rulact.study.settings import ELEMENTS, SNR_DB, Settings
from rulact.study.trials import METHODS, ORIENTATIONS, Row, score_trial, summarize, trial_seed


def run_study(
    settings: Settings,
    parts: Collection[str],
    directory: Path,
    runner: Runner,
    progress: Callable[[int, int], None],
) -> dict[str, Any]:
    """Write the figures of `parts` with their data; return the files, curves and claims."""
    directory.mkdir(parents=True, exist_ok=True)
    output, axes = Output(directory), design_orientations(ORIENTATIONS)
    jobs = _jobs(settings, parts, axes)
    drawings = {
        "example": partial(example_figures.draw_example, axes, settings, output),
        "designs": partial(design_figures.draw_designs, settings, output),
        "comparison": partial(example_figures.draw_comparison, axes, settings, output),
    }
    # First, so that a folder that cannot be written shows before the long wait.
    drawn = [draw for part, draw in drawings.items() if part in parts]
    total = len(drawn) + len(jobs)
    for count, draw in enumerate(drawn):
        progress(count, total)
        draw()
    # Entered in the order planned, not the order finished, so that every run writes the same bytes.
    results: dict[str, dict] = defaultdict(dict)
    for kind, place in jobs:
        results[kind][place] = None
    progress(len(drawn), total)
    for done, ((kind, place), result) in enumerate(runner.results(jobs.items()), len(drawn) + 1):
        results[kind][place] = result
        progress(done, total)
    return _report(settings, parts, results, output)


def _jobs(settings: Settings, parts: Collection[str], axes: Array) -> dict[tuple[str, Any], Job]:
    jobs: dict[tuple[str, Any], Job] = {}
    for paths in settings.path_counts if "separation" in parts else ():
        jobs["separation", paths] = partial(design_figures.separation_row, paths, settings)
    for size in design_figures.DESIGN_SIZES if "convergence" in parts else ():
        jobs["runs", size] = partial(algorithm1.run_starts, size, settings.seed, settings.starts)
    sweeps: dict[int, tuple[float, ...]] = dict.fromkeys(
        settings.element_counts if "elements" in parts else (), (SNR_DB,)
    )
    if "snr" in parts:
        sweeps[ELEMENTS] = tuple(sorted({*settings.snrs_db, *sweeps.get(ELEMENTS, ())}))
    for trial in range(settings.trials):
        seed = trial_seed(settings.seed, trial)
        for elements, snrs_db in sweeps.items():
            jobs["trial", (trial, elements)] = partial(score_trial, axes, elements, snrs_db, seed)
    return jobs


def _report(
    settings: Settings, parts: Collection[str], results: dict[str, dict], output: Output
) -> dict[str, Any]:
    trials = [
        {"trial": trial} | row for (trial, _), rows in results["trial"].items() for row in rows
    ]
    groups: dict[tuple, list[Row]] = defaultdict(list)
    for row in trials:
        groups[row["elements"], row["snr_db"], row["method"]].append(row)

    def summary(points: list[tuple[int, float]]) -> list[Row]:
        return [summarize(groups[*point, method]) for point in points for method in METHODS]

    report: dict[str, Any] = {"claims": []}
    if trials:
        output.table("trials", trials)
    if "separation" in parts:
        rows = report["separation"] = list(results["separation"].values())
        design_figures.draw_separation(rows, settings, output)
        report["claims"] += claims.separation_claims(rows)
    if "snr" in parts:
        rows = report["snr"] = summary([(ELEMENTS, snr_db) for snr_db in settings.snrs_db])
        score_figures.draw_against_snr(rows, output)
        report["claims"] += claims.snr_claims(rows)
    if "elements" in parts:
        rows = report["elements"] = summary([(size, SNR_DB) for size in settings.element_counts])
        score_figures.draw_against_elements(rows, output)
        report["claims"] += claims.element_claims(rows)
    if "convergence" in parts:
        design_figures.draw_convergence(results["runs"], output)
    return report | {"files": [str(path) for path in output.files]}
