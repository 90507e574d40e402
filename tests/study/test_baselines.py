import itertools

import numpy as np
import pytest

from rulact import InputError, Scene, random_scene
from rulact.channel.baselines import cube_spectrum, sampled_spectrum, upa_spectrum
from rulact.core.array.geometry import unit_vector
from support import paper


def lattice(elements, spacing, flat=False):
    line = (np.arange(elements) - (elements - 1) / 2) * spacing
    return np.array(list(itertools.product(line, line, [0] if flat else line)))


def beamformed(scene, points, step_deg=6):
    sums = np.exp(-2j * np.pi * paper.directions(step_deg) @ points.T) @ paper.field(scene, points)
    return np.abs(sums) ** 2 / len(points)


@pytest.mark.parametrize(("elements", "spacing"), [(7, 0.47), (6, 0.47), (2, 0.3), (4, 2.6)])
def test_cube_and_upa_are_the_papers_sums(elements, spacing):
    scene = random_scene(6, elements)
    cube = cube_spectrum(scene, elements, spacing, 6).power
    assert paper.error_of_peak(cube, beamformed(scene, lattice(elements, spacing))) < 1e-4
    above = scene.directions[:, 2] > 0
    visible = Scene(scene.directions[above], scene.gains[above])
    expected = beamformed(visible, lattice(elements, spacing, flat=True))
    expected[:15] = 0
    assert paper.error_of_peak(upa_spectrum(scene, elements, spacing, 6).power, expected) < 1e-4


@pytest.mark.parametrize("extent", [(3, 3, 3), (4, 4, 0), (0, 0, 0), (900, 900, 900)])
def test_samples_at_any_positions(extent):
    scene = random_scene(4, 1)
    points = 50 + np.random.default_rng(0).random((200, 3)) * extent
    power = sampled_spectrum(points, paper.field(scene, points), 6).power
    assert paper.error_of_peak(power, beamformed(scene, points)) < 2e-4


@pytest.mark.parametrize("spectrum", [cube_spectrum, upa_spectrum])
def test_noise_has_the_stated_power_and_follows_the_seed(spectrum):
    scene = random_scene(3, 0)
    first, again, other = (spectrum(scene, 25, 0.47, 3, -70, seed).power for seed in (1, 1, 2))
    assert first[31:].mean() == pytest.approx(scene.power * 1e7, rel=0.15)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_paths_come_back_in_their_own_power():
    scene = Scene(unit_vector([40, -100], [30, -20]), [1, 0.5])
    found = [(p.azimuth_deg, p.elevation_deg, p.power_db) for p in cube_spectrum(scene, 17).paths]
    assert np.array(found[:2]) == pytest.approx(np.array([(40, 30, 0), (-100, -20, -6)]), abs=0.1)
    assert all(path.elevation_deg >= 0 for path in upa_spectrum(scene, 17).paths)


def test_sizes_and_bad_samples():
    scene = Scene([0, 0, 1], [1])
    assert cube_spectrum(scene, 300, step_deg=10).power.max() == pytest.approx(300**3, rel=1e-4)
    with pytest.raises(InputError, match="at most 256"):
        cube_spectrum(scene, 300, snr_db=10)
    for positions, samples in ((np.eye(3), [1, 2]), (np.eye(3), [1, 2, np.nan]), ([], [])):
        with pytest.raises(InputError):
            sampled_spectrum(positions, samples)
