"""Sparse fusion of a sweep, in three steps: estimate the paths, diagnose the scan, and draw."""

from collections.abc import Callable
from threading import Event

import numpy as np

from rulact.core.delay.sweep import FrequencySweep
from rulact.core.diagnosis import sweeps
from rulact.core.errors import Unfit
from rulact.core.model.path import without_range
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.model.statistics import channel_statistics
from rulact.core.spectrum import channel_pictures
from rulact.core.spectrum.cone_picture import cone_picture
from rulact.core.spectrum.grid import Grid
from rulact.core.wideband.estimate import estimate_sweep
from rulact.core.wideband.limits import refusal
from rulact.core.wideband.listing import listed


def fuse(
    scan: Scan,
    grid: Grid,
    cancel: Event | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """The paths, the diffuse power, and their pictures and statistics."""
    sweep = FrequencySweep.of(scan)
    if reason := refusal(sweep):
        raise Unfit(reason)
    estimate = estimate_sweep(sweep, cancel, progress)
    channel = listed(estimate.fit)
    findings = list(sweeps.findings(estimate, channel))

    paths, diffuse, model = channel.paths, channel.diffuse, estimate.fit.model
    if any(finding.code == sweeps.ALIASED for finding in findings):
        paths = list(map(without_range, paths))
    noise = (sweep.noise_power or channel.floor) / sweep.noise_gain
    result = Result(
        channel_pictures.sphere(paths, diffuse, scan.geometry, grid),
        grid.azimuth_deg,
        grid.elevation_deg,
        "sparse",
        paths.copy,
        noise_db=float(10 * np.log10(noise)) if noise else None,
        explained=max(1 - model.residual_energy / sweep.energy, 0.0) if paths else 0.0,
        findings=findings,
        statistics=channel_statistics(paths, sweep.geometry, diffuse),
        delay_reference=scan.delay_reference,
        delays_s=sweep.delays_s - channel.zero_s,
        delay_profile=sweep.profile,
    )
    if sweep.geometry.is_collinear:
        result.delay_cone, result.cone_deg = cone_picture(sweep)
    else:
        result.delay_azimuth = channel_pictures.delay_azimuth(paths, diffuse, sweep, grid)
    return result
