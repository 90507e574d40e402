"""The time that the fit of a sweep takes, in narrowband fits, and how it grows."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from common import NO_DATA, OUTSIDE_DATA, best_times_s, peak_bytes, print_table

from rulact import Scan, load_scan, random_scene, synthesize
from rulact.channel.measure import measure
from rulact.core.array.geometry import standard_axes

NARROWBAND = [
    measure(random_scene(12, seed), standard_axes(), seed=seed) for seed in range(5000, 5010)
]


def against_narrowband() -> None:
    rows = []
    for rig in sorted(
        {file.stem.rsplit("_", 1)[0] for file in (OUTSIDE_DATA / "sweeps").glob("*.npz")}
    ):
        sweeps = list(map(load_scan, sorted((OUTSIDE_DATA / "sweeps").glob(f"{rig}_*.npz"))))
        works = [partial(synthesize, scan) for scan in (*sweeps, *NARROWBAND)]
        wide_s, narrow_s = np.split(
            np.array(best_times_s(*works, rounds=2, inner=1)), [len(sweeps)]
        )
        ratios = wide_s / narrow_s.mean()
        rows.append([rig, f"{wide_s.mean():.1f}", f"{ratios.mean():.0f}", f"{ratios.max():.0f}"])
    print_table(["Traced rig", "Seconds", "Narrowband fits, mean", "Worst"], rows)


def finer(scan: Scan, times: int) -> Scan:
    """The same channel at so many times the frequencies, interpolated, with noise of its own."""
    count, rng = len(scan.frequencies_hz), np.random.default_rng(0)
    frequencies_hz = np.linspace(*scan.frequencies_hz[[0, -1]], times * (count - 1) + 1)
    places = np.arange(len(frequencies_hz)) / times
    delays = np.fft.ifft(scan.samples)[..., : 3 * count // 4]
    samples = delays @ np.exp(-2j * np.pi * np.outer(np.arange(delays.shape[2]), places) / count)
    samples += rng.normal(size=(*samples.shape, 2)) @ [1, 1j] * np.sqrt(scan.noise_power[0] / 2)
    return replace(scan, samples=samples, frequencies_hz=frequencies_hz)


def growth() -> None:
    scans = {
        name: [(scan := load_scan(OUTSIDE_DATA / "sweeps" / f"{name}.npz")), finer(scan, 10)]
        for name in ("office_5ghz_8_1", "office_28ghz_33_2", "city_2ghz_8_1")
    }
    scene = random_scene(12, 1, max_delay_s=100e-9)
    sweep = partial(measure, scene, standard_axes(), carrier_hz=28e9, bandwidth_hz=1e9)
    scans["12 paths, U = 65"] = [sweep(frequencies=count) for count in (161, 1601)]
    scans["the same, finer"] = [sweep(frequencies=count) for count in (1601, 16001)]
    rows = []
    for name, (coarse, fine) in scans.items():
        works = [partial(synthesize, scan) for scan in (coarse, fine)]
        coarse_s, fine_s = best_times_s(*works, rounds=1, inner=1)
        sizes = f"{len(coarse.frequencies_hz)} to {len(fine.frequencies_hz)}"
        rows.append(
            [
                name,
                sizes,
                f"{fine_s:.1f}",
                f"{fine_s / coarse_s:.1f}",
                peak_bytes(works[1]) // 10**6,
            ]
        )
    print_table(["Sweep", "Frequencies", "Seconds", "Times as long", "MB"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if OUTSIDE_DATA.exists():
        against_narrowband()
        growth()
    else:
        print(NO_DATA)
