"""Commands that show in the samples later than the receiver allows for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from rulact.core.array.geometry import Array
from rulact.core.diagnosis.case import PRICE, Case, Suspect, values_of, weights_of, with_values
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation

LAGS = (0.15, 0.4, 0.65, 0.9, 1.15, 1.5)  # in dwells
LONGEST_LAG = 12
LAG_STEP = 0.25
LEVELS = np.arange(41) * 0.05  # the lags that one dwell can have
SPARE_COUNT = 0.2  # of dwells with each lag, before any is seen
UNEVEN_ROUNDS = 7
# How near a dwell must be to the one before, and the share of them that chance does not reach.
REPEATS_OF_SUMS, REPEATS_OF_POWERS = (0.12, 0.22), (0.025, 0.33)
MEASURE_LATENCY = "Measure the latency (gr-rulact calibrate --latency), and raise latency_s"


def late_beams(case: Case) -> Iterator[Suspect]:
    if (scan := case.swept) is None:
        return
    weights = weights_of(scan)

    def make(lag: float) -> Suspect:
        lag = max(lag, 0.03)
        return Suspect(
            "latency",
            replace(_without_first(scan, lag), beam_weights=_delayed(weights, lag)),
            PRICE,
            f"the beams seem to lag their commands by {lag:.2f} of a dwell{_in_ms(case, lag)}",
            MEASURE_LATENCY,
        )

    yield from case.family(make, [lag for lag in LAGS if lag < len(weights) / 3], LAG_STEP)
    yield from case.family(make, range(2, min(len(weights) // 2, LONGEST_LAG) + 1), 0.5)


def some_late_beams(case: Case) -> Iterator[Suspect]:
    """Samples come in buffers, so a latency that is too short spoils some dwells and not others."""
    if (scan := case.swept) is None or scan.measured.shape[1] < 4:
        return
    scan = _without_first(scan, 1)
    assert scan.missing is not None
    odd = np.arange(scan.measured.shape[1]) % 2 == 1
    # A late dwell delays the next command enough to spare it, so the spoilt ones tend to alternate.
    changes = np.log(np.abs(np.diff(scan.measured)) + 1e-3 * np.abs(scan.measured).mean())
    odd_ones = changes[:, odd[1:]].mean(axis=1) < changes[:, ~odd[1:]].mean(axis=1)
    guesses = [odd_ones, np.full(len(odd_ones), odd_ones.mean() > 0.5)]
    for spoilt in [False, *(guess[:, None] == odd for guess in np.unique(guesses, axis=0))]:
        clean = replace(scan, missing=scan.missing | spoilt)
        model = min(case.grown(Model.empty(Observation.of(clean)), whole=True)[1:], key=case.cost)
        yield _unevenly_late(case, scan, model)


def _unevenly_late(case: Case, scan: Scan, model: Model) -> Suspect:
    """Each dwell's lag and the paths, fitted in turn. A lag costs less the more dwells share it."""
    assert scan.missing is not None
    values, weights = values_of(scan), weights_of(scan)
    counts = np.ones(len(LEVELS))
    for round_ in range(UNEVEN_ROUNDS):
        sums = (model.samples * model.seen.scale) @ weights.T
        options = np.array([_delayed(sums.T, lag).T for lag in LEVELS])
        options = np.abs(options) if scan.power_only else options
        variance = model.variance * model.seen.scale**2 * scan.elements / model.seen.noise_gain
        # While the paths are rough, the commonest lag would draw every dwell to itself.
        drawn = np.log(counts) if round_ >= UNEVEN_ROUNDS - 3 else -LEVELS
        costs = np.abs(values - options) ** 2 / (2 * variance) - drawn[:, None, None]
        chosen = costs.argmin(axis=0)
        counts = np.bincount(chosen[~scan.missing], minlength=len(LEVELS)) + SPARE_COUNT
        mended = values + options[0] - np.take_along_axis(options, chosen[None], 0)[0]
        repaired = with_values(scan, mended)
        model = case.moved(model, Observation.of(repaired))
    lags = LEVELS[chosen[~scan.missing]]
    lag = float(np.quantile(lags, 0.85))
    return Suspect(
        "latency",
        repaired,
        PRICE + _log_beta(np.full(len(LEVELS), SPARE_COUNT)) - _log_beta(counts),
        f"in {np.mean(lags > 0):.0%} of the dwells the beam seems to lag its command, by up to "
        f"{lag:.2f} of a dwell{_in_ms(case, lag)}",
        MEASURE_LATENCY,
        lambda better: _unevenly_late(case, scan, better),
        start=model,
    )


