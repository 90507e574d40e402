"""Covariance matching: R[r] = sum over emitters of power[r] v v^H + diag(noise[r]).

An emitter's v is the wave of its first path, plus those of any echoes times their `echoes` factors.
The misfit is N |W (measured - R) W|^2, with W = (measured + load I)^(-1/2) for N snapshots. With no
load that is chi-squared, and as good as the likelihood. A load allows for what the model lacks.
Every term is (x y^H + y x^H) / 2 for whitened vectors x and y, so all sums are inner products.

Powers and factors are free in each orientation, which covers any pattern, polarisation or fading.
A line shows only a wave's cosine to it, and each of those may slip a little, as a positioner does.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from rulact.core.array.geometry import Array, normalized, tangent_basis
from rulact.core.array.waves import waves

NEARNESS = 0.02  # the prior's width for 1 / range, in wavelengths
MAX_STEPS = 25
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Covariances:
    """R x U x U `measured` of the live elements, at `places` along the `axes`, in wavelengths.

    Elements with `boresights` hear nothing from behind. `load` is a share of each orientation's
    largest eigenvalue.
    """

    measured: Array
    snapshots: int
    axes: Array
    centers: Array
    places: Array
    boresights: Array | None
    load: float = 1.0

    @cached_property
    def whitening(self) -> Array:
        levels, vectors = np.linalg.eigh(self.measured)
        loaded = np.maximum(levels, 0) + self.load * levels[:, -1:] + 1e-9
        return (vectors / np.sqrt(loaded)[:, None]) @ adjoint(vectors)

    @cached_property
    def white(self) -> Array:
        return self.whitening @ self.measured @ self.whitening

    @cached_property
    def chance(self) -> float:
        """The misfit of the true model, from having only so many snapshots."""
        return float(np.sum(np.einsum("rii->r", self.white).real ** 2))

    def hears(self, directions: Array) -> Array:
        """R x K."""
        if self.boresights is None:
            return np.ones((len(self.axes), len(directions)), bool)
        return self.boresights @ directions.T > -0.1


@dataclass(frozen=True, eq=False)
class Fit:
    """K paths: `directions`, `nearness` (1 / range), and R x K `slips`, whose rms is `slip`.

    `first[k]` is the first path of the same emitter. `echoes` (R x K) are 0 for a first path.
    """

    seen: Covariances
    slip: float
    first: Array
    directions: Array
    nearness: Array
    slips: Array
    echoes: Array

    @classmethod
    def empty(cls, seen: Covariances, slip: float) -> "Fit":
        none = np.zeros((len(seen.axes), 0))
        return cls(seen, slip, np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), none, none + 0j)

    def __len__(self) -> int:
        return len(self.directions)

    @cached_property
    def is_first(self) -> Array:
        return self.first == np.arange(len(self))

    @cached_property
    def waves(self) -> Array:
        return self._whitened(self.directions, self.nearness, self.slips)

    @cached_property
    def vectors(self) -> Array:
        """R x U x (K + U), whitened: each emitter's at its first path, then each noise's."""
        members = self.first[:, None] == np.arange(len(self))
        emitters = (self.waves * (self.echoes + self.is_first)[:, None]) @ members
        return np.concatenate([emitters, self.seen.whitening], axis=2)

    @cached_property
    def powers(self) -> Array:
        """R x (K + U), none of them negative."""
        sizes = np.sum(np.abs(self.vectors) ** 2, axis=1) + 1e-100
        gram = overlaps(self.vectors, self.vectors) / sizes[:, :, None] / sizes[:, None]
        roots = np.linalg.cholesky(gram + 1e-9 * np.eye(gram.shape[1]))
        sums = responses(self.vectors, self.seen.white) / sizes
        targets, most = np.linalg.solve(roots, sums[..., None])[..., 0], 30 * gram.shape[1]
        rows = [optimize.nnls(a.T, b, maxiter=most)[0] for a, b in zip(roots, targets, strict=True)]
        return np.array(rows) * (sizes > 1e-50) / sizes

    @cached_property
    def path_powers(self) -> Array:
        """R x K."""
        return self.powers[:, self.first] * np.abs(self.echoes + self.is_first) ** 2

    @cached_property
    def left(self) -> Array:
        """R x U x U: what is not explained, whitened."""
        return self.seen.white - (self.vectors * self.powers[:, None]) @ adjoint(self.vectors)

    @cached_property
    def cost(self) -> float:
        misfit = self.seen.snapshots * np.vdot(self.left, self.left).real
        return float(misfit + np.sum(self._pulls**2))

    @property
    def doubt(self) -> float:
        """1 if chance explains the cost. An array's errors gather in 2 (U - 1) values a line."""
        rows, elements, _ = self.left.shape
        return 1 + max(self.cost - self.seen.chance, 0) / (2 * (elements - 1) * rows)

    def beyond_powers(self, x: Array, y: Array) -> tuple[Array, Array]:
        """For L terms of R x U x L vectors: their inner products with the terms whose powers are
        free, and the powers that best mimic them. Both are R x (K + U) x L."""
        held = self.vectors * (self.powers > 0)[:, None]
        across, gram = ((adjoint(held) @ x) * (adjoint(held) @ y).conj()).real, overlaps(held, held)
        return across, np.linalg.solve(
            gram + np.eye(gram.shape[1]) * (1e-9 * gram + 1e-300), across
        )

    @cached_property
    def normal_equations(self) -> tuple[Array, Array]:
        """Half the cost's curvature and downward slope, with the powers solved for.

        The unknowns come in rows of K: turns east and up, nearness, and for each orientation the
        slips and the echoes' real and imaginary parts.
        """
        count, at = len(self), (self.directions, self.nearness, self.slips)
        moved = [(normalized(at[0] + _STEP * side), *at[1:]) for side in tangent_basis(at[0])]
        moved += [(at[0], at[1] + _STEP, at[2]), (*at[:2], at[2] + _STEP)]
        factors = (self.echoes + self.is_first)[:, None] / _STEP
        slopes = [(self._whitened(*each) - self.waves) * factors for each in moved]
        slopes += [self.waves * ~self.is_first * part for part in (1, 1j)]
        x = np.tile(self.vectors[..., self.first], 6)
        y = np.concatenate(slopes, axis=2) * np.tile(2 * self.powers[:, None, self.first], 6)
        mixed, (across, mimics) = adjoint(x) @ y, self.beyond_powers(x, y)
        local = (adjoint(x) @ x) * (adjoint(y) @ y).conj() + mixed * mixed.swapaxes(1, 2)
        local = local.real / 2 - across.swapaxes(1, 2) @ mimics
        downhill = np.sum(x.conj() * (self.left @ y), axis=1).real
        curvature, slope = np.diag(self._widths**-2), -self._pulls / self._widths
        for row in range(len(x)):
            where = np.r_[: 3 * count, 3 * (row + 1) * count : 3 * (row + 2) * count]
            curvature[np.ix_(where, where)] += self.seen.snapshots * local[row]
            slope[where] += self.seen.snapshots * downhill[row]
        return curvature, slope

    @property
    def variances(self) -> Array:
        """(R + 1) x 3 x K, of the unknowns."""
        return np.abs(np.diag(np.linalg.inv(self.normal_equations[0]))).reshape(-1, 3, len(self))

    def refined(self) -> "Fit":
        """By Levenberg-Marquardt."""
        fit, damping = self, 1e-5
        for _ in range(MAX_STEPS if len(self) else 0):
            before, (curvature, slope) = fit, fit.normal_equations
            while damping < 100 and fit is before:
                damped = curvature + damping * np.diag(np.abs(np.diag(curvature)))
                trial = before._moved(np.linalg.solve(damped, slope))
                better = trial.cost < before.cost
                fit, damping = (trial, damping / 10) if better else (fit, max(damping * 20, 1e-4))
            if before.cost - fit.cost < 0.1 + 3e-3 * fit.cost:
                break
        return fit

    def plus(self, direction: Array, first: int) -> "Fit":
        """With one more path: an echo of path `first`, or a new emitter if that is `len(self)`."""
        lists = np.append(self.first, first), np.vstack([self.directions, direction])
        tables = (np.pad(table, ((0, 0), (0, 1))) for table in (self.slips, self.echoes))
        return Fit(self.seen, self.slip, *lists, np.append(self.nearness, 0), *tables)

    def without(self, index: int) -> "Fit":
        """If the path had echoes, the strongest of them becomes its emitter's first."""
        kept, first, echoes = np.arange(len(self)) != index, self.first.copy(), self.echoes.copy()
        if (own := kept & (first == index)).any():
            heir = int(np.argmax(own * (1 + self.path_powers.sum(axis=0))))
            factor = echoes[:, [heir]]
            echoes[:, own] *= factor.conj() / (np.abs(factor) ** 2 + 1e-2)
            first[own], echoes[:, heir] = heir, 0
        lists = (first - (first > index))[kept], self.directions[kept], self.nearness[kept]
        return Fit(self.seen, self.slip, *lists, self.slips[:, kept], echoes[:, kept])

    @property
    def _widths(self) -> Array:
        widths = [1.0, 1.0, NEARNESS, *[self.slip, 2.0, 2.0] * len(self.slips)]
        return np.repeat(widths, len(self))

    @cached_property
    def _pulls(self) -> Array:
        """Each unknown in widths of its prior. A direction is not pulled."""
        own = np.stack([self.slips, self.echoes.real, self.echoes.imag], axis=1).ravel()
        return np.concatenate([np.zeros(2 * len(self)), self.nearness, own]) / self._widths

    def _moved(self, step: Array) -> "Fit":
        rows, (east, up) = step.reshape(-1, 3, len(self)), tangent_basis(self.directions)
        turn = rows[0, 0, :, None] * east + rows[0, 1, :, None] * up
        return replace(
            self,
            directions=normalized(self.directions + turn),
            nearness=self.nearness + rows[0, 2],
            slips=self.slips + rows[1:, 0],
            echoes=self.echoes + rows[1:, 1] + 1j * rows[1:, 2],
        )

    def _whitened(self, directions: Array, nearness: Array, slips: Array) -> Array:
        seen, along = self.seen, self.seen.places[:, None]
        positions = seen.centers[:, None] + seen.axes[:, None] * along
        turns = np.exp(2j * np.pi * along * slips[:, None]) * seen.hears(self.directions)[:, None]
        # A wave's phase at the line's middle changes fast with direction, and no line shows it.
        turns /= waves(directions, nearness, seen.centers[:, None])
        return seen.whitening @ (waves(directions, nearness, positions) * turns)


def overlaps(one: Array, other: Array) -> Array:
    """R x K x L inner products of the terms x x^H, for R x U x K and R x U x L vectors x."""
    return np.abs(adjoint(one) @ other) ** 2


def responses(vectors: Array, matrices: Array) -> Array:
    """R x K: x^H M x."""
    return np.sum(vectors.conj() * (matrices @ vectors), axis=1).real


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)
