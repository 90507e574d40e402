"""How many paths there are: add, refine and prune until what is left is what noise would give."""

from collections.abc import Sequence
from threading import Event

import numpy as np
from scipy import special

from rulact.core.model.path import Path
from rulact.core.sparse import array_errors, noise
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.propose import extended, rephased
from rulact.core.sparse.refine import Fit, refine
from rulact.core.sparse.search import Search, beside_earlier, sharpness
from rulact.core.sparse.start import started

FIRST_FALSE_ALARM = 0.004  # the chance that noise alone gives a path
LATER_FALSE_ALARM = 0.02  # the chance of one path too many
MAGNITUDE_INFLATION = 1.6  # a magnitude's noise is this much larger on a peak than on average
HOPELESS_SHARE = 0.8  # of a path's price; refining a candidate does not gain the rest
POLISH = 30, 0.003  # steps, and tolerance in log likelihood
MAX_ROUNDS = 80
LOOK_AHEAD = 5
RETUNES = 3
MAX_SLOPES = 2**24
LARGE_STEP = 1e9  # of work; past it, paths are pruned in groups only
SMALL_SCAN = 300  # real data; up to here wrong turns are common, and extra paths can hide a fault
LARGE_SCAN = 2500  # from here on, the strongest of many paths stands out from the rest


def most_paths(seen: Observation) -> int:
    """Beyond this, paths could explain any data, or would not fit in memory."""
    return max(
        1, int(min(0.6 * Model.empty(seen).freedom, MAX_SLOPES / seen.count) / seen.unknowns)
    )


