"""A scan under suspicion, the faults that it may have, and quick fits to compare them by."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event

import numpy as np
from scipy import optimize

from rulact.core import codebook
from rulact.core.calibration import Calibration
from rulact.core.geometry import Array
from rulact.core.scan import Scan
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation, needs_mixing
from rulact.core.sparse.propose import extended, rephased
from rulact.core.sparse.pursuit import most_paths
from rulact.core.sparse.refine import refine
from rulact.core.sparse.search import Search

PRICE = 3.0  # of one unknown, in log likelihood: about what the fit asks of a path's
SHORT_LINE = 10  # elements; up to here beams are too wide to show a fault without a fit
LEAST_ROUNDS, MOST_ROUNDS = 3, 6


@dataclass(frozen=True, eq=False)
class Suspect:
    """One fault, and the `scan` as it should have been described if the rig has it.

    `price` is the log likelihood that its unknowns must repay. `tuned` gives the same kind of
    fault as it best suits a model of that scan. `fault` and `cure` are words for the user.
    """

    code: str
    scan: Scan
    price: float
    fault: str
    cure: str
    tuned: Callable[[Model], "Suspect"] | None = None
    start: Model | None = None
    offset_wavelengths: Array | None = None


class Case:
    """`plain` is the sparse fit of the scan as it stands."""

    def __init__(self, scan: Scan, plain: Model, cancel: Event | None = None) -> None:
        self.plain, self.cancel = plain, cancel
        self.given = scan = scan if isinstance(scan.metadata, dict) else replace(scan, metadata={})
        if scan.beam_sums is not None and not needs_mixing(scan):
            noise = None if scan.noise_power is None else scan.noise_power * plain.seen.noise_gain
            scan = replace(with_samples(scan, scan.element_samples), noise_power=noise)
        self.scan = scan
        self.short = scan.elements <= SHORT_LINE

    @cached_property
    def sketches(self) -> list[Model]:
        """The scan as it stands, with more and more paths and no error of the array."""
        return self.grown(Model.empty(Observation.of(self.scan)), MOST_ROUNDS)

    @cached_property
    def swept(self) -> Scan | None:
        """The scan as beams, in the order of the sweep; None if the array has none."""
        if self.given.samples is None:
            return self.given
        scan, receiver, beams = self.given, self.setting("receiver"), self.setting("beams")
        if receiver == "digital" or scan.missing is not None:
            return None
        count = scan.elements
        if receiver != "single" and isinstance(beams, int) and count < beams <= 16 * count:
            count = beams
        steps = codebook.even_steps(count)
        weights = (
            np.eye(count) if receiver == "single" else codebook.beam_weights(steps, scan.elements)
        )
        with suppress(KeyError, TypeError, ValueError):
            calibration = Calibration.from_fields(scan.metadata["calibration"])
            weights = (weights * calibration.usable_gains) @ calibration.live_coupling
        growth = np.sum(np.abs(weights) ** 2) / scan.elements**2
        return replace(
            scan,
            samples=None,
            beam_steps=steps,
            beam_sums=scan.measured @ weights.T,
            beam_weights=weights,
            noise_power=None if scan.noise_power is None else scan.noise_power * growth,
        )

    def setting(self, name: str) -> object:
        """Of the receiver that made the scan, where the scan says."""
        settings = self.scan.metadata.get("settings")
        return settings.get(name) if isinstance(settings, dict) else None

    def cost(self, model: Model) -> float:
        """Minus the log likelihood, with a price on each unknown, for as many data as the case's."""
        seen = model.seen
        noise = np.log(model.variance / seen.noise_gain) + 2 * np.log(seen.scale)
        used = 1 - model.freedom / seen.count
        return float(self.plain.seen.count * (noise / 2 + PRICE * used))

    def sketch(self, scan: Scan, start: Model | None = None) -> Model:
        seen = Observation.of(scan)
        model = Model.empty(seen) if start is None else self.moved(start, seen)
        return min((one for one in self.grown(model) if len(one)), key=self.cost)

    def grown(self, model: Model, least: int = LEAST_ROUNDS) -> list[Model]:
        """Paths are added and none is dropped: several times faster than the whole fit."""
        seen, models = model.seen, [model]
        search, most = Search(seen), max(most_paths(seen) // 2, 1)
        rng, batch = np.random.default_rng(0), int(np.clip(seen.count // 120, 1, 8))
        for round_ in range(MOST_ROUNDS):
            if len(model) >= most:
                break
            model = extended(model, search, batch)[0]
            if not seen.coherent and model.gains.size > 1:
                model = rephased(model, rng, 10)
            models.append(model := refine(model, 5, 0.5, self.cancel).model)
            if max(round_ + 1, len(model)) > least and self.cost(model) > self.cost(models[-2]):
                break
        return models

    def moved(self, model: Model, seen: Observation) -> Model:
        """The same paths, fitted to a scan that is described a little differently."""
        shift = np.exp(2j * np.pi * model.directions @ (seen.origin - model.seen.origin))
        gains = model.gains * (shift * model.seen.scale / seen.scale)[:, None]
        return refine(replace(model, seen=seen, gains=gains), 4, 0.05, self.cancel).model

    def family(
        self, make: Callable[[float], Suspect], values: Iterable[float], step: float
    ) -> list[Suspect]:
        """Faults with one unknown, which can be tuned to within `step` of each of `values`."""

        def member(value: float) -> Suspect:
            def tuned(model: Model) -> Suspect:
                def misfit(other: float) -> float:
                    moved = self.moved(model, Observation.of(make(other).scan))
                    return moved.variance * (moved.seen.scale / model.seen.scale) ** 2

                options = {"xatol": step * min(model.variance**0.5 / 5, 0.02), "maxiter": 14}
                bounds = value - step, value + step
                found = optimize.minimize_scalar(misfit, None, bounds, (), "bounded", None, options)
                return member(float(found.x))

            return replace(make(value), tuned=tuned)

        return [member(value) for value in values]


def with_samples(scan: Scan, samples: Array) -> Scan:
    return replace(scan, samples=samples, beam_sums=None, beam_steps=None, beam_weights=None)


def weights_of(scan: Scan) -> Array:
    """B x U, of a scan that has beams."""
    assert scan.beam_steps is not None
    if scan.beam_weights is not None:
        return scan.beam_weights
    return codebook.beam_weights(scan.beam_steps, scan.elements)


def heard(model: Model) -> Array:
    """R x U element samples of the data, with the model's word for what they leave open."""
    seen, residual = model.seen, model.residual
    if seen.scan.power_only:
        residual = residual * model.signal / model.prediction
    if seen.mixing is not None:
        residual = residual @ np.linalg.pinv(seen.mixing, 1e-3)
    return model.samples + residual


def spelt(numbers: Iterable[int]) -> str:
    *others, last = map(str, numbers)
    return f"{', '.join(others)} and {last}" if others else last
