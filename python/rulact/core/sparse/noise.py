"""Telling noise from unresolved rays, which look alike to the fit.

A measured noise floor decides it. Without one, the noise is bounded by minimum statistics: noise
fills every beam alike and rays do not, so it cannot be much above the quietest beams.
Powers are per complex datum, as shares of the scan's mean power.
"""

import numpy as np
from scipy import fft, special

from rulact.core.errors import InputError
from rulact.core.sparse import tuning
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import ROUNDING

_HANN_BINS = 2.2  # a Hann-windowed spectrum has one independent value in about this many bins


def at_floor(model: Model) -> bool:
    """Whether the residual is known to be noise and nothing more."""
    floor, left = model.observation.noise_floor or 0.0, model.residual_variance
    # A floor far above the residual measured something else, such as the source's modulation.
    return left < 5 * ROUNDING or floor / 2 < left < floor * (1 + np.sqrt(8 / model.effective_dof))


def explained_share(model: Model) -> float:
    left = model.residual_energy / model.residual.size + model.floor
    return float(np.clip(1 - left, 0, 1)) if len(model) else 0.0


def unresolved_share(model: Model) -> float:
    """The power that is surely neither noise nor fitted paths."""
    floor, shape = model.observation.noise_floor, model.effective_dof / 2
    if floor is None:
        most = noise_bound(model)
    else:
        most = tuning.FLOOR_MARGIN * floor * special.gammainccinv(shape, tuning.NOISE_ALARM) / shape
    return float(np.clip(model.residual_variance - most, 0, 1 - explained_share(model)))


def noise_bound(model: Model) -> float:
    """The most that the noise power can be, for a scan with no measured floor.

    The quietest beams are sought in any stretch of one line's spectrum, and in all lines at the
    phase step of 180 degrees, which no wave can have at a spacing under half a wavelength.
    """
    observation, elements = model.observation, model.geometry.elements
    if observation.mixing is None:
        window, bins = np.hanning(elements + 2)[1:-1], _HANN_BINS
        spectra = (
            np.abs(fft.fft(model.residual * window / np.linalg.norm(window), 2 * elements)) ** 2
        )
    else:
        # The sweep's own powers: they hold the paths too, so the bound is looser.
        try:
            spectra, bins = observation.scan.beam_spectra(2 * elements) / observation.scale**2, 1.0
        except InputError:
            return np.inf
    (lines, size), chance = spectra.shape, tuning.NOISE_ALARM / 2
    bounds = [spectra[:, elements].sum() / special.gammaincinv(lines, chance)]
    sums = np.cumsum(np.tile(spectra, 2), axis=1)
    for width in (size // 8, size // 4, size // 2):
        if (values := width / 2 / bins) >= 2:
            quietest = (sums[:, width:] - sums[:, :-width]).min() / width
            bounds.append(
                quietest * values / special.gammaincinv(values, chance / 3 / lines / elements)
            )
    return float(min(bounds))
