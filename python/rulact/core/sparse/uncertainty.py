"""How sure each path is, and its direction and range.

The covariance of the unknowns is the inverse of the Fisher information at the fit, and a figure
f of them has the variance grad(f)' covariance grad(f). That counts noise alone. Model error does
not average out along a line as noise does, so it adds a phase error to each orientation.

`unresolved` is the share of the scan's energy that is neither noise nor paths.
"""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.estimation.solver import Fit
from rulact.core.model.path import LOST_STD_DEG
from rulact.core.sparse import tuning
from rulact.core.sparse.blocks import GainVariation, InverseRange
from rulact.core.sparse.model import Model


def significances(fit: Fit[Model]) -> Array:
    """K: the log likelihood that each path would take with it, by Wald's test of its amplitude."""
    model, indices = fit.model, fit.indices["gains"]
    # The rms amplitude is well determined even where the phase or one of the gains is not.
    by_gain = model.orientation_gains / (len(model.residual) * model.rms_amplitudes[:, None])
    gradients = np.einsum("kcr,kr->kc", model.response.element_gains, by_gain, order="C").view(
        float
    )
    if GainVariation in model.extras:
        indices = np.hstack([indices, *fit.indices[GainVariation].swapaxes(0, 1)])
        gradients = np.hstack([gradients, by_gain.real, by_gain.imag])
    return model.rms_amplitudes**2 / (2 * fit.variances_of(indices, gradients) + 1e-200)


def direction_stds_deg(fit: Fit[Model], unresolved: float) -> Array:
    """K rms angles."""
    model = fit.model
    variances = fit.variances("directions").sum(axis=1) * inflation(model)
    variances += _phase_variances(model, unresolved) * model.geometry.lobe_rad**2
    stds_deg = np.degrees(np.sqrt(variances))
    if unresolved > tuning.NOTED_SHARE:
        # Model error can have made a path up, and then its source may be anywhere.
        ghostliness = tuning.GHOST_SIGNIFICANCE / np.maximum(significances(fit), 1)
        stds_deg += LOST_STD_DEG * ghostliness**4
    return np.minimum(stds_deg, LOST_STD_DEG)


def inverse_range_stds(fit: Fit[Model], unresolved: float) -> Array:
    """K, in 1 / wavelengths."""
    model = fit.model
    if InverseRange not in model.extras:
        return np.full(len(model), np.inf)
    # An inverse range turns the elements' phases by about this many radians per unit.
    bending = np.pi / 2 * model.geometry.radius**2
    variances = fit.variances(InverseRange) * inflation(model)
    return np.sqrt(variances + _phase_variances(model, unresolved) / bending**2)


def inflation(model: Model) -> float:
    """For the noise of magnitudes being greatest on the peaks, and for Student's t."""
    student = 1 + 2 / max(model.effective_dof - 2, 1)
    return student * model.residual_variance / (2 * model.real_variance)


def _phase_variances(model: Model, unresolved: float) -> Array:
    """K: what model error does to each path's phase, in radians^2."""
    return unresolved / model.rms_amplitudes**2 / len(model.residual)
