import numpy as np
import pytest

from rulact.channel.scene import Scene, random_scene
from rulact.core.spectrum import cube_response
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid
from support import paper


def literal_cube(scene, elements, spacing, step_deg):
    line = (np.arange(elements) - (elements - 1) / 2) * spacing
    points = np.stack(np.meshgrid(line, line, line), axis=-1).reshape(-1, 3)
    steering = np.exp(-2j * np.pi * (paper.directions(step_deg) @ points.T))
    return np.abs(steering @ paper.field(scene, points)) ** 2 / elements**3


@pytest.mark.parametrize(
    ("elements", "spacing", "step_deg"), [(7, 0.47, 6), (4, 0.5, 12), (6, 1.3, 10), (5, 1.0, 10)]
)
def test_the_closed_form_is_the_sum_over_the_cube(elements, spacing, step_deg):
    drawn = random_scene(5, seed=elements)
    # Paths exactly on pixels and poles are where the kernel is 0 / 0.
    scene = Scene(np.vstack([drawn.directions, np.eye(3)]), np.append(drawn.gains, [1, 1j, -1]))
    power = cube_power(scene.directions, scene.gains, elements, spacing, Grid.from_step(step_deg))
    assert paper.error_of_peak(power, literal_cube(scene, elements, spacing, step_deg)) < 1e-5


@pytest.mark.parametrize("level", [1e-30, 1e30])
def test_any_level_and_any_block_size_give_the_same_picture(level, monkeypatch):
    scene, grid = random_scene(9), Grid.from_step(5)
    expected = cube_power(scene.directions, scene.gains, 65, 0.47, grid) * level**2
    monkeypatch.setattr(cube_response, "BLOCK_ENTRIES", 300)
    power = cube_power(scene.directions, scene.gains * level, 65, 0.47, grid)
    assert paper.error_of_peak(power, expected) < 1e-5


def test_no_paths_give_an_empty_picture():
    power = cube_power(np.empty((0, 3)), np.empty(0), 65, 0.47, Grid.from_step(10))
    assert power.shape == (19, 36) and not power.any()
