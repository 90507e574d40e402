from dataclasses import replace

import numpy as np
import pytest

from rulact.channel.measure import complex_noise, measure
from rulact.channel.scene import random_scene
from rulact.core.array.geometry import standard_axes
from rulact.core.sparse.array_errors import LARGEST, freed
from rulact.core.sparse.jacobian import jacobian, real_residual
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.refine import _moved


@pytest.mark.parametrize(
    ("pattern", "polarized"),
    [
        ("isotropic", False),
        ("dipole", False),
        ("patch", False),
        ("patch", True),
        ("half-wave", True),
    ],
)
@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("power_only", [False, True])
def test_every_slope_matches_a_finite_difference(power_only, curved, pattern, polarized):
    rng, scene = np.random.default_rng(0), random_scene(3)
    scan = measure(scene, standard_axes(), 6, power_only=power_only)
    centers, boresights, wires = rng.standard_normal((3, 7, 3))
    scan = replace(
        scan,
        centers=centers,
        boresights=boresights,
        polarizations=wires if polarized else None,
        element_pattern=pattern,
        missing=rng.random(scan.measured.shape) < 0.1,
        dead_elements=(2,),
    )
    gains = complex_noise(rng, (3, 1 + polarized), 1)
    model = Model.empty(Observation.of(scan)).adding(scene.directions, gains, np.zeros(3))
    for name in (n for n in LARGEST if curved or n not in ("curvature", "taper")):
        model = freed(model, name, 1)
        rms = 0.2 if name in ("curvature", "taper", "own") else 0.01
        model = model.with_values(name, rng.normal(0, rms, model.nuisances[name].values.shape))
    slopes = jacobian(model)
    for slope, step in zip(slopes, 1e-6 * np.eye(len(slopes)), strict=True):
        change = real_residual(_moved(model, -step)) - real_residual(_moved(model, step))
        assert np.abs(slope - change / 2e-6).max() < 1e-3 * np.abs(slope).max() + 1e-8
