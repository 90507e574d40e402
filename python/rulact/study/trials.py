"""One Monte Carlo trial of the paper's scene: every method's spectrum and scores."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rulact.channel.baselines import cube_spectrum, upa_spectrum
from rulact.channel.measure import measure
from rulact.channel.scene import random_scene
from rulact.core.array.geometry import DEFAULT_SPACING, Array, beamwidth_deg
from rulact.core.estimation.cramer_rao import cramer_rao_deg
from rulact.core.model.path import Path
from rulact.core.pipeline import RULES, fuse
from rulact.core.spectrum.grid import Grid
from rulact.study.metrics import match_paths, roi_ssim

PATHS = 12
ORIENTATIONS = 7
METHODS = (*RULES, "upa")

Row = dict[str, Any]


def trial_seed(seed: int, index: int) -> int:
    """A seed of its own for each trial, so that runs with neighbouring seeds share no scenes."""
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0]) >> 1


def score_trial(axes: Array, elements: int, snrs_db: Sequence[float], seed: int) -> list[Row]:
    """A row for each SNR and method. Errors and bounds are rms over the paths that were found."""
    scene, grid, spacing = random_scene(PATHS, seed), Grid.from_step(1), DEFAULT_SPACING
    directions, gains = scene.directions, scene.gains
    truth = [Path.from_gain(*path) for path in zip(directions, gains, strict=True)]
    reference = cube_spectrum(scene, elements, spacing)
    rows = []
    for snr_db in snrs_db:
        scan = measure(scene, axes, elements, spacing, snr_db, seed)
        results = {name: fuse(scan, name, grid) for name in RULES}
        results["upa"] = upa_spectrum(scene, elements, spacing, snr_db=snr_db, seed=seed)
        noise_power = scene.noise_power(snr_db)
        bounds = cramer_rao_deg(directions, gains, axes, elements, spacing, noise_power)
        for method, result in results.items():
            match = match_paths(result.paths, truth, beamwidth_deg(elements, spacing) / 2)
            found = int(match.found.sum())
            bound = float(np.sqrt(np.mean(bounds[match.found] ** 2))) if found else None
            rows.append(
                {
                    "elements": elements,
                    "snr_db": snr_db,
                    "method": method,
                    "roi_ssim": roi_ssim(result, reference),
                    "found": found,
                    "false": match.false,
                    "error_deg": match.rms_error_deg,
                    "bound_deg": None if method == "upa" else bound,
                }
            )
    return rows


def summarize(rows: Sequence[Row]) -> Row:
    """Of the trials of one method at one setting."""
    scores, found = ([row[key] for row in rows] for key in ("roi_ssim", "found"))

    def pooled(key: str) -> float | None:
        known = [row["found"] * row[key] ** 2 for row in rows if row[key] is not None]
        return float(np.sqrt(sum(known) / sum(found))) if known else None

    return {key: rows[0][key] for key in ("elements", "snr_db", "method")} | {
        "trials": len(rows),
        "ssim_min": min(scores),
        "ssim_mean": float(np.mean(scores)),
        "ssim_max": max(scores),
        "recall": float(np.mean(found)) / PATHS,
        "false_paths": float(np.mean([row["false"] for row in rows])),
        "error_deg": pooled("error_deg"),
        "bound_deg": pooled("bound_deg"),
    }
