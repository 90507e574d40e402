"""Commands that show in the samples later than the receiver allows for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rulact.core.diagnosis.case import PRICE, Case, Suspect, weights_of

LAGS = (0.15, 0.4, 0.65, 0.9, 1.15, 1.5, 2.0, 3.0)  # in dwells
LAG_STEP = 0.25
MEASURE_LATENCY = "Measure the latency (gr-rulact calibrate --latency), and raise latency_s"


def late_beams(case: Case) -> Iterator[Suspect]:
    if (scan := case.swept) is None:
        return
    weights = weights_of(scan)
    beams = np.arange(len(weights))

    def make(lag: float) -> Suspect:
        whole, part = divmod(max(lag, 0.01), 1)
        late = (1 - part) * weights[beams - int(whole)] + part * weights[beams - int(whole) - 1]
        # What the first dwells hold depends on how long the move before them took.
        stale = beams < lag - 0.02
        missing = stale | (
            np.zeros(scan.measured.shape, bool) if scan.missing is None else scan.missing
        )
        return Suspect(
            "latency",
            replace(scan, beam_weights=late, missing=missing),
            PRICE,
            f"the beams seem to lag their commands by {lag:.2f} of a dwell{_in_ms(case, lag)}",
            MEASURE_LATENCY,
        )

    yield from case.family(make, [lag for lag in LAGS if lag < len(beams) / 3], LAG_STEP)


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
