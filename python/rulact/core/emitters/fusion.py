"""Sparse fusion for independent emitters: their paths, picture and findings."""

from dataclasses import replace
from threading import Event

import numpy as np

from rulact.core.array.geometry import Array, beamwidth_deg, element_indices, tangent_basis
from rulact.core.array.patterns import element_gain, polarized_gain
from rulact.core.emitters.matching import Covariances, Fit, adjoint
from rulact.core.emitters.pursuit import fit_emitters, most_paths
from rulact.core.errors import Cancelled, FusionError
from rulact.core.findings import Finding
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.sparse.error_bars import LOST_STD_DEG
from rulact.core.sparse.mirror import FLAT, plane_normal
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid

MAX_APERTURE_WAVELENGTHS = 64.0
MAX_ORIENTATIONS = 64
DOUBTFUL_SHARE = 0.02
DOUBTFUL_SLIP = 0.04


def refusal(scan: Scan) -> str | None:
    """Why this scan's emitters cannot be fitted, or None if they can."""
    if scan.covariances is None or not scan.snapshots:
        return "independent emitters need the covariances of a digital array, and their snapshots"
    if not 3 <= scan.orientations <= MAX_ORIENTATIONS:
        return (
            f"it needs 3 to {MAX_ORIENTATIONS} orientations, and this scan has {scan.orientations}"
        )
    extents = np.linalg.svd(scan.axes, compute_uv=False)
    if extents[1] <= FLAT * extents[0]:
        return "the axes lie on one line, which shows only each emitter's cone; turn the array"
    if scan.elements * scan.spacing > MAX_APERTURE_WAVELENGTHS:
        return f"it searches lines of up to {MAX_APERTURE_WAVELENGTHS:g} wavelengths"
    return None


def fuse(scan: Scan, grid: Grid, cancel: Event | None = None) -> Result:
    """One path for each emitter, and the sum of their powers through the cube's response."""
    if reason := refusal(scan):
        raise FusionError(f"sparse fusion cannot fit this scan: {reason}")
    assert scan.covariances is not None
    result = Result(np.zeros(grid.shape), grid.azimuth_deg, grid.elevation_deg, "sparse")
    scale = float(np.einsum("rii->", scan.covariances).real) / scan.orientations / scan.elements
    measured = (scan.covariances + adjoint(scan.covariances)) / (2 * scale or 1)
    live, findings = _live(scan, measured)
    if len(live) < 2:
        return _told(result, _nothing_heard(scan))

    def check() -> None:
        if cancel is not None and cancel.is_set():
            raise Cancelled("the fit was called off")

    seen = Covariances(
        measured[:, live][:, :, live],
        scan.snapshots,
        scan.axes,
        np.zeros_like(scan.axes) if scan.centers is None else scan.centers,
        element_indices(scan.elements)[live] * scan.spacing,
        scan.boresights if scan.element_pattern == "patch" else None,
    )
    fit = fit_emitters(seen, _sphere(scan), check)
    paths = _paths(scan, fit, scale)
    for path in paths:
        gain = np.array([10 ** (path.power_db / 20)])
        result.power += cube_power(path.direction[None], gain, scan.elements, scan.spacing, grid)
    result.find_paths = paths.copy
    noise = float(fit.powers[:, len(fit) :].mean())
    result.noise_db = float(10 * np.log10(max(noise, 1e-12) * scale))
    power = float(np.einsum("rii->", seen.measured).real) / scan.orientations / len(live)
    result.explained = float(np.clip(1 - noise / power, 0, 1) * (1 - _unexplained(fit)))
    return _told(result, findings + _findings(scan, fit))


def _told(result: Result, findings: list[Finding]) -> Result:
    result.findings, result.warnings = findings, [finding.text for finding in findings]
    result.too_rich = any(finding.code == "too_rich" for finding in findings)
    return result


def _sphere(scan: Scan) -> Array:
    """A Fibonacci grid; one half alone, where the axes cannot tell a mirror image."""
    step = np.radians(min(beamwidth_deg(scan.elements, scan.spacing) / 3, 3))
    count = int(4 * np.pi / step**2)
    z, turn = 2 * (np.arange(count) + 0.5) / count - 1, np.pi * (3 - 5**0.5) * np.arange(count)
    points = np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
    normal = plane_normal(scan)
    return points if normal is None else points[points @ normal > 0]


def _pattern(scan: Scan, directions: Array) -> Array:
    if scan.polarizations is None:
        return element_gain(scan.element_pattern, directions, scan.axes, scan.boresights)
    return polarized_gain(scan.element_pattern, directions, scan.polarizations, scan.boresights)


