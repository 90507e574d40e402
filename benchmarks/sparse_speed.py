"""Sparse fusion's time against FINUFFT's spectrum of the cube, and its growth with size.

Run with OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1, so that each side has one thread.
"""

from collections.abc import Callable
from functools import partial

import finufft
import numpy as np
from common import best_times_s, peak_bytes, print_table

from rulact import random_scene, synthesize
from rulact.channel.measure import measure
from rulact.channel.scene import Scene
from rulact.core.array.geometry import (
    Array,
    beamwidth_deg,
    element_indices,
    standard_axes,
    unit_vector,
)
from rulact.core.pipeline import fuse
from rulact.core.sparse.estimate import estimate_paths
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid
from rulact.design.orientations import design_orientations
from rulact.study.metrics import match_paths, roi_ssim

ELEMENTS, SPACING, GRID = 65, 0.47, Grid.from_step(1)
SEEDS = range(5000, 5010)


def cube_transform(scene: Scene, kind: type) -> Callable[[], Array]:
    """The cube's spectrum from its 65^3 samples, with the plan and the points ready."""
    line = element_indices(ELEMENTS) * SPACING
    samples = scene.field(np.stack(np.meshgrid(line, line, line, indexing="ij"), axis=-1))
    samples = samples.astype(kind)
    steps = 2 * np.pi * SPACING * unit_vector(GRID.azimuth_deg, GRID.elevation_deg[:, None])
    plan = finufft.Plan(2, samples.shape, eps=1e-4, dtype=samples.dtype.name, nthreads=1)
    plan.setpts(*np.ascontiguousarray(steps.reshape(-1, 3).T, samples.real.dtype))
    return lambda: np.abs(plan.execute(samples)).reshape(GRID.shape) ** 2 / samples.size


def against_the_cube() -> None:
    names = ["FINUFFT, 65³ cube, complex128", "FINUFFT, 65³ cube, complex64"]
    names += ["sparse, picture included", "sparse, power only"]
    times, scores = [], []
    for seed in SEEDS:
        scene = random_scene(12, seed)
        works: list[Callable] = [cube_transform(scene, kind) for kind in (complex, np.complex64)]
        for power_only in (False, True):
            scan = measure(scene, standard_axes(), seed=seed, power_only=power_only)
            works.append(partial(synthesize, scan, "sparse"))
        truth = cube_power(scene.directions, scene.gains, ELEMENTS, SPACING, GRID)
        scores.append([roi_ssim(work(), truth) for work in works])
        times.append(best_times_s(*works, rounds=3, inner=1))
    mean_s = np.mean(times, axis=0)
    print_table(
        ["The paper's scene", "ms", "× complex128", "× complex64", "ROI-SSIM"],
        (
            [name, f"{1e3 * s:.1f}", f"{s / mean_s[0]:.2f}", f"{s / mean_s[1]:.2f}", f"{score:.4f}"]
            for name, s, score in zip(names, mean_s, np.mean(scores, axis=0), strict=True)
        ),
    )


def growth() -> None:
    scattered = np.random.default_rng(0).standard_normal((70, 3))
    cases = {  # elements, axes, paths, step
        "usual size": (65, standard_axes(), 12, 1.0),
        "U = 650": (650, standard_axes(), 12, 1.0),
        "R = 70": (65, scattered, 12, 1.0),
        "120 paths": (65, standard_axes(), 120, 1.0),
        "120 paths, R = 21": (65, design_orientations(21), 120, 1.0),
        "0.3° grid": (65, standard_axes(), 12, 0.3),
        "0.1° grid": (65, standard_axes(), 12, 0.1),
    }
    works, outcomes = [], []
    for elements, axes, paths, step_deg in cases.values():
        scene = random_scene(paths, SEEDS[0])
        works.append(partial(synthesize, measure(scene, axes, elements), "sparse", step_deg))
        result = works[-1]()
        match = match_paths(result.paths, scene.paths, beamwidth_deg(elements, SPACING) / 2)
        outcomes.append(f"{match.recall:.0%}" + (", says too rich" if result.too_rich else ""))
    times = best_times_s(*works, rounds=3, inner=1)
    print_table(
        ["Sparse fusion", "ms", "× usual", "peak MB", "paths found"],
        (
            [name, f"{1e3 * s:.0f}", f"{s / times[0]:.1f}", f"{peak_bytes(work) / 1e6:.0f}", found]
            for name, s, work, found in zip(cases, times, works, outcomes, strict=True)
        ),
    )


def after_one_more_orientation() -> None:
    times = []
    for seed in SEEDS:
        scan = measure(random_scene(12, seed), standard_axes(), seed=seed, dwell_samples=256)
        earlier = synthesize(scan.select(slice(-1)))
        fits = [partial(estimate_paths, scan, start) for start in ((), earlier.paths)]
        results = [partial(fuse, scan, "sparse", GRID, start) for start in (None, earlier)]
        times.append(best_times_s(*fits, *results, rounds=3, inner=1))
    print_table(
        ["The seventh orientation", "afresh, ms", "from the last fit, ms", "ratio"],
        (
            [name, f"{1e3 * fresh:.1f}", f"{1e3 * warm:.1f}", f"{warm / fresh:.2f}"]
            for name, (fresh, warm) in zip(
                ("the fit", "with its picture"), np.mean(times, axis=0).reshape(2, 2), strict=True
            )
        ),
    )


def main() -> None:
    against_the_cube()
    after_one_more_orientation()
    growth()


if __name__ == "__main__":
    main()
