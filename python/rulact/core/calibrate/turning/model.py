"""One source as a turning, imperfect array hears it, and the least-squares fit of that.

    sample[r, :] = level[r] gains (F Z^-1 wave(direction, range, position[r, :]))

Z has a unit diagonal, as an impedance matrix over its self impedance has, so that the gains are
those of each element standing alone. Off it, Z is one value per distance (`lags`) plus a value for
each pair. F is crosstalk behind the elements, with one value per distance (`spills`).
Every unknown has a Gaussian prior, and a width of 0 holds it at its default. The
evidence (Laplace's approximation) then says which widths the data pay for.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from rulact.core.array.geometry import Array, element_indices, normalized, tangent_basis
from rulact.core.array.waves import waves

MAX_LAGS = 8
MAX_PAIRS = 300
MAX_STEPS = 40
FREE_PHASE = 2.5  # a Gaussian as dense at its middle as a phase that may be anything
LEAST_NOISE = 1e-8
Values = dict[str, Array]
_GEOMETRY = ("direction", "nearness", "offset", "field")


@dataclass(frozen=True, eq=False)
class Turn:
    """R x U `samples` of unit power, their `noise` variance if known, and the line's geometry.

    `frames` (R x 3 x 3) are the head's, and `pitches` (R x 3) run from channel to channel. The
    level at orientation r is pattern[r] (basis[r] @ field), where `basis` is R x 2.
    """

    samples: Array
    noise: float
    frames: Array
    centers: Array
    pitches: Array
    direction: Array
    basis: Array
    pattern: Array

    @cached_property
    def distances(self) -> Array:
        indices = np.arange(self.samples.shape[1])
        return np.abs(indices[:, None] - indices)

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The places in Z that may have a value of their own: all, or the nearest neighbours."""
        reach = MAX_PAIRS // (2 * len(self.distances)) if self.distances.size > MAX_PAIRS else 1e9
        rows, columns = np.nonzero((self.distances > 0) & (self.distances <= max(reach, 1)))
        return rows, columns

    def defaults(self) -> Values:
        rows, elements = self.samples.shape
        reals = {"direction": 2, "nearness": 1, "offset": 3, "size": rows, "phase": rows}
        lags = min(elements - 1, MAX_LAGS)
        others = {
            "field": 2,
            "gains": elements,
            "lags": lags,
            "spills": lags,
            "pairs": len(self.pairs[0]),
        }
        values = {name: np.zeros(count) for name, count in reals.items()}
        return values | {name: np.zeros(count, complex) for name, count in others.items()}

    def source(self, values: Values) -> Array:
        return normalized(self.direction + values["direction"] @ tangent_basis(self.direction))

    def middles(self, values: Values) -> Array:
        return self.centers + values["offset"] @ self.frames

    def waves(self, values: Values, positions: Array | None = None) -> Array:
        """The wave at [..., 3] `positions`, or else at the R x U elements."""
        if positions is None:
            along = element_indices(self.samples.shape[1])[:, None]
            positions = self.middles(values)[:, None] + self.pitches[:, None] * along
        return waves(self.source(values)[None], values["nearness"], positions)[..., 0]

    def by_distance(self, values: Array) -> Array:
        """U x U, with a unit diagonal."""
        return np.r_[1, values, np.zeros(len(self.distances))][self.distances]

    def unspilt(self, values: Values) -> Array:
        impedances = self.by_distance(values["lags"])
        impedances[self.pairs] += values["pairs"]
        return np.linalg.inv(impedances)

    def coupling(self, values: Values) -> Array:
        return self.by_distance(values["spills"]) @ self.unspilt(values)

    def levels(self, values: Values) -> tuple[Array, Array]:
        """Each orientation's real size, and its phase factor."""
        heard = self.basis @ values["field"]
        turn = np.exp(1j * (np.angle(heard) + values["phase"]))
        return np.abs(heard) * self.pattern + values["size"], turn

    def predict(self, values: Values, coupling: Array | None = None) -> Array:
        coupling = self.coupling(values) if coupling is None else coupling
        size, turn = self.levels(values)
        return (size * turn)[:, None] * (self.waves(values) @ coupling.T) * values["gains"]

    def slopes(self, values: Values, names: list[str]) -> Array:
        """P x R x U derivatives by the real unknowns of `names`, in turn."""
        coupling, (size, turn) = self.coupling(values), self.levels(values)
        coupled = (self.waves(values) @ coupling.T) * turn[:, None]
        heard, mixing = coupled * size[:, None], coupling * values["gains"][:, None]
        inner = (self.waves(values) @ self.unspilt(values).T) * (size * turn)[:, None]
        signal, rows = heard * values["gains"], np.eye(len(size))[:, :, None]
        parts = []
        for name in names:
            if name in _GEOMETRY:
                steps = 1e-7 * np.eye(values[name].view(float).size).view(values[name].dtype)
                moved = [self.predict(values | {name: values[name] + s}, coupling) for s in steps]
                parts.append((np.array(moved) - signal) / 1e-7)
                continue
            if name in ("size", "phase"):
                parts.append(rows * (coupled * values["gains"] if name == "size" else 1j * signal))
                continue
            if name == "gains":
                part = np.eye(len(coupling))[:, None] * heard
            elif name == "pairs":
                part = -inner.T[self.pairs[1], :, None] * mixing.T[self.pairs[0], None]
            else:
                after = -mixing.T if name == "lags" else np.diag(values["gains"])
                lags = range(1, len(values[name]) + 1)
                part = np.array([inner @ (self.distances == lag) @ after for lag in lags])
            parts.append(np.stack([part, 1j * part], axis=1).reshape(-1, *signal.shape))
        return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class Fit:
    """`misfit` is an energy and `evidence` a logarithm. `used` counts the real unknowns that the
    data decided, and `offset_covariance` is 3 x 3 where the offset was free."""

    turn: Turn
    values: Values
    widths: dict[str, float]
    misfit: float = np.inf
    evidence: float = -np.inf
    used: float = 0.0
    offset_covariance: Array | None = None

    def refit(self, **widths: float) -> "Fit":
        """By Levenberg-Marquardt from these values, with some widths changed."""
        turn, widths = self.turn, self.widths | widths
        names = sorted((name for name in widths if widths[name]), key=lambda name: name != "offset")
        held = turn.defaults()
        ends = np.cumsum([held[name].view(float).size for name in names])

        def unpacked(flat: Array) -> Values:
            parts = zip(names, np.split(flat * scales, ends[:-1]), strict=True)
            return held | {name: part.view(held[name].dtype) for name, part in parts}

        def residual(flat: Array) -> Array:
            return (turn.samples - turn.predict(unpacked(flat))).ravel().view(float)

        def cost(flat: Array, left: Array) -> float:
            return float(left @ left / variance + flat**2 @ pulled)

        scales = np.concatenate([widths[name] * _shape(turn, name, held[name]) for name in names])
        free = [name == "phase" and widths[name] == FREE_PHASE for name in names]
        pulled = np.repeat(np.logical_not(free), np.diff(ends, prepend=0))
        flat = np.concatenate([self.values[name].view(float) for name in names]) / scales
        left, damping, used = residual(flat), 1e-6, self.used
        for _ in range(MAX_STEPS):
            slopes = turn.slopes(unpacked(flat), names).reshape(len(flat), -1).view(float)
            slopes *= scales[:, None]
            variance = max(
                float(left @ left) / max(left.size - used, 1), turn.noise / 2, LEAST_NOISE
            )
            curvature = slopes @ slopes.T / variance + np.eye(len(flat))
            downhill, before = slopes @ left / variance - flat * pulled, cost(flat, left)
            while damping < 1e3:
                damped = linalg.cho_factor(curvature + damping * np.diag(np.diag(curvature)))
                trial = flat + linalg.cho_solve(damped, downhill)
                if cost(trial, after := residual(trial)) < before:
                    flat, left, damping = trial, after, damping / 30
                    break
                damping = max(damping * 30, 1e-6)
            if before - cost(flat, left) < 0.05:
                break
        factor = linalg.cholesky(curvature, lower=True)
        root = linalg.solve_triangular(factor, np.eye(len(flat)), lower=True)
        occam = float(np.sum(np.log(np.diag(factor))))
        offset = root[:, :3] * widths["offset"]
        return replace(
            self,
            values=unpacked(flat),
            widths=widths,
            misfit=float(left @ left),
            evidence=-(cost(flat, left) + left.size * np.log(variance)) / 2 - occam,
            used=len(flat) - float(np.sum(root**2)),
            offset_covariance=offset.T @ offset if widths["offset"] else None,
        )


def _shape(turn: Turn, name: str, values: Array) -> Array:
    """Each real unknown's share of its prior's width: coupling falls off with distance."""
    if name in ("lags", "spills"):
        return np.repeat(1 / np.arange(1, len(values) + 1), 2)
    if name == "pairs":
        return np.repeat(turn.distances[turn.pairs] ** -0.5, 2)
    return np.ones(values.view(float).size)
