"""One source as a turning, imperfect array receives it, and the Bayesian fit of that.

    sample[r, :] = level[r] gains (F Z^-1 steering[r, :])                               (R x U)
    level[r]     = (|basis[r] . field| + size[r]) exp(j (arg(basis[r] . field) + phase[r]))

Z is the mutual impedance matrix over the self impedance (Gupta and Ksienski, 1983), so the gains
are those of each element standing alone. Off its unit diagonal, Z has a Toeplitz part
(`impedances`) plus a value for each of the `pairs`. F is Toeplitz `crosstalk` behind the elements.
`steering` depends on the source's `direction` and `inverse_range`, and on the line's `offset`.

Each block of unknowns has a Gaussian prior, and a width of 0 holds it at zero. The evidence, by
Laplace's approximation, then says which widths the data support.
"""

from dataclasses import dataclass, replace

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, normalized, tangent_basis
from rulact.core.array.response import ArrayResponse
from rulact.core.cached import cached_property
from rulact.core.calibrate.turning import tuning
from rulact.core.estimation.linear import inverse
from rulact.core.estimation.solver import Block, levenberg_marquardt


@dataclass(frozen=True, eq=False)
class SourceScan:
    """R x U `samples` of unit power, and their `noise` variance, or 0 if that is not known.

    The `geometry`'s axes run from the first channel to the last. `frames` (R x 3 x 3) are the
    head's, `direction` is the source's as stated, and `basis` (R x 2) says how the elements' gain
    towards it follows the pose.
    """

    samples: Array
    noise: float
    geometry: ArrayGeometry
    frames: Array
    direction: Array
    basis: Array

    @cached_property
    def lags(self) -> Array:
        """U x U: how many elements apart each two are."""
        indices = np.arange(self.geometry.elements)
        return np.abs(indices[:, None] - indices)

    @cached_property
    def pairs(self) -> tuple[Array, ...]:
        """The places in Z that may have a value of their own: all, or the nearest neighbours."""
        few = self.lags.size <= tuning.MOST_PAIRS
        farthest = np.inf if few else max(tuning.MOST_PAIRS // (2 * len(self.lags)), 1)
        return np.nonzero((self.lags > 0) & (self.lags <= farthest))

    @cached_property
    def zeros(self) -> dict[str, Array]:
        """Each block's values, by its name."""
        (rows, elements), pairs = self.samples.shape, len(self.pairs[0])
        lags = min(elements - 1, tuning.MOST_LAGS)
        reals = {"direction": 2, "inverse_range": 1, "offset": 3, "size": rows, "phase": rows}
        others = {
            "field": 2,
            "gains": elements,
            "impedances": lags,
            "crosstalk": lags,
            "pairs": pairs,
        }
        values = {name: np.zeros(count) for name, count in reals.items()}
        return values | {name: np.zeros(count, complex) for name, count in others.items()}


class _FreePhases(Block):
    """Phases whose prior counts in the evidence, but pulls them nowhere.

    A pull would bend the range and the offset, which such phases all but hide.
    """

    @cached_property
    def unknowns(self) -> Array:
        return np.zeros(len(self.values))


@dataclass(frozen=True, eq=False)
class SourceModel:
    """The `values` and the priors' `widths`, by block.

    The last fit gave `used_dof`, the count of real unknowns that the data decided; `evidence`, the
    log probability of the samples under these widths, up to a constant; and `offset_covariance`.
    """

    scan: SourceScan
    values: dict[str, Array]
    widths: dict[str, float]
    used_dof: float = 0.0
    evidence: float = -np.inf
    offset_covariance: Array | None = None

    def refit(self, **widths: float) -> "SourceModel":
        """From these values, with some widths changed."""
        widths = self.widths | widths
        values = self.scan.zeros | {k: v for k, v in self.values.items() if widths[k]}
        fit = levenberg_marquardt(replace(self, values=values, widths=widths), 40, 0.01)
        priors = np.concatenate([block.prior_variance for block in fit.model.blocks.values()])
        occam = np.linalg.slogdet(fit.normal_equations[0])[1] + np.log(priors).sum()
        offset = fit.indices.get("offset")
        return replace(
            fit.model,
            used_dof=float(np.sum(1 - np.diagonal(fit.covariance) / priors)),
            evidence=float(-fit.cost - (self.used_dof * np.log(fit.model.variance) + occam) / 2),
            offset_covariance=None if offset is None else fit.covariance[np.ix_(offset, offset)],
        )

    @cached_property
    def response(self) -> ArrayResponse:
        scan, values = self.scan, self.values
        source = normalized(scan.direction + values["direction"] @ tangent_basis(scan.direction))
        centers = scan.geometry.centers + values["offset"] @ scan.frames
        return ArrayResponse(
            replace(scan.geometry, centers=centers), source[None], values["inverse_range"]
        )

    @cached_property
    def admittances(self) -> Array:
        """Z^-1."""
        impedances = self._toeplitz("impedances")
        impedances[self.scan.pairs] += self.values["pairs"]
        return inverse(impedances)

    @cached_property
    def coupling(self) -> Array:
        """F Z^-1."""
        return self._toeplitz("crosstalk") @ self.admittances

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """Each orientation's real size, and its phase factor."""
        gains = self.scan.basis @ self.values["field"]
        phases = np.exp(1j * (np.angle(gains) + self.values["phase"]))
        return np.abs(gains) + self.values["size"], phases

    @cached_property
    def fields(self) -> Array:
        """R x U, at the elements."""
        return np.prod(self.levels, axis=0)[:, None] * self.response.steering[0]

    @cached_property
    def residual(self) -> Array:
        return self.scan.samples - self.fields @ self.coupling.T * self.values["gains"]

    @cached_property
    def residual_energy(self) -> float:
        return float(np.vdot(self.residual, self.residual).real)

    @property
    def variance(self) -> float:
        """Of one real datum: as the residual tells it, but no less than the noise."""
        return max(self.residual_energy / self._dof, self.scan.noise / 2, 1e-8)

    # The solver's `Problem`

    @cached_property
    def blocks(self) -> dict[str, Block]:
        blocks = {}
        for name, width in ((name, width) for name, width in self.widths.items() if width):
            # Coupling falls off with distance.
            ranks = np.arange(1, len(self.values[name]) + 1.0)
            falloff = {
                "impedances": ranks**2,
                "crosstalk": ranks**2,
                "pairs": self.scan.lags[self.scan.pairs],
            }
            variances = np.repeat(
                width**2 / falloff.get(name, ranks**0), self.values[name].itemsize // 8
            )
            kind = _FreePhases if name == "phase" and width == tuning.FREE_PHASE else Block
            blocks[name] = kind(self.values[name], variances)
        return blocks

    def with_blocks(self, blocks: dict) -> "SourceModel":
        return replace(
            self, values=self.values | {name: one.values for name, one in blocks.items()}
        )

    @property
    def cost(self) -> float:
        return (self.residual_energy / self.variance + self._dof * np.log(self.variance)) / 2

    def normal_equations(self) -> tuple[Array, Array]:
        jacobian = np.concatenate([self._jacobian(name) for name in self.blocks])
        jacobian = np.ascontiguousarray(jacobian.reshape(len(jacobian), -1)).view(float)
        gradient = jacobian @ self.residual.ravel().view(float)
        return jacobian @ jacobian.T / self.variance, gradient / self.variance

    def _jacobian(self, name: str) -> Array:
        """N x R x U derivatives of the samples by a block's N real unknowns."""
        scan, response, gains = self.scan, self.response, self.values["gains"]
        (sizes, phases), rows = self.levels, np.eye(len(self.fields))[:, :, None]
        outputs, waves = self.coupling.T * gains, phases[:, None] * response.steering[0]
        match name:
            case "direction":
                turns = tangent_basis(scan.direction) @ tangent_basis(response.directions[0]).T
                return np.tensordot(turns, response.by_direction()[0], 1) * self.fields @ outputs
            case "inverse_range":
                return response.by_inverse_range() * self.fields @ outputs
            case "offset":
                gradient = response.field_gradient(self.fields[None])
                return np.einsum("rux,rnx->nru", gradient, scan.frames) @ outputs
            case "size" | "phase":
                return rows * ((waves if name == "size" else 1j * self.fields) @ outputs)
            case "field":
                stated = scan.basis @ self.values["field"]
                steps = np.kron(scan.basis.T, [[1], [1j]]) * np.exp(-1j * np.angle(stated))
                changes = steps.real + 1j * steps.imag * sizes / (np.abs(stated) + 1e-9)
                return changes[..., None] * (waves @ outputs)
            case "gains":
                part = np.eye(len(gains))[:, None] * (self.fields @ self.coupling.T)
            case "pairs":
                currents = self.admittances @ self.fields.T
                part = -currents[scan.pairs[1], :, None] * outputs[scan.pairs[0], None]
            case _:
                shifts = scan.lags == np.arange(1, len(self.values[name]) + 1)[:, None, None]
                after = -outputs if name == "impedances" else np.diag(gains)
                part = self.fields @ self.admittances.T @ shifts @ after
        return np.stack([part, 1j * part], axis=1).reshape(-1, *self.fields.shape)

    @property
    def _dof(self) -> float:
        return max(2 * self.scan.samples.size - self.used_dof, 1)

    def _toeplitz(self, name: str) -> Array:
        """U x U, with a unit diagonal."""
        return np.concatenate([[1], self.values[name], np.zeros(len(self.scan.lags))])[
            self.scan.lags
        ]
