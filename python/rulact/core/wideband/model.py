"""The signal model of a sweep: K specular paths, and its normal equations.

    value[n, f] = G[f] rig[n, f] sum over k of gain[k, n] steering[f, k, n] exp(-j 2 pi f delay[k])

`gain` and `steering` are the `ArrayResponse`, G is the `band_response` that all paths share, and
`rig` holds the `RigError`s. Frequencies count from the band's centre, and delays and phases are
those at the middle of the lines. Shapes: N = R U elements, F frequencies, Q nodes, and C gains.

A specular wave is centred on the source's mirror image, so its delay gives its range. Absolute
delays give it outright. Otherwise one unknown serves all paths: the `curvature`, or inverse
range, of a wave that arrives at `reference_delay_s`. Each path may deviate from that, as a
diffracted wave does.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.response import ArrayResponse, transported
from rulact.core.cached import cached_property
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.estimation.linear import loaded
from rulact.core.estimation.solver import Block, Directions
from rulact.core.wideband import tuning
from rulact.core.wideband.quadrature import Nodes, Quadrature
from rulact.core.wideband.rig import Rig, Trait

# A path's columns of the Jacobian: two angles, then these, then its gains.
DELAY, INVERSE_RANGE, GAINS = 2, 3, 4


class Paths(NamedTuple):
    """K x 3 `directions`, K x C `gains`, and K of each of the others.

    `deviations` are from the inverse range that the delay gives. `levels` are the variance of a
    value as each path meets it: noise, and the diffuse power at its own delay and direction.
    """

    directions: Array
    delays_s: Array
    deviations: Array
    gains: Array
    levels: Array
    deviation_variances: Array


@dataclass(frozen=True, eq=False)
class Model:
    sweep: FrequencySweep
    nodes: Nodes
    paths: Paths
    rig: Rig
    curvature: float = 0.0
    reference_delay_s: float = 0.0

    @classmethod
    def empty(cls, sweep: FrequencySweep) -> "Model":
        none, gains = np.empty(0), np.empty((0, sweep.geometry.components), complex)
        paths = Paths(np.empty((0, 3)), none, none, gains, none, none)
        return cls(sweep, Nodes.of(sweep.band, sweep.geometry), paths, Rig(sweep))

    def __len__(self) -> int:
        return len(self.paths.gains)

    def with_paths(self, **arrays: Array) -> "Model":
        """With other values in some fields of its paths."""
        model = replace(self, paths=self.paths._replace(**arrays))
        if arrays.keys() <= {"gains", "levels"}:  # the waves stay, and are costly
            waves = vars(self).keys() & {"response", "steering", "element_gains", "quadrature"}
            vars(model).update({name: vars(self)[name] for name in waves})
        return model

    def only(self, paths: Array | list[int]) -> "Model":
        return replace(self, paths=Paths(*(array[paths] for array in self.paths)))

    def joined(self, other: "Model") -> "Model":
        both = zip(self.paths, other.paths, strict=True)
        return replace(self, paths=Paths(*map(np.concatenate, both)))

    def probes(self, directions: Array, delays_s: Array, levels: Array) -> "Model":
        """Other paths on the same rig, each with the gains that alone best explain the residual."""
        zeros, components = np.zeros(len(levels)), self.paths.gains.shape[1]
        gains = np.zeros((len(levels), components), complex)
        probes = replace(self, paths=Paths(directions, delays_s, zeros, gains, levels, zeros + 1))
        patterns, energies = probes.element_gains, probes.wave_energies
        correlations = patterns @ probes.correlations(probes.steering, self.residual)[..., None]
        gram = (patterns * energies[:, None]) @ patterns.swapaxes(1, 2)
        gram += np.multiply.outer(energies.sum(axis=1), tuning.GAIN_LOADING * np.eye(components))
        return probes.with_paths(gains=np.linalg.solve(loaded(gram), correlations)[..., 0])

    # Ranges

    def specular_inverse_ranges(self, origin_delays_s: Array) -> Array:
        """In 1 / wavelengths. No range is much less than the array's own size."""
        center_hz = self.sweep.band.center_hz
        nearest = tuning.NEAREST_RANGE * self.sweep.geometry.radius
        if self.sweep.is_absolute:
            return 1 / np.maximum(center_hz * origin_delays_s, nearest)
        farther = center_hz * (origin_delays_s - self.reference_delay_s)
        bending = abs(self.curvature)
        return self.curvature / np.maximum(1 + bending * farther, max(bending * nearest, 0.1))

    @cached_property
    def origin_delays_s(self) -> Array:
        leads = self.paths.directions @ self.sweep.geometry.centroid
        return self.paths.delays_s + leads / self.sweep.band.center_hz

    @cached_property
    def specular(self) -> Array:
        """K: the inverse range that each path's delay gives it."""
        return self.specular_inverse_ranges(self.origin_delays_s)

    @property
    def by_curvature(self) -> Array:
        """K: the derivative of `specular`."""
        return (self.specular / self.curvature) ** 2 if self.curvature else np.ones(len(self))

    # From the parameters to the predicted values

    @cached_property
    def response(self) -> ArrayResponse:
        return ArrayResponse(
            self.rig.geometry,
            self.paths.directions,
            self.specular + self.paths.deviations,
            self.nodes.frequencies_hz,
            self.sweep.geometry.centroid,
        )

    @cached_property
    def steering(self) -> Array:
        """Q x K x N."""
        return _by_element(self.response.steering)

    @cached_property
    def element_gains(self) -> Array:
        """K x C x N."""
        return self.response.element_gains.repeat(self.sweep.geometry.elements, axis=-1)

    @cached_property
    def fields(self) -> Array:
        """Q x K x N: each path at the elements, but for its delay."""
        return self.steering * np.sum(self.paths.gains[..., None] * self.element_gains, axis=1)

    @cached_property
    def quadrature(self) -> Quadrature:
        return Quadrature(self.nodes, self.sweep.band.waves(self.paths.delays_s))

    @cached_property
    def signal(self) -> Array:
        """N x F: the paths' sum, before the rig's factors."""
        return self.quadrature.total(self.fields)

    @cached_property
    def residual(self) -> Array:
        """N x F."""
        return self.sweep.values.reshape(self.signal.shape) - self.rig.factors * self.signal

    @cached_property
    def residual_energy(self) -> float:
        return float(np.vdot(self.residual, self.rig.weights * self.residual).real)

    def correlations(self, columns: Array, values: Array) -> Array:
        """K x [...] x N: of N x F values with the paths' Q x K x [...] x N columns."""
        return self.quadrature.correlations(columns, self.rig.matched(values))

    def gram(self, columns: Array) -> Array:
        return self.quadrature.gram(columns, self.rig.information)

    @property
    def wave_energies(self) -> Array:
        """K x N: of each path at each element, for a gain of 1."""
        return np.abs(self.steering[0]) ** 2 * self.rig.information.sum(axis=1)

    @cached_property
    def energies(self) -> Array:
        """K: each path's own, summed over the values."""
        return np.abs(self.fields[0]) ** 2 @ self.rig.information.sum(axis=1)

    def overlaps(self) -> Array:
        """K x K: how alike the paths' values are, from 0 to 1."""
        gram = np.abs(self.gram(self.fields[:, :, None]))[:, 0, :, 0]
        return gram / np.sqrt(np.outer(np.diagonal(gram), np.diagonal(gram)) + 1e-300)

    # The solver's `Problem`

    @cached_property
    def level(self) -> float:
        """The variance by which the residual is weighed: that which the strong paths meet."""
        return float(np.average(self.paths.levels, weights=self.gain_variances))

    @cached_property
    def gain_variances(self) -> Array:
        """K priors: a path is seldom much stronger than all that arrives at its delay."""
        sweep = self.sweep
        received = np.interp(self.paths.delays_s, sweep.delays_s, sweep.relative_profile)
        return tuning.GAIN_VARIANCE * received + 1e-30

    @cached_property
    def blocks(self) -> dict[Any, Block]:
        # All paths share one weight, so each one's priors are scaled to its own level.
        paths, scales = self.paths, self.level / self.paths.levels
        blocks: dict[Any, Block] = {
            "directions": Directions(paths.directions, scales[:, None]),
            "delays_s": Block(paths.delays_s),
            "deviations": Block(paths.deviations, paths.deviation_variances * scales),
            "gains": Block(paths.gains, (self.gain_variances * scales)[:, None]),
            **{kind: Block(values, kind.rms**2) for kind, values in self.rig.errors.items()},
        }
        if not self.sweep.is_absolute:
            rms = tuning.CURVATURE_RMS / self.sweep.geometry.radius
            blocks["curvature"] = Block(np.array([self.curvature]), rms**2)
        return blocks

    def with_blocks(self, blocks: dict[Any, Any]) -> "Model":
        values = {key: block.values for key, block in blocks.items()}
        rig = self.rig.with_errors({kind: values.pop(kind) for kind in self.rig.errors})
        (curvature,) = values.pop("curvature", [0.0])
        values["gains"] = transported(values["gains"], self.paths.directions, values["directions"])
        paths = self.paths._replace(**values)
        return replace(self, paths=paths, rig=rig, curvature=float(curvature)).with_best_gains()

    def with_best_gains(self) -> "Model":
        """Variable projection: the gains are linear, so they are solved for after every step."""
        gains = self.paths.gains
        if not gains.size:
            return self
        atoms = self.steering[:, :, None] * self.element_gains
        priors = np.repeat(self.paths.levels / (2 * self.gain_variances), gains.shape[1])
        gram = self.gram(atoms).reshape(gains.size, -1) + np.diag(priors)
        gradient = self.correlations(atoms, self.residual).sum(axis=-1).ravel()
        step = np.linalg.solve(loaded(gram, 1e-6), gradient - priors * gains.ravel())
        return self.with_paths(gains=gains + step.reshape(gains.shape))

    @property
    def cost(self) -> float:
        return self.residual_energy / self.level

    def normal_equations(self) -> tuple[Array, Array]:
        jacobian, count = self.path_jacobian(), len(self)
        # For each real unknown in the order of `blocks`: its complex column, and 1 or j.
        columns = np.arange(count * jacobian.shape[2]).reshape(count, -1)
        parts = columns[:, :DELAY], columns[:, DELAY], columns[:, INVERSE_RANGE]
        order = np.concatenate([*map(np.ravel, parts), columns[:, GAINS:].repeat(2)])
        units = np.r_[np.ones(GAINS * count), np.tile([1, 1j], self.paths.gains.size)]

        def by_unknown(rows: Array) -> Array:
            return units.conj()[:, None] * rows.reshape(columns.size, -1)[order]

        hessian = (by_unknown(self.gram(jacobian))[:, order] * units).real
        gradient = by_unknown(self.correlations(jacobian, self.residual).sum(axis=-1))[:, 0].real
        if self.rig.errors:
            crossed, own, rig_gradient = self._rig_equations(jacobian)
            crossed = by_unknown(crossed).real
            hessian = np.block([[hessian, crossed], [crossed.T, own]])
            gradient = np.append(gradient, rig_gradient)
        if not self.sweep.is_absolute:  # the curvature acts through every path's inverse range
            rates = np.zeros(len(gradient))
            rates[INVERSE_RANGE * count : GAINS * count] = self.by_curvature
            row = hessian @ rates
            hessian = np.block([[hessian, row[:, None]], [row, rates @ row]])
            gradient = np.append(gradient, rates @ gradient)
        return 2 * hessian / self.level, 2 * gradient / self.level

    def path_jacobian(self) -> Array:
        """Q x K x (4 + C) x N: the derivatives of the fields."""
        response, fields, center_hz = self.response, self.fields, self.sweep.band.center_hz
        by_direction = _by_element(response.by_direction()) * fields[:, :, None]
        if not response.geometry.is_isotropic:
            turned = response.gains_by_direction(self.paths.gains)
            by_direction += self.steering[:, :, None] * turned.repeat(
                response.geometry.elements, -1
            )
        by_inverse_range = _by_element(response.by_inverse_range()) * fields
        by_delay = -2j * np.pi * (self.nodes.frequencies_hz - center_hz)[:, None, None] * fields
        # A later wave has come farther, and is flatter.
        by_delay -= (center_hz * self.specular * np.abs(self.specular))[:, None] * by_inverse_range
        by_gain = self.steering[:, :, None] * self.element_gains
        parts = by_direction, by_delay[:, :, None], by_inverse_range[:, :, None], by_gain
        return np.concatenate(parts, axis=2)

    def _rig_equations(self, jacobian: Array) -> tuple[Array, Array, Array]:
        """The rig's columns times the paths', times each other, and times the residual."""
        used = np.flatnonzero(self.rig.patterns.any(axis=(0, 2)))
        patterns = self.rig.patterns[:, used]
        changes = np.array([self._by_trait(trait) for trait in used])
        weighted = changes * self.rig.information
        crossed = np.stack([self.quadrature.correlations(jacobian, one) for one in weighted], -2)
        products = np.einsum("snf,tnf->stn", changes.conj(), weighted).real
        flat = patterns.reshape(len(patterns), -1)
        return (
            crossed.reshape(-1, flat.shape[1]) @ flat.T,
            np.einsum("psn,stn->ptn", patterns, products).reshape(flat.shape) @ flat.T,
            flat @ np.sum(changes.conj() * self.rig.matched(self.residual), axis=-1).real.ravel(),
        )

    def _by_trait(self, trait: int) -> Array:
        """N x F: how the signal changes with that trait of each element."""
        if trait >= Trait.X:
            rates = _by_element(self.response.by_position(trait - Trait.X))
            return self.quadrature.total(self.fields * rates)
        band = self.sweep.band
        return self.signal * (1, 1j, -2j * np.pi * band.offsets_hz * band.resolution_s)[trait]


def _by_element(array: Array) -> Array:
    """[..., N] from [..., R, U]."""
    return array.reshape(*array.shape[:-2], array.shape[-2] * array.shape[-1])
