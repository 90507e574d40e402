"""From a scan of one source to a calibration, with no more freedom than the scan pays for."""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import (
    Array,
    angles_deg,
    element_indices,
    separation_deg,
    tangent_basis,
)
from rulact.core.array.patterns import element_gain, polarized_gain
from rulact.core.calibrate.element_gains import GainFit, decide_order, judge_gains
from rulact.core.calibrate.turning.model import FREE_PHASE, Fit, Turn
from rulact.core.calibrate.turning.offset_search import TAPE_WAVELENGTHS, locked_fit
from rulact.core.model.calibration import Calibration
from rulact.core.model.offset import Offset, follows_head
from rulact.core.model.scan import Scan

LEAST_ANGLES = 4
MAX_WORK = 2**22  # samples times unknowns
WORTHWHILE = 3.0  # the gain in the evidence's logarithm that a freedom must bring
MEASURED_WAVELENGTHS = 0.1
FAR_OFF_DEG = 3.0
# Each prior's widths to try, from the tightest. The fit starts with `_START`.
_WIDTHS = {
    "pairs": (0, 0.01, 0.04, 0.15),
    "size": (0, 0.03, 1.0),
    "phase": (0, 0.03, 0.1),
    "spills": (0, 0.25),
    "lags": (0, 0.25),
    "direction": (0, 0.05),
    "offset": (0, TAPE_WAVELENGTHS, 4.0),
    "nearness": (0, 0.05),
}
_START = {name: widths[-1] for name, widths in _WIDTHS.items()}
_START |= {"pairs": 0, "phase": FREE_PHASE, "gains": 3.0, "field": 3.0}
_NO_OFFSET = (
    "the offset from the axles shows in full only where phase holds between orientations: measure "
    "it with a tape, and state it as offset_m",
    "no one offset from the axles explains the phases, so it is not measured in full: turn "
    "through more orientations, and keep the cables from flexing",
)


def turns_enough(scan: Scan, direction: Array) -> bool:
    """Whether a scan of the source shows more than gains, and is small enough to fit."""
    samples, angles = scan.element_samples, np.unique(np.round(20 * scan.axes @ direction))
    small = samples.size * sum(samples.shape) <= MAX_WORK
    return len(angles) >= LEAST_ANGLES and small and bool(samples.any())


def calibrate_by_turning(
    scan: Scan, direction: Array, assume_reversed: bool, dead_below_db: float
) -> Calibration:
    """From the raw `samples` of one source, which lies towards the unit vector `direction`."""
    samples = scan.element_samples
    noise = None if scan.noise_power is None else float(scan.noise_power.mean())
    power = float(np.mean(np.abs(samples) ** 2))
    frames = scan.geometry.head_frames
    centers = np.zeros_like(scan.axes) if scan.centers is None else scan.centers
    seen = samples / np.sqrt(power), (noise or 0.0) / power, frames, centers
    hearings = _hearings(scan, direction, frames)
    fits = [
        _first_guess(Turn(*seen, sign * scan.spacing * scan.axes, direction, *hearings[0])).refit()
        for sign in (1, -1)
    ]
    order = decide_order([fit.misfit for fit in fits], samples.size, seen[1])
    reversed_order = assume_reversed if order is None else order
    fit = _best_width(fits[reversed_order], "pairs")
    locked = None
    if scan.phase_locked:
        locked = locked_fit(fit, [replace(fit.turn, basis=b, pattern=p) for b, p in hearings])
    fit = _simplest(locked or fit)

    size = np.linalg.norm(fit.turn.levels(fit.values)[0]) * np.sqrt(power)
    gains = GainFit(fit.values["gains"] * size, fit.misfit * power, samples.size - fit.used / 2)
    found = judge_gains(samples, gains, noise, order, reversed_order, dead_below_db)
    coupled = any(fit.widths[name] for name in ("lags", "spills", "pairs"))
    metadata = found.metadata | _source(fit, found.metadata["warnings"])
    offset = None if not follows_head(scan.geometry) else _offset(fit, scan)
    if not locked and (offset is None or len(offset.unmeasured)):
        metadata["notes"] = [_NO_OFFSET[scan.phase_locked]]
    coupling = fit.turn.coupling(fit.values).round(6) if coupled else None
    return replace(found, metadata=metadata, coupling=coupling, offset=offset)


