"""Quick tests of how a sweep and its fit look. A sweep that passes them gets no others."""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.delay.band import OVERSAMPLING
from rulact.core.diagnosis import fitted_errors, placement, tuning
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.wideband.cfar import Levels
from rulact.core.wideband.model import Model


def is_testable(scan: Scan) -> bool:
    """Only turning tells the rig from the scene."""
    turns = scan.orientations >= tuning.LEAST_ORIENTATIONS and not scan.geometry.is_collinear
    return turns and scan.elements <= tuning.MOST_ELEMENTS


def is_suspect(model: Model) -> bool:
    """A fault of the array spoils every path, so one that is alone at its delay clears the rig."""
    levels, delays_s = Levels(model), model.paths.delays_s
    apart = (delays_s[:, None] - delays_s) / model.sweep.band.resolution_s
    at_delays = np.sinc(apart) ** 2 @ model.energies + levels.elements * levels.at_delays(delays_s)
    clean = np.any(at_delays < (1 + tuning.CLEAN_SHARE) * model.energies)
    return not clean or leaves_much(model) or bool(fitted_errors.of_sweep(model.rig))


def leaves_much(model: Model) -> bool:
    return bool(_left(model).max() > tuning.LEFT_OF_PEAK * model.sweep.relative_profile.max())


def is_unexplained(model: Model) -> bool:
    """Whether what the paths leave has a high, sharp peak, such as diffuse power never makes."""
    profile = model.sweep.relative_profile
    beside = np.maximum(np.roll(profile, 2 * OVERSAMPLING), np.roll(profile, -2 * OVERSAMPLING))
    share = max(tuning.LEFT_OF_PEAK, tuning.HIDDEN_PATH / len(model.residual))
    allowed = share * profile.max() + tuning.SHARPNESS * beside
    return bool(np.any(_left(model) > allowed))


def runs_backwards(model: Model) -> bool:
    """Whether diffuse power builds up to the strongest delay, where it should die away after it."""
    left, peak = _left(model), model.sweep.relative_profile.argmax()
    steps = np.arange(2 * OVERSAMPLING, tuning.TAIL_CELLS * OVERSAMPLING)
    before, after = left.take([peak - steps, peak + steps], mode="wrap")
    return bool(np.quantile(before, 0.25) > tuning.TAIL_RATIO * np.median(after))


def standing_still(model: Model) -> list[Finding]:
    """Judged at the strong delays, since noise fills the others."""
    sweep, profile = model.sweep, model.sweep.relative_profile
    if not is_testable(sweep.scan) or not is_suspect(model):
        return []
    strong = sweep.indices[profile > tuning.STRONG_SHARE * profile.max()]
    responses = sweep.band.to_delays(sweep.values, strong)
    return placement.standing_still(responses.reshape(len(responses), -1))


def _left(model: Model) -> Array:
    """The residual's power delay profile."""
    return model.sweep.band.profile(model.residual[None], model.sweep.indices)[0]
