"""How many paths there are: greedy pursuit with joint refinement, and a test for each path.

Each round adds peaks of the residual at distinct delays, refines all paths together, and drops
those that do not stand above their own level. The residual is not whitened: a path occupies few
delays, so that would gain little, and paths not yet found would distort the weights.
"""

from collections.abc import Callable
from dataclasses import replace
from threading import Event

import numpy as np

from rulact.core.delay.sweep import FrequencySweep
from rulact.core.estimation.solver import Fit, levenberg_marquardt
from rulact.core.wideband import band_response, candidates, clocks, tuning
from rulact.core.wideband.cfar import Levels
from rulact.core.wideband.evidence import log_evidences
from rulact.core.wideband.model import Model
from rulact.core.wideband.search import Search
from rulact.core.wideband.thresholds import Thresholds, significances


class Pursuit:
    """The searches of one sweep. `progress` is told of each round, in words."""

    def __init__(
        self,
        sweep: FrequencySweep,
        cancel: Event | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self._cancel, self._progress = cancel, progress
        self._search, self.thresholds = Search(sweep), Thresholds(sweep)
        self.empty = clocks.with_clocks(Model.empty(sweep))
        elements = sweep.values[..., 0].size
        room = tuning.MOST_FIELD_ENTRIES // (len(self.empty.nodes.basis) * elements)
        self.most_paths = min(tuning.MOST_PATHS, room, max(int(sweep.weights.sum()) // 8, 1))

    def started(self) -> Model:
        """After the first round."""
        empty = self.empty if self.empty.sweep.is_absolute else self._search.focused(self.empty)
        return self.grown(empty, self.peaks(empty, self.most_paths))

    def peaks(self, model: Model, count: int) -> Model:
        """Up to so many new paths."""
        levels = Levels(model)
        # Until a few paths have set the orientations' phases, the lines cannot be added in phase.
        in_phase = model.sweep.is_locked or len(model) >= tuning.PHASING_PATHS
        found = self._search.peaks(model, levels.profile, in_phase)
        paths = candidates.from_peaks(model, found, levels, self.thresholds)
        return paths.only(np.arange(min(count, len(paths))))

    def grown(self, model: Model, added: Model) -> Model:
        """Refined with the added paths, and then without those that are not even worth a trial."""
        model = model.joined(added)
        if not model.sweep.is_locked and len(model):
            model = clocks.realigned(self.refined(clocks.rephased(model), 2).model)
        fit = self.refined(model.with_best_gains())
        if (moved := candidates.on_best_fringes(fit.model)) is not fit.model:
            fit = self.refined(moved)
        return self.pruned(fit, on_trial=True).model

    def run(self, model: Model) -> Fit[Model]:
        """Add, refine and prune, until more paths explain no more than noise would."""
        misses = 0
        least_energy = model.residual_energy
        for round_ in range(tuning.MOST_ROUNDS):
            if self._progress:
                self._progress(f"fitting: {len(model)} paths after {round_} rounds")
            added = self._additions(model)
            if round_ < tuning.ERROR_ROUNDS and (wider := self._with_error(model, added)):
                model = self.grown(wider, added.only([]))
                continue
            if not len(added):
                break
            model = self.grown(model, added)
            # Against the best round so far, since a path may be added and dropped in turn.
            by_chance = max(
                self.thresholds.anywhere / 2 * float(np.median(added.paths.levels)),
                tuning.ROUND_SHARE * Levels(model).diffuse_energy,
            )
            misses = 0 if least_energy - model.residual_energy > by_chance else misses + 1
            least_energy = min(least_energy, model.residual_energy)
            if misses > tuning.LOOK_AHEAD:
                break
        fit = self.pruned(self.refined(self._without_errors(model), 2 * tuning.STEPS))
        heard = fit.model.energies.max(initial=0) > self.thresholds.first * Levels(fit.model).floor
        return fit if heard else Fit(self.empty)

    def refined(self, model: Model, steps: int = 0) -> Fit[Model]:
        if not len(model):
            return Fit(model)
        # Each deviation widens its own prior, so that a wave which is surely nearer can show it.
        least = tuning.LEAST_DEVIATION / model.sweep.geometry.radius
        usual = (tuning.DEVIATION_SHARE * model.specular) ** 2 + least**2
        model = model.with_paths(deviation_variances=usual + model.paths.deviations**2)
        if model.rig.band_response is not None:
            model = band_response.refitted(model)
        usual_level = float(np.median(model.paths.levels))
        tolerance = tuning.TOLERANCE * len(model) * usual_level / model.level
        fit = levenberg_marquardt(model, steps or tuning.STEPS, tolerance, self._cancel)
        return fit if model.rig.band_response is None else Fit(band_response.refitted(fit.model))

    def pruned(self, fit: Fit[Model], on_trial: bool = False) -> Fit[Model]:
        """Without the paths that are not significant, and with the others' levels up to date."""
        while len(model := fit.model):
            residual, overlaps = Levels(model), model.overlaps()
            levels = residual.of(model)
            nats = significances(fit) / levels
            merits = nats / self.thresholds.to_stay(model, overlaps, nats, residual, on_trial)
            model = model.with_paths(levels=levels)
            weak = np.argsort(merits)[: np.count_nonzero(~(merits >= 1))]
            if not len(weak):
                return Fit(model)
            # Two estimates of one path both look weak, and one of them must stay.
            twins = np.tril(overlaps[np.ix_(weak, weak)] > tuning.OVERLAP, -1).any(axis=1)
            kept = np.delete(np.arange(len(model)), weak[~twins])
            fit = self.refined(model.only(kept).with_best_gains(), 2)
        return fit

    def score(self, model: Model) -> float:
        """Whittle's negative log likelihood, plus what each unknown costs, in nats."""
        band = model.sweep.band
        responses = band.to_delays(model.residual * np.sqrt(model.rig.weights), model.sweep.indices)
        powers = np.sum(np.abs(responses) ** 2, axis=0, dtype=float) / model.rig.weights.sum()
        least = tuning.LEAST_LEVEL * model.residual.size
        unknowns = sum(map(len, model.rig.errors.values()))
        if model.rig.band_response is not None:
            unknowns += len(band_response.tap_delays_s(band))
        penalty = self.thresholds.anywhere * len(model) + tuning.UNKNOWN_PENALTY * unknowns
        count = np.count_nonzero(model.rig.weights)
        return float(count * np.mean(np.log(powers + least)) + penalty)

    def _additions(self, model: Model) -> Model:
        room = self.most_paths - len(model)
        added = self.peaks(model, room)
        # Neighbours are told from the sidelobes of other paths only once those are fitted.
        if added.energies.max(initial=0) < tuning.STRONG_SHARE * model.energies.max(initial=0):
            added = added.joined(candidates.neighbours(model))
        return added.only(np.arange(min(room, len(added))))

    def _with_error(self, model: Model, added: Model) -> Model | None:
        """With one more kind of error, if that explains more than the best of the new paths."""
        if not len(model):
            return None
        absent = {k: v for k, v in log_evidences(model).items() if k not in model.rig.errors}
        rival = added.energies.max(initial=0) / model.level
        if max(absent.values(), default=0) < max(rival, tuning.ERROR_EVIDENCE):
            return None
        return replace(model, rig=model.rig.with_free(max(absent, key=absent.__getitem__)))

    def _without_errors(self, model: Model) -> Model:
        """Without the kinds of error that later paths have made needless."""
        if not len(model) or model.rig.errors.keys() <= self.empty.rig.errors.keys():
            return model
        evidences = log_evidences(model)
        errors = {k: v for k, v in model.rig.errors.items() if evidences.get(k, np.inf) > 0}
        return replace(model, rig=replace(model.rig, errors=errors))
