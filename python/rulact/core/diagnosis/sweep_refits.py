"""The test of each fault hypothesis on a whole sweep, so that all its delays must confirm it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from threading import Event
from typing import NamedTuple

import numpy as np

from rulact.core.cached import cached_property
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.diagnosis import sweep_hypotheses, tuning
from rulact.core.diagnosis.hypothesis import Hypothesis
from rulact.core.errors import FusionError, Unfit
from rulact.core.estimation.detection import is_near
from rulact.core.model.scan import Scan
from rulact.core.wideband.estimate import Estimate, estimate_sweep
from rulact.core.wideband.limits import refusal
from rulact.core.wideband.listing import Channel, listed
from rulact.core.wideband.model import Model
from rulact.core.wideband.pursuit import Pursuit


@dataclass(frozen=True, eq=False)
class Fitted:
    """A sweep's `estimate`. Its refits obey the same `cancel`, and tell the same `progress`."""

    estimate: Estimate
    cancel: Event | None
    progress: Callable[[str], None] | None

    @classmethod
    def of(
        cls, scan: Scan, cancel: Event | None, progress: Callable[[str], None] | None
    ) -> "Fitted":
        sweep = FrequencySweep.of(scan)
        if reason := refusal(sweep):
            raise Unfit(reason)
        return cls(estimate_sweep(sweep, cancel, progress), cancel, progress)

    @property
    def model(self) -> Model:
        return self.estimate.fit.model

    @cached_property
    def channel(self) -> Channel:
        return listed(self.estimate.fit)

    @property
    def explained(self) -> float:
        if not self.channel.paths:
            return 0.0
        return max(1 - self.model.residual_energy / self.model.sweep.energy, 0.0)

    def under(self, hypothesis: Hypothesis, scan: Scan) -> "Fitted":
        return Fitted.of(hypothesis.applied_to(scan), self.cancel, self.progress)


class Trial(NamedTuple):
    """A hypothesis, the fit under it, and the `gain` in nats over the sweep as it stands."""

    hypothesis: Hypothesis
    fitted: Fitted
    gain: float


def trials(null: Fitted) -> list[Trial]:
    """Of each likely fault under which paths are found."""
    found, sweep = [], null.model.sweep
    scatters = null.channel.diffuse.powers.sum() > tuning.UNRESOLVED_SHARE * sweep.scale**2
    for hypothesis in sweep_hypotheses.hypotheses(null.model, scatters, null.cancel):
        if null.progress:
            null.progress(f"testing for a fault: {hypothesis.code}")
        with suppress(FusionError, Unfit):
            fitted = null.under(hypothesis, _as_fitted(sweep))
            if len(fitted.model):
                gain = _gain(null, fitted) - tuning.UNKNOWN_PENALTY * hypothesis.unknowns
                found.append(Trial(hypothesis, fitted, gain))
    return found


def accepted(null: Fitted, tried: list[Trial], least: float) -> list[Trial]:
    """The fault that gains at `least` so much, if one does, and any that cannot be told from it."""
    margin = sweep_hypotheses.least_gain(null.model)
    least = max(least, margin)
    # Any gain will do for a silent element, which the fit's own gains imitate almost perfectly.
    good = [one for one in tried if one.gain > (0 if one.hypothesis.evident else least)]
    if not good:
        return []
    most = max(one.gain for one in good)
    close = [one for one in good if one.gain >= most - margin]
    simplest = min(close, key=lambda one: one.hypothesis.unknowns)
    model = simplest.fitted.model
    strongest = model.paths.directions[[model.energies.argmax()]]
    angle_rad = model.sweep.geometry.resolution_rad / 2
    return [simplest] + [
        one
        for one in close
        if one.gain > simplest.gain - tuning.EVIDENCE
        and not is_near(strongest, one.fitted.model.paths.directions, angle_rad)
    ]


def corrected(null: Fitted, trial: Trial) -> Fitted:
    """The fit of the scan itself under that fault, with all its frequencies."""
    sweep = null.model.sweep
    return null.under(trial.hypothesis, _as_samples(sweep.scan)) if sweep.merged else trial.fitted


def _as_samples(scan: Scan) -> Scan:
    if scan.samples is not None or scan.missing is None:
        return scan.as_samples()
    spoilt = scan.missing.any(axis=1, keepdims=True).repeat(scan.elements, axis=1)
    return replace(scan.as_samples(), missing=spoilt)


def _as_fitted(sweep: FrequencySweep) -> Scan:
    """Scores compare only over the same values, so a fine sweep stays merged as it was."""
    scan = _as_samples(sweep.scan)
    if not sweep.merged:
        return scan
    return replace(
        scan,
        samples=sweep.values * sweep.scale,
        frequencies_hz=sweep.band.frequencies_hz,
        missing=(sweep.weights == 0) & scan.live[:, None],
        noise_power=None,
    )


def _gain(null: Fitted, fitted: Fitted) -> float:
    old, new = null.model.sweep, fitted.model.sweep
    if len(new.band) < len(old.band):  # merged further, as the correction shortened the channel
        return np.inf if fitted.explained > null.explained else -np.inf
    kept = np.count_nonzero(new.weights)
    gain = (
        _null_score(null, fitted) - fitted.estimate.score - 2 * kept * np.log(new.scale / old.scale)
    )
    if lost := np.count_nonzero(old.weights) - kept:  # dead elements count as noise of their own
        energy = np.sum(np.abs(old.values[:, ~new.scan.live]) ** 2)
        gain -= lost * np.log(energy / lost + 1e-30)
    return float(gain)


def _null_score(null: Fitted, rival: Fitted) -> float:
    """A greedy search may stop early, so the sweep as it stands gets to try the rival's paths."""
    paths, pursuit = rival.model.paths, Pursuit(null.model.sweep, null.cancel)
    rig = replace(null.model.rig, band_response=rival.model.rig.band_response)
    start = replace(null.model, rig=rig).probes(paths.directions, paths.delays_s, paths.levels)
    return min(null.estimate.score, pursuit.score(pursuit.refined(start.with_best_gains()).model))
