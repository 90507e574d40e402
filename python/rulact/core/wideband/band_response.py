"""G(f): what antennas, cables and radio do to every path alike.

It is a short filter, solved for by least squares between refinements of the paths. Its mean power
gain is 1 and its impulse response peaks at a delay of 0, so the paths keep their level and delay.
"""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.delay.band import Band
from rulact.core.estimation.linear import adjoint, loaded
from rulact.core.wideband import tuning
from rulact.core.wideband.model import Model


def tap_delays_s(band: Band) -> Array:
    """Two taps to a cell, over no more than a third of the delays that the band tells apart."""
    last = min(tuning.RESPONSE_CELLS, len(band) / 3)
    return np.arange(-np.ceil(last / 3), 2 * last) / 2 * band.resolution_s


def refitted(model: Model) -> Model:
    """With the response that best explains the values, given its paths."""
    band = model.sweep.band
    products, powers = _by_frequency(model, model.sweep.values.reshape(model.residual.shape))
    taps = band.waves(tap_delays_s(band)).T
    gram: Array = adjoint(taps) @ (powers[:, None] * taps)
    gram += np.eye(len(gram)) * model.level / tuning.TAP_VARIANCE
    response = taps @ np.linalg.solve(loaded(gram), adjoint(taps) @ products)
    peak_s, gain = _best_delay(band, response, tap_delays_s(band))
    scale = np.sqrt(np.mean(np.abs(response) ** 2)) * np.exp(1j * np.angle(gain))
    rig = replace(model.rig, band_response=response * band.waves(np.array(-peak_s)) / scale)
    paths = model.paths
    moved = model.with_paths(delays_s=paths.delays_s + peak_s, gains=paths.gains * scale)
    return replace(moved, rig=rig)


def support(model: Model, others: Model) -> float:
    """The log likelihood by which `others`, in the model's residual, favour its response to none.

    Only a response that paths from other directions share is the rig's, and not the scene's.
    """
    band, response = model.sweep.band, np.asarray(model.rig.band_response)
    products, powers = _by_frequency(others, model.residual)
    nearby_s = np.array([-1, 1]) * band.resolution_s / 2
    shaped, flat = (
        abs(_best_delay(band, products * gains.conj(), nearby_s)[1]) ** 2
        / (powers @ np.abs(gains) ** 2)
        for gains in (response, np.ones(len(band)))
    )
    return float(shaped - flat) / others.level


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
