"""Min fusion at each delay: the paper's scene with delays over 400 ns, 100 MHz, 64 frequencies."""

from collections.abc import Callable
from functools import partial

import finufft
import numpy as np
from common import best_times_s, peak_bytes, print_table

from rulact import Scan, random_scene, synthesize
from rulact.channel.measure import measure
from rulact.channel.scene import Scene
from rulact.core.array.geometry import (
    DEFAULT_SPACING,
    Array,
    beamwidth_deg,
    element_indices,
    standard_axes,
    unit_vector,
)
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid
from rulact.study.metrics import match_paths, roi_ssim

GRID = Grid.from_step(1)
SEEDS = range(20)


def scene_and_scan(seed: int, elements: int, frequencies: int = 64) -> tuple[Scene, Scan]:
    scene = random_scene(12, seed, max_delay_s=400e-9)
    band = {"bandwidth_hz": 100e6, "frequencies": frequencies}
    return scene, measure(scene, standard_axes(), elements, seed=seed, **band)


def scores(seed: int, elements: int, rule: str) -> list[float]:
    scene, scan = scene_and_scan(seed, elements)
    own_pictures = sum(
        cube_power(direction[None], gain[None], elements, DEFAULT_SPACING, GRID)
        for direction, gain in zip(scene.directions, scene.gains, strict=True)
    )
    narrow = synthesize(scan.at_frequency(scan.carrier_hz), rule)
    result = synthesize(scan, rule)
    match = match_paths(result.paths, scene.paths, beamwidth_deg(elements, DEFAULT_SPACING) / 2)
    return [
        roi_ssim(narrow, own_pictures),
        roi_ssim(result, own_pictures),
        match.recall,
        match.false,
    ]


def fidelity() -> None:
    rows = []
    for elements, rule in ((65, "min"), (8, "min"), (65, "joint"), (8, "joint")):
        narrow, wide, found, false = np.array([scores(seed, elements, rule) for seed in SEEDS]).T
        figures = narrow.mean(), wide.mean(), wide.min(), false.mean()
        rows.append(
            [rule, elements, *(f"{figure:.2f}" for figure in figures), f"{found.mean():.1%}"]
        )
    print_table(["Rule", "U", "One frequency", "Sweep", "Its least", "False", "Found"], rows)


def cube_transform(scene: Scene, scan: Scan, eps: float) -> Callable[[], Array]:
    """The cube's beams at all frequencies, with the plan and the samples ready.

    All frequencies share the carrier's steering, and no delays are formed: both favour FINUFFT.
    """
    line = element_indices(scan.elements) * scan.spacing
    waves = np.exp(2j * np.pi * scene.directions[:, :, None] * line)
    cubes = np.einsum("ka,kb,kc->kabc", *waves.swapaxes(0, 1)).astype(np.complex64)
    lags = np.outer(scan.frequencies_hz - scan.carrier_hz, scene.delays_s)
    samples = np.tensordot(
        (scene.gains * np.exp(-2j * np.pi * lags)).astype(np.complex64), cubes, 1
    )
    options = {"eps": eps, "dtype": "complex64", "nthreads": 1, "upsampfac": 1.25}
    plan = finufft.Plan(2, samples.shape[1:], len(samples), **options)
    steps = 2 * np.pi * scan.spacing * unit_vector(GRID.azimuth_deg, GRID.elevation_deg[:, None])
    plan.setpts(*np.ascontiguousarray(steps.reshape(-1, 3).T, np.float32))
    return partial(plan.execute, samples)


def speed() -> None:
    scene, scan = scene_and_scan(0, 65)
    long_scan = scene_and_scan(0, 65, 16001)[1]
    ours = {
        "min, picture": lambda: synthesize(scan, "min"),
        "min, picture and paths": lambda: synthesize(scan, "min").paths,
        "joint, picture": lambda: synthesize(scan, "joint"),
        "min, picture, 16,001 frequencies": lambda: synthesize(long_scan, "min"),
    }
    peers = [cube_transform(scene, scan, eps) for eps in (1e-2, 1e-4)]
    loose_s, tight_s, *times_s = best_times_s(*peers, *ours.values(), rounds=5, inner=1)
    print(f"FINUFFT takes {loose_s:.2f} s at eps 1e-2, and {tight_s:.2f} s at 1e-4.\n")
    rows = [
        [
            name,
            f"{time_s * 1e3:.0f}",
            *(f"{peer_s / time_s:.1f}×" for peer_s in (loose_s, tight_s)),
            f"{peak_bytes(work) / 1e6:.0f}",
        ]
        for (name, work), time_s in zip(ours.items(), times_s, strict=True)
    ]
    print_table(["Our work", "ms", "FINUFFT at 1e-2", "At 1e-4", "Peak MB"], rows)


if __name__ == "__main__":
    fidelity()
    speed()
