"""A fast least-squares fit of plane waves that starts from a picture's peaks, in single precision.

    values[r, n] = weights[r, n] sum over k of gain[k] pattern[k, r] steering[k, r, n]

The values are element samples, with a complex gain per path. Or they are the lags of each line's
power pattern, which are the samples of its difference co-array, with a real power per path. The
gains are linear, so only the directions are unknowns: variable projection (Golub and Pereyra,
1973).
"""

from dataclasses import dataclass

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, normalized, tangent_basis
from rulact.core.array.response import ArrayResponse
from rulact.core.cached import cached_property
from rulact.core.estimation.solver import Directions, levenberg_marquardt

RIDGE = 1e-4  # of a path's energy. More biases the gains, and less lets close paths grow to cancel


@dataclass(frozen=True, eq=False)
class Values:
    """R x N `values` at the positions of `geometry`, each counted by its weight."""

    values: Array
    geometry: ArrayGeometry
    weights: Array
    coherent: bool

    @cached_property
    def energy(self) -> float:
        """Of a path of unit gain."""
        return float(np.sum(self.weights**2))

    @cached_property
    def spread(self) -> Array:
        """3 x 3: a peak falls as 1 - turn . spread . turn."""
        radians = self.geometry.radians
        return (radians * self.weights.ravel() ** 2) @ radians.T / self.energy

    @cached_property
    def lobe_rad(self) -> float:
        return min(float(np.sqrt(3 / np.trace(self.spread))), 0.4)

    def atoms(self, directions: Array) -> Array:
        """K x RN: what a path of unit gain gives."""
        response = ArrayResponse(self.geometry, directions)
        atoms = response.phasors()
        if not self.geometry.is_isotropic:
            atoms *= response.element_gains.swapaxes(1, 2) ** (1 if self.coherent else 2)
        if self.energy != self.weights.size:  # else all weights are 1
            atoms *= self.weights
        return atoms.reshape(len(directions), self.values.size)

    def correlations(self, atoms: Array, others: Array) -> Array:
        """Inner products, of the kind that this model's gains can take up."""
        products = (atoms @ others.conj().T).conj()
        return products if self.coherent else products.real

    def drops(self, correlations: Array) -> Array:
        """What each atom would take from the residual, times its energy; no power is negative."""
        return (np.abs(correlations) if self.coherent else np.maximum(correlations, 0)) ** 2

    def climbed(self, directions: Array, residual: Array) -> Array:
        """Each direction by itself, after two Newton steps up the residual's own peak."""
        moments = np.vstack([residual, residual * self.geometry.radians]).conj().T
        loading = np.eye(2) * 0.02 / self.lobe_rad**2  # for directions that the axes leave open
        for _ in range(2):
            sums = (self.atoms(directions) @ moments).conj()[..., None]
            heights = sums[:, :1] if self.coherent else np.abs(sums[:, :1].real)
            tangents = tangent_basis(directions).swapaxes(0, 1)
            hessians = tangents @ self.spread @ tangents.swapaxes(1, 2) + loading
            steps = np.linalg.solve(hessians, tangents @ (sums[:, 1:] / (heights + 1e-20)).imag)
            # The parabola holds only within the main lobe.
            steps /= np.maximum(np.hypot(steps[:, :1], steps[:, 1:]) / (0.8 * self.lobe_rad), 1)
            directions = normalized(directions + (steps * tangents).sum(axis=1))
        return directions


class PeakFit:
    """The best gains for some directions, and what they leave. It is a `Problem` for the solver."""

    def __init__(self, data: Values, directions: Array) -> None:
        self.data, self.directions = data, directions
        self.blocks, self.atoms = {"directions": Directions(directions)}, data.atoms(directions)
        gram = data.correlations(self.atoms, self.atoms).astype(complex if data.coherent else float)
        self.inverse = np.linalg.inv(gram + RIDGE * data.energy * np.eye(len(gram)))
        self.gains = self.inverse @ data.correlations(self.atoms, data.values.ravel())
        self.residual = data.values.ravel() - self.gains.astype(np.complex64) @ self.atoms
        self.residual_energy = float(np.vdot(self.residual, self.residual).real) + 1e-20
        self.cost = self.residual.size * np.log(self.residual_energy)

    def __len__(self) -> int:
        return len(self.gains)

    @property
    def losses(self) -> Array:
        """What the residual energy would gain without each path."""
        return np.abs(self.gains) ** 2 / np.diag(self.inverse).real

    def by_line(self, atoms: Array) -> Array:
        """K x R: the gain that each line's residual alone asks of each atom."""
        lines = atoms.reshape(len(atoms), *self.data.values.shape).transpose(1, 0, 2)
        sums = lines @ self.residual.conj().reshape(len(lines), -1, 1)
        return sums[..., 0].T.conj() / np.maximum(np.sum(self.data.weights**2, axis=1), 1e-9)

    def refined(self, steps: int) -> "PeakFit":
        return levenberg_marquardt(self, steps if len(self) else 0, 1.0).model

    def with_blocks(self, blocks: dict) -> "PeakFit":
        return PeakFit(self.data, blocks["directions"].values)

    def normal_equations(self) -> tuple[Array, Array]:
        """By Kaufman's approximation: the Jacobian, less what the gains can imitate."""
        fields = self.atoms * (1j * self.gains).astype(np.complex64)[:, None]
        tangents = self.blocks["directions"].tangents.reshape(-1, 3).astype(np.float32)
        rates = (tangents @ self.data.geometry.radians).reshape(len(fields), 2, -1)
        jacobian = (rates * fields[:, None]).reshape(len(tangents), -1)
        shared, rows = self.data.correlations(self.atoms, jacobian), jacobian.view(np.float32)
        hessian = rows @ rows.T - (shared.conj().T @ self.inverse @ shared).real
        # A weak path has little curvature, and would otherwise leap out of its lobe.
        hessian += np.eye(len(rows)) * 1e-3 * np.trace(hessian) / len(rows)
        precision = np.array([2 * self.residual.size / self.residual_energy])
        return hessian * precision, rows @ self.residual.view(np.float32) * precision
