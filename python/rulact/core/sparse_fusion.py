"""Sparse fusion, in three steps: estimate the paths, diagnose the scan, and draw the picture."""

from threading import Event

import numpy as np

from rulact.core.diagnosis.emitters import diagnose_emitters
from rulact.core.diagnosis.paths import diagnose_paths
from rulact.core.diagnosis.report import Report
from rulact.core.emitters.pursuit import estimate_emitters
from rulact.core.errors import Unfit
from rulact.core.findings import faults
from rulact.core.model.path import LOST_STD_DEG
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.model.statistics import Statistics, channel_statistics
from rulact.core.sparse.estimate import estimate_paths
from rulact.core.sparse.limits import has_emitters, refusal
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid


def fuse(
    scan: Scan, grid: Grid, earlier: Result | None = None, cancel: Event | None = None
) -> Result:
    """The paths, and their picture as a cube of U^3 elements would show them.

    The fit starts from the paths of an `earlier` result, where they still suit the scan.
    """
    if reason := refusal(scan):
        raise Unfit(reason)
    if has_emitters(scan):
        report = diagnose_emitters(scan, estimate_emitters(scan, cancel))
    else:
        start = earlier.paths if earlier and earlier.fusion == "sparse" else ()
        report = diagnose_paths(scan, estimate_paths(scan, start, cancel), cancel)

    # The paths of one emitter add as fields, and the emitters as powers.
    directions = np.array([path.direction for path in report.paths]).reshape(-1, 3)
    power, *others = (
        cube_power(directions[gains != 0], gains[gains != 0], scan.elements, scan.spacing, grid)
        for gains in report.gains
    )
    offset, wavelength_m = report.offset_wavelengths, scan.wavelength_m
    # Of a silence, the receiver has more to say than a fit.
    silence = {finding.code for finding in faults(scan.findings)} & {"no_signal"}
    return Result(
        sum(others, power),
        grid.azimuth_deg,
        grid.elevation_deg,
        "sparse",
        report.paths.copy,
        noise_db=report.noise_db,
        explained=report.explained,
        too_rich=any(finding.code == "too_rich" for finding in report.findings),
        findings=[finding for finding in report.findings if finding.code not in silence],
        offset_wavelengths=offset,
        offset_m=tuple(wavelength_m * part for part in offset) if offset and wavelength_m else None,
        statistics=_statistics(scan, report),
    )


def _statistics(scan: Scan, report: Report) -> Statistics:
    """None at all, unless the paths stand for the whole scene."""
    lost = all(path.std_deg == LOST_STD_DEG for path in report.paths)
    if lost or not report.explained or any(one.code == "too_rich" for one in report.findings):
        return Statistics()
    specular = sum(10 ** (path.power_db / 10) for path in report.paths)
    unresolved = specular * report.unresolved / report.explained
    return channel_statistics(report.paths, scan.geometry, None, unresolved)
