"""A least-squares fit of plane waves that starts from a picture's peaks, in single precision.

The values are element samples, with a complex gain per path, or the lags of each line's power
pattern, with a power per path. Either is sum of gain * weight * exp(j 2 pi direction . position).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rulact.core.array.geometry import Array, normalized

RIDGE = 1e-4  # keeps close paths from growing to cancel each other


@dataclass(frozen=True, eq=False)
class Values:
    """R x N `values` at R x N x 3 `positions`, each counted by its weight.

    `heard` gives the K x R gains of the elements' pattern, if they have one.
    """

    values: Array
    positions: Array
    weights: Array
    coherent: bool
    heard: Callable[[Array], Array] | None = None

    @cached_property
    def radians(self) -> Array:
        """3 x RN: each value's phase per unit of direction."""
        return np.ascontiguousarray(2 * np.pi * self.positions.reshape(-1, 3).T, np.float32)

    @cached_property
    def energy(self) -> float:
        """Of a path of unit gain that is heard in full."""
        return float(np.sum(self.weights**2))

    @cached_property
    def spread(self) -> Array:
        """3 x 3: a peak falls as 1 - step . spread . step."""
        shares = self.weights.ravel() ** 2
        return (self.radians * shares) @ self.radians.T / shares.sum()

    @cached_property
    def lobe_rad(self) -> float:
        return min(float(np.sqrt(3 / np.trace(self.spread))), 0.4)

    def atoms(self, directions: Array) -> Array:
        """K x RN: what a path of unit gain gives."""
        phases = directions.astype(np.float32) @ self.radians
        weights = self.weights.astype(np.float32)
        if self.heard:
            weights = weights * self.heard(directions)[..., None].astype(np.float32)
        weights = weights.reshape(-1, phases.shape[1])
        atoms = np.empty(phases.shape, np.complex64)
        np.multiply(np.cos(phases), weights, out=atoms.real)
        np.multiply(np.sin(phases), weights, out=atoms.imag)
        return atoms

    def pulls(self, atoms: Array, others: Array) -> Array:
        """Inner products, of the kind that this model's gains can take up."""
        products = (atoms @ others.conj().T).conj()
        return products if self.coherent else products.real

    def drops(self, pulls: Array) -> Array:
        """What each atom would take from the misfit, times its energy; no power is negative."""
        return (np.abs(pulls) if self.coherent else np.maximum(pulls, 0)) ** 2

    def climbed(self, directions: Array, residual: Array, steps: int) -> Array:
        """Each direction by itself, moved up the residual's own peak."""
        moments = np.vstack([residual, residual * self.radians]).conj().T
        for _ in range(steps):
            sums = (self.atoms(directions) @ moments).conj()
            height = sums[:, :1] if self.coherent else np.abs(sums[:, :1].real)
            slopes = (sums[:, 1:] / (height + 1e-20)).imag
            ways = _tangents(directions)
            bends = (
                ways @ self.spread @ ways.transpose(0, 2, 1) + np.eye(2) * 0.02 / self.lobe_rad**2
            )
            directions = self.moved(
                directions, ways, np.linalg.solve(bends, ways @ slopes[..., None])
            )
        return directions

    def moved(self, directions: Array, ways: Array, steps: Array) -> Array:
        turns = (steps * ways).sum(axis=1)
        lengths = np.sqrt(np.sum(turns**2, axis=1, keepdims=True))
        return normalized(directions + turns / np.maximum(lengths / (0.8 * self.lobe_rad), 1))


class PeakFit:
    """The best gains for some directions, and what they leave."""

    def __init__(self, seen: Values, directions: Array) -> None:
        self.seen, self.directions = seen, directions
        self.atoms = seen.atoms(directions)
        gram = seen.pulls(self.atoms, self.atoms).astype(complex if seen.coherent else float)
        self.inverse = np.linalg.inv(gram + RIDGE * seen.energy * np.eye(len(gram)))
        self.gains = self.inverse @ seen.pulls(self.atoms, seen.values.ravel())
        self.residual = seen.values.ravel() - self.gains.astype(np.complex64) @ self.atoms
        self.misfit = float(np.vdot(self.residual, self.residual).real)

    def __len__(self) -> int:
        return len(self.gains)

    @property
    def losses(self) -> Array:
        """What the misfit would gain without each path."""
        return np.abs(self.gains) ** 2 / np.diag(self.inverse).real

    def by_line(self, atoms: Array) -> Array:
        """K x R: the gain that each line's residual alone asks of each atom."""
        lines = atoms.reshape(len(atoms), *self.seen.values.shape).transpose(1, 0, 2)
        pulls = lines @ self.residual.conj().reshape(len(lines), -1, 1)
        return pulls[..., 0].T.conj() / np.maximum(np.sum(self.seen.weights**2, axis=1), 1e-9)

    def refined(self, steps: int) -> "PeakFit":
        """Gauss-Newton on all directions together, with the gains projected out."""
        fit, seen = self, self.seen
        for _ in range(steps if len(self) else 0):
            ways = _tangents(fit.directions)
            waves = fit.atoms * (1j * fit.gains).astype(np.complex64)[:, None]
            slopes = (ways.astype(np.float32) @ seen.radians) * waves[:, None]
            slopes = slopes.reshape(2 * len(fit), -1)
            shared = seen.pulls(fit.atoms, slopes)
            flat = slopes.view(np.float32)
            bends = flat @ flat.T - (shared.conj().T @ fit.inverse @ shared).real
            bends += np.eye(len(bends)) * (1e-3 * np.trace(bends) / len(bends) + 1e-20)
            pull = flat @ fit.residual.view(np.float32)
            turns = np.linalg.solve(bends, pull)
            if turns @ pull < fit.misfit / fit.residual.size:
                break
            moved = PeakFit(seen, seen.moved(fit.directions, ways, turns.reshape(-1, 2, 1)))
            if moved.misfit >= fit.misfit:
                break
            fit = moved
        return fit


def _tangents(directions: Array) -> Array:
    """K x 2 x 3: two ways square to each direction, by a reflection that takes z to it."""
    mirror = directions.copy()
    mirror[:, 2] += np.where(directions[:, 2] < 0, -1, 1)
    return np.eye(3)[:2] - mirror[:, :2, None] * (mirror / np.abs(mirror[:, 2:]))[:, None]
