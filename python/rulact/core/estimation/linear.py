"""Linear algebra that stays finite when a matrix has lost rank.

Scans often determine less than a model asks: two paths coincide, or no element receives one. So
every Gram or information matrix in `core` has its diagonal loaded before it is inverted.
"""

import numpy as np

from rulact.core.array.geometry import Array


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of [..., M, N]."""
    return matrices.conj().swapaxes(-1, -2)


def loaded(gram: Array, loading: float = 1e-11) -> Array:
    """Diagonal loading: [..., N, N] with each diagonal entry raised by that share of itself.

    A positive semi-definite matrix comes out positive definite, even if it is all zeros.
    """
    return gram + np.eye(gram.shape[-1]) * (loading * np.abs(gram) + 1e-30)


def inverse(gram: Array, loading: float = 1e-11) -> Array:
    """The inverse of `loaded(gram)`. What the data leave open gets a huge variance."""
    # Unknowns differ widely in scale, and pivoting is sound only once that is taken out.
    scale = 1 / np.sqrt(np.abs(np.diagonal(gram, 0, -2, -1)).astype(float) + 1e-30)
    scales = scale[..., None] * scale[..., None, :]
    return np.linalg.inv(gram * scales + loading * np.eye(gram.shape[-1])) * scales
