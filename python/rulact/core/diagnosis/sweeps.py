"""The diagnosis of a sweep: it corrects the faults that are sure, and names the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S
from rulact.core.diagnosis import fitted_errors, sweep_hypotheses, sweep_refits, sweep_signs, tuning
from rulact.core.diagnosis.hypothesis import as_corrected, as_rivals
from rulact.core.diagnosis.sweep_refits import Fitted, Trial
from rulact.core.findings import Finding, caveat
from rulact.core.wideband.estimate import Estimate
from rulact.core.wideband.listing import Channel, inverse_range_stds
from rulact.core.wideband.near_source import are_near

ALIASED = "aliased_delays"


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
    if sign := _aliasing(estimate, channel):
        period_s = model.sweep.band.period_s
        yield Finding(
            ALIASED,
            f"the sweep is too coarse for this channel: {sign}. Its step of "
            f"{1e-6 / period_s:.4g} MHz repeats every {period_s * 1e9:.4g} ns "
            f"({period_s * SPEED_OF_LIGHT_M_S:.3g} m), so late paths may pass for early ones. "
            "Directions hold, but delays and their spread may be wrong, and ranges are left out: "
            "sweep with more points",
        )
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


def _aliasing(estimate: Estimate, channel: Channel) -> str | None:
    """What shows that the channel is longer than the band's period, if anything does."""
    model, sweep = estimate.fit.model, estimate.fit.model.sweep
    if sweep.merged or not len(model):
        return None
    if len(sweep.band) < tuning.LEAST_FREQUENCIES:
        return f"its {len(sweep.band)} frequencies cannot show where the channel ends"
    if sweep.is_absolute and _is_too_flat(estimate):
        return "a strong wave is too flat to have come from as near as its delay says"
    # Noise fills all delays too, so a floor is the channel's only if it is above the stated noise.
    rays = channel.floor - tuning.FLOOR_MARGIN * (sweep.noise_power or channel.floor)
    if rays > tuning.WRAPPED_SHARE and sweep.band.is_even:
        return f"{rays:.0%} of its energy is spread over all delays, beyond the noise"
    powers = channel.diffuse.powers.sum(axis=1)
    for path in channel.paths:
        place = np.abs(channel.diffuse.delays_s - (path.delay_s or 0.0)).argmin()
        powers[place] += 10 ** (path.power_db / 10)
    length = len(powers) // tuning.QUIET_PART
    stretches = np.convolve(np.tile(powers, 2), np.ones(length), "valid")
    if stretches.min() > tuning.QUIET_SHARE * powers.sum():
        return "power arrives throughout the delays that it tells apart"
    return None


def _is_too_flat(estimate: Estimate) -> bool:
    """A wave can be more curved than its delay says, as from an edge, but not less."""
    model = estimate.fit.model
    strong = (model.energies > 0.1 * model.energies.max()) & ~are_near(model)
    least = np.maximum(0.4 * model.specular, 6 * inverse_range_stds(estimate.fit))
    return bool(np.any(strong & (model.paths.deviations < -least)))
