"""The covariance model of independent emitters, and its fit by weighted covariance matching.

    R[r] = sum over emitters of power[r] v[r] v[r]^H + diag(noise[r])                   (U x U)

An emitter's v is the steering vector of its first path, plus those of any echoes times their
complex factors. The criterion is N |W (measured - R) W|^2 for N snapshots, with
W = (measured + loading I)^(-1/2). With no loading that is chi-squared, and as good as the
likelihood: COMET (Ottersten, Stoica and Roy, 1998). A loading allows for what the model lacks.

The powers are linear and not negative, so they are solved for at each step (variable projection).
They and the echoes' factors are free in each orientation, which covers any pattern, polarisation or
fading. Every term is (x y^H + y x^H) / 2 for whitened vectors x and y, so all sums are inner
products.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from rulact.core.array.geometry import Array
from rulact.core.array.response import ArrayResponse
from rulact.core.cached import cached_property
from rulact.core.emitters import tuning
from rulact.core.estimation.linear import adjoint, inverse, loaded
from rulact.core.estimation.solver import Block, Directions, Fit
from rulact.core.model.scan import Scan


@dataclass(frozen=True, eq=False)
class Covariances:
    """A scan's R x U x U `covariances` over its mean power, `scale`, for the U `live` elements.

    `loading` is a share of each orientation's largest eigenvalue.
    """

    scan: Scan
    covariances: Array
    scale: float
    live: Array
    loading: float = 1.0

    @classmethod
    def of(cls, scan: Scan) -> "Covariances":
        """Elements that have nothing in common with the others are left out."""
        stored = np.asarray(scan.covariances)
        scale = abs(float(np.einsum("rii->ri", stored).real.mean()))
        covariances = (stored + adjoint(stored)) / (2 * scale or 1)
        others = 1 - np.eye(scan.elements)
        powers = np.einsum("rii->ri", covariances).real
        shared = np.sum(np.abs(covariances) ** 2 * others, axis=(0, 1))
        chance = np.median(np.sum(powers * (powers @ others), axis=0)) / scan.snapshots
        least = 0.02 * np.median(shared) if np.median(shared) > 10 * chance else 0.0
        live = scan.live & (shared > least)
        return cls(scan, covariances[:, live][:, :, live], scale, live)

    @cached_property
    def offsets(self) -> Array:
        """U: the live elements' places along the line, in wavelengths."""
        return self.scan.geometry.offsets[self.live]

    @cached_property
    def whitening(self) -> Array:
        levels, vectors = np.linalg.eigh(self.covariances)
        levels = np.maximum(levels, 0) + self.loading * np.abs(levels[:, -1:]) + 1e-9
        return (vectors / np.sqrt(levels)[:, None]) @ adjoint(vectors)

    @cached_property
    def whitened(self) -> Array:
        return self.whitening @ self.covariances @ self.whitening

    @cached_property
    def expected_chi_squared(self) -> float:
        """That of the true model, from having only so many snapshots."""
        return float(np.sum(np.einsum("rii->r", self.whitened).real ** 2))

    def visible(self, directions: Array) -> Array:
        """R x K: false for what is well behind a patch."""
        if self.scan.element_pattern != "patch":
            return np.ones((self.scan.orientations, len(directions)), bool)
        return np.asarray(self.scan.boresights) @ directions.T > -0.1


