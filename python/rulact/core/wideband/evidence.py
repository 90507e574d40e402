"""Which errors of the rig the data have evidence for, by Laplace's approximation."""

from dataclasses import replace

import numpy as np

from rulact.core.estimation.linear import inverse
from rulact.core.estimation.solver import Fit
from rulact.core.wideband.model import Model
from rulact.core.wideband.rig import CLOCK_PHASES, OPTIONAL, PHASE_DRIFT, RigError


def log_evidences(model: Model) -> dict[RigError, float]:
    """For each optional kind: the log odds of the model with it, to the model without it."""
    present = model.rig.errors
    kinds = [kind for kind in OPTIONAL if kind is not PHASE_DRIFT or CLOCK_PHASES not in present]
    absent = [kind for kind in kinds if kind not in present]
    wide = Fit(replace(model, rig=model.rig.with_free(*absent)))
    hessian, gradient = wide.normal_equations
    fitted = np.concatenate([np.ravel(v) for key, v in wide.indices.items() if key not in absent])
    covariance = inverse(hessian[np.ix_(fitted, fitted)])
    evidences = {}
    for kind in kinds:
        own = wide.indices[kind]
        if kind in present:
            places = np.searchsorted(fitted, own)
            information, values = inverse(covariance[np.ix_(places, places)]), present[kind]
        else:  # only what the fitted unknowns cannot imitate counts
            imitations = hessian[np.ix_(own, fitted)] @ covariance
            information = hessian[np.ix_(own, own)] - imitations @ hessian[np.ix_(fitted, own)]
            values = inverse(information) @ (gradient[own] - imitations @ gradient[fitted])
        occam = np.linalg.slogdet(information * kind.rms**2)[1]
        evidences[kind] = float(values @ information @ values - occam) / 2
    return evidences
