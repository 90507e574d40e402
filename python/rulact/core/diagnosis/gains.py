"""Fault hypothesis: elements with phases of their own, as before any calibration.

This is blind self-calibration. One orientation's samples times another's conjugate are free of the
elements' phases, and still hold a wave for each path. That gives a few likely directions. Each of
them gives a guess of the phases, which `ElementGains` then refines together with the paths.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
from scipy import fft

from rulact.core.array.geometry import Array, fibonacci_sphere
from rulact.core.array.response import ArrayResponse, phasors
from rulact.core.calibrate.phase_retrieval import spectral_start
from rulact.core.diagnosis import tuning
from rulact.core.diagnosis.hypothesis import Context, Hypothesis
from rulact.core.errors import InputError
from rulact.core.estimation.detection import beside_earlier
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.sparse.blocks import ElementGains, empty_model
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.search import grid_points

CURE = "Calibrate the array (gr-rulact calibrate), and give the calibration to scan or synth"


def element_phases(context: Context) -> Iterator[Hypothesis]:
    scan, found = context.scan, []
    if scan.live.sum() < 3:
        return
    for phases in [
        np.zeros(scan.elements),
        *(_phases_for(scan, v) for v in _likely_directions(scan)),
    ]:
        empty = empty_model(Observation.of(_corrected(scan, phases)))
        models = context.coarse_fits(empty.with_free(ElementGains, ElementGains.traits.largest_rms))
        found.append((phases, min(models, key=context.cost)))
    for phases, model in sorted(found, key=lambda entry: context.cost(entry[1]))[
        : tuning.CANDIDATES
    ]:
        yield _uncalibrated(context, phases, model)


def scrambled_beams(scan: Scan) -> list[Finding]:
    """Powers of several paths seldom give the elements' phases, but do show beams with no shape."""
    text = (
        "the array is probably uncalibrated: its beams have no more shape than random phases give, "
        f"and no few paths explain them. {CURE}. If it is calibrated, the scene is too rich for "
        "this scan. The paths are not corrected: do not use them"
    )
    with suppress(InputError):  # the beams may cover only a sector
        power, neighbours = np.abs(scan.pattern_lags[:, scan.elements - 1 :][:, :2]).sum(axis=0)
        shapeless = neighbours * np.sqrt(scan.elements) <= tuning.SHAPELESS * power
        if shapeless and scan.power_only and not scan.calibrated:
            return [Finding("uncalibrated", text)]
    return []


def _uncalibrated(context: Context, phases: Array, model: Model) -> Hypothesis:
    """The `phases` that the model's scan was corrected by, and those that it still asks for."""
    scan, (logs, start) = context.scan, context.fitted_block(model, ElementGains)
    phases = phases + logs.imag
    live = np.exp(1j * phases)[scan.live]
    rms_deg = np.degrees(np.sqrt(np.mean(np.angle(live * live.sum().conj()) ** 2)))
    lapsed = "Its calibration has lapsed, as some radios' does at each start: calibrate again"
    return Hypothesis(
        "uncalibrated",
        _corrected(scan, phases),
        len(live) - 1,
        f"the array seems uncalibrated, with its elements' phases {rms_deg:.0f} degrees rms apart",
        lapsed if scan.calibrated else CURE,
        lambda better: _uncalibrated(context, phases, better),
        start,
        partial(_corrected, phases=phases),
    )


def _corrected(scan: Scan, phases: Array) -> Scan:
    """Sizes are left to the fit, since dividing by them would colour the noise."""
    if scan.samples is not None:
        turns = np.exp(-1j * phases)
        return replace(scan, samples=scan.samples * (turns[:, None] if scan.wideband else turns))
    return replace(scan, beam_weights=scan.weights * np.exp(1j * phases))


def _adds_in_phase(scan: Scan) -> bool:
    """Whether a path gives every orientation the same complex gain."""
    return scan.phase_locked and scan.geometry.is_isotropic and scan.concentric


def _likely_directions(scan: Scan) -> Array:
    scan, size = scan.select(slice(tuning.MOST_LINES)), 1 << (32 * scan.elements - 1).bit_length()
    # Of powers, the lags serve as the samples do, but for lag 0, which holds no direction.
    lags = np.arange(1 - scan.elements, scan.elements)
    rows = scan.pattern_lags * (lags != 0) if scan.power_only else scan.element_samples
    rows = (rows / (np.abs(rows).max() or 1.0)).astype(np.complex64)
    points = fibonacci_sphere(2 * grid_points(scan.geometry) or 300_000)
    cycles, levels = scan.spacing * scan.axes @ points.T, np.zeros(len(points))
    entries = np.rint(cycles * size).astype(np.intp)
    firsts = phasors(
        np.pi * (rows.shape[1] - 1) * cycles
    )  # each row's first entry, from its middle
    in_phase = scan.power_only or _adds_in_phase(scan)
    for a, b in combinations(range(len(rows)), 2):
        beams = fft.fft(rows[a] * rows[b].conj(), size).take((entries[a] - entries[b]) & (size - 1))
        levels += (beams * firsts[a] * firsts[b].conj()).real if in_phase else np.abs(beams)
    best = points[np.argsort(-levels)[: 100 * tuning.PHASE_GUESSES]]
    return best[~beside_earlier(best, min(1.5 * scan.geometry.lobe_rad, 0.5))][
        : tuning.PHASE_GUESSES
    ]


def _phases_for(scan: Scan, direction: Array) -> Array:
    """The elements' phases if one path from `direction` were all."""
    waves = ArrayResponse(scan.geometry, direction[None]).steering[0]
    if scan.power_only:
        observation = Observation.of(scan)
        beams = waves[:, None] * np.asarray(observation.mixing).T
        present = np.broadcast_to(observation.masked(np.array(True)), beams.shape[:2])
        return np.angle(spectral_start(observation.data[present], beams[present]))
    unsteered = scan.element_samples * waves.conj()
    if _adds_in_phase(scan):
        return np.angle(unsteered.sum(axis=0))
    return np.angle(np.linalg.svd(unsteered, full_matrices=False)[2][0])
