from dataclasses import replace

import numpy as np
import pytest

from rulact import Calibration, Scan, random_scene, synthesize
from rulact.channel.measure import complex_noise
from rulact.core.array.geometry import standard_axes
from rulact.study.metrics import match_paths
from support import paper


@pytest.mark.parametrize("power_only", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_an_element_that_calibration_found_dead_is_left_out_of_the_fit(seed, power_only):
    scene, axes, gains = random_scene(3, seed), standard_axes(), np.arange(8) != 2
    samples = gains * paper.samples(scene, axes, 8, 0.47)
    rng = np.random.default_rng(seed)
    scan = Scan(axes, 0.47, samples + complex_noise(rng, samples.shape, 0.003), noise_power=0.003)
    if power_only:
        steps = np.linspace(-np.pi, np.pi, 15, endpoint=False)
        powers = np.abs(paper.sweep(samples, steps) + complex_noise(rng, (7, 15), 0.024)) ** 2
        scan = replace(scan, samples=None, beam_steps=steps, beam_powers=powers)
    result = synthesize(replace(scan, metadata={"calibration": Calibration(gains).to_fields()}))
    match = match_paths(result.paths, scene.paths, 1.0)
    assert match.found.all()
    assert not match.false
    assert result.warnings == []