def _hearings(scan: Scan, direction: Array, frames: Array) -> list[tuple[Array, Array]]:
    """Each way in which the level may follow the pose, as `Turn.basis` and `Turn.pattern`."""
    toward, across = direction[None], np.transpose(tangent_basis(direction))
    if scan.polarizations is not None:
        gain = polarized_gain(scan.element_pattern, toward, scan.polarizations, scan.boresights)
        return [(scan.polarizations @ across, gain[:, 0])]
    gain = element_gain(scan.element_pattern, toward, scan.axes, scan.boresights)[:, 0]
    scalar = np.tile([1.0, 0.0], (len(gain), 1))
    square = np.argsort(np.abs(frames[0] @ scan.axes[0]))[:2]
    return [(scalar, gain), *((frames[:, row] @ across, gain) for row in square)]


def _first_guess(turn: Turn) -> Fit:
    """Plain gains, at the range that suits them best: a long line's curvature wraps."""
    half = float(np.linalg.norm(turn.pitches[0])) * element_indices(turn.samples.shape[1])[-1]
    guesses = []
    for nearness in np.arange(1e-4, 0.4 / max(half, 2), min(0.3 / half**2, 0.03))[:64]:
        values = turn.defaults() | {"nearness": np.array([nearness])}
        wave = turn.waves(values)
        left, sizes, right = np.linalg.svd(turn.samples * wave.conj() / np.abs(wave), False)
        guesses.append((sizes[0], values, left[:, 0] * sizes[0], right[0]))
    _, values, levels, gains = max(guesses, key=lambda guess: guess[0])
    levels, gains = levels / np.sqrt(len(gains)), gains * np.sqrt(len(gains))
    fields = np.exp(1j * np.arange(0, np.pi, np.pi / 12)).view(float).reshape(-1, 2)
    heard = np.abs(fields @ turn.basis.T) * turn.pattern + 1e-9
    best = np.argmax(heard @ np.abs(levels) / np.linalg.norm(heard, axis=1))
    scale = 1 / max(np.sqrt(np.mean(heard[best] ** 2)), 0.3)
    values |= {
        "gains": gains,
        "field": fields[best] * complex(scale),
        "size": np.abs(levels) - heard[best] * scale,
        "phase": np.angle(levels) - np.angle(turn.basis @ fields[best]),
    }
    return Fit(turn, values, _START)


def _simplest(fit: Fit) -> Fit:
    """Each prior's width in turn, until the evidence prefers no other."""
    for _ in range(2):
        before = fit
        for name in _WIDTHS:
            fit = _best_width(fit, name)
        if fit.widths["pairs"] == before.widths["pairs"]:
            break
    return fit


def _best_width(fit: Fit, name: str) -> Fit:
    (rows, elements), widths = fit.turn.samples.shape, _WIDTHS[name]
    too_many = name == "pairs" and rows * elements * len(fit.turn.pairs[0]) > MAX_WORK
    if too_many or (name == "phase" and fit.widths[name] == FREE_PHASE):
        return fit
    if name == "pairs" and rows <= min(elements, 12):
        widths = widths[:-1]  # so much freedom could pass for any echo
    trials = [fit if width == fit.widths[name] else fit.refit(**{name: width}) for width in widths]
    return max(trials, key=lambda one: one.evidence - WORTHWHILE * bool(one.widths[name]))


def _offset(fit: Fit, scan: Scan) -> Offset | None:
    if fit.offset_covariance is None:
        return None
    variances, sides = np.linalg.eigh(fit.offset_covariance)
    unmeasured = sides.T[variances > MEASURED_WAVELENGTHS**2]
    if len(unmeasured) > (1 if fit.widths["phase"] == FREE_PHASE else 2):
        return None
    turn, shift = fit.turn, fit.values["offset"]
    stated = np.einsum("rij,rj->i", turn.frames, turn.centers) / len(turn.frames)
    whole = stated + shift - shift @ unmeasured.T @ unmeasured
    return Offset(
        *(part.round(4) + 0.0 for part in (whole, turn.frames[0] @ scan.axes[0], unmeasured))
    )


def _source(fit: Fit, warnings: list[str]) -> dict[str, object]:
    """What the fit says of the source, where it says more than it was told."""
    facts: dict[str, object] = {}
    if (nearness := float(fit.values["nearness"][0])) > 0:
        facts["range_wavelengths"] = 1 / nearness
    source = fit.turn.source(fit.values)
    if fit.widths["direction"]:
        azimuth, elevation = facts["fitted_source_deg"] = [float(a) for a in angles_deg(source)]
        apart = separation_deg(source, fit.turn.direction)
        # A near source is also displaced by any part of the offset that the turning cannot show.
        if apart > FAR_OFF_DEG + np.degrees(4 * max(nearness, 0)):
            text = (
                f"the source seems to be at azimuth {azimuth:.1f}, elevation {elevation:.1f}, "
                f"{apart:.1f} degrees from the direction given. The calibration allows for that; "
                "if the direction given is right, the positioner's zero is off"
            )
            facts["warnings"] = [*warnings, text]
    return facts
