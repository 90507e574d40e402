"""Takes an array's known errors out of what it measured: a whole scan, or one view's values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rulact.core.array import codebook
from rulact.core.array.geometry import Array
from rulact.core.array.mounting import head_frames
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration
from rulact.core.model.offset import pose_rows
from rulact.core.model.scan import Scan

LEAST_BEAM_GAIN = 0.7  # of an ideal array's; below it, steered beams are too spoilt to search with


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
    settings, rows = scan.metadata.get("settings"), pose_rows(scan)
    receiver = settings.get("receiver") if isinstance(settings, dict) else None
    findings = calibration_findings(calibration, scan.carrier_hz, scan.spacing, receiver)
    centers, notes = calibrated_centers(calibration, rows, scan.carrier_hz)
    notes += calibration_notes(calibration, scan.power_only and scan.covariances is None)
    metadata = scan.metadata | {"calibration": calibration.to_fields()}
    for key, more in (
        ("findings", findings),
        ("warnings", [finding["text"] for finding in findings] + notes),
    ):
        if more:
            metadata[key] = (metadata[key] if isinstance(metadata.get(key), list) else []) + more
    if calibration.reversed_order:  # the axes will not say how the head stood
        metadata["head_frames"] = head_frames(scan.axes, rows["head_frames"]).tolist()
    return replace(
        scan,
        axes=-scan.axes if calibration.reversed_order else scan.axes,
        centers=centers,
        dead_elements=(*scan.dead_elements, *calibration.dead),
        calibrated=True,
        metadata=metadata,
        **_measurements(scan, calibration),
    )


def calibration_findings(
    calibration: Calibration, carrier_hz: float | None, spacing: float, receiver: Any
) -> list[dict[str, str]]:
    mismatch = calibration.mismatch(carrier_hz, spacing, receiver)
    return [{"code": "uncalibrated", "text": mismatch}] if mismatch else []


def calibration_notes(calibration: Calibration, powers_afterwards: bool) -> list[str]:
    """The caveats of a scan with this calibration."""
    notes = [f"dead elements, counted from 0: {calibration.dead}"] if calibration.dead else []
    gains = calibration.gains
    if powers_afterwards and abs(gains.sum()) < LEAST_BEAM_GAIN * np.abs(gains).sum():
        notes.append(
            "the elements' phases spoilt these beams, and their powers cannot be corrected "
            "afterwards: only sparse fusion allows for that, and it may miss paths. Scan again "
            "with the calibration, which corrects the beams"
        )
    return notes


def calibrated_centers(
    calibration: Calibration, rows: Mapping[str, Any], carrier_hz: float | None
) -> tuple[Array | None, list[str]]:
    """R x 3 centres for the `pose_rows` of an uncalibrated scan, and any caveat."""
    if calibration.offset is None:
        return rows["centers"], []
    then_hz = calibration.stated("carrier_hz")
    centers = calibration.offset.centers(
        rows, carrier_hz / then_hz if carrier_hz and then_hz else 1
    )
    if centers is None:
        return rows["centers"], [
            "the calibration's offset from the axles is not applied, as the array does not sit on "
            "the head as it did then: state the same mounting"
        ]
    return centers, []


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


def _measurements(scan: Scan, calibration: Calibration) -> dict[str, Any]:
    if scan.covariances is not None:
        covariances = np.array([corrected_covariance(calibration, one) for one in scan.covariances])
        return {
            "covariances": covariances,
            "beam_powers": [covariance_powers(one) for one in covariances],
            "beam_steps": codebook.shortest_steps(scan.elements, True),
            "beam_weights": None,
        }
    if scan.beam_steps is not None and (scan.power_only or scan.missing is not None):
        weights = scan.beam_weights
        if weights is None:
            weights = codebook.beam_weights(scan.beam_steps, scan.elements)
        return {"beam_weights": (weights * calibration.usable_gains) @ calibration.live_coupling}
    samples, growth = corrected(calibration, scan.element_samples)
    if scan.beam_sums is not None:
        weights = scan.beam_weights
        energy = scan.beam_sums.shape[1] * scan.elements
        growth *= scan.elements**2 / (energy if weights is None else np.sum(np.abs(weights) ** 2))
    missing = scan.missing
    if missing is not None and calibration.coupling is not None:
        # Undoing the coupling spreads a gap over its neighbours.
        missing = missing @ (np.abs(calibration.decoupling.T) > 0.03)
    return dict.fromkeys(("beam_sums", "beam_steps", "beam_weights")) | {
        "samples": samples,
        "missing": missing,
        "noise_power": None if scan.noise_power is None else scan.noise_power * growth,
    }


def covariance_powers(covariance: Array) -> Array:
    """The powers of the 2U-1 beams, with the receiver's own noise taken off."""
    elements, live = len(covariance), np.diagonal(covariance).real > 0
    weights = codebook.beam_weights(codebook.shortest_steps(elements, True), elements)
    powers = np.sum((weights @ covariance) * weights.conj(), axis=1).real
    noise = np.linalg.eigvalsh(covariance[live][:, live])[:1].sum()
    return np.maximum(powers - live.sum() * noise, 0)
