"""Telling noise from unresolved rays, which look alike to the fit."""

import numpy as np
from scipy import fft, special

from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import RESOLUTION

CHANCE = 1e-3  # that plain noise is taken for unresolved rays
NOTED_SHARE = 0.02  # of the scan's energy: unresolved power worth a warning
HANN_BINS = 2.2  # a tapered spectrum has one independent value in about this many bins


def at_floor(model: Model) -> bool:
    """Whether the residual is known to be noise and nothing more."""
    if model.leftover < 5 * RESOLUTION:
        return True
    # A floor far above the residual measured something else, such as the source's modulation.
    floor = model.seen.measured_noise or 0.0
    return 0.5 * floor < model.leftover < floor * (1 + 2 * np.sqrt(2 / model.freedom))


def unresolved_power(model: Model) -> float:
    """The power per datum that is surely neither noise nor fitted paths."""
    floor = model.seen.measured_noise
    if floor is None:
        return max(model.leftover - quiet_bound(model), 0.0)
    margin = special.gammainccinv(model.freedom / 2, CHANCE) / (model.freedom / 2)
    return max(model.leftover - 1.2 * margin * floor, 0.0)  # the floor has its own error


def quiet_bound(model: Model) -> float:
    """The most that the noise power can be, for a scan with no measured floor.

    Noise fills every beam alike and rays do not, so the quietest beams bound it: any stretch of
    one line's spectrum, and in all lines the step of 180 degrees, which no wave can have at a
    spacing under half a wavelength.
    """
    spectra, bins_per_value = _spectra(model)
    if spectra is None:
        return np.inf
    lines, size = spectra.shape
    bounds = [spectra[:, size // 2].mean() * lines / special.gammaincinv(lines, CHANCE / 2)]
    sums = np.cumsum(np.tile(spectra, 2), axis=1)
    for width in (size // 8, size // 4, size // 2):
        values = width / 2 / bins_per_value
        if values >= 2:
            quietest = (sums[:, width:] - sums[:, :-width]).min() / width
            chance = CHANCE / 6 / (lines * size / 2)
            bounds.append(quietest * values / special.gammaincinv(values, chance))
    return float(min(bounds))


def _spectra(model: Model) -> tuple[Array | None, float]:
    """Each line's power at 2U even steps, scaled so that noise has its own power there."""
    seen, elements = model.seen, model.seen.scan.elements
    if seen.mixing is None:
        taper = np.hanning(elements + 2)[1:-1]
        beams = fft.fft(model.residual * (taper / np.linalg.norm(taper)), 2 * elements)
        return np.abs(beams) ** 2, HANN_BINS
    # The sweep's own powers: they hold the paths too, so the bound is looser.
    try:
        lags = seen.scan.pattern_lags[:, elements - 1 :] / seen.scale / seen.scale
    except InputError:
        return None, 1.0
    return np.abs(fft.irfft(lags, 2 * elements, norm="forward")) / elements, 1.0