class Pursuit:
    """One search from the `empty` model, within a `budget` of data x unknowns^2 over its steps."""

    def __init__(self, empty: Model, most: int | None, budget: float, cancel: Event | None) -> None:
        self.empty, seen = empty, empty.seen
        self.tempted = False  # by own gains, when a path explained less
        self._polished: Fit | None = None
        self.search = Search(seen)
        self.rng = np.random.default_rng(0)
        self.most, self.quick = min(most_paths(seen), most or MAX_SLOPES), most is not None
        if "own" in empty.nuisances:
            self.most = min(self.most, array_errors.most_loose_paths(empty))
        self.work, self.budget, self.finished, self.cancel = 0.0, budget, True, cancel
        beams = max(sharpness(seen.scan), 1.0)
        first, later = _level(beams, FIRST_FALSE_ALARM), _level(beams, LATER_FALSE_ALARM)
        if seen.components == 2:
            # Noise has two more numbers to fit with.
            first, later = (level + np.log1p(level) for level in (first, later))
        if seen.scan.power_only:
            first, later = first * MAGNITUDE_INFLATION, later * MAGNITUDE_INFLATION
        elif not seen.coherent:
            # The first path also chooses every orientation's phase.
            first = float(special.gammainccinv(len(seen.data), np.exp(-first)))
        self.threshold = later
        # An F test for each path in turn, as a price on the log of the misfit.
        levels = np.append(first, np.full(self.most - 1, later))
        freedoms = np.maximum(self.empty.freedom - seen.unknowns * np.arange(1, self.most + 1), 1)
        self.prices = np.append(0, np.cumsum(2 * levels / freedoms))

    def like(self, empty: Model) -> "Pursuit":
        return Pursuit(empty, None, self.budget, self.cancel)

    def refine(self, model: Model, steps: int = 8, tolerance: float = 0.3) -> Fit:
        fit = refine(model, steps, tolerance * max(1, len(model) / 15), self.cancel)
        self.work += fit.steps * _step_work(fit)
        return fit

    def polished(self, fit: Fit) -> Fit:
        """Refined far below its error bars."""
        return fit if fit is self._polished else self.refine(fit.model, *POLISH)

    def score(self, model: Model) -> float:
        """Lower is better."""
        # Minus twice the log evidence, per datum, with the noise level at its best.
        priors = 2 * (model.penalty + array_errors.complexity(model)) + model.freedom - model.spare
        fitted = np.log(model.variance * model.spare) + priors / model.spare
        return float(fitted + self.prices[len(model)])

    def better(self, fit: Fit, other: Fit) -> bool:
        return (self.score(other.model) - self.score(fit.model)) * fit.model.spare > 1

    def leaves_little(self, model: Model) -> bool:
        """Whether so little is left that no other start, and no look ahead, would find more."""
        return (model.leftover < 0.03 and model.seen.count > SMALL_SCAN) or noise.at_floor(model)

    def first_score(self) -> float:
        """How well the search starts, at the cost of one round."""
        return self.score(self._grown(self.refine(self.empty), 0).model)

    def best(self) -> Fit:
        best = self.run(self.refine(self.empty))
        for skip in (1, 2, 3) if best.model.seen.count <= SMALL_SCAN else ():
            other = self.run(self.refine(self.empty), skip)
            if self.better(other, best):
                best = other
            elif not self.better(best, other):
                break  # two starts agree
        return best

    def resumed(self, paths: Sequence[Path]) -> Fit:
        model = started(self.empty, paths[: self.most], self.rng)
        self._polished = self.refine(model, *POLISH)
        return self.run(self.pruned(self._polished))

    def run(self, start: Fit, skip: int = 0) -> Fit:
        best = current = start
        misses = 0
        for _ in range(MAX_ROUNDS):
            current = self._grown(current, skip)
            skip = 0
            pruned = self.pruned(current) if self._promising(current, best) else best
            if not self.better(pruned, best) and not misses:
                pruned = self._retuned(best)
            if self.better(pruned, best):
                best, current, misses = pruned, pruned, 0
            else:
                # Paths not yet found count as noise, and can hide each other: so look ahead.
                misses += 1
                if misses > self._patience(best.model) or len(current.model) == self.most:
                    return best
            if self.work > self.budget:
                break
        self.finished = False
        return best

    def _promising(self, fit: Fit, best: Fit) -> bool:
        """Whether pruning might leave something better than `best`."""
        if self.better(fit, best):
            return True
        sure = fit.model.directions[fit.significance > 0.8 * self.threshold]
        nearest = (sure @ best.model.directions.T).max(axis=1, initial=-1)
        return bool(np.any(nearest < np.cos(self.search.lobe_rad / 2)))

    def _retuned(self, fit: Fit) -> Fit:
        """Where the data lack phase, the paths' phases can settle wrongly: try others."""
        if fit.model.seen.coherent or len(fit.model) < 2 or noise.at_floor(fit.model):
            return fit
        for _ in range(RETUNES):
            other = self.refine(rephased(fit.model, self.rng, 40, keep=False))
            if self.better(other, fit):
                return self.pruned(other)
        return fit

    def _patience(self, model: Model) -> int:
        """How many fruitless rounds to look ahead."""
        if self.quick or self.leaves_little(model):
            return 0
        return LOOK_AHEAD if model.seen.count < LARGE_SCAN else 1

    def _grown(self, fit: Fit, skip: int) -> Fit:
        model = fit.model
        seen = model.seen
        batch = min(self.most - len(model), max(min(seen.count // 150, 12), len(model) // 3, 1), 48)
        grown, gain = extended(model, self.search, batch, skip) if batch else (model, 0.0)
        corrected = array_errors.reconsidered(fit, gain)
        if not (self.tempted or self.quick or len(model) > 4 * batch or noise.at_floor(model)):
            self.tempted = array_errors.own_evidence(model) > max(gain, array_errors.MIN_EVIDENCE)
        if taken := corrected.nuisances.keys() - model.nuisances.keys():
            tuned = self._tuned(corrected)
            if taken <= tuned.model.nuisances.keys():
                return tuned
        if seen.coherent and gain < HOPELESS_SHARE * self.threshold and self.leaves_little(model):
            return fit
        if not seen.coherent and grown.gains.size > 1 and grown.sizes is None:
            grown = rephased(grown, self.rng, 15)
        return self._tuned(grown)

    def _tuned(self, model: Model) -> Fit:
        """Refined, with its priors at their likeliest."""
        fit = self.refine(model)
        if all(part.information is None for part in model.nuisances.values()):
            return fit
        corrected = array_errors.reconsidered(fit)
        return fit if corrected is fit.model else self.refine(corrected)

    def pruned(self, fit: Fit) -> Fit:
        """Drop doubtful paths, in groups while that works, for as long as the score improves."""
        while len(fit.model):
            model = fit.model
            significance = fit.significance - array_errors.path_complexity(model)
            order = np.argsort(significance, kind="stable")
            doubtful = order[significance[order] < 1.3 * self.threshold]
            if len(model) == 1:
                doubtful = order  # the first path has a higher price
            trials = [[path] for path in doubtful[: 2 * (_step_work(fit) < LARGE_STEP)]]
            # Two estimates of one path both look doubtful, and one of them must stay.
            twin = beside_earlier(model.directions[doubtful], 2 * self.search.lobe_rad)
            group = doubtful[~twin & (significance[doubtful] < self.threshold)]
            trials = [group[:size] for size in (len(group), len(group) // 3) if size > 1] + trials
            for paths in trials:
                smaller = self.refine(
                    model.without(paths) if len(paths) < len(model) else self.empty, 5
                )
                if self.score(smaller.model) < self.score(model):
                    fit = smaller
                    break
            else:
                break
        return fit


def _step_work(fit: Fit) -> float:
    return float(fit.model.seen.count * len(fit.curvature) ** 2)


def _level(beams: float, chance: float) -> float:
    """The log likelihood that noise exceeds somewhere on the sphere with the given chance.

    By the expected Euler characteristic, that chance is 2 beams (2 t - 1) exp(-t).
    """
    level = 10.0
    for _ in range(8):
        level = np.log(2 * beams * (2 * level - 1) / chance)
    return float(level)
