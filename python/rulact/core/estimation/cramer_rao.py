"""The Cramer-Rao bound on the paths' directions."""

import numpy as np

from rulact.core.array.geometry import Array, element_positions, tangent_basis


def cramer_rao_deg(
    directions: Array, gains: Array, axes: Array, elements: int, spacing: float, noise_power: float
) -> Array:
    """The least rms angular error of each of K paths, for any unbiased estimator.

    It holds for phase-locked samples of isotropic elements, with all directions and complex gains
    unknown and `noise_power` per element. A path that the axes cannot locate gets a huge bound.
    """
    positions = 2 * np.pi * element_positions(axes, elements, spacing).reshape(-1, 3).T
    atoms = np.exp(1j * (directions @ positions))
    phased = 1j * np.exp(1j * np.angle(gains))[:, None] * atoms
    slopes = [phased * (tangent @ positions) for tangent in tangent_basis(directions)]
    jacobian = np.concatenate([*slopes, atoms, 1j * atoms]).view(float)
    variances = np.diag(inverse(jacobian @ jacobian.T)).reshape(4, -1)[:2].sum(axis=0)
    with np.errstate(divide="ignore"):
        return np.degrees(np.sqrt(variances * noise_power / 2) / np.abs(gains))


def inverse(information: Array) -> Array:
    """The inverse of an information matrix; what it does not determine gets a huge variance."""
    scale = 1 / np.sqrt(np.maximum(np.diag(information), 1e-30))
    scales = np.outer(scale, scale)
    return np.linalg.inv(information * scales + 1e-11 * np.eye(len(scale))) * scales
