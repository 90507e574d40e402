"""Which of a picture's peaks are paths. The others are where the cones of true paths cross.

It is an orthogonal matching pursuit whose only candidates are the peaks, with a test for each
path. That is many times faster than the search of `sparse`, and knows no errors of the array.
"""

from dataclasses import replace

import numpy as np

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import FLAT, Array, angles_deg
from rulact.core.estimation.detection import detection_threshold, is_near
from rulact.core.findings import Finding, caveat
from rulact.core.model.path import Path
from rulact.core.model.scan import Scan
from rulact.core.spectrum.peak_fit import PeakFit, Values
from rulact.core.spectrum.peaks import MAX_PEAKS

# The tuned constants. `./gr-rulact bench peak_accuracy fusion_speed` shows the effect of a change.
# The probability that noise alone gives a path. Less costs weak paths.
FALSE_ALARM = 0.001
# Peaks tried in one round, and the share of the round's best gain that each must have. More peaks
# and a lower share need fewer rounds, and take in ghosts that must be pruned again.
BATCH = 20
BATCH_SHARE = 0.3
# Of the paths' power: lines that disagree by more share no phase, and their powers are fitted.
# Less gives up phase in noisy scans, and more trusts phases that are wrong.
INCOHERENT_SHARE = 0.25
# In variances of the residual: what the beat of two paths on one cone can pass for in powers.
# Less lists such beats, and more loses weak paths.
BEATS = 10.0
MOST_ROUNDS = 8
MOST_ENTRIES = 2**23  # peaks x values


