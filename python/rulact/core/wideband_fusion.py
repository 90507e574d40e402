"""Sparse fusion of a sweep, in three steps: estimate the paths, diagnose the scan, and draw."""

from collections.abc import Callable
from dataclasses import replace
from threading import Event

import numpy as np

from rulact.core.array.geometry import wavelength_m
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.diagnosis import sweeps
from rulact.core.diagnosis.sweep_delays import ALIASED
from rulact.core.diagnosis.sweep_refits import Fitted
from rulact.core.findings import faults
from rulact.core.model.path import LOST_STD_DEG, Path, without_range
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.model.statistics import Statistics, channel_statistics
from rulact.core.spectrum import channel_pictures
from rulact.core.spectrum.cone_picture import cone_picture
from rulact.core.spectrum.grid import Grid
from rulact.core.wideband.rig import CENTER_OFFSET


def fuse(
    scan: Scan,
    grid: Grid,
    cancel: Event | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """The paths, the diffuse power, and their pictures and statistics."""
    fitted, findings, void = sweeps.diagnose_sweep(Fitted.of(scan, cancel, progress))
    channel, model = fitted.channel, fitted.model
    sweep, paths, diffuse = model.sweep, channel.paths, channel.diffuse
    codes = {finding.code for finding in faults(findings)}
    if void:
        paths = list(map(_lost, paths))
    if ALIASED in codes:
        paths = [_wrapped(path, sweep) for path in paths]
    noise = (sweep.noise_power or channel.floor) / sweep.noise_gain
    result = Result(
        channel_pictures.sphere(paths, diffuse, sweep.scan.geometry, grid),
        grid.azimuth_deg,
        grid.elevation_deg,
        "sparse",
        paths.copy,
        noise_db=float(10 * np.log10(noise)) if noise else None,
        explained=fitted.explained,
        too_rich="too_rich" in codes,
        findings=findings,
        statistics=Statistics() if void else channel_statistics(paths, sweep.geometry, diffuse),
        delay_reference=sweep.scan.delay_reference,
        delays_s=sweep.delays_s - channel.zero_s,
        delay_profile=sweep.profile,
    )
    if "off_center" in codes or CENTER_OFFSET in model.rig.errors:
        geometry = model.rig.geometry.at_carrier(sweep.carrier_hz)
        offset = sweep.geometry.on_head(geometry.centers)
        result.offset_wavelengths = tuple(offset.tolist())
        result.offset_m = tuple((offset * wavelength_m(sweep.carrier_hz)).tolist())
    if sweep.geometry.is_collinear:
        result.delay_cone, result.cone_deg = cone_picture(sweep)
    else:
        result.delay_azimuth = channel_pictures.delay_azimuth(paths, diffuse, sweep, grid)
    return result


def _wrapped(path: Path, sweep: FrequencySweep) -> Path:
    """With an error bar of one whole period on a range that comes from its delay."""
    if path.range_m is None or not sweep.is_absolute:
        return path
    period_wavelengths = sweep.band.period_s * sweep.carrier_hz
    period_m = period_wavelengths * wavelength_m(sweep.carrier_hz)
    return replace(path, range_std_wavelengths=period_wavelengths, range_std_m=period_m)


def _lost(path: Path) -> Path:
    """With no claim to its direction, its delay or its range."""
    cone_std_deg = None if path.cone_deg is None else LOST_STD_DEG
    return replace(
        without_range(path), std_deg=LOST_STD_DEG, cone_std_deg=cone_std_deg, delay_std_s=None
    )
