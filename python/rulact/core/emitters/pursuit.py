"""Finds the emitters' paths one by one, and keeps those that the covariances cannot do without.

It is a greedy pursuit under a chi-squared test, repeated with ever lighter diagonal loading. Where
errors of the array outweigh chance, the test's threshold is raised by the variance inflation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from rulact.core.array.geometry import Array, beamwidth_deg, fibonacci_sphere
from rulact.core.array.response import line_phasors
from rulact.core.emitters import tuning
from rulact.core.emitters.model import Covariances, EmitterModel, quadratic_forms
from rulact.core.estimation.detection import detection_threshold
from rulact.core.estimation.solver import Fit, levenberg_marquardt
from rulact.core.model.scan import Scan


def estimate_emitters(scan: Scan, cancel: Event | None = None) -> EmitterModel:
    """Fit a scan of covariances that `limits.refusal` passes."""
    observation = Covariances.of(scan)
    best, elements = EmitterModel.empty(observation), observation.live.sum()
    if elements < 2:
        return best
    step_rad = np.radians(min(beamwidth_deg(scan.elements, scan.spacing) / 3, 3))
    grid, normal = fibonacci_sphere(int(4 * np.pi / step_rad**2)), scan.geometry.mirror_normal
    pursuit = _Pursuit(grid if normal is None else grid[grid @ normal > 0], cancel)
    # Few snapshots leave the smallest eigenvalues too small to weigh by.
    for loading in tuning.LOADINGS[: 3 if scan.snapshots >= 10 * elements else 2]:
        model = pursuit.run(replace(best, observation=replace(observation, loading=loading)))
        if loading == tuning.LOADINGS[0] or model.inflation < tuning.MOST_INFLATION:
            best = model
        elif best.inflation > tuning.MOST_INFLATION:
            break
    # The pointing errors' rms as the scan shows it (MacKay's update), for honest error bars.
    for _ in range(5 if len(best) else 0):
        decided = np.sum(1 - Fit(best).variances("pointing") / best.pointing_rms**2)
        rms = np.sqrt(np.sum(best.pointing**2) / max(decided, 1e-3))
        best = pursuit.refined(replace(best, pointing_rms=max(float(rms), 1e-5)))
    return best


def most_paths(model: EmitterModel) -> int:
    return min(max(2 * len(model.observation.offsets) - 4, 1), tuning.MOST_PATHS)


@dataclass(frozen=True)
class _Pursuit:
    """`grid` has the G x 3 directions to try."""

    grid: Array
    cancel: Event | None

    def refined(self, model: EmitterModel) -> EmitterModel:
        return levenberg_marquardt(model, 25 if len(model) else 0, 0.02, self.cancel, 1e-3).model

    def run(self, model: EmitterModel) -> EmitterModel:
        model = self.refined(model)
        while len(model) < most_paths(model):
            more = min(self._trials(model), key=_score)
            if not _is_significant(more, model, tuning.LENIENCE):
                break
            model = more
        # An early guess may lie where the cones of several emitters cross: seek each path anew.
        for _ in range(2):
            before = model
            for index in reversed(range(len(model))):
                if model.inflation > tuning.POOR_INFLATION:
                    trial = min(self._trials(self.refined(model.without_path(index))), key=_score)
                    model = trial if _score(trial) < _score(model) - 3 else model
            if model is before:
                break
        while len(model):
            trials = sorted(
                map(model.without_path, range(len(model))), key=lambda one: one.chi_squared
            )
            fewer = min(map(self.refined, trials[: tuning.CANDIDATES]), key=_score)
            if _is_significant(model, fewer, 1.0):
                break
            model = fewer
        return model

    def _trials(self, model: EmitterModel) -> Iterator[EmitterModel]:
        """The model with one more path: the likeliest new emitters, and echoes of known ones."""
        observation, scan = model.observation, model.observation.scan
        aperture = np.ptp(observation.offsets)
        count = int(16 * aperture) + 64
        waves = line_phasors(scan.elements, scan.spacing, (-1.0, 1.0, count), 0.0)
        waves = observation.whitening @ waves[observation.live]
        # For each direction cosine, the root of what a new term would take from the criterion.
        sizes = np.sum(np.abs(waves) ** 2, axis=1)
        new = 1.001 * sizes**2 - np.sum(np.prod(model.projections(waves, waves), axis=0), axis=1)
        tables = {
            len(model): np.maximum(quadratic_forms(waves, model.residual), 0) / np.abs(new) ** 0.5
        }
        for first in np.flatnonzero(model.is_first & (model.inflation > tuning.POOR_INFLATION)):
            own = model.vectors[..., [first]]
            size = np.sum(np.abs(own) ** 2, axis=1) + 1e-100
            new = 1.01 * sizes * size - np.abs(np.sum(waves.conj() * own, axis=1)) ** 2
            tables[first] = (
                np.abs(np.sum(waves.conj() * (model.residual @ own), axis=1)) / (new / 2) ** 0.5
            )
        entries = np.rint((scan.axes @ self.grid.T + 1) / 2 * (count - 1)).astype(int)
        # Sums of amplitudes, so that a direction which all lines receive beats a few loud cones.
        scores = {
            first: np.sum(np.take_along_axis(table, entries, 1) * observation.visible(self.grid), 0)
            for first, table in tables.items()
        }
        echoing = sorted(scores.keys() - {len(model)}, key=lambda first: -scores[first].max())
        for first in [len(model)] * tuning.CANDIDATES + echoing[:2]:
            direction = self.grid[np.argmax(scores[first])]
            scores[first][self.grid @ direction > np.cos(min(0.5 / aperture, 0.5))] = -1
            yield self.refined(model.with_path(direction, first))


def _order_penalty(model: EmitterModel) -> float:
    """What chance alone could take from chi-squared with this many emitters and echoes."""
    rows, emitters = len(model.residual), int(model.is_first.sum())
    lobe_rad = model.observation.scan.geometry.lobe_rad
    # An emitter has a power in each orientation, of which chance can use only the positive half.
    emitter, echo = (
        2 * detection_threshold(lobe_rad, tuning.FALSE_ALARM, gains)
        for gains in (rows / 4 + 0.5, rows + 0.5)
    )
    return emitter * emitters + echo * (len(model) - emitters)


def _is_significant(more: EmitterModel, fewer: EmitterModel, lenience: float) -> bool:
    penalty = (_order_penalty(more) - _order_penalty(fewer)) * max(more.inflation / lenience, 1)
    return fewer.chi_squared - more.chi_squared > penalty


def _score(model: EmitterModel) -> float:
    """Lower is better. Where errors outweigh chance, chi-squared counts by its logarithm."""
    chance = min(model.chi_squared, model.observation.expected_chi_squared)
    return chance + model.error_dof * float(np.log(model.inflation)) + _order_penalty(model) / 2
