"""Min and joint fusion against other ways to the same picture: U = 65, R = 7, 1 degree."""

from collections.abc import Callable
from functools import partial

import finufft
import numpy as np
from common import best_times_s, print_table

from rulact import Scan, random_scene, synthesize
from rulact.channel.measure import measure
from rulact.core.array.geometry import Array, element_indices, standard_axes, unit_vector
from rulact.core.spectrum import tables
from rulact.core.spectrum.grid import Grid

SEEDS = range(5)
Method = Callable[[Scan], Array]


def fused(sums: Array, scan: Scan, fusion: str) -> Array:
    count, elements = scan.element_samples.shape
    if fusion == "min":
        return (sums.real**2 + sums.imag**2).min(axis=0) / elements
    total = sums.sum(axis=0) - (count - 1) * scan.element_samples[:, elements // 2].mean()
    return (total.real**2 + total.imag**2) / (count * elements)


def peers(example: Scan, fusion: str) -> dict[str, Method]:
    """Each has its geometry ready, apart from the literal formula."""
    grid, elements = Grid.from_step(1), example.elements
    directions = unit_vector(grid.azimuth_deg, grid.elevation_deg[:, None]).reshape(-1, 3)
    steps = 2 * np.pi * example.spacing * (example.axes @ directions.T)

    def steering(row: Array) -> Array:
        return np.exp(-1j * np.outer(row, element_indices(elements)))

    def each(ready: list, apply: Callable) -> Method:
        return lambda scan: fused(
            np.array([apply(*pair) for pair in zip(ready, scan.element_samples, strict=True)]),
            scan,
            fusion,
        )

    methods = {}
    # The loosest tolerance that keeps FINUFFT within 3e-4 of the peak, in both precisions.
    for name, kind in (("complex128", np.complex128), ("complex64", np.complex64)):
        plans = [finufft.Plan(2, (elements,), eps=1e-4, dtype=name, nthreads=1) for _ in steps]
        for plan, row in zip(plans, steps, strict=True):
            plan.setpts(row.astype(kind(0).real.dtype))
        sums = np.empty(steps.shape, kind)

        def transform(scan: Scan, plans: list = plans, sums: Array = sums) -> Array:
            for plan, row, out in zip(plans, scan.element_samples, sums, strict=True):
                plan.execute(row.astype(sums.dtype), out=out)
            return fused(sums, scan, fusion)

        methods[f"FINUFFT type 2, ready plans, {name}"] = transform
    matrices = [steering(row).astype(np.complex64) for row in steps]
    methods["cached complex64 steering matrix"] = each(matrices, lambda a, r: a @ r.astype(a.dtype))
    methods["the literal formula"] = each(list(steps), lambda row, r: steering(row) @ r)
    if fusion == "min":
        methods |= bartlett(matrices)
    return methods


def bartlett(matrices: list[Array]) -> dict[str, Method]:
    try:
        from pyargus.directionEstimation import DOA_Bartlett
    except ImportError:
        print("pyargus is not installed, so its row is left out.\n")
        return {}

    def scan_all(scan: Scan) -> Array:
        pairs = zip(scan.element_samples, matrices, strict=True)
        partials = [DOA_Bartlett(np.outer(r, r.conj()), a.conj().T).real for r, a in pairs]
        return np.min(partials, axis=0) / scan.elements

    return {"pyargus Bartlett scan": scan_all}


def rows_for(fusion: str, scans: list[Scan]) -> list[list[str]]:
    methods = peers(scans[0], fusion)
    truths = [methods["the literal formula"](scan) for scan in scans]

    def ours(scan: Scan, known_axes: bool = True, paths: bool = False) -> Array:
        if not known_axes:
            tables.clear_cache()
        result = synthesize(Scan(scan.axes, scan.spacing, scan.samples), fusion)
        assert not paths or result.paths
        return result.power.ravel()

    own = {
        "gr-rulact, picture": ours,
        "gr-rulact, picture on new axes": partial(ours, known_axes=False),
        "gr-rulact, picture and paths on new axes": partial(ours, known_axes=False, paths=True),
    }
    methods = own | methods
    rows = []
    for name, method in methods.items():
        slow = "literal" in name or "pyargus" in name
        chosen = scans[:1] if slow else scans
        works = [[partial(m, scan) for m in (method, *own.values())] for scan in chosen]
        times_s = np.mean([best_times_s(*w, rounds=1 if slow else 5) for w in works], axis=0)
        pairs = zip(chosen, truths, strict=False)
        error = max(np.abs(method(scan) - truth).max() / truth.max() for scan, truth in pairs)
        ratios = [""] * 3 if name in own else [f"{times_s[0] / t:.1f}×" for t in times_s[1:]]
        rows.append([fusion, name, f"{times_s[0] * 1e3:.2f}", f"{error:.0e}", *ratios])
    return rows


def main() -> None:
    scans = [measure(random_scene(12, seed), standard_axes(), seed=seed) for seed in SEEDS]
    heading = ["Fusion", "Method", "ms", "Error of peak", "Over ours", "On new axes", "With paths"]
    print_table(heading, rows_for("min", scans) + rows_for("joint", scans))


if __name__ == "__main__":
    main()
