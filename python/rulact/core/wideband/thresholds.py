"""How significant a path is, and how significant it must be, in nats above its level."""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.delay.band import OVERSAMPLING
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.estimation.detection import detection_threshold
from rulact.core.estimation.linear import inverse
from rulact.core.estimation.solver import Fit
from rulact.core.wideband import tuning
from rulact.core.wideband.cfar import Levels
from rulact.core.wideband.model import GAINS, Model


class Thresholds:
    """`anywhere` is what noise exceeds only seldom, at any delay and in any direction.

    `first` is the same for the strongest path, which with no shared clock also chooses each
    orientation's phase and delay.
    """

    def __init__(self, sweep: FrequencySweep) -> None:
        geometry = sweep.geometry
        lobe_rad = np.sqrt(geometry.lobe_rad) if geometry.is_collinear else geometry.lobe_rad
        chance = tuning.FALSE_ALARM / (2 * sweep.band.size / OVERSAMPLING)
        clocks = 0 if sweep.is_locked else tuning.CLOCK_GAINS * (len(geometry.axes) - 1)
        self.anywhere = detection_threshold(lobe_rad, chance, geometry.components)
        self.first = detection_threshold(lobe_rad, chance, geometry.components + clocks)
        self._on_trial = min(self.anywhere, tuning.TRIAL_SHARE * sweep.values[..., 0].size)

    def to_try(self, energies: Array, model: Model) -> Array:
        """While the model grows. Rays that share a delay mask each other until all are fitted, so
        a strong one is kept on trial if it holds a good share of what is left at its delay."""
        strongest = np.append(model.energies, energies).max(initial=0)
        return np.where(energies > tuning.TRIAL_ENERGY * strongest, self._on_trial, self.anywhere)

    def to_stay(
        self, model: Model, overlaps: Array, significances: Array, levels: Levels, on_trial: bool
    ) -> Array:
        """K. Beside a strong path there are few places to search, so less is needed there. Less
        again will do in a scene that surely has such pairs, and more rays than are fitted."""
        energies = model.energies
        # Diffuse power fills many cells, so no clump of it holds much of the whole sweep's energy.
        lenient = on_trial | (energies > tuning.DOMINANT_SHARE * model.sweep.energy)
        bars = np.where(lenient, self.to_try(energies, model), self.anywhere)
        pairs = (energies > energies[:, None]) & (overlaps > tuning.OVERLAP)
        paired = np.any(pairs.any(axis=1) & (significances > self.anywhere))
        rich = paired and levels.is_above_noise
        local = tuning.PAIRED_THRESHOLD if rich else tuning.NEIGHBOUR_THRESHOLD
        beside = np.any(pairs & (energies > tuning.STRONG_SHARE * energies.max()), axis=1)
        bars = np.where(beside, np.minimum(bars, local), bars)
        # Two halves of one path cost the gains' prior less than the whole, which is no evidence.
        halves = np.any(pairs & (overlaps > tuning.SAME_PATH), axis=1)
        return np.where(halves, self.anywhere, bars)


def significances(fit: Fit[Model]) -> Array:
    """K: the log likelihood that each path would take with it, once the others had moved."""
    model, names = fit.model, ("directions", "delays_s", "deviations", "gains")
    own = np.hstack([fit.indices[name].reshape(len(model), -1) for name in names])
    information = inverse(fit.covariance[own[:, :, None], own[:, None]])[:, GAINS:, GAINS:]
    gains = model.blocks["gains"].unknowns
    return np.einsum("ka,kab,kb->k", gains, information, gains) / 2 * model.level
