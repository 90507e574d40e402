import pickle
from dataclasses import replace

import numpy as np
import pytest

from rulact import Scan, random_scene
from rulact.channel.array_model import Impairments
from rulact.channel.measure import complex_noise, measure
from rulact.core.array import codebook
from rulact.core.array.geometry import separation_deg, standard_axes
from rulact.core.pipeline import fuse
from rulact.core.spectrum.grid import Grid
from support import paper
from support.fits import matched

AXES, GRID = standard_axes(), Grid.from_step(1)


@pytest.mark.parametrize(
    "fusion, options, recall, false",
    [
        ("joint", {}, 0.98, 0.5),
        ("min", {}, 0.96, 0.5),
        ("min", {"impairments": Impairments(orientation_phase=True)}, 0.96, 0.5),
        ("min", {"power_only": True}, 0.9, 2.5),
    ],
)
def test_ghosts_of_the_papers_scene_are_not_listed(fusion, options, recall, false):
    matches = []
    for seed in range(8):
        scene = random_scene(12, seed)
        scan = measure(scene, AXES, seed=seed, **options)
        matches.append(matched(fuse(scan, fusion, GRID), scene, scan))
    assert np.mean([match.recall for match in matches]) >= recall
    assert np.mean([match.false for match in matches]) <= false


@pytest.mark.parametrize("elements", [4, 9, 33])
def test_noise_alone_lists_no_paths(elements):
    rng, steps = np.random.default_rng(elements), codebook.even_steps(2 * elements - 1)
    for _ in range(4):
        samples = Scan(AXES, 0.47, complex_noise(rng, (7, elements), 1))
        looks = np.abs(complex_noise(rng, (50, 7, len(steps)), elements)) ** 2
        powers = [
            Scan(AXES, 0.47, None, elements, steps, None, p) for p in (looks[0], looks.mean(0))
        ]
        assert fuse(samples, "joint", GRID).paths == []
        for scan in (samples, *powers, replace(powers[0], noise_power=1)):
            assert fuse(scan, "min", GRID).paths == []


def test_min_lists_paths_whose_level_changes_with_each_orientation():
    scene, rng = random_scene(3, 4), np.random.default_rng(0)
    alone = [replace(scene, directions=[d], gains=[1]) for d in scene.directions]
    levels = rng.uniform(0.6, 1.2, (3, 7, 1)) * np.exp(2j * np.pi * rng.random((3, 7, 1)))
    scan = Scan(AXES, 0.47, np.sum(levels * [paper.samples(s, AXES, 33, 0.47) for s in alone], 0))
    match = matched(fuse(scan, "min", GRID), scene, scan)
    assert (match.recall, match.false) == (1, 0)


@pytest.mark.parametrize("fusion", ["min", "joint"])
def test_axes_in_a_plane_list_a_path_and_its_mirror_image(fusion):
    scene, turns = random_scene(1, 2), np.arange(5) * np.pi / 5
    scan = measure(scene, np.c_[np.cos(turns), np.sin(turns), 0 * turns], 17)
    listed = np.array([path.direction for path in fuse(scan, fusion, GRID).paths])
    assert len(listed) == 2
    for sign in (1, -1):
        assert separation_deg(listed, scene.directions * [1, 1, sign]).min() < 1
    assert fuse(scan.select([0]), fusion, GRID).paths == []


@pytest.mark.parametrize("fusion, power_only", [("joint", False), ("min", False), ("min", True)])
def test_missing_values_are_named_and_cost_no_path(fusion, power_only):
    scene = random_scene(3, 1)
    scan = measure(scene, AXES, 33, power_only=power_only)
    missing = np.random.default_rng(0).random(scan.measured.shape) < 0.04
    name = "beam_powers" if power_only else "samples"
    scan = replace(scan, missing=missing, **{name: scan.measured * ~missing})
    result = fuse(scan, fusion, GRID)
    assert result.warnings[0].startswith(f"{missing.sum()} of the {missing.size} measurements")
    match = matched(result, scene, scan)
    assert match.recall == 1
    assert match.false <= power_only


def test_auto_falls_back_to_joint_only_where_it_gains():
    scan = measure(random_scene(1), AXES[:2], 9)
    apart = replace(scan, centers=[[0, 0, 1], [0, 0, -1]])
    for case, rule in (
        (scan, "min"),
        (apart, "joint"),
        (replace(apart, phase_locked=False), "min"),
    ):
        result = fuse(case, "auto", Grid.from_step(10))
        assert result.fusion == rule
        assert any(text.startswith(f"{rule} fusion is used") for text in result.warnings)


def test_recorded_findings_reach_the_result_and_leave_the_process():
    recorded = [{"code": "drift", "text": "it moved"}, "stray", {"code": "no text"}]
    scan = replace(measure(random_scene(2), AXES, 9), metadata={"findings": recorded})
    result = pickle.loads(pickle.dumps(fuse(scan, "min", GRID)))
    assert [(found.code, found.text) for found in result.findings] == [("drift", "it moved")]
    assert result.warnings == ["it moved"]
    assert len(result.paths) == 2
