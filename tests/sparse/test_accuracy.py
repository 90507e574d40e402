"""A few seeds of each case; benchmarks/sparse_accuracy.py has the full figures."""

import csv

import numpy as np
import pytest

from rulact import load_scan, synthesize
from rulact.channel.array_model import Impairments
from rulact.channel.measure import measure
from rulact.channel.scene import Scene, random_scene
from rulact.core.array.geometry import separation_deg, standard_axes, unit_vector
from rulact.core.estimation.cramer_rao import cramer_rao_deg
from rulact.files.scene.file import load_scene
from rulact.study.metrics import match_paths
from support.fits import fitted, matched, ssim_to_cube

AXES = standard_axes()
UNLOCKED = Impairments(orientation_phase=True)


@pytest.mark.parametrize(
    ("paths", "options", "least_ssim"),
    [
        (12, {}, 0.995),
        (12, {"snr_db": 0}, 0.87),
        (12, {"impairments": UNLOCKED}, 0.99),
        (12, {"power_only": True}, 0.98),
        (12, {"elements": 17}, 0.97),
        (4, {"elements": 8}, 0.97),
        (40, {}, 0.98),
        (12, {"impairments": Impairments(gain_error_db=1, phase_error_deg=10)}, 0.99),
        (12, {"impairments": Impairments(pointing_error_deg=0.5)}, 0.93),
        (12, {"element_pattern": "dipole"}, 0.99),
    ],
)
def test_the_picture_is_the_cubes(paths, options, least_ssim):
    scores = []
    for seed in range(4):
        scene = random_scene(paths, seed)
        scan = measure(scene, AXES, seed=seed, dwell_samples=64 * (seed % 2), **options)
        result = fitted(scan, 1)
        match = matched(result, scene, scan)
        scores.append([ssim_to_cube(result, scene, scan), match.recall, match.false])
        assert not result.too_rich
    ssim, found, false = np.mean(scores, axis=0)
    assert ssim >= least_ssim and found >= 0.97 and false <= 0.5


@pytest.mark.parametrize(
    "rig",
    [
        {"elements": 8, "power_only": True, "impairments": Impairments(phase_bits=7)},
        {"elements": 5, "impairments": UNLOCKED},
        {"elements": 4, "snr_db": 40},
    ],
)
def test_small_rigs_find_three_paths_within_two_degrees(rig):
    for seed in range(6):
        scene = random_scene(3, seed)
        options = {"snr_db": 25, "dwell_samples": 64 * (seed % 2)} | rig
        scan = measure(scene, AXES, seed=seed, **options)
        assert match_paths(fitted(scan).paths[:3], scene.paths, 2).recall == 1


def test_errors_reach_the_bound_and_their_stated_size():
    errors, bounds, stds = [], [], []
    for seed in range(25):
        scene = random_scene(12, seed)
        scan = measure(scene, AXES, 33, snr_db=10, seed=seed, dwell_samples=64)
        result = fitted(scan)
        match = matched(result, scene, scan)
        errors += list(match.errors_deg)
        stds += [result.paths[index].std_deg for index in match.nearest]
        noise = scene.noise_power(10)
        bounds += list(cramer_rao_deg(scene.directions, scene.gains, AXES, 33, 0.47, noise))
    assert 0.9 < np.linalg.norm(errors) / np.linalg.norm(bounds) < 1.2
    assert 0.91 < np.mean(np.array(errors) < np.sqrt(3) * np.array(stds)) < 0.985


def test_the_bound_for_one_path_is_the_textbook_one():
    # Isotropic axes give each of the two angles a third of the lines' summed squared phase slope.
    slope = (2 * np.pi * 0.47) ** 2 * 65 * (65**2 - 1) / 12 * 7 / 3
    expected = np.degrees(np.sqrt(2 * 0.1 / (2 * 3**2 * slope)))
    for direction in (unit_vector(20, 35), unit_vector(0, 90)):
        bound = cramer_rao_deg(direction[None], np.array([3j]), AXES, 65, 0.47, 0.1)
        assert bound == pytest.approx([expected])


def test_the_bound_is_huge_where_the_axes_cannot_locate_a_path():
    bound = cramer_rao_deg(unit_vector([20], [35]), np.ones(1), AXES[:1], 65, 0.47, 0.1)
    assert bound[0] > 90


def test_two_paths_within_one_beam_are_told_apart():
    scene = Scene(unit_vector([40, 41], 10), [1, 1j])
    result = fitted(measure(scene, AXES, snr_db=30))
    assert len(result.paths) == 2 and match_paths(result.paths, scene.paths, 0.1).recall == 1


def test_patches_blank_min_fusion_and_not_sparse():
    # Each of these is behind some orientation's patches, and in front of three or more.
    scene = Scene(unit_vector([30, 110, 160], [10, -25, 30]), [1, 1j, -1])
    scan = measure(scene, AXES, snr_db=30, element_pattern="patch")
    assert ((scan.boresights @ scene.directions.T).min(axis=0) < 0).all()
    sparse, lowest = synthesize(scan, "sparse"), synthesize(scan, "min")
    assert ssim_to_cube(sparse, scene, scan) > 0.99
    assert [path.power_db for path in sparse.paths] == pytest.approx([0] * 3, abs=0.2)
    assert lowest.power[[100, 65, 120], [210, 290, 340]].max() < 0.01 * scan.elements
    assert any("fewer than 3 orientations hear" in warning for warning in sparse.warnings)


def test_ray_traced_links(outside_data):
    scores = []
    for file in sorted((outside_data / "raytraced").glob("*.csv")):
        scene = load_scene(file)
        scan = measure(scene, AXES)
        scores.append(ssim_to_cube(fitted(scan, 1), scene, scan))
    assert len(scores) == 7 and np.mean(scores) >= 0.97


def test_measured_scans_of_lines_with_their_own_centres(outside_data):
    errors = []
    with open(outside_data / "measured" / "truth.csv", newline="") as file:
        for row in csv.DictReader(file):
            strongest = synthesize(load_scan(outside_data / "measured" / row["file"])).paths[0]
            source = unit_vector(float(row["azimuth_deg"]), float(row["elevation_deg"]))
            errors.append(separation_deg(strongest.direction, source))
    assert len(errors) == 12 and np.median(errors) <= 2.5
