"""The rig's fitted errors that are worth mending, in the user's terms."""

import math

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.sparse.array_errors import LARGEST
from rulact.core.sparse.model import Model
from rulact.core.sparse.refine import Fit

# The least rms size of each kind that is worth a finding.
NOTED = {"own": 0.1, "level": 0.05, "phase": 0.05, "element": 0.05, "coupling": 0.05, "taper": 0.0}
NOTED_TILT_DEG = 0.1
NOTED_OFFSET = 0.05  # wavelengths


def findings(fit: Fit) -> list[Finding]:
    """The largest first."""
    model, scan = fit.model, fit.model.seen.scan
    rms = {k: math.sqrt(v.variance) for k, v in model.nuisances.items() if v.variance < np.inf}
    found = [(rms[k], _finding(model, k, rms[k])) for k in NOTED if rms.get(k, 0) > NOTED[k]]
    if (tilt_deg := math.degrees(math.sqrt(2) * rms.get("tilt", 0))) > NOTED_TILT_DEG:
        text = (
            f"the axes seem about {tilt_deg:.1f} degrees rms from where the scan says; that was "
            "fitted, but check the positioner"
        )
        found.append((rms["tilt"] * scan.elements * scan.spacing, Finding("pointing", text)))
    if (moved := math.dist(model.centers[0], model.seen.centers[0])) > NOTED_OFFSET:
        text = (
            f"the line's middle is {moved:.2f} wavelengths from where the scan says: at "
            f"{_spelt(_offset(fit), scan.wavelength_m)} from the axles. That was fitted, but "
            + ("state it as the array's offset" if scan.centers is not None else _cure(scan, ""))
        )
        found.append((moved, Finding("off_center", text)))
    return [finding for _, finding in sorted(found, key=lambda entry: -entry[0])]


def lost_lock(scan: Scan) -> Finding:
    """For a scan that was fitted far better with a phase for each orientation."""
    text = (
        "the scan says that it is phase-locked, but each orientation has its own phase; that was "
        "fitted, but check the reference, or set phase_locked to false. An array off its axles "
        f"looks the same: {_cure(scan, 'check its offset (centers)')}"
    )
    return Finding("phase_lock", text)


def _finding(model: Model, kind: str, rms: float) -> Finding:
    size = f"{'at least' if rms > 0.9 * LARGEST[kind] else 'about'} {rms:.0%} rms"
    state = _cure(model.seen.scan, "check centers and polarizations")
    code, text = {
        "own": (
            "off_center" if _phases_wander(model) else "element_pattern",
            f"each path's gain changes by {size} as the array turns, beyond what the scan "
            f"explains. That was fitted, so directions hold but powers are rough: {state}, and "
            "check element_pattern",
        ),
        "level": (
            "element_pattern",
            f"the orientations' levels differ by {size}; that was fitted, but check "
            f"element_pattern, {state}, and turn off automatic gain control",
        ),
        "phase": (
            "drift",
            f"the orientations' phases differ by {size}; that was fitted, but check the cables "
            f"and the reference, and {state}",
        ),
        "element": (
            "uncalibrated",
            f"the elements' gains and phases differ by {size}; that was fitted, but calibrate the "
            "array",
        ),
        "coupling": (
            "uncalibrated",
            f"neighbouring elements couple by {size}; that was fitted, but calibrate the array",
        ),
        "taper": (
            "narrow_beam",
            "a source is so near that its beam does not cover the array evenly. That was fitted, "
            "but paths over 15 dB weaker were not sought: move it away, or use a wider beam",
        ),
    }[kind]
    return Finding(code, text)


def _cure(scan: Scan, otherwise: str) -> str:
    """What the scan leaves unsaid of how the array sits on the head."""
    unstated = ["the array's offset from the axles (offset_m, or centers)"] * (scan.centers is None)
    if scan.polarizations is None:
        unstated.append("the elements' polarisation (polarization, or polarizations)")
    return f"state {' and '.join(unstated)}" if unstated else otherwise


def _phases_wander(model: Model) -> bool:
    """A pattern or a polarisation changes a path's level and sign; an offset turns its phase."""
    squares = (model.line_gains * (1 if model.seen.plain else model.common_gains.conj())) ** 2
    return bool(np.abs(squares.sum(axis=1)).sum() < 0.7 * np.abs(squares).sum())


def offset_fields(fit: Fit) -> dict[str, tuple[float, ...]]:
    """A Result's offset, where the fit moved it."""
    if "offset" not in fit.model.nuisances:
        return {}
    offset, wavelength_m = _offset(fit), fit.model.seen.scan.wavelength_m
    fields = {"offset_wavelengths": tuple(offset.tolist())}
    return fields | ({"offset_m": tuple((offset * wavelength_m).tolist())} if wavelength_m else {})


def _offset(fit: Fit) -> Array:
    on_head = np.einsum("rij,rj->ri", fit.model.seen.head, fit.model.centers).mean(axis=0)
    return np.pad(on_head, (0, 3 - len(on_head)))


def _spelt(offset: Array, wavelength_m: float | None) -> str:
    values = (f"{v * wavelength_m:z.4f}" if wavelength_m else f"{v:z.2f}" for v in offset)
    return f"(forward, left, up) = ({', '.join(values)}) {'m' if wavelength_m else 'wavelengths'}"
