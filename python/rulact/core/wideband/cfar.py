"""The level that a path must stand above: noise, and the diffuse power at its delay and direction.

As in a radar's constant-false-alarm-rate detector, the level is read from the residual around the
path: across all beams at its own delay, and along the delays in its own beam. The greater counts.
A level is the variance that white noise would need in each value to do as much harm.
"""

import numpy as np
from scipy import ndimage

from rulact.core.array.geometry import Array
from rulact.core.delay.band import OVERSAMPLING
from rulact.core.wideband import tuning
from rulact.core.wideband.model import Model


class Levels:
    """Of one model's residual. `profile` has the mean over all beams at each of its delays."""

    def __init__(self, model: Model) -> None:
        sweep, information = model.sweep, model.rig.information
        self._sweep, self._matched = sweep, model.rig.matched(model.residual)
        self._shares = information.sum(axis=0) / information.sum()
        self.elements = np.count_nonzero(information.any(axis=1))
        responses = sweep.band.to_delays(self._matched, sweep.indices)
        self.measured = np.sum(np.abs(responses) ** 2, axis=0, dtype=float) / information.sum()
        # The paths have also taken their share of whatever else is at their delays.
        apart = (sweep.delays_s - model.paths.delays_s[:, None]) / sweep.band.resolution_s
        taken = (1.5 + sweep.geometry.components) * np.sum(np.sinc(apart) ** 2, axis=0)
        own = self.measured / np.maximum(1 - taken / self.elements, 0.1)
        nearby = ndimage.uniform_filter1d(own, tuning.LEVEL_CELLS * OVERSAMPLING + 1, mode="wrap")
        self.least = tuning.LEAST_LEVEL * information.sum()
        self.profile = np.maximum(np.maximum(own, nearby), self.least)
        self.floor = float(np.quantile(self.profile, 0.25))
        self.diffuse_energy = max(float(self.measured.mean()) - self.floor, 0.0) * information.sum()
        # A ray with less energy than this is one of the many that make up the diffuse power.
        self.negligible = tuning.NEGLIGIBLE_SHARE * self.diffuse_energy
        self.is_above_noise = self.measured.mean() > tuning.RICH_RESIDUAL * self.floor

    def at_delays(self, delays_s: Array) -> Array:
        return np.interp(
            delays_s, self._sweep.delays_s, self.profile, period=self._sweep.band.period_s
        )

    def of(self, paths: Model, across_beams: Array | None = None) -> Array:
        """K levels. `across_beams` stands in for the profile at the paths' delays."""
        if across_beams is None:
            across_beams = self.at_delays(paths.paths.delays_s)
        # A large array resolves the diffuse power into clumps, each far above the mean.
        clumped = (across_beams - self.floor) * self.elements / tuning.DIFFUSE_BEAMS
        return np.max([across_beams, clumped, self._along_delays(paths)], axis=0)

    def are_diffuse(self, model: Model, threshold: float) -> Array:
        """K: whether a fitted path is likelier a clump of the diffuse power than a ray of its own.

        Such paths stay in the fit, where they keep their power from the others, but are not listed.
        """
        energies = model.energies
        if not len(model):
            return np.zeros(0, bool)
        diffuse = self.at_delays(model.paths.delays_s) - tuning.FLOOR_MARGIN * self.floor
        # Weak peaks are many, and a compact array's beams gather more of them than of noise.
        # Where the elements hardly hear, such a peak passes for a strong path.
        hearing = energies / (np.sum(np.abs(model.paths.gains) ** 2, axis=1) + 1e-300)
        hearing = np.minimum(hearing / hearing[energies.argmax()], 1)
        doubtful = (energies < tuning.STRONG_SHARE * energies.max()) | (hearing < tuning.POOR_GAIN)
        gathered = threshold * diffuse * self._sweep.geometry.diffuse_gain
        speckle = doubtful & (energies * hearing**2 < gathered)
        # Most of the diffuse power at a few delays can be in one surface's halo.
        halo = tuning.HALO_ENERGY * diffuse * min(self.elements, tuning.HALO_ELEMENTS)
        in_halo = _behind_a_reflection(model) & (energies < halo)
        return speckle | in_halo | (energies < self.negligible)

    def _along_delays(self, paths: Model) -> Array:
        """K: the level in each path's own beam, before it or behind it, whichever is greater."""
        band = self._sweep.band
        cells = np.arange(1, min(tuning.BEAM_CELLS, len(band) / 4), 0.5)
        if len(cells) < 4:
            return np.zeros(len(paths))
        beams = paths.quadrature.beams(paths.fields, self._matched)
        # A path that is not fitted yet must not be hidden by its own sidelobes.
        beams -= np.outer(beams.sum(axis=1), self._shares)
        waves = band.waves(np.multiply.outer([-1, 1], cells) * band.period_s / len(band)).conj()
        powers = np.abs(np.inner(beams, waves)) ** 2
        # A median passes over other paths in the beam. That of an exponential variable is ln 2.
        return np.median(powers, axis=2).max(axis=1) / np.log(2) / (paths.energies + 1e-300)


def _behind_a_reflection(model: Model) -> Array:
    """K: whether a path arrives where a stronger one's surface would scatter its halo: just
    behind the reflection, and from beside it."""
    paths, energies = model.paths, model.energies
    behind = (paths.delays_s[:, None] - paths.delays_s) / model.sweep.band.resolution_s
    beside = paths.directions @ paths.directions.T > np.cos(np.radians(tuning.HALO_DEG))
    stronger = energies > 2 * energies[:, None]
    return np.any(beside & stronger & (behind > -0.5) & (behind < tuning.HALO_CELLS), axis=1)
