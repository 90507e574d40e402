"""Whether a sweep's delays mean what they say: not wrapped round, and absolute if it claims so."""

from collections.abc import Iterator

import numpy as np

from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S, Array, wavelength_m
from rulact.core.diagnosis import tuning
from rulact.core.estimation.solver import Fit
from rulact.core.findings import Finding, caveat
from rulact.core.wideband.listing import Channel, inverse_range_stds
from rulact.core.wideband.model import Model
from rulact.core.wideband.near_source import are_near

ALIASED = "aliased_delays"


def findings(fit: Fit[Model], channel: Channel) -> Iterator[Finding]:
    model, band = fit.model, fit.model.sweep.band
    if not channel.paths:
        return
    bends = _bends(fit)
    repeats = (
        f"Its step of {1e-6 / band.period_s:.4g} MHz repeats every {band.period_s * 1e9:.4g} ns "
        f"({band.period_s * SPEED_OF_LIGHT_M_S:.3g} m), so late paths may pass for early ones"
    )
    if sign := _aliasing(model, channel, bends):
        yield Finding(
            ALIASED,
            f"the sweep is too coarse for this channel: {sign}. {repeats}. Directions hold, but "
            "delays, ranges and the delay spread may be wrong: sweep with more points",
        )
    elif not model.sweep.merged and _last_share(model, channel) > tuning.LATE_SHARE:
        yield caveat(
            ALIASED,
            "the sweep may be too coarse: the channel has not died away by the end of the delays "
            f"that it tells apart. {repeats}. More points would tell",
        )
    if bends[strongest := model.energies.argmax()] > 0:
        inverse_range = model.specular[strongest] + model.paths.deviations[strongest]
        yield caveat(
            "nearer_than_delay",
            "the strongest wave is curved as if it came from "
            f"{wavelength_m(band.center_hz) / inverse_range:.2g} m, but its delay says "
            f"{model.origin_delays_s[strongest] * SPEED_OF_LIGHT_M_S:.2g} m. Unless it comes off "
            "an edge, the delays include a cable's and every range is too long: measure a through",
        )


def _bends(fit: Fit[Model]) -> Array:
    """K: 1 for a strong wave that is surely more curved than its absolute delay says, -1 for one
    that is surely flatter, and otherwise 0. A near source's own pattern bends its wave too."""
    model, deviations = fit.model, fit.model.paths.deviations
    least = np.maximum(
        tuning.BEND_SHARE * model.specular, tuning.BEND_SIGMAS * inverse_range_stds(fit)
    )
    strong = model.energies > tuning.BENT_PATH * model.energies.max()
    sure = strong & (np.abs(deviations) > least) & ~are_near(model)
    return np.sign(deviations) * (sure & model.sweep.is_absolute)


def _aliasing(model: Model, channel: Channel, bends: Array) -> str | None:
    """What shows that the channel is longer than the band's period, if anything does."""
    sweep = model.sweep
    if sweep.merged:
        return None
    if len(sweep.band) < tuning.LEAST_FREQUENCIES:
        return f"its {len(sweep.band)} frequencies cannot show where the channel ends"
    if bends.min() < 0:
        return "a wave is too flat to have come from as near as its delay says"
    # Noise fills all delays too, so a floor is the channel's only if it is above the stated noise.
    rays = channel.floor - tuning.FLOOR_MARGIN * (sweep.noise_power or channel.floor)
    if rays > tuning.WRAPPED_SHARE and sweep.band.is_even:
        return f"{rays:.0%} of its energy is spread over all delays, beyond the noise"
    if _parts(channel).min() > tuning.QUIET_SHARE:
        return "power arrives throughout the delays that it tells apart"
    return None


def _last_share(model: Model, channel: Channel) -> float:
    """Of the power, in the last part of the period. With no origin, that is the quietest."""
    parts = _parts(channel)
    return float(
        parts[-(len(parts) // tuning.QUIET_PART)] if model.sweep.is_absolute else parts.min()
    )


def _parts(channel: Channel) -> Array:
    """From each delay on, the share of the power in one part of the period."""
    powers = channel.diffuse.powers.sum(axis=1)
    for path in channel.paths:
        place = np.abs(channel.diffuse.delays_s - (path.delay_s or 0.0)).argmin()
        powers[place] += 10 ** (path.power_db / 10)
    window = np.ones(len(powers) // tuning.QUIET_PART)
    return np.convolve(np.tile(powers / powers.sum(), 2), window, "valid")[: len(powers)]
