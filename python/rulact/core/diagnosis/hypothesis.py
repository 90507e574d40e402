"""A fault hypothesis, and the coarse fits by which hypotheses are compared.

A hypothesis is the scan as it should have been described, if the rig has that fault. Its cost is a
penalised negative log likelihood, as in an information criterion:

    cost = (N / 2) log(residual variance) + UNKNOWN_PENALTY (real unknowns) + Occam factors

N counts the real data of the scan as it was given, so that costs compare between descriptions.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from scipy import optimize

from rulact.core.array import codebook
from rulact.core.array.geometry import Array
from rulact.core.cached import cached_property
from rulact.core.diagnosis import tuning
from rulact.core.errors import InputError
from rulact.core.estimation.solver import levenberg_marquardt
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.sparse.blocks import empty_model
from rulact.core.sparse.candidates import extended, rephased
from rulact.core.sparse.evidence import occam_penalty
from rulact.core.sparse.greedy import most_paths
from rulact.core.sparse.model import Kind, Model
from rulact.core.sparse.observation import Observation, needs_mixing
from rulact.core.sparse.search import Search

_DESCRIPTION = (
    *("axes", "spacing", "centers", "boresights", "polarizations", "head_frames"),
    *("dead_elements", "phase_locked", "delay_reference"),
)


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One fault, and the `scan` as it should have been described if the rig has it.

    `unknowns` counts the real parameters that the fault adds. `fault` and `cure` are words for
    the user. `refined` gives the same kind of fault as it best suits a model of that scan, and
    `start` is a model to fit from. A fault that is in the values has `mend`, which undoes it in
    any scan of the same rig.
    """

    code: str
    scan: Scan
    unknowns: float
    fault: str
    cure: str
    refined: Callable[[Model], "Hypothesis"] | None = None
    start: Model | None = None
    mend: Callable[[Scan], Scan] | None = None

    @property
    def evident(self) -> bool:
        """Whether the data show the fault outright, as they do a silent element."""
        return self.unknowns < 0

    def applied_to(self, other: Scan) -> Scan:
        """Another scan of the same rig and orientations, corrected likewise."""
        if self.mend:
            return self.mend(other)
        described = self.scan.at_carrier(other.carrier_hz) if other.carrier_hz else self.scan
        return replace(other, **{name: getattr(described, name) for name in _DESCRIPTION})

    def finding(self, paths: int, explained: float, before: float) -> Finding:
        """The fault, how much better so many paths then explain the scan, and its cure."""
        who = "one path explains" if paths == 1 else f"{paths} paths explain"
        evidence = f"given that, {who} {explained:.1%} of the energy, against {before:.1%}"
        return Finding(self.code, f"{self.fault}: {evidence}. {self.cure}")


def as_corrected(finding: Finding) -> Finding:
    return replace(finding, text=f"{finding.text}. The paths and the picture are corrected for it")


def as_rivals(found: list[Finding]) -> list[Finding]:
    """Faults that explain the scan alike, and put the paths in different places."""
    ending = ". The scan cannot tell these apart, so its paths are not corrected: do not use them"
    return [
        Finding(
            one.code,
            ("either " if one is found[0] else "or ")
            + one.text
            + (ending if one is found[-1] else ""),
        )
        for one in found
    ]