@dataclass(frozen=True, eq=False)
class EmitterModel:
    """K paths. `firsts[k]` is the first path of the same emitter.

    `echoes` (K x R) are the paths' factors, and 0 for a first path. A line shows only a wave's
    cosine to its axis, and `pointing` (K x R, of rms `pointing_rms`) is the error in each of those.
    """

    observation: Covariances
    pointing_rms: float
    firsts: Array
    directions: Array
    inverse_ranges: Array
    pointing: Array
    echoes: Array

    @classmethod
    def empty(cls, observation: Covariances) -> "EmitterModel":
        rows = np.zeros((0, observation.scan.orientations))
        paths = np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), rows, rows + 0j
        return cls(observation, tuning.POINTING_RMS, *paths)

    def __len__(self) -> int:
        return len(self.directions)

    def with_path(self, direction: Array, first: int) -> "EmitterModel":
        """With one more: an echo of path `first`, or a new emitter if that is `len(self)`."""
        firsts, directions = np.append(self.firsts, first), np.vstack([self.directions, direction])
        rows = (np.pad(table, ((0, 1), (0, 0))) for table in (self.pointing, self.echoes))
        paths = firsts, directions, np.append(self.inverse_ranges, 0), *rows
        return EmitterModel(self.observation, self.pointing_rms, *paths)

    def without_path(self, index: int) -> "EmitterModel":
        """If the path had echoes, the strongest of them becomes its emitter's first."""
        kept, firsts, echoes = np.arange(len(self)) != index, self.firsts.copy(), self.echoes.copy()
        if (own := kept & (firsts == index)).any():
            heir = int(np.argmax(own * (1 + self.path_powers.sum(axis=0))))
            echoes[own] *= echoes[heir].conj() / (np.abs(echoes[heir]) ** 2 + 1e-2)
            firsts[own], echoes[heir] = heir, 0
        paths = (
            firsts - (firsts > index),
            self.directions,
            self.inverse_ranges,
            self.pointing,
            echoes,
        )
        return EmitterModel(self.observation, self.pointing_rms, *(rows[kept] for rows in paths))

    @cached_property
    def is_first(self) -> Array:
        return self.firsts == np.arange(len(self))

    @cached_property
    def response(self) -> ArrayResponse:
        return ArrayResponse(self.observation.scan.geometry, self.directions, self.inverse_ranges)

    @cached_property
    def waves(self) -> Array:
        """K x R x U, each 1 at the line's middle element: no line shows a wave's own phase."""
        observation = self.observation
        steering = self.response.steering[..., observation.live]
        errors = np.exp(2j * np.pi * self.pointing[..., None] * observation.offsets)
        visible = observation.visible(self.directions).T[..., None]
        return steering / steering[..., [steering.shape[2] // 2]] * errors * visible

    @cached_property
    def fields(self) -> Array:
        """K x R x U: each path's part of its emitter's v."""
        return self.waves * (self.echoes + self.is_first[:, None])[..., None]

    @cached_property
    def vectors(self) -> Array:
        """R x U x (K + U), whitened: each emitter's v at its first path, then each noise's."""
        emitters = self.fields.transpose(1, 2, 0) @ (self.firsts[:, None] == np.arange(len(self)))
        whitening = self.observation.whitening
        return np.concatenate([whitening @ emitters, whitening], axis=2)

    @cached_property
    def powers(self) -> Array:
        """R x (K + U), by non-negative least squares."""
        sizes = np.sum(np.abs(self.vectors) ** 2, axis=1) + 1e-100
        grams = _overlaps(self.vectors) / sizes[:, :, None] / sizes[:, None]
        roots = np.linalg.cholesky(loaded(grams, 1e-9))
        sums = quadratic_forms(self.vectors, self.observation.whitened) / sizes
        pairs = zip(roots, np.linalg.solve(roots, sums[..., None])[..., 0], strict=True)
        rows = [optimize.nnls(root.T, target, maxiter=30 * len(root))[0] for root, target in pairs]
        return np.array(rows) * (sizes > 1e-50) / sizes

    @cached_property
    def path_powers(self) -> Array:
        """R x K."""
        return self.powers[:, self.firsts] * np.abs(self.echoes.T + self.is_first) ** 2

    @cached_property
    def residual(self) -> Array:
        """R x U x U, whitened."""
        explained = (self.vectors * self.powers[:, None]) @ adjoint(self.vectors)
        return self.observation.whitened - explained

    @cached_property
    def chi_squared(self) -> float:
        """The criterion, with the priors."""
        return 2 * Fit(self).cost

    @property
    def error_dof(self) -> int:
        """An array's errors gather in 2 (U - 1) real values in each orientation."""
        return 2 * (self.residual.shape[1] - 1) * len(self.residual)

    @property
    def inflation(self) -> float:
        """The variance of those values over what chance gives them; 1 if chance explains all."""
        return 1 + max(self.chi_squared - self.observation.expected_chi_squared, 0) / self.error_dof

    def projections(self, x: Array, y: Array) -> tuple[Array, Array]:
        """For L terms of R x U x L vectors: their inner products with the terms whose powers are
        free, and the powers that best imitate them. Both are R x (K + U) x L."""
        free = self.vectors * (self.powers > 0)[:, None]
        products = ((adjoint(free) @ x) * (adjoint(free) @ y).conj()).real
        return products, inverse(_overlaps(free), 1e-9) @ products

    # The solver's `Problem`

    @cached_property
    def blocks(self) -> dict[str, Block]:
        return {
            "directions": Directions(self.directions, 1.0),  # no step turns by more than a radian
            "inverse_ranges": Block(self.inverse_ranges, tuning.INVERSE_RANGE_RMS**2),
            "pointing": Block(self.pointing, self.pointing_rms**2),
            "echoes": Block(self.echoes, tuning.ECHO_RMS**2),
        }

    def with_blocks(self, blocks: dict) -> "EmitterModel":
        return replace(self, **{name: block.values for name, block in blocks.items()})

    @property
    def cost(self) -> float:
        return (
            self.observation.scan.snapshots * float(np.vdot(self.residual, self.residual).real) / 2
        )

    def normal_equations(self) -> tuple[Array, Array]:
        """Summed over the orientations, each of which depends on 6 unknowns of each path."""
        observation, indices = self.observation, Fit(self).indices
        rates = np.hstack([self.response.by_direction(), self.response.by_inverse_range()[:, None]])
        rates = rates[..., observation.live]
        east, up, ranges = (rates - rates[..., [rates.shape[3] // 2]]).swapaxes(0, 1)
        echoes = self.waves * ~self.is_first[:, None, None]
        parts = [
            self.fields * rate for rate in (east, up, ranges, 2j * np.pi * observation.offsets)
        ]
        by_unknown = np.vstack([*parts, echoes, 1j * echoes]).transpose(1, 2, 0)
        x = np.tile(self.vectors[..., self.firsts], 6)
        y = observation.whitening @ by_unknown * np.tile(2 * self.powers[:, None, self.firsts], 6)
        mixed, (products, imitations) = adjoint(x) @ y, self.projections(x, y)
        hessians = (adjoint(x) @ x) * (adjoint(y) @ y).conj() + mixed * mixed.swapaxes(1, 2)
        hessians = hessians.real / 2 - products.swapaxes(1, 2) @ imitations
        gradients = np.sum(x.conj() * (self.residual @ y), axis=1).real
        size = sum(index.size for index in indices.values())
        hessian, gradient = np.zeros((size, size)), np.zeros(size)
        for r in range(len(x)):
            own = indices["pointing"][:, r], *indices["echoes"][:, 2 * r : 2 * r + 2].T
            where = np.concatenate([*indices["directions"].T, indices["inverse_ranges"], *own])
            hessian[np.ix_(where, where)] += hessians[r]
            gradient[where] += gradients[r]
        return observation.scan.snapshots * hessian, observation.scan.snapshots * gradient


def quadratic_forms(vectors: Array, matrices: Array) -> Array:
    """R x K: x^H M x, for R x U x K vectors x."""
    return np.sum(vectors.conj() * (matrices @ vectors), axis=1).real


def _overlaps(vectors: Array) -> Array:
    """R x K x K inner products of the terms x x^H."""
    return np.abs(adjoint(vectors) @ vectors) ** 2
