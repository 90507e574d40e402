"""G(f): what antennas, cables and radio do to every path alike.

It is a short filter, solved for by least squares between refinements of the paths. Its mean power
gain is 1 and its impulse response peaks at a delay of 0, so the paths keep their level and delay.
"""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array, normalized
from rulact.core.delay.band import Band
from rulact.core.estimation.linear import adjoint, loaded
from rulact.core.wideband import tuning
from rulact.core.wideband.model import Model

_HANN_NOISE = 1.5  # the window's noise bandwidth, in cells


def tap_delays_s(band: Band) -> Array:
    """Two taps to a cell, over no more than a third of the delays that the band tells apart."""
    last = min(tuning.RESPONSE_CELLS, len(band) / 3)
    return np.arange(-np.ceil(last / 3), 2 * last) / 2 * band.resolution_s


def refitted(model: Model, by_strongest: bool = False) -> Model:
    """With the response that best suits its paths, or only those in the strongest one's beam."""
    band = model.sweep.band
    heard = model.only(np.flatnonzero(~_elsewhere(model))) if by_strongest else model
    products, powers = _by_frequency(heard, model.residual)
    products += powers * (1 if model.rig.band_response is None else model.rig.band_response)
    taps = band.waves(_undisputed(model, tap_delays_s(band))).T
    gram: Array = adjoint(taps) @ (powers[:, None] * taps)
    gram += np.eye(len(gram)) * model.level / tuning.TAP_VARIANCE
    response = taps @ np.linalg.solve(loaded(gram), adjoint(taps) @ products)
    peak_s, gain = _best_delay(band, response, tap_delays_s(band))
    scale = np.sqrt(np.mean(np.abs(response) ** 2)) * np.exp(1j * np.angle(gain))
    rig = replace(model.rig, band_response=response * band.waves(np.array(-peak_s)) / scale)
    paths = model.paths
    moved = model.with_paths(delays_s=paths.delays_s + peak_s, gains=paths.gains * scale)
    return replace(moved, rig=rig)


def support(model: Model) -> float:
    """The log likelihood by which paths outside the strongest one's beam favour the response.

    Only a response that paths from other directions share is the rig's, and not the scene's.
    """
    if not (elsewhere := _elsewhere(model)).any():
        return 0.0
    band, response = model.sweep.band, np.asarray(model.rig.band_response)
    others = model.only(np.flatnonzero(elsewhere))
    products, powers = _by_frequency(others, model.residual)
    products += powers * response
    nearby_s = np.array([-1, 1]) * band.resolution_s / 2
    shaped, flat = (
        abs(_best_delay(band, products * gains.conj(), nearby_s)[1]) ** 2
        / (powers @ np.abs(gains) ** 2)
        for gains in (response, np.ones(len(band)))
    )
    return float(shaped - flat) / others.level


def one_for_each_beam(model: Model) -> Model:
    """Without the paths that may be only the ringing of a stronger one."""
    hidden = _share_a_beam(model) & (model.energies > model.energies[:, None])
    return model.only(np.flatnonzero(~hidden.any(axis=1))).with_best_gains()


def _share_a_beam(model: Model) -> Array:
    """K x K: whether two paths are hard to tell apart by their directions alone."""
    waves = normalized(model.steering[0])
    return np.abs(waves @ adjoint(waves)) > tuning.OVERLAP


def _elsewhere(model: Model) -> Array:
    """K: whether a path is outside the strongest one's beam."""
    return ~_share_a_beam(model)[model.energies.argmax()]


def _undisputed(model: Model, taps_s: Array) -> Array:
    """The taps, but for delays at which one beam has an echo and the others have none.

    Such an echo is a ray. It must stay in the residual, where the pursuit will find it.
    """
    band, elsewhere = model.sweep.band, _elsewhere(model)
    if not elsewhere.any():
        return taps_s
    waves = band.waves(taps_s).conj() * band.taper
    echoes, variance = [], 0.0
    for beam in (elsewhere, ~elsewhere):
        products, powers = _by_frequency(model.only(np.flatnonzero(beam)), model.residual)
        echoes.append(waves @ products / (powers @ band.taper))
        variance += _HANN_NOISE * model.level / powers.sum()
    disputed = np.abs(echoes[0] - echoes[1]) ** 2 > tuning.DISPUTE * variance
    return taps_s[~disputed | (np.abs(taps_s) < 2 * band.resolution_s)]


def _by_frequency(model: Model, values: Array) -> tuple[Array, Array]:
    """F products of N x F values with the paths through a flat response, and the F powers."""
    flat = replace(model.rig, band_response=None)
    products = np.sum(flat.matched(values) * model.signal.conj(), axis=0)
    return products, np.sum(flat.information * np.abs(model.signal) ** 2, axis=0)


def _best_delay(band: Band, spectrum: Array, span_s: Array) -> tuple[float, complex]:
    """The delay within that span at which F values add up to most, and their sum."""
    delays_s = np.arange(span_s[0], span_s[-1], band.step_s)
    for _ in range(4):
        sums = band.waves(delays_s).conj() @ spectrum
        best = np.abs(sums).argmax()
        peak_s = float(delays_s[best])
        delays_s = peak_s + np.linspace(-1, 1, 17) * (delays_s[1] - delays_s[0])
    return peak_s, complex(sums[best])
