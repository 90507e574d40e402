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
# Where a response is this far below its passband, dividing by it would give mostly noise.
NULL_DB = 25.0
# Over this far from a calibration's frequency, 10 cm more of cable turn the phase by 4.5 degrees.
FLAT_HZ = 25e6


def apply_calibration(scan: Scan, calibration: Calibration) -> Scan:
    """The scan as an ideal array would have measured it, for a scan that has no calibration.

    With C = diag(gains) coupling, element samples become C^-1 x and covariances C^-1 R C^-H. Beam
    powers stay, and their weights become W C. The axes turn round if the order is reversed, and
    the offset goes into `centers`. A calibration of another carrier or array gives a finding.
    One over a band must cover the scan's frequencies.
    """
    if not isinstance(scan, Scan) or not isinstance(calibration, Calibration):
        raise InputError("apply_calibration needs a Scan and then a Calibration")
    if scan.calibrated:
        raise InputError(
            "this scan is calibrated already, and a second calibration would spoil it: give none"
        )
    calibration.require_elements(scan.elements)
    if not scan.wideband:
        calibration = calibration.at_frequency(scan.carrier_hz)
    geometry, by_powers = scan.geometry, scan.power_only and scan.covariances is None
    centers = calibration.centers(geometry)
    if scan.frequencies_hz is None:
        findings = calibration_findings(calibration, geometry, scan.receiver.kind, by_powers)
    else:
        findings = _sweep_findings(scan, scan.frequencies_hz, calibration)
    scan = _with_corrected_values(scan, calibration)
    return replace(
        scan,
        axes=-scan.axes if calibration.reversed_order else scan.axes,
        # Reversed axes would no longer say how the head stood.
        head_frames=geometry.head_frames if calibration.reversed_order else scan.head_frames,
        centers=scan.centers if centers is None else centers,
        dead_elements=(*scan.dead_elements, *calibration.dead),
        calibration=calibration,
        findings=(*scan.findings, *findings),
    )


def divided(scan: Scan, gains: Array) -> Scan:
    """The scan divided by U x F `gains`, or 1 x F for all elements. Their nulls become missing."""
    if len(gains) > 1 and scan.samples is None:
        # One lost beam spoils all the samples that are solved from it.
        lost = False if scan.missing is None else scan.missing.any(axis=1, keepdims=True)
        scan = scan.as_samples()
        scan = replace(scan, missing=np.broadcast_to(lost, scan.measured.shape))
    sizes = np.abs(gains)
    nulls = sizes <= np.quantile(sizes, 0.9) * 10 ** (-NULL_DB / 20)
    factors = np.divide(1, gains, out=np.zeros_like(gains), where=~nulls)
    growth = np.mean(np.abs(factors[~nulls]) ** 2)
    dead = np.flatnonzero(nulls.all(axis=1)).tolist()
    nulls[dead] = False
    findings = scan.findings
    if dead:
        findings += (caveat("dead_element", f"dead elements, counted from 0: {dead}"),)
    if nulls.any():
        text = (
            f"at {nulls.any(axis=0).sum()} of {nulls.shape[1]} frequencies the through or "
            f"calibration is over {NULL_DB:g} dB down, so the values there are left out"
        )
        findings += (caveat("missing_values", text),)
    values = getattr(scan, scan.measurement)
    if not scan.wideband:
        factors, nulls = factors[:, 0], nulls[:, 0]
    changes: dict[str, Any] = {scan.measurement: values * factors}
    return replace(
        scan,
        missing=np.broadcast_to(nulls, values.shape) | (scan.missing is not None and scan.missing),
        dead_elements=(*scan.dead_elements, *dead),
        noise_power=None if scan.noise_power is None else scan.noise_power * growth,
        findings=findings,
        **changes,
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


def _sweep_findings(scan: Scan, swept_hz: Array, calibration: Calibration) -> list[Finding]:
    then_hz = calibration.made_for.carrier_hz or float(swept_hz[0] + swept_hz[-1]) / 2
    nearest_hz = then_hz if calibration.wideband else float(np.clip(then_hz, *swept_hz[[0, -1]]))
    geometry = scan.geometry.at_carrier(nearest_hz)
    findings = calibration_findings(calibration, geometry, scan.receiver.kind, False)
    farthest_hz = np.abs(swept_hz - then_hz).max()
    if not calibration.wideband and farthest_hz > FLAT_HZ:
        text = (
            "the calibration is for one frequency, and is applied up to "
            f"{farthest_hz / 1e6:.0f} MHz from it, where cables that differ by 10 cm are "
            f"{4.5 * farthest_hz / FLAT_HZ:.0f} degrees apart: unless they are matched, calibrate "
            "from a sweep"
        )
        findings.append(caveat("narrowband_calibration", text))
    return findings


def _with_corrected_values(scan: Scan, calibration: Calibration) -> Scan:
    if scan.frequencies_hz is not None and calibration.wideband:
        scan = divided(scan, calibration.response.at(scan.frequencies_hz))
        if calibration.coupling is None:
            return scan
        calibration = Calibration(calibration.live, coupling=calibration.coupling)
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
    # The elements go last, also in a sweep.
    samples, growth = corrected(calibration, scan.element_samples.swapaxes(1, -1))
    missing = (
        np.zeros(samples.shape, bool) if scan.missing is None else scan.missing.swapaxes(1, -1)
    )
    if calibration.coupling is not None:
        # Undoing the coupling spreads a gap over its neighbours.
        missing = (missing | dead) @ (np.abs(calibration.decoupling.T) > MOST_GAP_SHARE) & ~dead
    noise_power = None if scan.noise_power is None else scan.noise_power * growth
    samples, missing = (array.swapaxes(1, -1) for array in (samples, missing))
    return replace(scan, samples=samples, missing=missing, noise_power=noise_power)
