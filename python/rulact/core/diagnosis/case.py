"""A scan under suspicion, the faults that it may have, and quick fits to compare them by."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Event

import numpy as np
from scipy import optimize

from rulact.core.array import codebook
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan
from rulact.core.sparse.array_errors import complexity
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation, needs_mixing
from rulact.core.sparse.propose import extended, rephased
from rulact.core.sparse.pursuit import most_paths
from rulact.core.sparse.refine import refine
from rulact.core.sparse.search import Search

PRICE = 3.0  # of one unknown, in log likelihood: about what the fit asks of a path's
SHORT_LINE = 10  # elements; up to here beams are too wide to show a fault without a fit
BEHIND = 8.0  # in log likelihood, with one path
LEAST_PATHS, MOST_ROUNDS = 3, 6
MOST_PATHS = 12  # in a sketch: the strongest few show a fault of the rig as well as all do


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
            scan = replace(
                scan,
                samples=scan.element_samples,
                beam_sums=None,
                beam_steps=None,
                noise_power=noise,
            )
        self.scan = scan
        self.short = scan.elements <= SHORT_LINE

    @cached_property
    def sketches(self) -> list[Model]:
        """The scan as it stands, with more and more paths and no error of the array."""
        return self.grown(Model.empty(Observation.of(self.scan)), whole=True)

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
        """Minus the log likelihood, with a price on each unknown, for the case's count of data."""
        seen = model.seen
        noise = np.log(model.variance / seen.noise_gain) + 2 * np.log(seen.scale)
        free = sum(
            part.freedom.sum() for part in model.nuisances.values() if part.information is None
        )
        price = PRICE * (seen.unknowns * len(model) + free) + complexity(model)
        return float(self.plain.seen.count * (noise / 2 + price / seen.count))

    def sketch(self, scan: Scan, start: Model | None = None) -> Model:
        seen = Observation.of(scan)
        model = Model.empty(seen) if start is None else self.moved(start, seen)
        return min((one for one in self.grown(model) if len(one)), key=self.cost)

    def grown(self, model: Model, whole: bool = False) -> list[Model]:
        """Paths are added and none is dropped: several times faster than the real fit."""
        seen, models = model.seen, [model]
        if seen.scale < 1e-6 * self.plain.seen.scale:
            raise InputError("nothing of the scan is left to fit")
        search, most = Search(seen), int(np.clip(most_paths(seen) // 2, 1, MOST_PATHS))
        rng, batch = np.random.default_rng(0), int(np.clip(seen.count // 120, 1, MOST_PATHS // 2))
        for _ in range(MOST_ROUNDS):
            if len(model) >= most:
                break
            model = extended(model, search, min(batch, most - len(model)))[0]
            if not seen.coherent and model.gains.size > 1:
                model = rephased(model, rng, 10)
            models.append(model := refine(model, 5, 0.5, self.cancel).model)
            if not whole and self._hopeless(models):
                break
        return models

    def _hopeless(self, models: list[Model]) -> bool:
        """Behind the scan as it stands with as many paths, or gaining nothing by more."""
        count, cost = len(models[-1]), self.cost(models[-1])
        rivals = [self.cost(sketch) for sketch in self.sketches if len(sketch) >= count]
        whole_scan = models[-1].seen.count == self.sketches[0].seen.count
        if rivals and cost > rivals[0] + (BEHIND / count if whole_scan else 3 * BEHIND):
            return True
        return count > LEAST_PATHS and cost > self.cost(models[-2])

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


def values_of(scan: Scan) -> Array:
    """What was measured, with powers as magnitudes."""
    return np.sqrt(scan.measured) if scan.power_only else scan.measured


def with_values(scan: Scan, values: Array) -> Scan:
    if scan.power_only:
        return replace(scan, beam_powers=np.abs(values) ** 2)
    return (
        replace(scan, beam_sums=values) if scan.samples is None else replace(scan, samples=values)
    )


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
