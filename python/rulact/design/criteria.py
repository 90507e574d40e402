"""The paper's measures of a set of R unit axes q (R x 3), and its closed forms.

G           = sum over r of q[r] q[r]^T, 3 x 3; the set is isotropic if G = (R/3) I
correlation = the largest (q[i] . q[j])^2 over i != j: the squared mutual coherence
d^2(u, v)   = (u - v)^T G (u - v): how far apart the axes' projections put two directions
F(G)        = the mean, over K uniform directions, of the least d^2 of any pair
"""

import numpy as np

from rulact.core.array.geometry import Array, normalized

_BATCH_ENTRIES = 2**18


def gram_matrix(axes: Array) -> Array:
    """[..., 3, 3]: G, of sets [..., R, 3]."""
    return np.swapaxes(axes, -1, -2) @ axes


def anisotropy(axes: Array) -> Array:
    """G - (R/3) I."""
    return gram_matrix(axes) - axes.shape[-2] / 3 * np.eye(3)


def isotropy_error(axes: Array) -> float:
    """The Frobenius norm of G - (R/3) I."""
    return float(np.linalg.norm(anisotropy(axes)))


def correlation(axes: Array) -> float:
    """The worst projective correlation: the largest (q_i . q_j)^2 of two different axes."""
    return float(np.max(np.triu(axes @ axes.T, 1) ** 2))


def least_angle_deg(axes: Array) -> float:
    """The angle between the two closest lines."""
    return float(np.degrees(np.arccos(min(np.sqrt(correlation(axes)), 1.0))))


def tight_frame(orientations: int) -> Array:
    """Proposition 2's isotropic set: evenly round a cone 35.26 degrees above the horizon."""
    turn = 2 * np.pi * np.arange(orientations) / orientations
    return normalized(np.stack([np.cos(turn), np.sin(turn), np.full_like(turn, 0.5**0.5)], axis=1))


def worst_separations(gram: Array, paths: int, trials: int, seed: int = 0) -> Array:
    """The least d^2 among `paths` uniform directions, in each trial. Their mean is F(G)."""
    rng = np.random.default_rng([seed, paths])
    strengths, frame = np.linalg.eigh(gram)
    root = frame * np.sqrt(np.maximum(strengths, 0))
    batch = max(1, _BATCH_ENTRIES // paths**2)
    least = []
    for done in range(0, trials, batch):
        points = normalized(rng.standard_normal((min(batch, trials - done), paths, 3))) @ root
        squares, ones = np.sum(points**2, axis=-1, keepdims=True), np.ones_like(points[..., :1])
        # |a - b|^2 for every pair, as one matrix product.
        left, right = np.dstack([squares, ones, -2 * points]), np.dstack([ones, squares, points])
        distances = (left @ right.transpose(0, 2, 1)).reshape(len(points), -1)
        distances[:, :: paths + 1] = np.inf
        least.append(distances.min(axis=1))
    return np.maximum(np.concatenate(least), 0)


def separation_law(orientations: int, paths: int) -> float:
    """Proposition 3's F(G*) for many paths: 8R / (3K(K-1))."""
    return 8 * orientations / (3 * paths * (paths - 1))


def two_path_separation(orientations: int) -> float:
    """Proposition 3's F(G*) for K = 2, which is exact: 2R/3."""
    return 2 * orientations / 3


def widening(axes: Array) -> float:
    """How much wider an error bar is, at worst, than with an isotropic set of as many axes.

    It is sqrt((R/3) / the least eigenvalue of G): 1 at best, and huge for axes in one plane.
    """
    weakest = np.linalg.eigvalsh(gram_matrix(axes))[0]
    return float(np.sqrt(len(axes) / 3 / max(weakest, 1e-12)))
