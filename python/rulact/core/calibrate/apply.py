"""Takes an array's known errors out of what it measured: a whole scan, or one view's values."""

from dataclasses import replace
from typing import Any

import numpy as np

from rulact.core.array import codebook
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan

LEAST_BEAM_GAIN = 0.7  # of an ideal array's; below it, steered beams are too spoilt to search with
MOST_GAP_SHARE = 0.03  # a decoupled sample that takes more from an unmeasured one is unknown too


def apply_calibration(scan: Scan, calibration: Calibration) -> Scan:
    """The scan as an ideal array would have measured it, for a scan that has no calibration.

    With C = diag(gains) coupling, element samples become C^-1 x and covariances C^-1 R C^-H. Beam
    powers stay, and their weights become W C. The axes turn round if the order is reversed, and
    the offset goes into `centers`. A calibration of another carrier or array gives a finding.
    """
    if not isinstance(scan, Scan) or not isinstance(calibration, Calibration):
        raise InputError("apply_calibration needs a Scan and then a Calibration")
    if scan.calibrated:
        raise InputError(
            "this scan is calibrated already, and a second calibration would spoil it: give none"
        )
    calibration.require_elements(scan.elements)
    geometry, by_powers = scan.geometry, scan.power_only and scan.covariances is None
    centers = calibration.centers(geometry)
    return replace(
        _with_corrected_values(scan, calibration),
        axes=-scan.axes if calibration.reversed_order else scan.axes,
        # Reversed axes would no longer say how the head stood.
        head_frames=geometry.head_frames if calibration.reversed_order else scan.head_frames,
        centers=scan.centers if centers is None else centers,
        dead_elements=(*scan.dead_elements, *calibration.dead),
        calibration=calibration,
        findings=(
            *scan.findings,
            *calibration_findings(calibration, geometry, scan.receiver.kind, by_powers),
        ),
    )


def calibration_findings(
    calibration: Calibration, geometry: ArrayGeometry, receiver: str | None, by_powers: bool
) -> list[Finding]:
    """What to say of a scan with this calibration. `geometry` is that before it is applied.

    `by_powers` says that beam powers were measured without it, and are corrected afterwards.
    """
    findings, gains = [], calibration.gains
    if mismatch := calibration.mismatch(geometry.carrier_hz, geometry.spacing, receiver):
        findings.append(Finding("uncalibrated", mismatch))
    if calibration.offset is not None and calibration.centers(geometry) is None:
        text = (
            "the calibration's offset from the axles is not applied, as the array does not sit on "
            "the head as it did then: state the same mounting"
        )
        findings.append(caveat("offset_not_applied", text))
    if calibration.dead:
        findings.append(
            caveat("dead_element", f"dead elements, counted from 0: {calibration.dead}")
        )
    if by_powers and abs(gains.sum()) < LEAST_BEAM_GAIN * np.abs(gains).sum():
        text = (
            "the elements' phases spoilt these beams, and their powers cannot be corrected "
            "afterwards: only sparse fusion allows for that, and it may miss paths. Scan again "
            "with the calibration, which corrects the beams"
        )
        findings.append(caveat("spoilt_beams", text))
    return findings


def corrected(calibration: Calibration, samples: Array, gains: bool = True) -> tuple[Array, float]:
    """[..., U] samples without coupling and `gains`, and the factor by which their noise grows."""
    factors = (calibration.gains != 0) / calibration.usable_gains if gains else np.ones(1)
    if calibration.coupling is None:
        return samples * factors, float(np.mean(np.abs(factors) ** 2))
    matrix = calibration.decoupling * factors
    return samples @ matrix.T, float(np.sum(np.abs(matrix) ** 2)) / len(matrix)


def corrected_covariance(calibration: Calibration, covariance: Array) -> Array:
    """Of U x U. The receiver's noise is set aside meanwhile, so that it stays white."""
    live = calibration.gains != 0
    noise = max(np.linalg.eigvalsh(covariance[live][:, live])[0], 0) * np.diag(live)
    half, growth = corrected(calibration, (covariance - noise).T)
    return corrected(calibration, half.T.conj())[0].conj() + noise * growth


def covariance_powers(covariance: Array) -> Array:
    """The powers of the 2U-1 beams, with the receiver's own noise taken off."""
    elements, live = len(covariance), np.diagonal(covariance).real > 0
    weights = codebook.beam_weights(codebook.shortest_steps(elements, True), elements)
    powers = np.sum((weights @ covariance) * weights.conj(), axis=1).real
    noise = np.linalg.eigvalsh(covariance[live][:, live])[:1].sum()
    return np.maximum(powers - live.sum() * noise, 0)


def _with_corrected_values(scan: Scan, calibration: Calibration) -> Scan:
    dead = ~scan.live
    if scan.covariances is not None:
        without_dead = replace(calibration, gains=calibration.gains * ~dead)
        covariances = np.array([corrected_covariance(without_dead, c) for c in scan.covariances])
        scan = replace(scan, covariances=covariances)
        if scan.power_only:
            powers: Any = [covariance_powers(covariance) for covariance in covariances]
            steps = codebook.shortest_steps(scan.elements, True)
            return replace(
                scan, beam_powers=powers, beam_steps=steps, beam_weights=None, missing=None
            )
    if scan.samples is None and (scan.power_only or scan.missing is not None):
        return replace(scan, beam_weights=scan.weights @ calibration.matrix)
    scan = scan.as_samples()
    samples, growth = corrected(calibration, scan.element_samples)
    missing = np.zeros(samples.shape, bool) if scan.missing is None else scan.missing
    if calibration.coupling is not None:
        # Undoing the coupling spreads a gap over its neighbours.
        missing = (missing | dead) @ (np.abs(calibration.decoupling.T) > MOST_GAP_SHARE) & ~dead
    noise_power = None if scan.noise_power is None else scan.noise_power * growth
    return replace(scan, samples=samples, missing=missing, noise_power=noise_power)
