"""Joint coherent fusion, of Hua, Mei, Xu and Zhang: one delay-and-sum beamformer over all lines.

    P(v) = |sum over r of B_r(v) - (R - 1) centre sample|^2 / (R U)

B_r(v) is the beam sum of orientation r towards the direction v. The centre sample is taken off
only where all lines share an element there. It also aligns lines that are not phase-locked.
`delay_fusion` applies the rule to a sweep.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from rulact.core.array.geometry import Array
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.errors import FusionError
from rulact.core.findings import caveat
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.spectrum import tables
from rulact.core.spectrum.delay_fusion import fuse_delays
from rulact.core.spectrum.grid import Grid
from rulact.core.spectrum.peak_paths import gap_caveats, supported_paths
from rulact.core.spectrum.peaks import picture_peaks

PEAK_RANGE_DB = 10.0  # where two of seven cones cross, one path alone reaches -10.9 dB
MIN_CENTER_SNR = 8.0  # aligns each orientation to about 15 degrees
MIN_CENTER_SHARE = 0.03  # of the mean element power, where the noise is not known
_UNLOCKED = caveat(
    "phase_lock",
    "the scan is marked phase-locked, but the centre sample's phase differs between orientations, "
    "which smears joint fusion: mark it as not phase-locked",
)


def fuse(scan: Scan, grid: Grid) -> Result:
    _check_coherence(scan)
    caveats = gap_caveats(scan, "joint") + ([_UNLOCKED] if _seems_unlocked(scan) else [])
    if scan.wideband:
        sweep = FrequencySweep.of(scan)
        return fuse_delays(
            sweep if _is_locked(scan) else _aligned(sweep), grid, "joint", PEAK_RANGE_DB, caveats
        )
    samples = scan.element_samples
    if not _is_locked(scan):
        samples = samples * np.exp(-1j * np.angle(samples[:, scan.elements // 2, None]))
    power = _spectrum(scan, samples, grid)

    def find_paths() -> list[Path]:
        range_db = PEAK_RANGE_DB + 3  # a peak between pixels reads low
        peaks = picture_peaks(scan, power, lambda fine: _spectrum(scan, samples, fine), range_db)
        return supported_paths(scan, peaks, PEAK_RANGE_DB, samples)

    return Result(power, grid.azimuth_deg, grid.elevation_deg, "joint", find_paths, caveats=caveats)


def beats_min(scan: Scan) -> bool:
    """Whether this rule can take the scan, and is the better of the paper's two for it.

    Min is sharper on the paper's array. But it makes no use of the distances between lines, and
    it blanks whatever one orientation's elements cannot receive.
    """
    # A polarised element changes sign as it turns, and the lines would cancel.
    coherent = _is_locked(scan) and not scan.power_only and scan.polarizations is None
    if not coherent or scan.orientations < 2:
        return False
    if scan.concentric:
        return scan.element_pattern != "isotropic" or scan.missing is not None
    # Lines far apart make fringes, which this rule would list and min would not.
    return scan.geometry.center_spread <= scan.elements * scan.spacing


def _seems_unlocked(scan: Scan) -> bool:
    """Whether a scan that claims one phase frame has centre samples that say otherwise."""
    if not _is_locked(scan) or scan.orientations < 3 or not tables.shares_center(scan):
        return False
    centers = scan.element_samples[:, scan.elements // 2]
    agreement = np.abs(centers.sum(axis=0)).sum() / (np.abs(centers).sum() or 1.0)
    return bool(agreement < 0.8) and _cannot_align(scan, centers) is None


def _is_locked(scan: Scan) -> bool:
    own_clocks = scan.wideband and scan.delay_reference == "none"
    return (scan.phase_locked and not own_clocks) or scan.orientations == 1


def _check_coherence(scan: Scan) -> None:
    """Refuses a scan that cannot be brought into one phase frame."""
    if scan.power_only:
        raise FusionError(
            "joint fusion needs phase, and this scan holds beam powers only; use min or sparse"
        )
    if _is_locked(scan):
        return
    if reason := _cannot_align(scan, scan.element_samples[:, scan.elements // 2]):
        raise FusionError(
            "joint fusion cannot align orientations that are not phase-locked: "
            f"{reason}. Use min or sparse fusion, or add a reference antenna"
        )


def _aligned(sweep: FrequencySweep) -> FrequencySweep:
    """Each line at the phase, and with no shared clock the delay, that its centre sample shows."""
    band, centers = sweep.band, sweep.values[:, sweep.scan.elements // 2]
    # The sweep has already brought the delays to within a cell or so.
    cells = np.linspace(-2, 2, 129) if sweep.scan.delay_reference == "none" else np.zeros(1)
    waves = band.waves(cells * band.resolution_s)
    loudest = centers[np.linalg.norm(centers, axis=1).argmax()]
    matches = (centers.conj() * loudest) @ waves.T
    best = np.abs(matches).argmax(axis=1)
    phases = np.angle(matches[np.arange(len(best)), best])
    turns = waves[best].conj() * np.exp(1j * phases[:, None])
    return replace(sweep, values=sweep.values * turns[:, None])


def _cannot_align(scan: Scan, centers: Array) -> str | None:
    if scan.elements % 2 == 0:
        return f"with an even number of elements ({scan.elements}) none sits at the centre"
    if not scan.concentric:
        return "the lines do not share a centre"
    if scan.element_pattern != "isotropic":
        return f"the centre sample of {scan.element_pattern} elements changes as they turn"
    # The centre does not move, so any scatter of its magnitude is noise or drift.
    noise = 2 * np.var(np.abs(centers), axis=0, ddof=1).mean()
    mean_power = np.mean(np.abs(scan.element_samples) ** 2)
    if scan.noise_power is None:
        needed = max(MIN_CENTER_SNR * noise, MIN_CENTER_SHARE * mean_power)
    else:
        needed = max(MIN_CENTER_SNR * max(noise, scan.noise_power.mean()), 1e-9 * mean_power)
    if np.mean(np.abs(centers) ** 2) <= needed:
        return "the centre sample is faded, too near the noise to give a phase"
    return None


def _spectrum(scan: Scan, samples: Array, grid: Grid) -> Array:
    elements = scan.elements
    # With even U the elements sit at half-integers, so the pattern's period is two turns.
    turns = 2 - elements % 2
    size = tables.table_size(elements, per_element=63) * turns
    slots = (2 * np.arange(elements) - (elements - 1)) * turns // 2
    scale = float(np.abs(samples).max()) or 1.0
    samples = samples * (tables.lift(slots, size) / scale)
    if tables.shares_center(scan):
        samples[:, elements // 2] /= scan.orientations  # so that it counts once
    total = tables.half_pairs(grid, 2, 0)
    for batch in tables.batches(len(samples), size):
        spread, count = tables.padded(samples[batch], size), len(samples[batch])
        spread[:count, slots] = samples[batch]
        patterns = fft.fft(spread, overwrite_x=True)[:count]
        cycles = scan.axes[batch] * (scan.spacing / turns)
        for line, rows, sums in tables.read([patterns.real, patterns.imag], cycles, grid):
            if not scan.concentric:
                sums = _shifted(sums, grid.project(scan.geometry.centers[batch][line], rows))
            total[:, rows] += sums
    total *= total
    total[0] += total[1]
    return tables.unfold(total[0], grid, scale**2 / samples.size)


def _shifted(sums: Array, cycles: Array) -> Array:
    """Real and imaginary parts times exp(-j 2 pi cycles), and its conjugate at the antipodes."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    angle = np.stack([angle, -angle], axis=-1)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([sums[0] * cos + sums[1] * sin, sums[1] * cos - sums[0] * sin])