class Context:
    """A scan under test. `null` is its full fit as it stands: the null hypothesis."""

    def __init__(self, given: Scan, null: Model, cancel: Event | None = None) -> None:
        self.given, self.null, self.cancel = given, null, cancel
        self.scan = given if needs_mixing(given) else given.as_samples()
        self.short = given.elements <= tuning.SHORT_LINE

    @cached_property
    def null_fits(self) -> list[Model]:
        """Coarse fits of the scan as it stands, with more and more paths on an ideal array."""
        return self.coarse_fits(empty_model(Observation.of(self.scan)), to_the_end=True)

    @cached_property
    def swept(self) -> Scan | None:
        """The scan as beams, in the order of the sweep; None if the array has none."""
        scan, receiver, count = self.given, self.given.receiver, self.given.elements
        if scan.samples is None:
            return scan
        if receiver.kind == "digital" or scan.missing is not None:
            return None
        if receiver.kind != "single" and count < (receiver.beams or 0) <= 16 * count:
            count = receiver.beams or count
        steps = codebook.even_steps(count)
        weights = (
            scan.weights
            if receiver.kind == "single"
            else codebook.beam_weights(steps, scan.elements)
        )
        if scan.calibration and len(scan.calibration.gains) == scan.elements:
            weights = weights @ scan.calibration.at_frequency(scan.carrier_hz).matrix
        gain = codebook.noise_gain(count, scan.elements, weights)
        return replace(
            scan,
            samples=None,
            beam_steps=steps,
            beam_sums=scan.measured @ weights.T,
            beam_weights=weights,
            noise_power=None if scan.noise_power is None else scan.noise_power / gain,
        )

    def cost(self, model: Model) -> float:
        """In nats."""
        observation = model.observation
        variance = np.log(model.real_variance / observation.noise_gain) + 2 * np.log(
            observation.scale
        )
        unknowns = observation.count - model.residual_dof
        penalty = tuning.UNKNOWN_PENALTY * unknowns + occam_penalty(model)
        return float(self.null.observation.count * (variance / 2 + penalty / observation.count))

    def coarse_fits(self, model: Model, to_the_end: bool = False) -> list[Model]:
        """Models with more and more paths, and never none.

        No path is pruned and no block taken up, which is several times faster than a full fit.
        """
        observation, models = model.observation, [model] if len(model) else []
        if observation.scale < 1e-6 * self.null.observation.scale:
            raise InputError("nothing of the scan is left to fit")
        search, rng = Search(observation), np.random.default_rng(0)
        most = int(np.clip(most_paths(observation) // 2, 1, tuning.COARSE_PATHS))
        batch = int(np.clip(observation.count // 120, 1, tuning.COARSE_PATHS // 2))
        while len(model) < most and len(models) < tuning.COARSE_ROUNDS:
            previous, model = model, extended(model, search, min(batch, most - len(model)))[0]
            if not observation.coherent and model.gains.size > 1:
                model = rephased(model, rng, 10)
            models.append(model := levenberg_marquardt(model, 5, 0.5, self.cancel).model)
            if not to_the_end and self._is_hopeless(model, previous):
                break
        return models

    def _is_hopeless(self, model: Model, previous: Model) -> bool:
        """Behind the null hypothesis with as many paths, or gaining nothing by more."""
        cost = self.cost(model)
        rival = next((self.cost(one) for one in self.null_fits if len(one) >= len(model)), np.inf)
        same_data = model.observation.count == self.null_fits[0].observation.count
        behind = cost > rival + tuning.BEHIND * (1 / len(model) if same_data else 3)
        return behind or (len(model) > 3 and cost > self.cost(previous))

    def moved(self, model: Model, scan: Scan) -> Model:
        """The same paths, fitted to a scan that is described a little differently."""
        old, new = model.observation, Observation.of(scan)
        shift = model.directions @ (scan.geometry.centroid - old.scan.geometry.centroid)
        gains = model.gains * (np.exp(2j * np.pi * shift) * old.scale / (new.scale or 1.0))[:, None]
        model = replace(model, observation=new, gains=gains)
        return levenberg_marquardt(model, 4, 0.05, self.cancel).model

    def fitted_block(self, model: Model, kind: Kind) -> tuple[Array, Model]:
        """The values of a block fitted under its widest prior, and that fit without the block."""
        model = model.with_free(kind, kind.traits.largest_rms)
        model = levenberg_marquardt(model, 6, 0.05, self.cancel).model
        others = {other: block for other, block in model.extras.items() if other is not kind}
        return model.extras[kind].values, replace(model, extras=others)

    def family(
        self, make: Callable[[float], Hypothesis], values: Iterable[float], step: float
    ) -> list[Hypothesis]:
        """Faults with one unknown, which a line search refines within `step` of each value."""

        def member(value: float) -> Hypothesis:
            def refined(model: Model) -> Hypothesis:
                def variance(other: float) -> float:
                    moved = self.moved(model, make(other).scan)
                    return (
                        moved.real_variance
                        * (moved.observation.scale / model.observation.scale) ** 2
                    )

                options = {"xatol": step * min(model.real_variance**0.5 / 5, 0.02), "maxiter": 14}
                bounds = value - step, value + step
                best = optimize.minimize_scalar(
                    variance, bounds=bounds, method="bounded", options=options
                )
                return member(float(best.x))

            return replace(make(value), refined=refined)

        return [member(value) for value in values]


def with_amplitudes(scan: Scan, values: Array) -> Scan:
    """The scan with other values in place of its `amplitudes`."""
    changes: dict = {scan.measurement: np.abs(values) ** 2 if scan.power_only else values}
    return replace(scan, **changes)
