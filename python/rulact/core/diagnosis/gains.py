"""Elements with phases of their own, as before any calibration."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import fft

from rulact.core.array.geometry import Array
from rulact.core.diagnosis.case import PRICE, Case, Suspect, weights_of
from rulact.core.errors import InputError
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.sparse import array_errors
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.refine import refine
from rulact.core.sparse.search import MIN_POINTS, beside_earlier, grid_points, sharpness, sphere

STARTS, KEPT = 8, 3
MOST_LINES = 12
FREE_RMS = 0.5
SHAPELESS = 1.25  # neighbours' likeness times sqrt(U); random phases give about 0.85
CALIBRATE = "Calibrate the array (gr-rulact calibrate), and give the calibration to scan or synth"


def element_phases(case: Case) -> Iterator[Suspect]:
    scan = case.scan
    if scan.elements < 3:
        return
    guesses = [_phases_for(scan, direction) for direction in _likely_directions(scan)]
    found = []
    for phases in [np.zeros(scan.elements), *guesses]:
        seen = Observation.of(_corrected(scan, phases))
        free = array_errors.freed(Model.empty(seen), "element", FREE_RMS)
        found.append((phases, min(case.grown(free)[1:], key=case.cost)))
    for phases, model in sorted(found, key=lambda entry: case.cost(entry[1]))[:KEPT]:
        suspect = _suspect(case, phases + model.complex_values("element").imag)
        yield replace(suspect, start=_without_gains(model))


def scrambled_beams(scan: Scan) -> list[Finding]:
    """Powers of several paths seldom give the elements' phases, but do show beams with no shape."""
    if not scan.power_only or scan.calibrated:
        return []
    try:
        lags = np.abs(scan.pattern_lags[:, scan.elements - 1 : scan.elements + 1]).sum(axis=0)
    except InputError:
        return []
    if lags[1] > SHAPELESS * lags[0] / np.sqrt(scan.elements):
        return []
    text = (
        "the array is probably uncalibrated: its beams have no more shape than random phases give, "
        f"and no few paths explain them. {CALIBRATE}. If it is calibrated, the scene is too rich "
        "for this scan. The paths are not corrected: do not use them"
    )
    return [Finding("uncalibrated", text)]


def _suspect(case: Case, phases: Array) -> Suspect:
    scan = case.scan
    live = np.delete(np.exp(1j * phases), scan.dead_elements)
    rms_deg = np.degrees(np.sqrt(np.mean(np.angle(live * live.sum().conj()) ** 2)))

    def tuned(model: Model) -> Suspect:
        free = refine(array_errors.freed(model, "element", FREE_RMS), 6, 0.05, case.cancel).model
        suspect = _suspect(case, phases + free.complex_values("element").imag)
        return replace(suspect, start=_without_gains(free))

    return Suspect(
        "uncalibrated",
        _corrected(scan, phases),
        PRICE * (len(live) - 1),
        f"the array seems uncalibrated, with its elements' phases {rms_deg:.0f} degrees rms apart",
        "Its calibration has lapsed, as some radios' does at each start: calibrate again"
        if scan.calibrated
        else CALIBRATE,
        tuned,
    )


def _without_gains(model: Model) -> Model:
    return replace(model, nuisances={k: v for k, v in model.nuisances.items() if k != "element"})


def _corrected(scan: Scan, phases: Array) -> Scan:
    """Sizes are left to the fit, since dividing by them would colour the noise."""
    if scan.samples is not None:
        return replace(scan, samples=scan.samples * np.exp(-1j * phases))
    return replace(scan, beam_weights=weights_of(scan) * np.exp(1j * phases))


def _rows(scan: Scan) -> Array:
    """R rows in which one path is a wave along the row, times something common to all lines."""
    if not scan.power_only:
        return scan.element_samples
    lags = scan.pattern_lags.copy()
    lags[:, scan.elements - 1] = 0
    return lags


def _likely_directions(scan: Scan) -> Array:
    """One line times another's conjugate is free of the elements' phases, and still has waves."""
    lines = min(scan.orientations, MOST_LINES)
    rows, size = _rows(scan)[:lines], 1 << (32 * scan.elements - 1).bit_length()
    rows = (rows / np.abs(rows).max()).astype(np.complex64)
    points = sphere(2 * grid_points(scan.select(slice(lines))) or 100 * MIN_POINTS)
    cycles = scan.spacing * scan.axes[:lines] @ points.T
    slots = np.rint(cycles * size).astype(np.intp)
    seen = Observation.of(scan)
    in_phase = scan.power_only or (seen.coherent and seen.plain and scan.concentric)
    # The phase of each line's first entry, against its middle.
    firsts = np.exp(1j * np.pi * (rows.shape[1] - 1) * cycles).astype(np.complex64)
    level = np.zeros(len(points))
    for a, b in combinations(range(lines), 2):
        beams = fft.fft(rows[a] * rows[b].conj(), size).take((slots[a] - slots[b]) & (size - 1))
        level += (beams * firsts[a] * firsts[b].conj()).real if in_phase else np.abs(beams)
    best = points[np.argsort(-level)[: 100 * STARTS]]
    return best[~beside_earlier(best, min(1.5 / np.sqrt(sharpness(scan)), 0.5))][:STARTS]


def _phases_for(scan: Scan, direction: Array) -> Array:
    """The elements' phases if one path from `direction` were all."""
    seen = Observation.of(scan)
    waves = Model.empty(seen).steering(direction[None], np.zeros(1))[0]
    if scan.power_only:
        assert seen.mixing is not None
        # The beams that came out strongest resemble the conjugate samples.
        emphasis = seen.masked(1 - 1 / np.maximum(seen.data**2, 0.2))
        beams = (waves[:, None] * seen.mixing.T).reshape(-1, scan.elements)
        return np.angle(np.linalg.eigh((beams.conj().T * emphasis.ravel()) @ beams)[1][:, -1])
    turned = scan.element_samples * waves.conj()
    if seen.coherent and seen.plain and scan.concentric:
        return np.angle(turned.sum(axis=0))
    return np.angle(np.linalg.svd(turned, full_matrices=False)[2][0])
