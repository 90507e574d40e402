"""The deterministic Cramer-Rao bound on the paths' directions.

For R x U samples in white noise of variance s, the Fisher information is (2 / s) Re(J J^H), where
J holds the derivatives of the samples by each path's two angles and its complex gain. See Stoica
and Nehorai, "MUSIC, maximum likelihood, and Cramer-Rao bound", 1989.
"""

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.array.response import ArrayResponse
from rulact.core.estimation.linear import inverse


def cramer_rao_deg(
    directions: Array, gains: Array, axes: Array, elements: int, spacing: float, noise_power: float
) -> Array:
    """The least rms angular error of each of K paths, for any unbiased estimator.

    It holds for phase-locked samples of isotropic elements, with all directions and complex gains
    unknown and `noise_power` per element. A path that the axes cannot locate gets a huge bound.
    """
    response = ArrayResponse(ArrayGeometry(axes, elements, spacing, 0 * axes), directions)
    waves = response.steering[:, None] * np.exp(1j * np.angle(gains))[:, None, None, None]
    jacobian = np.hstack([waves * response.by_direction(), waves, 1j * waves])
    jacobian = jacobian.reshape(4 * len(gains), -1).view(float)
    variances = np.diag(inverse(jacobian @ jacobian.T)).reshape(-1, 4)[:, :2].sum(axis=1)
    with np.errstate(divide="ignore"):
        return np.degrees(np.sqrt(variances * noise_power / 2) / np.abs(gains))
