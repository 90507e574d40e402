"""The array's response at a few frequencies stands for it at all of them.

Over a band, a path's delay turns its phase many times, but the array adds little to that. So the
array's part is computed at Q Chebyshev nodes, and interpolated. A sum over frequencies of two
paths' product then needs that product at the nodes only, as in Filon's quadrature.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.cached import cached_property
from rulact.core.delay.band import Band
from rulact.core.estimation.linear import adjoint

RESPONSE_ERROR = 2e-5  # the most, as a share of a path's amplitude
PRODUCT_ERROR = 1e-2  # it only slows the solver, and does not move its minimum


class Nodes(NamedTuple):
    """Q `frequencies_hz`, and the Q x F `basis` that interpolates from them to the band."""

    frequencies_hz: Array
    basis: Array

    @classmethod
    def of(cls, band: Band, geometry: ArrayGeometry) -> "Nodes":
        half_hz = band.offsets_hz[-1]
        reach = np.linalg.norm(geometry.positions - geometry.centroid, axis=-1).max()
        swing_rad = 2 * np.pi * reach * half_hz / band.center_hz
        count = max(_terms(swing_rad, RESPONSE_ERROR), _terms(2 * swing_rad, PRODUCT_ERROR), 3)
        if count >= len(band):
            return cls(band.frequencies_hz, np.eye(len(band)))
        places = chebyshev.chebpts1(count)
        at_nodes = chebyshev.chebvander(places, count - 1)
        at_band = chebyshev.chebvander(band.offsets_hz / half_hz, count - 1)
        return cls(band.center_hz + half_hz * places, np.linalg.solve(at_nodes.T, at_band.T))


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Sums over the band, for K paths whose delays give the K x F `waves`.

    A path's `fields` at the N elements, and its `columns` of the Jacobian, are given at the nodes.
    """

    nodes: Nodes
    waves: Array

    @cached_property
    def _to_band(self) -> Array:
        """QK x F."""
        return (self.nodes.basis[:, None] * self.waves).reshape(-1, self.waves.shape[1])

    def total(self, fields: Array) -> Array:
        """N x F: the sum of the paths of Q x K x N fields."""
        return fields.reshape(-1, fields.shape[-1]).T @ self._to_band

    def correlations(self, columns: Array, values: Array) -> Array:
        """K x [...] x N: of N x F values with Q x K x [...] x N columns, element by element."""
        at_nodes = (self._to_band @ adjoint(values)).reshape(*columns.shape[:2], len(values))
        return np.einsum("qk...n,qkn->k...n", columns, at_nodes).conj()

    def beams(self, fields: Array, values: Array) -> Array:
        """K x F: the same for Q x K x N fields, frequency by frequency."""
        at_nodes = fields.reshape(-1, len(values)).conj() @ values * self._to_band.conj()
        return at_nodes.reshape(len(fields), *self.waves.shape).sum(axis=0)

    def gram(self, columns: Array, weights: Array) -> Array:
        """K x A x K x A: the products of Q x K x A x N columns, summed with N x F weights.

        Gaps in the weights are taken as spread evenly over their element and their frequency.
        That, and single precision, are enough for the solver and for error bars.
        """
        by_element, by_frequency = weights.sum(axis=1), weights.sum(axis=0)
        count, each, elements = columns.shape[1:]
        rows = columns.astype(np.complex64).reshape(len(columns), -1, elements)
        rows *= np.sqrt(by_element / by_element.sum()).astype(np.float32)
        kernels = (self._to_band.conj() * by_frequency) @ self.waves.T
        kernels = kernels.astype(np.complex64).reshape(len(rows), count, 1, count).repeat(each, -1)
        gram = np.zeros((count, each, count * each), np.complex64)
        for at_node, kernel in zip(rows, kernels, strict=True):
            products = (at_node.conj() @ at_node.T).reshape(gram.shape)
            gram += np.multiply(products, kernel, out=products)
        return gram.astype(complex).reshape(count, each, count, each)


def _terms(swing_rad: float, error: float) -> int:
    """How many Chebyshev terms give exp(j swing x) on [-1, 1]. Bessel functions are their sizes."""
    count = int(swing_rad) + 1
    while abs(special.jv(count, swing_rad)) > error:
        count += 1
    return count
