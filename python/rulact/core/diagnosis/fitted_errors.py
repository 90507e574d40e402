"""Errors of the rig that the path estimator fitted by itself, where they are worth mending."""

import math
from collections.abc import Iterator

import numpy as np

from rulact.core.array.geometry import Array, spelt_vector
from rulact.core.diagnosis import tuning
from rulact.core.findings import Finding, caveat
from rulact.core.model.scan import Scan
from rulact.core.sparse import blocks
from rulact.core.sparse.model import Kind, Model
from rulact.core.wideband import rig

UNLOCKED = "the scan says that it is phase-locked, but each orientation has its own phase"
# For each kind of block: the least rms worth a finding, and that finding's code and text.
_FINDINGS: dict[Kind, tuple[float, str, str]] = {
    blocks.GainVariation: (
        2 * tuning.LARGE_RMS,
        "element_pattern",
        "each path's gain changes by {size} as the array turns, beyond what the scan explains. "
        "That was fitted, so directions hold but powers are rough: {state}, and check "
        "element_pattern",
    ),
    blocks.OrientationLevel: (
        tuning.LARGE_RMS,
        "element_pattern",
        "the orientations' levels differ by {size}; that was fitted, but check element_pattern, "
        "{state}, and turn off automatic gain control",
    ),
    blocks.OrientationPhase: (
        tuning.LARGE_RMS,
        "drift",
        "the orientations' phases differ by {size}; that was fitted, but check the cables and the "
        "reference, and {state}",
    ),
    blocks.ElementGains: (
        tuning.LARGE_RMS,
        "uncalibrated",
        "the elements' gains and phases differ by {size}; that was fitted, but calibrate the array",
    ),
    blocks.MutualCoupling: (
        tuning.LARGE_RMS,
        "uncalibrated",
        "neighbouring elements couple by {size}; that was fitted, but calibrate the array",
    ),
    blocks.BeamTaper: (
        0.0,
        "narrow_beam",
        "a source is so near that its beam does not cover the array evenly. That was fitted, but "
        "paths over 15 dB weaker were not sought: move it away, or use a wider beam",
    ),
    blocks.AxisTilt: (
        math.radians(0.1) / math.sqrt(2),  # 0.1 degrees, of two tilts together
        "pointing",
        "the axes seem about {tilt_deg:.1f} degrees rms from where the scan says; that was fitted, "
        "but check the positioner",
    ),
}
# The same kinds in a sweep's fit, and the real unknowns that make one value of each.
_RIG_ERRORS: dict[rig.RigError, tuple[Kind, int]] = {
    rig.LEVEL_DRIFT: (blocks.OrientationLevel, 1),
    rig.PHASE_DRIFT: (blocks.OrientationPhase, 1),
    rig.ELEMENT_GAINS: (blocks.ElementGains, 2),
    rig.AXIS_TILTS: (blocks.AxisTilt, 1),
}


def findings(model: Model) -> list[Finding]:
    sizes = {kind: block.rms for kind, block in model.extras.items()}
    moving = blocks.GainVariation in sizes and _phases_vary(model)
    return _worded(model.observation.scan, sizes, model.geometry.centers, moving)


def of_sweep(fitted: rig.Rig) -> list[Finding]:
    scan = fitted.sweep.scan
    sizes = {
        kind: float(np.sqrt(parts * np.mean(fitted.errors[error] ** 2)))
        for error, (kind, parts) in _RIG_ERRORS.items()
        if error in fitted.errors
    }
    unlocked = sizes.get(blocks.OrientationPhase, 0.0) > tuning.UNLOCKED_RMS
    if unlocked:
        del sizes[blocks.OrientationPhase]
    found = _worded(scan, sizes, fitted.geometry.at_carrier(fitted.sweep.carrier_hz).centers)
    if scan.geometry.is_collinear:  # one line cannot tell its errors from paths that it misses
        return [caveat(finding.code, finding.text) for finding in found]
    return [_unlocked(scan), *found] if unlocked else found


def _worded(
    scan: Scan, sizes: dict[Kind, float], centers: Array, phases_vary: bool = False
) -> list[Finding]:
    """Of each kind's rms, and the fitted `centers`. The largest phase error comes first."""
    found = []
    state = _state_or(scan, "check centers and polarizations")
    for kind, (least, code, text) in _FINDINGS.items():
        if not least < (rms := sizes.get(kind, 0.0)) < np.inf:
            continue
        size = f"{'at least' if rms > 0.9 * kind.traits.largest_rms else 'about'} {rms:.0%} rms"
        text = text.format(size=size, state=state, tilt_deg=math.degrees(math.sqrt(2) * rms))
        code = "off_center" if kind is blocks.GainVariation and phases_vary else code
        lever = scan.elements * scan.spacing if kind is blocks.AxisTilt else 1.0
        found.append((rms * lever, Finding(code, text)))
    if (moved := math.dist(centers[0], scan.geometry.centers[0])) > tuning.LARGE_RMS:
        cure = _state_or(scan, "") if scan.centers is None else "state it as the array's offset"
        text = (
            f"the line's middle is {moved:.2f} wavelengths from where the scan says: at "
            f"{spelt_offset(scan, centers)} from the axles. That was fitted, but "
            f"{cure}"
        )
        found.append((moved, Finding("off_center", text)))
    return [finding for _, finding in sorted(found, key=lambda entry: -entry[0])]


def misstatements(scan: Scan, model: Model) -> Iterator[Finding]:
    """Where an alternative model beat the scan's own description."""
    if scan.phase_locked and not model.observation.scan.phase_locked:
        yield _unlocked(scan)
    if model.geometry.element_pattern != scan.element_pattern:
        text = 'the elements were fitted as half-wave dipoles: state element_pattern "half-wave"'
        yield caveat("half_wave", text)


def lock_cure(scan: Scan) -> str:
    return (
        "check the reference, or set phase_locked to false. An array off its axles looks the "
        f"same: {_state_or(scan, 'check its offset (centers)')}"
    )


def unstated(scan: Scan) -> str:
    """What the scan leaves unsaid of how the array sits on the head."""
    names = {
        "the array's offset from the axles (offset_m, or centers)": scan.centers,
        "the elements' polarisation (polarization, or polarizations)": scan.polarizations,
    }
    return " and ".join(name for name, value in names.items() if value is None)


def spelt_offset(scan: Scan, centers: Array) -> str:
    """R x 3 centres as an offset on the head, in metres where the scan has a carrier."""
    size, digits, unit = (scan.wavelength_m, 4, "m") if scan.wavelength_m else (1, 2, "wavelengths")
    offset = scan.geometry.on_head(centers) * size
    return f"(forward, left, up) = {spelt_vector(offset, digits)} {unit}"


def _unlocked(scan: Scan) -> Finding:
    return Finding("phase_lock", f"{UNLOCKED}; that was fitted, but {lock_cure(scan)}")


def _state_or(scan: Scan, otherwise: str) -> str:
    return f"state {unstated(scan)}" if unstated(scan) else otherwise


def _phases_vary(model: Model) -> bool:
    """A pattern or a polarisation changes a path's level and sign; an offset turns its phase."""
    stated = 1 if model.geometry.is_isotropic else model.stated_gains.conj()
    squares = (model.orientation_gains * stated) ** 2
    return bool(np.abs(squares.sum(axis=1)).sum() < 0.7 * np.abs(squares).sum())