def supported_paths(
    scan: Scan, peaks: Array, range_db: float, samples: Array | None = None
) -> list[Path]:
    """The paths among N x 3 `peaks`, within `range_db` of the strongest.

    They are fitted to `samples` (R x U), if those are given in one phase frame. Otherwise they are
    fitted to the scan's own samples if the lines agree on them, and else to its powers.
    """
    peaks = peaks[: MOST_ENTRIES // (scan.orientations * scan.elements)]
    if not len(peaks):
        return []
    if not scan.power_only and scan.polarizations is None:
        data, scale = _of_samples(scan, scan.element_samples if samples is None else samples)
        if samples is not None or scan.phase_locked:
            fit = _by_samples(data, peaks, range_db)
            if samples is not None or _lines_agree(fit):
                return _listed(fit, scale, range_db)
        # Each line is turned to the phase at which the strongest peaks add up best.
        beams = PeakFit(data, peaks[:0]).by_line(data.atoms(peaks[:BATCH]))
        data = _turned(data, np.linalg.eigh(beams.T @ beams.conj())[1][:, -1])
        if _lines_agree(fit := _by_samples(data, peaks, range_db, locked=False)):
            return _listed(fit, scale, range_db)
    data, scale = _of_lags(scan)
    # The noise in a lag, weighted as a path weights it.
    noise = 0.75 * scan.elements * (_noise_power(scan) / scale) ** 2
    return _listed(_by_powers(data, peaks, range_db, noise), np.sqrt(scale), range_db)


def gap_caveats(scan: Scan, rule: str) -> list[Finding]:
    if scan.missing is None:
        return []
    filled = "taken from their neighbours" if scan.power_only else "counted as zero"
    text = (
        f"{scan.missing.sum()} of the {scan.missing.size} measurements are missing, and are "
        f"{filled} in {rule} fusion's picture, which raises its sidelobes; sparse fusion leaves "
        "them out"
    )
    return [caveat("missing_values", text)]


def _of_samples(scan: Scan, samples: Array) -> tuple[Values, float]:
    weights, scale = np.ones(samples.shape, np.float32) * scan.live, np.abs(samples).max() or 1.0
    if scan.missing is not None and scan.samples is not None:
        weights[scan.missing] = 0
    geometry = scan.geometry
    if scan.centers is not None:  # so that a path keeps its phase as it turns
        geometry = replace(geometry, centers=geometry.centers - geometry.centroid)
    return Values((samples / scale).astype(np.complex64), geometry, weights, True), scale


def _of_lags(scan: Scan) -> tuple[Values, float]:
    """Lags 1 to U-1, as a line of U-1 elements that starts one spacing from the origin."""
    lags = scan.pattern_lags[:, scan.elements :]
    middles = scan.axes * scan.spacing * scan.elements / 2
    pattern = scan.element_pattern if scan.polarizations is None else "isotropic"
    line = ArrayGeometry(
        scan.axes, scan.elements - 1, scan.spacing, middles, None, pattern, scan.boresights
    )
    weights = np.tile(np.arange(scan.elements - 1, 0, -1, np.float32), (len(lags), 1))
    scale = np.abs(lags).max() or 1.0
    return Values((lags / scale).astype(np.complex64), line, weights, False), scale


def _turned(data: Values, phases: Array) -> Values:
    turns = np.exp(-1j * np.angle(phases)).astype(np.complex64)
    return replace(data, values=data.values * turns[:, None])


def _lines_agree(fit: PeakFit) -> bool:
    apart = np.mean(np.abs(fit.by_line(fit.atoms)) ** 2, axis=1).sum()
    return bool(apart < INCOHERENT_SHARE * np.sum(np.abs(fit.gains) ** 2))


def _by_samples(data: Values, peaks: Array, range_db: float, locked: bool = True) -> PeakFit:
    """Add peaks in rounds, then drop those that fail an F test."""
    lines, threshold = len(data.values), detection_threshold(data.lobe_rad, FALSE_ALARM)
    count = np.count_nonzero(data.weights) - (0 if locked else lines / 2)
    thresholds = np.full(int(np.clip(count / 4, 1, MAX_PEAKS)), threshold)
    if not locked:  # the first path also chooses every line's phase
        thresholds[0] = detection_threshold(data.lobe_rad, FALSE_ALARM, lines)
    dofs = np.maximum(count - 2 * np.arange(1, len(thresholds) + 1), 1)
    penalties, atoms = np.append(0, np.cumsum(thresholds / dofs)), data.atoms(peaks)

    def score(fit: PeakFit) -> float:
        return float(np.log(fit.residual_energy + 1e-7 * count) + penalties[len(fit)])

    empty = best = fit = PeakFit(data, peaks[:0])
    for _ in range(MOST_ROUNDS):
        # Paths not yet found count as noise, so while much is left the test is lenient.
        rich = fit is best and fit.residual_energy > 0.1 * empty.residual_energy
        least = (0.3 if rich else 0.8) * threshold * fit.residual_energy / count
        found = _next_peaks(fit, peaks, atoms, least, range_db)[: len(thresholds) - len(fit)]
        if not len(found):
            break
        fit = PeakFit(fit.data, np.vstack([fit.directions, found])).refined(3)
        for _ in range(0 if locked else 3):
            values = fit.data.values
            phases = np.sum(values * (values - fit.residual.reshape(values.shape)).conj(), axis=1)
            fit = PeakFit(_turned(fit.data, phases), fit.directions).refined(1)
        best = min(best, fit, key=score)
    fit = best
    while len(fit) and fit.losses.min() * dofs[len(fit) - 1] < 4 * threshold * fit.residual_energy:
        fit = PeakFit(fit.data, np.delete(fit.directions, fit.losses.argmin(), 0)).refined(1)
        best = min(best, fit, key=score)
    return best


def _by_powers(data: Values, peaks: Array, range_db: float, noise: float) -> PeakFit:
    """Two paths on one cone beat, and the excess is no path: most lines must ask for each one."""
    atoms, fit = data.atoms(peaks), PeakFit(data, peaks[:0])
    # Powers of noise have a long tail: their sum over the lines is a gamma variable.
    shape = 1.3 * len(data.values)
    threshold = (detection_threshold(data.lobe_rad, FALSE_ALARM, shape) - shape) ** 2 / shape / 2

    def least(fit: PeakFit) -> float:
        variance = fit.residual_energy / max(fit.residual.size - 1.5 * len(fit), 1)
        return max(threshold * min(noise, 1.5 * variance), BEATS * variance)

    for _ in range(MOST_ROUNDS):
        count, found = len(fit), _next_peaks(fit, peaks, atoms, least(fit) / 3, 2 * range_db)
        fit = PeakFit(data, np.vstack([fit.directions, found])[:MAX_PEAKS]).refined(3)
        while len(fit):
            asked = fit.gains + np.median(fit.by_line(fit.atoms).real, axis=1)
            merits = np.minimum(fit.losses / least(fit), 2 * asked / (np.abs(fit.gains) + 1e-30))
            if merits.min() >= 1:
                break
            fit = PeakFit(data, np.delete(fit.directions, merits.argmin(), 0))
        if len(fit) <= count:
            break
    return fit


def _next_peaks(fit: PeakFit, peaks: Array, atoms: Array, least: float, range_db: float) -> Array:
    """Matching pursuit among the peaks that stand highest in the residual, climbed to its tops."""
    data = fit.data
    least = max(least, 0.3 * 10 ** (-range_db / 10) * fit.losses.max(initial=0))
    drops = data.drops(data.correlations(atoms, fit.residual)) / data.energy
    if drops.max() < least / 5 and len(peaks) > 2 * BATCH:  # few peaks have far to climb
        return peaks[:0]
    directions = data.climbed(peaks[np.argsort(-drops)[:BATCH]], fit.residual)
    atoms = data.atoms(directions)
    gram, correlations = data.correlations(atoms, atoms), data.correlations(atoms, fit.residual)
    energies = gram.diagonal().real + 0.02 * data.energy  # or noise passes for paths behind a patch
    if not data.coherent and len(fit):
        medians = np.median(fit.by_line(atoms).real, axis=1)
        correlations = np.minimum(correlations, 1.3 * energies * medians)
    free, chosen = ~is_near(directions, fit.directions, data.lobe_rad / 2), []
    while (drops := free * data.drops(correlations) / energies).max() > least:
        chosen.append(best := int(drops.argmax()))
        least, free[best] = max(least, BATCH_SHARE * drops[best]), False
        correlations -= gram[:, best] * (correlations[best] / energies[best])
    return directions[chosen]


def _noise_power(scan: Scan) -> float:
    """Per element: from the quietest beams, or as measured if no beam says that it is more."""
    beams = scan.beam_spectra(2 * scan.elements)
    # The lowest quartile of exponential powers is at 1 / 3.5 of their mean.
    quiet = 3.5 * np.quantile(beams, 0.25) * (1 + 5 / np.sqrt(beams.size))
    measured = np.inf if scan.noise_power is None else scan.noise_power.mean()
    return float(min(quiet, max(measured, np.median(beams.min(axis=1)))))


def _listed(fit: PeakFit, scale: float, range_db: float) -> list[Path]:
    _, extents, frame = np.linalg.svd(fit.data.spread)
    if not len(fit) or extents[1] < FLAT**2 * extents[0]:
        return []  # on one line, every peak is a whole cone
    directions = fit.directions
    levels_db = (20 if fit.data.coherent else 10) * np.log10(np.abs(fit.gains) + 1e-30)
    if extents[2] < FLAT**2 * extents[0] and fit.data.geometry.is_isotropic:
        heights = directions @ frame[2]  # in one plane, each path may be its mirror image
        apart = np.abs(heights) > fit.data.lobe_rad / 4
        directions = np.vstack([directions, (directions - 2 * np.outer(heights, frame[2]))[apart]])
        levels_db = np.append(levels_db, levels_db[apart])
    kept = levels_db > levels_db.max() - range_db
    rows = zip(*angles_deg(directions[kept]), levels_db[kept] + 20 * np.log10(scale), strict=True)
    return [Path(*map(float, row)) for row in rows]
