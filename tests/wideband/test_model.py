"""The model's sums by quadrature, and its derivatives, against plain ones."""

from dataclasses import replace

import numpy as np
import pytest

from rulact.core.delay.sweep import FrequencySweep
from rulact.core.estimation.solver import Fit
from rulact.core.wideband import rig
from rulact.core.wideband.model import Model
from support.sweeps import AXES, ROOM, plain_sweep


@pytest.mark.parametrize("reference", ["absolute", "common"])
def test_the_normal_equations_match_finite_differences(reference, monkeypatch):
    monkeypatch.setattr(Model, "with_best_gains", lambda model: model)
    fields = {
        "centers": np.roll(AXES, 2, axis=0)[:4],
        "polarizations": np.roll(AXES, 1, axis=0)[:4],
    }
    scan = plain_sweep(
        ROOM, np.linspace(4e9, 6e9, 90), AXES[:4], 4, delay_reference=reference, **fields
    )
    empty = Model.empty(FrequencySweep.of(scan))
    errors = empty.rig.with_free(*rig.OPTIONAL, rig.CLOCK_DELAYS)
    errors = replace(errors, band_response=np.exp(np.linspace(0, 0.3 + 1j, 90)))
    empty = replace(empty, rig=errors, curvature=0.02, reference_delay_s=12e-9)
    directions = np.array([ray.direction for ray in ROOM[:3]])
    model = empty.probes(directions, np.array([12.3e-9, 17e-9, 17.2e-9]), np.ones(3))
    assert len(model.nodes.basis) < 20

    fit, (hessian, gradient) = Fit(model), model.normal_equations()
    scales = 1 / np.sqrt(np.diag(hessian) + 1e-9)
    steps = np.diag(1e-5 * np.minimum(scales, 1))
    jacobian = (
        np.array(
            [
                (fit.stepped(-s).model.residual - fit.stepped(s).model.residual).ravel()
                / (2 * s.sum())
                for s in steps
            ]
        )
        * scales[:, None]
    )
    assert hessian * np.outer(scales, scales) == pytest.approx(
        2 * (jacobian.conj() @ jacobian.T).real, abs=5e-3
    )
    assert gradient * scales == pytest.approx(
        2 * (jacobian.conj() @ model.residual.ravel()).real, abs=0.05
    )
