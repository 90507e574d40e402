"""How many paths there are: greedy pursuit with joint refinement, and a test for each path.

Each round adds the paths that best explain the residual, refines all parameters together by
maximum likelihood, and prunes the paths that are not significant. This is Newtonized orthogonal
matching pursuit (Mamandipoor, Ramasamy and Madhow, 2016), with the joint refinement of RiMAX
(Richter, 2005) in place of SAGE's one path at a time. The model order K minimises

    score = log(residual energy) + priors + sum over k <= K of 2 threshold / dof[k]

The last term is an F test for each path in turn, so the noise level need not be known. Its
`detection_threshold` fixes the probability that noise anywhere on the sphere gives a path.
"""

from collections.abc import Sequence
from threading import Event

import numpy as np

from rulact.core.cached import cached_property
from rulact.core.estimation.detection import beside_earlier, detection_threshold, is_near
from rulact.core.estimation.solver import Fit, levenberg_marquardt, prior_cost
from rulact.core.model.path import Path
from rulact.core.sparse import evidence, noise, tuning
from rulact.core.sparse.blocks import GainVariation, empty_model
from rulact.core.sparse.candidates import extended, rephased, warm_started
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.search import Search
from rulact.core.sparse.uncertainty import significances


def most_paths(observation: Observation) -> int:
    """Beyond this, paths could explain any data, or would not fit in memory."""
    unknowns = tuning.MOST_DATA_SHARE * empty_model(observation).effective_dof
    unknowns = min(unknowns, tuning.MOST_JACOBIAN_ENTRIES / max(observation.count, 1))
    return max(1, int(unknowns / observation.path_unknowns))


def is_full(model: Model) -> bool:
    """Whether the model has about all the paths that the scan can determine."""
    return len(model) >= max(2, 0.85 * most_paths(model.observation))