def repeated_dwells(case: Case) -> list[Finding]:
    """Dwells that hold the beam before theirs and nothing else: plain to see, but past mending."""
    has_beams = case.given.samples is None or case.setting("receiver") is not None
    if not has_beams or (scan := case.swept) is None or scan.measured.shape[1] > 2 * scan.elements:
        return []
    values = values_of(scan)
    sizes = np.abs(values[:, 1:]) + np.abs(values[:, :-1])
    tolerance, least_share = REPEATS_OF_POWERS if scan.power_only else REPEATS_OF_SUMS
    alike = np.abs(np.diff(values)) < tolerance * sizes
    loud = alike[sizes >= np.median(sizes)]
    if loud.sum() < 8 or loud.mean() < least_share:
        return []
    text = (
        f"{loud.mean():.0%} of the louder dwells repeat the one before, so the beams seem to lag "
        f"their commands by a dwell or more{_in_ms(case, 1)}, or not to be set at all. "
        f"{MEASURE_LATENCY}. The paths are not corrected: do not use them"
    )
    return [Finding("latency", text)]


def _log_beta(counts: Array) -> float:
    return float(special.gammaln(counts).sum() - special.gammaln(counts.sum()))


def _delayed(beams: Array, lag: float) -> Array:
    """What each dwell holds of the rows of `beams`, when they come `lag` dwells late."""
    whole, part = divmod(lag, 1)
    return (1 - part) * np.roll(beams, int(whole), 0) + part * np.roll(beams, int(whole) + 1, 0)


def _without_first(scan: Scan, lag: float) -> Scan:
    """What a sweep's first dwells hold depends on how long the move before them took."""
    missing = np.zeros(scan.measured.shape, bool) if scan.missing is None else scan.missing
    return replace(scan, missing=missing | (np.arange(missing.shape[1]) < lag - 0.02))


def late_poses(case: Case) -> Iterator[Suspect]:
    """A digital array's dwell that began before the samples of the new pose had come."""
    scan = case.scan
    if (
        scan.samples is None
        or scan.orientations < 5
        or case.setting("receiver") not in (None, "digital")
    ):
        return
    samples, count = scan.samples, scan.orientations

    def make(lag: float) -> Suspect:
        lag = float(np.clip(lag, 0.01, 1))
        mixing = (1 - lag) * np.eye(count) + lag * np.eye(count, k=-1)
        mixing[0, 0] = 1
        # Undone from the end at which errors die away, and without the pose least heard.
        kept, rows = (slice(1, None),) * 2 if lag < 0.5 else (slice(-1), slice(1, None))
        if lag < 0.5:
            undone = np.linalg.solve(mixing, samples)
        else:
            undone = np.zeros_like(samples)
            undone[kept] = np.linalg.solve(mixing[rows, kept], samples[rows])
        return Suspect(
            "latency",
            replace(scan, samples=undone).select(kept),
            PRICE,
            f"about {lag:.0%} of each dwell seems to come from the orientation before",
            f"{MEASURE_LATENCY}, or settle_s",
        )

    yield from case.family(make, (0.15, 0.4, 0.9), LAG_STEP)


def _in_ms(case: Case, lag: float) -> str:
    dwell, rate_hz = case.setting("dwell_samples"), case.setting("sample_rate_hz")
    if isinstance(dwell, int) and isinstance(rate_hz, int | float) and rate_hz > 0:
        return f" (at least {lag * dwell / rate_hz * 1e3:.2g} ms more than latency_s allows)"
    return ""
