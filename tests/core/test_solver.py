"""The solver against SciPy's, the threshold against noise, and a new kind of parameter."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import optimize

from rulact import Scan, random_scene
from rulact.channel.measure import complex_noise
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import fibonacci_sphere, standard_axes
from rulact.core.estimation.detection import detection_threshold
from rulact.core.estimation.solver import Block, levenberg_marquardt
from rulact.core.sparse import evidence
from rulact.core.sparse.estimate import estimate_paths
from rulact.core.sparse.model import ModelBlock, Stage, Traits
from support import paper

TIMES = np.linspace(0, 1, 30)
DATA = (2 - 1j) * np.exp(-3 * TIMES) + complex_noise(np.random.default_rng(0), (30,), 2)


@dataclass
class Decay:
    """gain exp(-rate t), in noise of variance 1 in each real datum."""

    blocks: dict

    def residual(self):
        wave = np.exp(-self.blocks["rate"].values * TIMES)
        return (DATA - self.blocks["gain"].values * wave).view(float)

    @property
    def cost(self):
        return self.residual() @ self.residual() / 2

    def normal_equations(self):
        wave = np.exp(-self.blocks["rate"].values * TIMES)
        rows = np.array([wave, 1j * wave, -TIMES * wave * self.blocks["gain"].values]).view(float)
        return rows @ rows.T, rows @ self.residual()

    def with_blocks(self, blocks):
        return Decay(blocks)


def test_the_minimum_and_its_covariance_are_scipys():
    def residuals(x):
        return np.r_[(DATA - (x[0] + 1j * x[1]) * np.exp(-x[2] * TIMES)).view(float), x[2] / 2]

    wanted = optimize.least_squares(residuals, [1, 0, 1], xtol=1e-12, ftol=1e-12)
    start = Decay({"gain": Block(np.array([0.1j])), "rate": Block(np.array([-4.0]), 4.0)})
    fit = levenberg_marquardt(start, 100, 1e-12)
    got = np.concatenate([block.unknowns for block in fit.model.blocks.values()])
    np.testing.assert_allclose(got, wanted.x, atol=1e-4)
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(wanted.jac.T @ wanted.jac), atol=1e-4)
    assert fit.cost == pytest.approx(wanted.cost)


def test_noise_passes_the_threshold_as_often_as_it_is_asked_to():
    geometry = ArrayGeometry(standard_axes(), 8, 0.47, np.zeros((7, 3)))
    beams = np.exp(-2j * np.pi * geometry.positions.reshape(-1, 3) @ fibonacci_sphere(3000).T)
    noise = complex_noise(np.random.default_rng(0), (1000, 56), 1)
    ratios = np.max(np.abs(noise @ beams) ** 2, axis=1) / 56
    assert 0.06 < np.mean(ratios > detection_threshold(geometry.lobe_rad, 0.1)) < 0.13


class GainSlope(ModelBlock):
    """Nepers per wavelength along the line."""

    traits = Traits(Stage.ELEMENTS, (1,), 0.3)

    def apply(self, model, value):
        return value * np.exp(self.values * model.geometry.offsets)

    def jacobian(self, model):
        return model.observation.mix(model.samples * model.geometry.offsets)[None]


def test_a_new_kind_of_parameter_is_one_block(monkeypatch):
    monkeypatch.setattr(evidence, "KINDS", (*evidence.KINDS, GainSlope))
    samples = paper.samples(random_scene(3, 1), standard_axes(), 16, 0.47)
    samples += complex_noise(np.random.default_rng(0), samples.shape, 1e-3)
    scan = Scan(standard_axes(), samples=samples)
    assert not estimate_paths(scan).fit.model.extras
    model = estimate_paths(replace(scan, samples=samples * np.exp(0.04 * np.arange(16)))).fit.model
    assert (len(model), list(model.extras)) == (3, [GainSlope])
    assert model.extras[GainSlope].values == pytest.approx(0.04 / 0.47, abs=0.004)
