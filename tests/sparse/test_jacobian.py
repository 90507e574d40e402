from dataclasses import replace

import numpy as np
import pytest

from rulact.channel.measure import complex_noise, measure
from rulact.channel.scene import random_scene
from rulact.core.array.geometry import standard_axes
from rulact.core.estimation.solver import Fit
from rulact.core.sparse import blocks
from rulact.core.sparse.observation import Observation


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
def test_the_normal_equations_match_finite_differences(power_only, curved, pattern, polarized):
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
    model = blocks.empty_model(Observation.of(scan)).with_paths(scene.directions, gains)
    near = blocks.InverseRange, blocks.BeamTaper
    for kind in (kind for kind in blocks.KINDS if curved or kind not in near):
        block = kind.of(model, 1)
        rms = 0.2 if kind.traits.per_path else 0.01
        step = rng.normal(0, rms * np.sqrt(block.prior_variance))
        model = model.with_extra(block.stepped(step))
    hessian, gradient = model.normal_equations()

    def residual(step):
        return Fit(model).stepped(step).model.residual.view(float).ravel()

    steps = 1e-6 * np.eye(len(gradient))
    jacobian = np.array([residual(-step) - residual(step) for step in steps]) / 2e-6
    sizes = np.linalg.norm(jacobian, axis=1) + 0.1  # powers do not depend on every unknown
    error = hessian * model.real_variance - jacobian @ jacobian.T
    assert np.abs(error / np.outer(sizes, sizes)).max() < 1e-3
    error = gradient * model.real_variance - jacobian @ residual(0 * gradient)
    assert np.abs(error / sizes).max() < 1e-3 * np.linalg.norm(model.residual)
