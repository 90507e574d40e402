from dataclasses import replace

import numpy as np
import pytest

from rulact.channel.measure import measure
from rulact.channel.scene import random_scene
from rulact.core.geometry import standard_axes
from rulact.core.sparse.jacobian import jacobian, real_residual
from rulact.core.sparse.model import Model, Nuisance
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.refine import _moved


@pytest.mark.parametrize("pattern", ["isotropic", "dipole", "patch"])
@pytest.mark.parametrize("power_only", [False, True])
def test_every_slope_matches_a_finite_difference(power_only, pattern):
    rng, scene = np.random.default_rng(0), random_scene(3)
    scan = measure(scene, standard_axes(), 6, power_only=power_only, element_pattern=pattern)
    empty = Model.empty(Observation.of(replace(scan, centers=rng.standard_normal((7, 3)))))
    sizes = {"tilt": 14, "element": 12, "phase": 7, "level": 7}
    errors = {name: Nuisance(rng.normal(0, 0.01, size), 1, 0) for name, size in sizes.items()}
    model = Model(empty.seen, scene.directions, scene.gains, empty.nuisances | errors)
    slopes = jacobian(model)
    for slope, step in zip(slopes, 1e-6 * np.eye(len(slopes)), strict=True):
        change = real_residual(_moved(model, -step)) - real_residual(_moved(model, step))
        assert slope == pytest.approx(change / 2e-6, abs=1e-3 * np.abs(slope).max() + 1e-8)
