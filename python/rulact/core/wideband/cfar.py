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

    def in_halo(self, model: Model) -> Array:
        """K: whether a path may be only the power that a stronger one's surface scatters.

        That power arrives just behind the reflection and from beside it, and most of the diffuse
        power at its delay can be in one such clump.
        """
        paths, energies = model.paths, model.energies
        behind = (paths.delays_s[:, None] - paths.delays_s) / self._sweep.band.resolution_s
        hosts = (
            (paths.directions @ paths.directions.T > np.cos(np.radians(tuning.HALO_DEG)))
            & (energies > 2 * energies[:, None])
            & (behind > -0.5)
            & (behind < tuning.HALO_CELLS)
        )
        diffuse = (self.at_delays(paths.delays_s) - tuning.HALO_FLOOR * self.floor) * self.elements
        return hosts.any(axis=1) & (energies < tuning.HALO_ENERGY * diffuse)

    def _along_delays(self, paths: Model) -> Array:
        """K: the level in each path's own beam, before it or behind it, whichever is greater."""
        band = self._sweep.band
        cells = np.arange(1, min(tuning.BEAM_CELLS, len(band) / 4), 0.5)
        if len(cells) < 4:
            return np.zeros(len(paths))
        waves = band.waves(np.multiply.outer([-1, 1], cells) * band.resolution_s).conj()
        powers = np.abs(np.inner(paths.quadrature.beams(paths.fields, self._matched), waves)) ** 2
        # A median passes over other paths in the beam. That of an exponential variable is ln 2.
        return np.median(powers, axis=2).max(axis=1) / np.log(2) / (paths.energies + 1e-300)
