"""Quick tests of whether a fit looks as a sound rig's would. A sound scan gets no others.

A fault shows either in the residual, or in what the fit needed to imitate it: large errors of the
array, or many weak paths.
"""

import numpy as np
from scipy import fft, special

from rulact.core.diagnosis import tuning
from rulact.core.estimation.detection import is_near
from rulact.core.sparse import blocks, noise
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import ROUNDING
from rulact.core.sparse.tuning import NOISE_ALARM, SMALL_SCAN


def is_suspect(model: Model) -> bool:
    if blocks.BeamTaper in model.extras:
        return False  # a narrow beam's phase would pass for another spacing
    small = model.observation.count <= SMALL_SCAN
    return (
        has_large_errors(model)
        or (len(model) > 1 and _data_share(model) > tuning.MANY_PATHS)
        or (small and len(model) > 0 and (_has_a_silent_element(model) or _has_satellites(model)))
        or (model.residual_variance > 5 * ROUNDING and _leaves_more_than_noise(model, small))
    )


def has_large_errors(model: Model) -> bool:
    return any(
        _leniency(model) * (tuning.LARGE_TILT_RAD if kind is blocks.AxisTilt else tuning.LARGE_RMS)
        < block.rms
        < np.inf
        for kind, block in model.extras.items()
        if kind not in (blocks.InverseRange, blocks.BeamTaper)  # these are the scene's
    )


def _data_share(model: Model) -> float:
    """The paths' unknowns, as a share of the data."""
    return model.observation.path_unknowns * len(model) / model.observation.count


def _leniency(model: Model) -> float:
    return tuning.LARGE_SCAN_LENIENCY if model.observation.count > SMALL_SCAN else 1.0


def _leaves_more_than_noise(model: Model, small: bool) -> bool:
    left, floor = model.residual_variance, model.observation.noise_floor
    has_samples = model.observation.mixing is None
    if noise.unresolved_share(model) > tuning.UNRESOLVED_SHARE * _leniency(model):
        return True
    if has_samples and _one_element_misfits(model):
        return True
    little = (
        tuning.LEFT_BY_FEW if _data_share(model) <= tuning.MANY_PATHS / 2 else tuning.LEFT_BY_MORE
    )
    if left < little or (floor is not None and left > 0.3 * floor):
        return False  # a plausible noise floor accounts for it
    return small or (has_samples and _hides_waves(model))


def _has_a_silent_element(model: Model) -> bool:
    """A fit can bend its paths to cancel at the middle element, which never moves."""
    observation = model.observation
    if observation.mixing is not None:
        return False
    powers = np.mean(np.abs(observation.data) ** 2, axis=0)[observation.scan.live]
    return bool(
        powers.min() < min(2.2 * (observation.noise_floor or model.residual_variance), 0.05)
    )


def _one_element_misfits(model: Model) -> bool:
    """Cochran's test of the largest of the elements' residual variances."""
    energies, lines = np.sum(np.abs(model.residual) ** 2, axis=0), len(model.residual)
    share = 1 - special.betaincinv(lines * (len(energies) - 1), lines, NOISE_ALARM / len(energies))
    return bool(energies.max() > max(1.2 * share * energies.sum(), 0.2 * lines))


def _hides_waves(model: Model) -> bool:
    """Elements' phases make paths look like noise, but cancel between one line and the next."""
    residual, size = model.residual, 2 * model.residual.shape[1]
    beams = np.abs(fft.fft(residual * np.roll(residual, 1, axis=0).conj(), size)) ** 2
    crests = beams.max(axis=1) / (beams.mean(axis=1) + 1e-300)
    # The crest factor of noise is about log(size) + 0.5, and scatters by about 1.3.
    return bool(crests.mean() > np.log(size) + 0.5 + 4 / np.sqrt(len(crests)))


def _has_satellites(model: Model) -> bool:
    """Weak paths close beside a strong one, or many of them, are how a fit mends a wrong array."""
    if model.residual_variance < 1.5 * (model.observation.noise_floor or 0):
        return False
    weak = model.rms_amplitudes < tuning.SATELLITE * model.rms_amplitudes.max()
    beside_rad = min(3 * model.geometry.lobe_rad, 0.6)
    beside = is_near(model.directions[weak], model.directions[~weak], beside_rad)
    return bool(beside.sum() > 1 or weak.sum() > max(3, (~weak).sum()))
