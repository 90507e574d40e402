"""Fault hypotheses: commands that show in the samples later than the receiver allows for.

A dwell that is late by lag = n + f dwells holds (1 - f) of the beam n before its own, and f of the
one before that. A digital array has no beams, and mixes one pose with the last in the same way.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from rulact.core.array.geometry import Array
from rulact.core.diagnosis import tuning
from rulact.core.diagnosis.hypothesis import Context, Hypothesis, with_amplitudes
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.sparse.blocks import empty_model
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation

_LAGS = np.arange(41) * 0.05  # in dwells: those that any one dwell can have
_CURE = "Measure the latency (gr-rulact calibrate --latency), and raise latency_s"


def late_beams(context: Context) -> list[Hypothesis]:
    """Every dwell late by the same time."""
    if (scan := context.swept) is None:
        return []

    def make(lag: float) -> Hypothesis:
        lag = max(lag, 0.03)
        return Hypothesis(
            "latency",
            replace(_without_first(scan, lag), beam_weights=_delayed(scan.weights, lag)),
            1,
            f"the beams seem to lag their commands by {lag:.2f} of a dwell{_in_ms(scan, lag)}",
            _CURE,
        )

    beams = len(scan.weights)
    parts = [lag for lag in (0.15, 0.4, 0.65, 0.9, 1.15, 1.5) if lag < beams / 3]
    wholes = range(2, min(beams // 2, tuning.LONGEST_LAG) + 1)
    return context.family(make, parts, 0.25) + context.family(make, wholes, 0.5)


def some_late_beams(context: Context) -> Iterator[Hypothesis]:
    """Samples come in buffers, so a latency that is too short spoils some dwells and not others."""
    if (scan := context.swept) is None or len(scan.weights) < 4:
        return
    odd = np.arange(len(scan.weights)) % 2 == 1
    # A late dwell delays the next command enough to spare it, so the spoilt ones tend to alternate.
    changes = np.log(np.abs(np.diff(scan.measured)) + 1e-3 * np.abs(scan.measured).mean())
    odd_ones = changes[:, odd[1:]].mean(axis=1) < changes[:, ~odd[1:]].mean(axis=1)
    guesses = [odd_ones, np.full(len(odd_ones), odd_ones.mean() > 0.5)]
    scan = _without_first(scan, 1)
    for spoilt in [False, *(guess[:, None] == odd for guess in np.unique(guesses, axis=0))]:
        clean = empty_model(
            Observation.of(replace(scan, missing=np.asarray(scan.missing) | spoilt))
        )
        yield _unevenly_late(context, scan, min(context.coarse_fits(clean, True), key=context.cost))


def _unevenly_late(context: Context, scan: Scan, model: Model) -> Hypothesis:
    """Each dwell's lag and the paths, fitted in turn.

    The lags have a Dirichlet prior, so that one costs less the more dwells share it.
    """
    values, present = getattr(scan, scan.measurement), ~np.asarray(scan.missing)
    values = np.sqrt(values) if scan.power_only else values
    counts = prior = np.full(len(_LAGS), tuning.LAG_PRIOR_COUNT)
    for round_ in range(7):
        observation = model.observation
        sums = scan.weights @ (model.samples * observation.scale).T
        options = np.array([_delayed(sums, lag).T for lag in _LAGS])
        options = np.abs(options) if scan.power_only else options
        variance = (
            model.real_variance * observation.scale**2 * scan.elements / observation.noise_gain
        )
        # While the paths are rough, the commonest lag would draw every dwell to itself.
        log_priors = np.log(counts) if round_ >= 4 else -_LAGS
        chosen = (
            np.abs(values - options) ** 2 / (2 * variance) - log_priors[:, None, None]
        ).argmin(0)
        counts = prior + np.bincount(chosen[present], minlength=len(_LAGS))
        late = np.take_along_axis(options, chosen[None], 0)[0]
        model = context.moved(model, with_amplitudes(scan, values + options[0] - late))
    lags = _LAGS[chosen[present]]
    lag = float(np.quantile(lags, 0.85))
    log_betas = [special.gammaln(one).sum() - special.gammaln(one.sum()) for one in (prior, counts)]
    return Hypothesis(
        "latency",
        model.observation.scan,
        1 + (log_betas[0] - log_betas[1]) / tuning.UNKNOWN_PENALTY,
        f"in {np.mean(lags > 0):.0%} of the dwells the beam seems to lag its command, by up to "
        f"{lag:.2f} of a dwell{_in_ms(scan, lag)}",
        _CURE,
        lambda better: _unevenly_late(context, scan, better),
        start=model,
    )


def late_poses(context: Context) -> list[Hypothesis]:
    """A digital array's dwell that began before the samples of the new pose had come."""
    scan, count = context.scan, context.scan.orientations
    if scan.samples is None or count < 5 or scan.receiver.kind not in (None, "digital"):
        return []

    def make(lag: float) -> Hypothesis:
        lag = float(np.clip(lag, 0.01, 1))
        mixing = (1 - lag) * np.eye(count) + lag * np.eye(count, k=-1)
        mixing[0, 0] = 1
        # Undone from the end at which errors die away, and without the pose least measured.
        if lag < 0.5:
            kept, samples = slice(1, None), np.linalg.solve(mixing, scan.measured)[1:]
        else:
            kept, samples = slice(-1), np.linalg.solve(mixing[1:, :-1], scan.measured[1:])
        fault = f"about {lag:.0%} of each dwell seems to come from the orientation before"
        undone = replace(scan.select(kept), samples=samples)
        return Hypothesis("latency", undone, 1, fault, f"{_CURE}, or settle_s")

    return context.family(make, (0.15, 0.4, 0.9), 0.25)


