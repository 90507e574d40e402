"""Calibration by turning and the emitters' fit, on random rigs and scenes."""

import numpy as np
from common import print_table

import rulact
from rulact.acquire.calibrate import calibrate_scan
from rulact.channel.array_model import ArrayModel, Impairments
from rulact.channel.measure import measure
from rulact.core.array.geometry import normalized, separation_deg

SEEDS = 20
SOURCE_DEG = 25.0, 10.0


def turning_row(orientations: int, range_wavelengths: float | None) -> list[object]:
    """Eight elements at 30 dB, coupled at -12 dB, with random phases and an unstated offset."""
    scene = rulact.Scene.from_paths(
        [rulact.Path(*SOURCE_DEG, 0, range_wavelengths=range_wavelengths)]
    )
    axes, matrices_db, offsets = rulact.design_orientations(orientations), [], []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        offset = rng.uniform(1, 6) * normalized(rng.normal(size=3))
        errors = Impairments(
            gain_error_db=1,
            phase_error_deg=180,
            coupling_db=-12,
            offset_error_wavelengths=tuple(offset),
        )
        scan = measure(scene, axes, 8, snr_db=30, seed=seed, impairments=errors)
        found, model = (
            calibrate_scan(scan, *SOURCE_DEG),
            ArrayModel(scene, 8, 0.47, errors, seed=seed),
        )
        true = (model.element_gains[:, None] * model.coupling).ravel()
        matrix = (found.gains[:, None] * found.live_coupling).ravel()
        matrices_db.append(
            10 * np.log10(1 - abs(np.vdot(normalized(matrix), normalized(true))) ** 2)
        )
        if found.offset is not None:
            offsets.append(np.linalg.norm(found.offset.wavelengths - offset))
    source = f"{range_wavelengths:g} λ" if range_wavelengths else "far"
    worst = f"{max(offsets):.2f} λ" if offsets else "-"
    return [
        orientations,
        source,
        f"{np.median(matrices_db):.0f} dB",
        f"{len(offsets)} of {SEEDS}",
        worst,
    ]


def emitters_row(sample_snr_db: float) -> list[object]:
    """Three emitters on five elements, through the flowgraph with 1,024 samples a dwell."""
    errors_deg, false = [], 0
    for seed in range(SEEDS):
        scene = rulact.random_scene(3, seed)
        snr_db = sample_snr_db + 10 * np.log10(1024)
        scan = rulact.simulate(
            scene, receiver="digital", elements=5, signal="emitters", snr_db=snr_db, seed=seed
        )
        paths = rulact.synthesize(scan, step_deg=30).paths
        apart = separation_deg(
            np.array([path.direction for path in paths])[:, None], scene.directions
        )
        errors_deg += apart.min(axis=0).tolist()
        false += len(paths) - int(np.sum(apart.min(axis=0) < 10))
    within = f"{np.mean(np.array(errors_deg) < 2):.0%}"
    return [f"{sample_snr_db:g} dB", within, f"{np.median(errors_deg):.2f}°", false]


def main() -> None:
    print_table(
        ["Orientations", "Source", "Matrix error, median", "Offset found", "Its worst error"],
        (turning_row(*case) for case in ((7, None), (24, None), (24, 20))),
    )
    print_table(
        ["SNR per sample", "Within 2°", "Median error", "False"], map(emitters_row, (20, 0))
    )


if __name__ == "__main__":
    main()
