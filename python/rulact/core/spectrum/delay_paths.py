"""Which peaks of a sweep's picture are paths. The others are sidelobes, or where cones cross.

The peaks are taken from the sweep one by one, strongest first. Each is then refined against what
the others leave, and tested against the power that remains at its own delay.
"""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import (
    SPEED_OF_LIGHT_M_S,
    Array,
    angles_deg,
    cone_directions,
    separation_deg,
    unit_vector,
)
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.estimation.detection import detection_threshold
from rulact.core.model.path import Path
from rulact.core.spectrum.delay_fit import DelayFit, Wave
from rulact.core.spectrum.delay_peaks import RANGE_DB, delay_peaks
from rulact.core.spectrum.grid import Grid
from rulact.core.spectrum.peak_paths import FALSE_ALARM
from rulact.core.spectrum.peaks import MAX_PEAKS

# Of a peak's power: what the stronger paths must leave of it. Less lists their sidelobes, and more
# loses paths that share their cones.
OWN_SHARE = 0.4
ROUNDS = 3  # of refinement; paths that overlap need several


def delay_paths(sweep: FrequencySweep, joint: bool, range_db: float) -> list[Path]:
    """`range_db` is how far below the strongest at its own delay a peak may be a path."""
    fit = DelayFit(sweep, joint)
    peaks = [fit.at(*peak) for peak in delay_peaks(sweep, joint, _search_directions(fit), range_db)]
    # A gap in the band makes fringes in delay, which differ by less than the lattice can show.
    peaks.sort(key=lambda peak: -fit.climbed(peak.direction, peak.delay_s).power)
    waves: list[Wave] = []
    for peak in peaks:
        if fit.at(peak.direction, peak.delay_s).power <= OWN_SHARE * peak.power:
            continue
        wave = fit.climbed(peak.direction, peak.delay_s)
        if len(waves) < MAX_PEAKS and _is_apart(fit, wave, waves):
            fit.take(wave)
            waves.append(wave)
    for _ in range(ROUNDS):
        least = max((wave.power for wave in waves), default=0) * 10 ** (-RANGE_DB / 10)
        earlier, waves = waves, []
        for wave in earlier:
            fit.put_back(wave)
            wave = fit.climbed(wave.direction, wave.delay_s)
            if wave.power > least and _is_apart(fit, wave, waves):
                fit.take(wave)
                waves.append(wave)
    return _listed(fit, [wave for wave in waves if _stands_out(fit, wave, waves)])


def _search_directions(fit: DelayFit) -> Array:
    """A x N x 3, so close that a peak between them reads about 1 dB low."""
    grid = Grid.from_step(max(0.7 * np.degrees(fit.lobe_rad), 0.25))
    if fit.rank == 1:
        return cone_directions(fit.sweep.geometry.axes[0], grid.elevation_deg + 90)[None]
    # Half a step off the poles, where a whole row would be one direction.
    return unit_vector(grid.azimuth_deg, grid.elevation_deg[1:, None] - grid.step_deg / 2)


def _is_apart(fit: DelayFit, wave: Wave, others: list[Wave]) -> bool:
    """Within the cell of another, a wave only mends that one's shape."""
    return not any(
        abs(wave.delay_s - other.delay_s) < fit.sweep.band.resolution_s
        and np.linalg.norm(fit.frame[: fit.rank] @ (wave.direction - other.direction))
        < fit.lobe_rad
        for other in others
    )


def _stands_out(fit: DelayFit, wave: Wave, waves: list[Wave]) -> bool:
    """A likelihood-ratio test of one of the waves taken, against what they leave near its delay."""
    band = fit.sweep.band
    near = [other for other in waves if abs(other.delay_s - wave.delay_s) < 2 * band.resolution_s]
    stronger = [other for other in near if other.power > wave.power]
    # A real path leaves some of itself, which can pass for a weaker path but is not its own noise.
    left = max(fit.left(one.direction, one.delay_s) for one in (wave, *stronger))
    if not stronger:
        later_s = wave.delay_s + band.resolution_s * np.arange(2, 5)
        left = min(left, max(fit.left(wave.direction, delay_s) for delay_s in later_s))
    # Each wave has taken noise from its delay by its gains, and the others by their places too.
    gains = 1 if fit.coherent else len(wave.gains)
    lags_s = np.array([other.delay_s - wave.delay_s for other in waves])
    overlaps = np.abs(band.waves(lags_s) @ band.taper / band.taper.sum()) ** 2
    freedoms = np.count_nonzero(fit.energies[..., 0]) - gains - (gains + 2) * (overlaps.sum() - 1)
    power = np.quantile(np.abs(wave.gains) ** 2, 0.25)  # a ghost is loud in only some lines
    cells = band.period_s / band.resolution_s
    threshold = detection_threshold(fit.lobe_rad, FALSE_ALARM / cells, gains)
    return bool(freedoms * np.log1p(power / (left + 1e-20)) > threshold)


def _listed(fit: DelayFit, waves: list[Wave]) -> list[Path]:
    sweep = fit.sweep
    if fit.rank == 2:  # in one plane, each path may be its mirror image
        normal = fit.frame[2]
        waves += [
            wave._replace(direction=wave.direction - 2 * (wave.direction @ normal) * normal)
            for wave in waves
            if abs(wave.direction @ normal) > fit.lobe_rad / 4
        ]
    return [_path(sweep, wave) for wave in waves]


def _path(sweep: FrequencySweep, wave: Wave) -> Path:
    delay_s = float(wave.delay_s)
    azimuth_deg, elevation_deg = map(float, angles_deg(wave.direction))
    amplitude = sweep.amplitudes(np.array(delay_s)) * np.sqrt(wave.power)
    path = Path(azimuth_deg, elevation_deg, float(20 * np.log10(amplitude)), delay_s=delay_s)
    if sweep.is_absolute and delay_s > 0:
        wavelengths = sweep.scan.carrier_hz and sweep.scan.carrier_hz * delay_s
        path = replace(path, range_m=SPEED_OF_LIGHT_M_S * delay_s, range_wavelengths=wavelengths)
    if sweep.geometry.is_collinear:
        path = replace(path, cone_deg=float(separation_deg(wave.direction, sweep.geometry.axes[0])))
    return path