def repeated_dwells(context: Context) -> list[Finding]:
    """Dwells that hold the beam before theirs and nothing else: plain to see, but past mending."""
    has_beams = context.given.samples is None or context.given.receiver.kind is not None
    if not has_beams or (scan := context.swept) is None or len(scan.weights) > 2 * scan.elements:
        return []
    sizes = np.abs(scan.amplitudes[:, 1:]) + np.abs(scan.amplitudes[:, :-1])
    tolerance, least_share = tuning.REPEATS_OF_POWERS if scan.power_only else tuning.REPEATS_OF_SUMS
    loud = (np.abs(np.diff(scan.amplitudes)) < tolerance * sizes)[sizes >= np.median(sizes)]
    if loud.sum() < 8 or loud.mean() < least_share:
        return []
    text = (
        f"{loud.mean():.0%} of the louder dwells repeat the one before, so the beams seem to lag "
        f"their commands by a dwell or more{_in_ms(scan, 1)}, or not to be set at all. {_CURE}. "
        "The paths are not corrected: do not use them"
    )
    return [Finding("latency", text)]


def _delayed(beams: Array, lag: float) -> Array:
    """What each dwell holds of the rows of `beams`, when they come `lag` dwells late."""
    whole, part = divmod(lag, 1)
    return (1 - part) * np.roll(beams, int(whole), 0) + part * np.roll(beams, int(whole) + 1, 0)


def _without_first(scan: Scan, lag: float) -> Scan:
    """What a sweep's first dwells hold depends on how long the move before them took."""
    missing = np.zeros(scan.measured.shape, bool) if scan.missing is None else scan.missing
    return replace(scan, missing=missing | (np.arange(missing.shape[1]) < lag - 0.02))


def _in_ms(scan: Scan, lag: float) -> str:
    dwell, rate_hz = scan.receiver.dwell_samples, scan.receiver.sample_rate_hz
    if not dwell or not rate_hz:
        return ""
    return f" (at least {lag * dwell / rate_hz * 1e3:.2g} ms more than latency_s allows)"
