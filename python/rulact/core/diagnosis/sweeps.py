"""The diagnosis of a sweep: it corrects the faults that are sure, and names the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rulact.core.diagnosis import (
    fitted_errors,
    sweep_delays,
    sweep_hypotheses,
    sweep_refits,
    sweep_signs,
    tuning,
)
from rulact.core.diagnosis.hypothesis import as_corrected, as_rivals
from rulact.core.diagnosis.sweep_refits import Fitted, Trial
from rulact.core.findings import Finding, caveat
from rulact.core.wideband.estimate import Estimate
from rulact.core.wideband.listing import Channel


class Diagnosis(NamedTuple):
    """The fit to show, and the findings. It is `void` if they leave a fault uncorrected."""

    fitted: Fitted
    findings: list[Finding]
    void: bool = False


def diagnose_sweep(given: Fitted) -> Diagnosis:
    """The fit of the sweep, corrected for each fault that alone explains it."""
    if not given.model.sweep.scale:
        return Diagnosis(given, list(_of_the_fit(given.estimate, given.channel)))
    if still := sweep_signs.standing_still(given.model):
        return Diagnosis(given, still, void=True)
    fitted, first_gain = given, 0.0
    named: dict[str, Finding] = {}
    for _ in range(tuning.MOST_FAULTS):
        tried = sweep_refits.trials(fitted)
        if not (trials := sweep_refits.accepted(fitted, tried, tuning.FURTHER_SHARE * first_gain)):
            break
        found = [_evidence(fitted, trial) for trial in trials]
        if len(trials) > 1:
            return Diagnosis(fitted, [*named.values(), *as_rivals(found)], void=True)
        named.setdefault(found[0].code, as_corrected(found[0]))
        first_gain = first_gain or trials[0].gain
        fitted = sweep_refits.corrected(fitted, trials[0])
    # Where much is still wrong, the corrections only imitated a part of it.
    if sweep_signs.is_unexplained(fitted.model):
        return Diagnosis(given, [_too_rich(given)], void=True)
    for finding in (*_backwards(fitted, tried), *fitted_errors.of_sweep(fitted.model.rig)):
        named.setdefault(finding.code, finding)
    return Diagnosis(fitted, [*named.values(), *_of_the_fit(fitted.estimate, fitted.channel)])


def _evidence(null: Fitted, trial: Trial) -> Finding:
    paths = len(trial.fitted.channel.paths)
    return trial.hypothesis.finding(paths, trial.fitted.explained, null.explained)


def _too_rich(fitted: Fitted) -> Finding:
    unstated = fitted_errors.unstated(fitted.model.sweep.scan)
    return Finding(
        "too_rich",
        "the delay profile has a sharp peak, but no few paths explain it, and no fault of the rig "
        "was found that does. Check each orientation's axis and the elements' order"
        + (f", and state {unstated}, if it has any" if unstated else "")
        + ". If the rig is sound, too many rays share a delay: sweep a wider band. The paths are "
        "not corrected: do not use them",
    )


def _backwards(fitted: Fitted, tried: list[Trial]) -> Iterator[Finding]:
    """Far sources fit as well conjugated as not, and then only the profile's shape tells."""
    for hypothesis, _, gain in tried:
        tied = gain > -tuning.REFUTING_MARGINS * sweep_hypotheses.least_gain(fitted.model)
        if hypothesis.code == "conjugated" and tied and sweep_signs.runs_backwards(fitted.model):
            yield Finding(
                hypothesis.code,
                f"{hypothesis.fault}: diffuse power comes before the strongest path, not after it. "
                f"{hypothesis.cure}. Nothing else confirms that, so the paths are not corrected",
            )


def _of_the_fit(estimate: Estimate, channel: Channel) -> Iterator[Finding]:
    model = estimate.fit.model
    if not len(model) and not channel.diffuse.powers.any():
        yield Finding("no_signal", "no path stands above the noise")
    yield from sweep_delays.findings(estimate.fit, channel)
    if (response := model.rig.band_response) is not None:
        levels_db = 20 * np.log10(np.abs(response) + 1e-30)
        yield caveat(
            "band_response",
            f"all paths share a response that varies by {np.ptp(levels_db):.1f} dB over the band, "
            "as antennas and cables do. That was fitted, so powers are means over the band and "
            "delays include the response's own: measure a through to remove it",
        )
    if estimate.full:
        yield caveat(
            "path_limit",
            f"the fit has room for about {len(model)} paths, so weaker ones count as diffuse power",
        )
