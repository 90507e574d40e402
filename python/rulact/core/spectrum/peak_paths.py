"""Which of a picture's peaks the scan supports. The others are where cones of true paths cross."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft, special

from rulact.core.array.geometry import FLAT, Array, angles_deg, element_positions
from rulact.core.array.patterns import element_gain
from rulact.core.model.path import Path
from rulact.core.model.scan import Scan
from rulact.core.spectrum.peak_fit import PeakFit, Values
from rulact.core.spectrum.peaks import MAX_PEAKS

FALSE_ALARM = 0.001  # the chance that noise alone gives a path
MAX_ENTRIES = 2**23  # peaks x values
BATCH = 20  # peaks tried in one round
BATCH_SHARE = 0.3  # of the round's best drop in misfit; weaker peaks may be its ghosts
MAX_ROUNDS = 8
INCOHERENT_SHARE = 0.25  # of the paths' power: lines that disagree by more share no phase
BEATS = 10.0  # in variances of the residual: what paths that share a cone can pass for


def coherent_paths(scan: Scan, samples: Array, peaks: Array, range_db: float) -> list[Path]:
    """The paths among N x 3 `peaks`, for R x U `samples` in one phase frame."""
    if scan.polarizations is not None or not len(peaks):
        return supported_paths(scan, peaks, range_db)
    return _listed(_chosen(_samples(scan, samples), peaks, range_db), _scale(samples), range_db)


def supported_paths(scan: Scan, peaks: Array, range_db: float) -> list[Path]:
    """The same for any scan: by its samples if the lines agree on them, and else by its powers."""
    if not len(peaks):
        return []
    if not scan.power_only and scan.polarizations is None:
        seen = _samples(scan, scan.element_samples)
        fit = _chosen(seen, peaks, range_db) if scan.phase_locked else None
        if fit is None or not _lines_agree(fit):
            fit = _chosen(_aligned(seen, peaks), peaks, range_db, locked=False)
        if _lines_agree(fit):
            return _listed(fit, _scale(scan.element_samples), range_db)
    lags = scan.pattern_lags[:, scan.elements :]
    steps = np.arange(1, scan.elements)
    seen = Values(
        (lags / _scale(lags)).astype(np.complex64),
        scan.axes[:, None] * (steps * scan.spacing)[:, None],
        np.broadcast_to(steps[::-1], lags.shape),
        coherent=False,
        heard=_pattern(scan, 2),
    )
    # The noise in a lag, weighted as a path weights it.
    noise = 0.75 * scan.elements * (_noise_power(scan) / _scale(lags)) ** 2
    return _listed(_by_power(seen, peaks, range_db, noise), np.sqrt(_scale(lags)), range_db)


def gap_warnings(scan: Scan, rule: str) -> list[str]:
    if scan.missing is None:
        return []
    filled = "taken from their neighbours" if scan.power_only else "counted as zero"
    return [
        f"{scan.missing.sum()} of the {scan.missing.size} measurements are missing, and are "
        f"{filled} in {rule} fusion's picture, which raises its sidelobes; sparse fusion leaves "
        "them out"
    ]


def _scale(values: Array) -> float:
    return float(np.abs(values).max()) or 1.0


def _pattern(scan: Scan, exponent: int) -> Callable[[Array], Array] | None:
    if scan.element_pattern == "isotropic" or scan.polarizations is not None:
        return None
    pattern, axes, boresights = scan.element_pattern, scan.axes, scan.boresights
    return lambda directions: element_gain(pattern, directions, axes, boresights).T ** exponent


def _samples(scan: Scan, samples: Array) -> Values:
    weights = np.ones(samples.shape)
    weights[:, list(scan.dead_elements)] = 0
    if scan.missing is not None and scan.samples is not None:
        weights[scan.missing] = 0
    positions = element_positions(scan.axes, scan.elements, scan.spacing, scan.centers)
    values = (samples * weights / _scale(samples)).astype(np.complex64)
    return Values(values, positions - positions.mean(axis=(0, 1)), weights, True, _pattern(scan, 1))


def _aligned(seen: Values, peaks: Array) -> Values:
    """Each line turned to the phase at which the strongest peaks add up best."""
    fit = PeakFit(seen, peaks[:0])
    beams = fit.by_line(seen.atoms(peaks[:BATCH]))
    phases = np.linalg.eigh(beams.T @ beams.conj())[1][:, -1]
    return _turned(seen, phases)


def _turned(seen: Values, phases: Array) -> Values:
    turns = np.exp(-1j * np.angle(phases)).astype(np.complex64)
    return replace(seen, values=seen.values * turns[:, None])


def _lines_agree(fit: PeakFit) -> bool:
    if not len(fit):
        return False
    apart = np.mean(np.abs(fit.by_line(fit.atoms)) ** 2, axis=1).sum()
    return bool(apart < INCOHERENT_SHARE * np.sum(np.abs(fit.gains) ** 2))


def _level(seen: Values) -> float:
    """The log likelihood that noise exceeds somewhere on the sphere, by its count of lobes."""
    return float(np.log(50 / seen.lobe_rad**2 / FALSE_ALARM))


def _chosen(seen: Values, peaks: Array, range_db: float, locked: bool = True) -> PeakFit:
    """Add peaks in rounds, then drop those that do not pay for their unknowns."""
    lines, level = len(seen.values), _level(seen)
    count = float(np.count_nonzero(seen.weights)) - (0 if locked else lines / 2)
    most = int(min(MAX_PEAKS, max(count / 4, 1)))
    levels = np.full(most, level)
    if not locked:  # the first path also chooses every line's phase
        levels[0] = special.gammainccinv(lines, np.exp(-level))
    prices = np.append(0, np.cumsum(levels / np.maximum(count - 2 * np.arange(1, most + 1), 1)))

    def score(fit: PeakFit) -> float:
        return float(np.log(fit.misfit + 1e-7 * count) + prices[len(fit)])

    peaks = peaks[: MAX_ENTRIES // seen.values.size]
    atoms = seen.atoms(peaks)
    empty = best = fit = PeakFit(seen, peaks[:0])
    for _ in range(MAX_ROUNDS):
        # Paths not yet found count as noise, so while much is left the test is lenient.
        rich = fit is best and fit.misfit > 0.1 * empty.misfit
        least = (0.3 if rich else 0.8) * level * fit.misfit / count
        found = _next_peaks(fit, peaks, atoms, least, range_db)[: most - len(fit)]
        if not len(found):
            break
        fit = PeakFit(fit.seen, np.vstack([fit.directions, found])).refined(3)
        for _ in range(0 if locked else 3):
            values = fit.seen.values
            phases = np.sum(values * (values - fit.residual.reshape(values.shape)).conj(), axis=1)
            fit = PeakFit(_turned(fit.seen, phases), fit.directions).refined(1)
        best = min(best, fit, key=score)
    fit = best
    while len(fit) and fit.losses.min() < 4 * level * fit.misfit / (count - 2 * len(fit) + 1):
        fit = PeakFit(fit.seen, np.delete(fit.directions, fit.losses.argmin(), 0)).refined(1)
        best = min(best, fit, key=score)
    return best


def _by_power(seen: Values, peaks: Array, range_db: float, noise: float) -> PeakFit:
    """Two paths on one cone beat, and the excess is no path: most lines must ask for each one."""
    peaks = peaks[: MAX_ENTRIES // seen.values.size]
    atoms, fit = seen.atoms(peaks), PeakFit(seen, peaks[:0])
    # Powers of noise have a long tail: their sum over the lines is a gamma variable.
    shape = 1.3 * len(seen.values)
    level = (special.gammainccinv(shape, np.exp(-_level(seen))) - shape) ** 2 / shape / 2

    def least(fit: PeakFit) -> float:
        left = fit.misfit / max(fit.residual.size - 1.5 * len(fit), 1)
        return max(level * min(noise, 1.5 * left), BEATS * left)

    for _ in range(MAX_ROUNDS):
        found = _next_peaks(fit, peaks, atoms, least(fit) / 3, 2 * range_db)
        count = len(fit)
        fit = PeakFit(seen, np.vstack([fit.directions, found])[:MAX_PEAKS]).refined(3)
        while len(fit):
            asked = fit.gains + np.median(fit.by_line(fit.atoms).real, axis=1)
            merits = np.minimum(fit.losses / least(fit), asked / (0.5 * np.abs(fit.gains)))
            if merits.min() >= 1:
                break
            fit = PeakFit(seen, np.delete(fit.directions, merits.argmin(), 0))
        if len(fit) <= count:
            break
    return fit


def _next_peaks(fit: PeakFit, peaks: Array, atoms: Array, least: float, range_db: float) -> Array:
    """Matching pursuit among the peaks that stand highest in the residual, climbed to its tops."""
    seen = fit.seen
    least = max(least, 0.3 * 10 ** (-range_db / 10) * fit.losses.max(initial=0))
    drops = seen.drops(seen.pulls(atoms, fit.residual)) / seen.energy
    if drops.max() < least / 5 and len(peaks) > 2 * BATCH:  # few peaks have far to climb
        return peaks[:0]
    directions = seen.climbed(peaks[np.argsort(-drops)[:BATCH]], fit.residual, 2)
    atoms = seen.atoms(directions)
    gram, pulls = seen.pulls(atoms, atoms), seen.pulls(atoms, fit.residual)
    energies = gram.diagonal().real + 0.02 * seen.energy
    if not seen.coherent and len(fit):
        pulls = np.minimum(pulls, 1.3 * energies * np.median(fit.by_line(atoms).real, axis=1))
    free = (directions @ fit.directions.T).max(axis=1, initial=-1) < np.cos(seen.lobe_rad / 2)
    chosen: list[int] = []
    for _ in directions:
        drops = free * seen.drops(pulls) / energies
        best = int(drops.argmax())
        if drops[best] <= least:
            break
        chosen.append(best)
        least, free[best] = max(least, BATCH_SHARE * drops[best]), False
        pulls -= gram[:, best] * (pulls[best] / energies[best])
    return directions[chosen]


def _noise_power(scan: Scan) -> float:
    """Per element: from the quietest beams, or as measured if no beam says that it is more."""
    lags = scan.pattern_lags[:, scan.elements - 1 :]
    beams = np.abs(fft.irfft(lags, 2 * scan.elements, norm="forward")) / scan.elements
    quiet = 3.5 * np.quantile(beams, 0.25) * (1 + 5 / np.sqrt(beams.size))
    if scan.noise_power is None:
        return float(quiet)
    return float(min(quiet, max(scan.noise_power.mean(), np.median(beams.min(axis=1)))))


def _listed(fit: PeakFit, scale: float, range_db: float) -> list[Path]:
    _, extents, frame = np.linalg.svd(fit.seen.spread)
    if not len(fit) or extents[1] < FLAT**2 * extents[0]:
        return []  # on one line, every peak is a whole cone
    directions = fit.directions
    levels_db = (20 if fit.seen.coherent else 10) * np.log10(np.abs(fit.gains) + 1e-30)
    if extents[2] < FLAT**2 * extents[0] and not fit.seen.heard:
        heights = directions @ frame[2]
        apart = np.abs(heights) > fit.seen.lobe_rad / 4
        directions = np.vstack([directions, (directions - 2 * np.outer(heights, frame[2]))[apart]])
        levels_db = np.append(levels_db, levels_db[apart])
    kept = levels_db > levels_db.max() - range_db
    rows = zip(*angles_deg(directions[kept]), levels_db[kept] + 20 * np.log10(scale), strict=True)
    return [Path(*map(float, row)) for row in rows]