class Pursuit:
    """One search from the `empty` model, within a `budget` of data x unknowns^2 over its steps.

    `variation_favoured` says that at some round a `GainVariation` explained more than a new path.
    """

    def __init__(self, empty: Model, budget: float, cancel: Event | None) -> None:
        observation, geometry = empty.observation, empty.geometry
        self.empty, self.budget, self.cancel = empty, budget, cancel
        self.work, self.finished, self.variation_favoured = 0.0, True, False
        self.search, self._rng = Search(observation), np.random.default_rng(0)
        self._most = most_paths(observation)
        if GainVariation in empty.extras:
            self._most = min(self._most, evidence.most_varying_paths(empty))
        # The first path of an unlocked scan also chooses every orientation's phase.
        unlocked = not observation.coherent and not observation.scan.power_only
        gains = geometry.components + (len(geometry.axes) - 1 if unlocked else 0)
        thresholds = np.full(
            self._most,
            detection_threshold(geometry.lobe_rad, tuning.FALSE_ALARM, geometry.components),
        )
        inflation = tuning.MAGNITUDE_INFLATION if observation.scan.power_only else 1.0
        self._threshold = inflation * thresholds[0]
        thresholds[0] = detection_threshold(geometry.lobe_rad, tuning.FIRST_FALSE_ALARM, gains)
        dofs = empty.effective_dof - observation.path_unknowns * np.arange(1, self._most + 1)
        self._order_penalty = np.append(
            0, np.cumsum(2 * inflation * thresholds / np.maximum(dofs, 1))
        )

    def refined(
        self, model: Model, steps: int = 8, tolerance: float = tuning.TOLERANCE
    ) -> Fit[Model]:
        tolerance *= max(1, len(model) / 15)  # it is for all paths together
        fit = levenberg_marquardt(model, steps if len(model) else 0, tolerance, self.cancel)
        self.work += (fit.steps + 1) * _step_work(model)
        return fit

    def polished(self, model: Model) -> Fit[Model]:
        """Refined far below its error bars."""
        return self.refined(model, 30, tuning.TOLERANCE / 100)

    def score(self, model: Model) -> float:
        """Minus twice the log evidence, per datum, with the noise level at its best."""
        priors = 2 * (prior_cost(model) + evidence.occam_penalty(model))
        priors += model.effective_dof - model.residual_dof
        likelihood = np.log(model.real_variance * model.residual_dof)
        return float(likelihood + priors / model.residual_dof + self._order_penalty[len(model)])

    def better(self, fit: Fit[Model], other: Fit[Model]) -> bool:
        """By more than the solver's own tolerance could make it."""
        return (self.score(other.model) - self.score(fit.model)) * fit.model.residual_dof > 1

    def leaves_little(self, model: Model) -> bool:
        """Whether so little is left that no other start, and no look ahead, would find more."""
        large = model.observation.count > tuning.SMALL_SCAN
        return (large and model.residual_variance < tuning.LITTLE_LEFT) or noise.at_floor(model)

    @cached_property
    def first_score(self) -> float:
        """How well the search starts, at the cost of one round."""
        return self.score(self._grown(Fit(self.empty), 0).model)

    def from_scratch(self) -> Fit[Model]:
        """A small scan is searched again from other first paths, until two searches agree."""
        best = self.run(Fit(self.empty))
        for skip in (1, 2, 3) if self.empty.observation.count <= tuning.SMALL_SCAN else ():
            other = self.run(Fit(self.empty), skip)
            if self.better(other, best):
                best = other
            elif not self.better(best, other):
                break
        return best

    def from_paths(self, paths: Sequence[Path]) -> Fit[Model]:
        start = warm_started(self.empty, paths[: self._most], self._rng)
        return self.run(self.pruned(self.polished(start)))

    def run(self, start: Fit[Model], skip: int = 0) -> Fit[Model]:
        """Add, refine and prune, until more paths no longer improve the score."""
        best, current, misses = start, start, 0
        for round_ in range(tuning.MOST_ROUNDS):
            current = self._grown(current, 0 if round_ else skip)
            pruned = self.pruned(current) if self._is_promising(current, best) else best
            if not self.better(pruned, best) and not misses:
                pruned = self._with_other_phases(best)
            if self.better(pruned, best):
                best, current, misses = pruned, pruned, 0
            else:
                # Paths not yet found count as noise, and can hide each other: so look ahead.
                misses += 1
                if misses > self._look_ahead(best.model) or len(current.model) == self._most:
                    return best
            if self.work > self.budget:
                break
        self.finished = False
        return best

    def pruned(self, fit: Fit[Model]) -> Fit[Model]:
        """Drop weak paths, in groups while that works, for as long as the score improves."""
        while len(model := fit.model):
            merits = (significances(fit) - evidence.path_occam_penalties(model)) / self._threshold
            order = np.argsort(merits, kind="stable")
            # A lone path is always tried, since the first has a higher threshold.
            weak = order[merits[order] < tuning.SURE_PATH] if len(model) > 1 else order
            # Two estimates of one path both look weak, and one of them must stay.
            twin = beside_earlier(model.directions[weak], 2 * model.geometry.resolution_rad)
            group = weak[~twin & (merits[weak] < 1)]
            trials = [group[:size] for size in (len(group), len(group) // 3) if size > 1]
            if _step_work(model) < tuning.COSTLY_STEP:
                trials += list(weak[:2, None])
            smaller = (
                self.refined(
                    model.without_paths(paths) if len(paths) < len(model) else self.empty, 5
                )
                for paths in trials
            )
            fit = next((one for one in smaller if self.score(one.model) < self.score(model)), fit)
            if fit.model is model:
                break
        return fit

    def _grown(self, fit: Fit[Model], skip: int) -> Fit[Model]:
        """With more paths or with one more parameter block, whichever explains more."""
        model, observation = fit.model, fit.model.observation
        # Large scans tell many paths apart at once, and take them in batches for speed.
        batch = max(min(observation.count // 150, 12), len(model) // 3, 1)
        batch = min(batch, self._most - len(model), 48)
        grown, gain = extended(model, self.search, batch, skip) if batch else (model, 0.0)
        early = 0 < len(model) <= min(4 * batch, evidence.most_varying_paths(model))
        if early and not self.variation_favoured and not noise.at_floor(model):
            variation = evidence.likeliest(fit, GainVariation)[0]
            self.variation_favoured = variation > max(gain, tuning.BLOCK_EVIDENCE)
        widened = evidence.reestimated(fit, gain)
        if taken := widened.extras.keys() - model.extras.keys():
            tuned = self._with_likeliest_priors(widened)
            if taken <= tuned.model.extras.keys():
                return tuned
        hopeless = gain < tuning.HOPELESS_PATH * self._threshold
        if observation.coherent and hopeless and self.leaves_little(model):
            return fit
        if not observation.coherent and grown.gains.size > 1 and GainVariation not in grown.extras:
            grown = rephased(grown, self._rng, tuning.FEW_PROJECTIONS)
        return self._with_likeliest_priors(grown)

    def _with_likeliest_priors(self, model: Model) -> Fit[Model]:
        fit = self.refined(model)
        reestimated = evidence.reestimated(fit)
        return fit if reestimated is fit.model else self.refined(reestimated)

    def _is_promising(self, fit: Fit[Model], best: Fit[Model]) -> bool:
        """Whether pruning might leave something better than `best`."""
        if self.better(fit, best):
            return True
        sure = fit.model.directions[significances(fit) > tuning.HOPELESS_PATH * self._threshold]
        return not is_near(sure, best.model.directions, fit.model.geometry.resolution_rad / 2).all()

    def _with_other_phases(self, fit: Fit[Model]) -> Fit[Model]:
        """Where the data lack phase, the paths' phases can settle wrongly: try others."""
        model = fit.model
        if model.observation.coherent or len(model) < 2 or noise.at_floor(model):
            return fit
        for _ in range(tuning.PHASE_RETRIES):
            other = self.refined(rephased(model, self._rng, tuning.MANY_PROJECTIONS, keep=False))
            if self.better(other, fit):
                return self.pruned(other)
        return fit

    def _look_ahead(self, model: Model) -> int:
        """How many rounds without gain to try."""
        if self.leaves_little(model):
            return 0
        return tuning.LOOK_AHEAD if model.observation.count < tuning.LARGE_SCAN else 1


def _step_work(model: Model) -> float:
    unknowns = sum(block.unknowns.size for block in model.blocks.values())
    return float(model.observation.count * unknowns**2)
