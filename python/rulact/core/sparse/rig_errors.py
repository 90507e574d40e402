"""The rig's fitted errors that are worth mending, in the user's terms."""

import numpy as np

from rulact.core.findings import Finding
from rulact.core.geometry import Array
from rulact.core.sparse.array_errors import LARGEST
from rulact.core.sparse.model import Model
from rulact.core.sparse.refine import Fit

NOTED_RMS = 0.05
NOTED_OWN_RMS = 0.1
NOTED_TILT_DEG = 0.1
NOTED_OFFSET = 0.05  # wavelengths
LOST_LOCK = Finding(
    "phase_lock",
    "the scan says that it is phase-locked, but each orientation has its own phase; that was "
    "fitted, but check the reference, or set phase_locked to false. An array that sits off its "
    "axles looks the same: state its offset (centers)",
)


def findings(fit: Fit) -> list[Finding]:
    """The largest first."""
    scan, nuisances = fit.model.seen.scan, fit.model.nuisances
    rms = {k: float(np.sqrt(v.variance)) for k, v in nuisances.items() if v.information is not None}

    def about(name: str) -> str:
        return f"{'at least' if rms[name] > 0.9 * LARGEST[name] else 'about'} {rms[name]:.0%} rms"

    found: list[tuple[float, Finding]] = []

    def note(size: float, code: str, text: str) -> None:
        found.append((size, Finding(code, text)))

    unstated = [
        words
        for value, words in (
            (scan.centers, "its offset from the axles (offset_m, or centers)"),
            (scan.polarizations, "its elements' polarisation (polarization, or polarizations)"),
        )
        if value is None
    ]
    if rms.get("own", 0) > NOTED_OWN_RMS:
        cure = f"state {' and '.join(unstated)}" if unstated else "check centers and polarizations"
        note(
            2 * rms["own"],
            "off_center" if _phases_wander(fit.model) else "element_pattern",
            f"each path's gain changes by {about('own')} as the array turns, beyond what the "
            "scan explains. That was fitted, so directions hold but powers are rough. For this "
            f"array, {cure}; check element_pattern too",
        )
    elif rms.get("level", 0) > NOTED_RMS:
        note(
            rms["level"],
            "element_pattern",
            f"the orientations' levels differ by {about('level')}; that was fitted, but check "
            "element_pattern and polarizations, and then for automatic gain control",
        )
    if rms.get("phase", 0) > NOTED_RMS and rms.get("own", 0) <= NOTED_OWN_RMS:
        note(
            rms["phase"],
            "drift",
            f"the orientations' phases differ by {about('phase')}; that was fitted, but check the "
            "cables, the reference and the array's offset from the axles (centers)",
        )
    if (tilt_deg := np.degrees(np.sqrt(2) * rms.get("tilt", 0))) > NOTED_TILT_DEG:
        note(
            rms["tilt"] * scan.elements * scan.spacing,
            "pointing",
            f"the axes seem about {tilt_deg:.1f} degrees rms from where the scan says; that was "
            "fitted, but check the positioner",
        )
    for name, what in (
        ("element", "the elements' gains and phases differ"),
        ("coupling", "neighbouring elements couple"),
    ):
        if rms.get(name, 0) > NOTED_RMS:
            text = f"{what} by {about(name)}; that was fitted, but calibrate the array"
            note(rms[name], "uncalibrated", text)
    if "taper" in nuisances:
        note(
            1.0,
            "narrow_beam",
            "a source is so near that its beam does not cover the array evenly. That was fitted, "
            "but paths over 15 dB weaker were not sought: move it away, or use a wider beam",
        )
    if (
        "offset" in nuisances
        and (size := np.linalg.norm(nuisances["offset"].values)) > NOTED_OFFSET
    ):
        place = _spelt(_offset(fit), scan.wavelength_m)
        note(
            float(size),
            "off_center",
            f"the line's middle is {size:.2f} wavelengths from where the scan says: at {place} "
            "from the axles. That was fitted; state it as the array's offset",
        )
    return [finding for _, finding in sorted(found, key=lambda entry: -entry[0])]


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