def _paths(scan: Scan, fit: Fit, scale: float) -> list[Path]:
    count = len(fit)
    if not count:
        return []
    east, up, nearness = fit.doubt * fit.variances[0]
    stds_deg = np.minimum(np.degrees(np.sqrt(east + up)), LOST_STD_DEG)
    # Two cones cross twice.
    stds_deg[np.sum(fit.path_powers > 1e-2 * fit.path_powers.max(axis=0), axis=0) < 3] = (
        LOST_STD_DEG
    )
    paths = []
    for index, direction in enumerate(fit.directions):
        power, share = _level(scan, fit, index)
        path = Path.from_gain(direction, np.sqrt(power * scale), float(stds_deg[index]))
        path = replace(path, phase_deg=None, vertical_share=share)
        doubt, near = float(np.sqrt(nearness[index])), float(fit.nearness[index])
        if near > 4 * doubt:
            path = replace(path, range_wavelengths=1 / near, range_std_wavelengths=doubt / near**2)
            if metres := scan.wavelength_m:
                path = replace(path, range_m=metres / near, range_std_m=metres * doubt / near**2)
        paths.append(path)
    return paths


def _level(scan: Scan, fit: Fit, index: int) -> tuple[float, float | None]:
    """An emitter's power as a matched element would hear it, and its vertical share if known."""
    direction = fit.directions[index]
    terms = _pattern(scan, direction[None]) ** 2
    if scan.polarizations is not None:
        east, up = (scan.polarizations @ side for side in tangent_basis(direction))
        terms = terms * np.c_[up**2, east**2, 2 * up * east]
    # Where another emitter has much the same cosine, a line cannot say whose the power is.
    cosines = scan.axes @ fit.directions.T
    gaps = np.abs(cosines - cosines[:, [index]]) * scan.elements * scan.spacing
    gaps[:, index] = 1
    weights = np.clip(5 * gaps.min(axis=1), 0.03, 1) ** 2
    heard, weighted = fit.path_powers[:, index], terms.T * weights
    # The ridge keeps an emitter that is hardly heard from being raised without bound.
    ridge = 1e-4 * weights.sum() * np.eye(terms.shape[1])
    parts = np.maximum(np.linalg.solve(weighted @ terms + ridge, weighted @ heard)[:2], 0)
    power = max(float(parts.sum()), float(weights @ heard / weights.sum()))
    known = scan.polarizations is not None and np.linalg.cond(terms) < 30 and parts.any()
    return power, float(parts[0] / parts.sum()) if known else None


def _live(scan: Scan, measured: Array) -> tuple[Array, list[Finding]]:
    """The elements that hear what the others do."""
    levels = np.einsum("rii->ri", measured).real
    others = 1 - np.eye(scan.elements)
    shared = np.sum(np.abs(measured) ** 2 * others, axis=(0, 1))
    chance = np.sum(levels * (levels @ others), axis=0) / scan.snapshots
    typical = np.median(shared)
    deaf = (shared <= 0) | (shared < 0.02 * typical) & (typical > 10 * np.median(chance))
    unknown = sorted(set(np.flatnonzero(deaf).tolist()) - set(scan.dead_elements))
    deaf[list(scan.dead_elements)] = True
    text = f"elements {unknown}, counted from 0, hear nothing and are left out: check their cables"
    return np.flatnonzero(~deaf), [Finding("dead_element", text)] * bool(unknown)


def _unexplained(fit: Fit) -> float:
    """The share of what the elements have in common that neither the paths nor chance explain."""
    seen, root = fit.seen, np.linalg.inv(fit.seen.whitening)
    chance = np.sum(np.einsum("rii->r", seen.measured).real ** 2) / seen.snapshots
    shared = np.sum(np.abs(seen.measured) ** 2 * (1 - np.eye(len(seen.places))))
    return float(np.clip((np.sum(np.abs(root @ fit.left @ root) ** 2) - 2 * chance) / shared, 0, 1))


def _nothing_heard(scan: Scan) -> list[Finding]:
    text = "no emitter stands out of the noise: check the antennas, or lengthen the dwell"
    return [Finding("no_signal", text)] * ("no_signal" not in str(scan.metadata.get("findings")))


def _findings(scan: Scan, fit: Fit) -> list[Finding]:
    share, findings = _unexplained(fit), []
    if fit.slip > DOUBTFUL_SLIP and share < 0.5:
        text = (
            f"the orientations disagree about each path by {np.degrees(fit.slip):.0f} degrees: "
            "check the spacing, the mounting and the positioner, and that the emitters keep still"
        )
        findings.append(Finding("spacing", text))
    if share <= DOUBTFUL_SHARE:
        return findings if len(fit) else _nothing_heard(scan)
    unfit = f"{share:.0%} of the covariances is left unexplained"
    too_rich = Finding(
        "too_rich",
        f"{unfit}, so there may be more emitters and echoes than {len(fit.seen.places)} elements "
        "can tell apart: listen to a narrower channel, with center_hz and bandwidth_hz",
    )
    if len(fit) == most_paths(len(fit.seen.places)) or (scan.calibrated and len(fit)):
        return [*findings, too_rich]
    text = f"{unfit}: calibrate the array and check the order of its cables, or else it hears more "
    return [*findings, Finding("uncalibrated", text + "emitters and echoes than it can tell apart")]
