"""How far a fit can be trusted, in figures and in words."""

from dataclasses import dataclass

import numpy as np

from rulact.core.checks import MAX_ORIENTATIONS
from rulact.core.geometry import beamwidth_deg
from rulact.core.patterns import element_gain
from rulact.core.scan import Scan
from rulact.core.sparse import array_errors, noise
from rulact.core.sparse.model import Model
from rulact.core.sparse.pursuit import most_paths
from rulact.core.sparse.search import MIN_POINTS, beside_earlier, sphere

RICH_SHARE = 0.15  # unresolved power over the strongest path's: past it, ghosts enter the picture
NOTED_SHARE = 0.02  # of the scan's energy
HEARD_GAIN = 0.1  # an element's amplitude gain, below which a line hardly hears a direction
MORE_DATA = "more orientations or more elements would help"


@dataclass(frozen=True)
class Verdict:
    noise_db: float
    explained: float
    too_rich: bool
    warnings: list[str]


def judge(scan: Scan, model: Model, finished: bool) -> Verdict:
    seen = model.seen
    left = model.misfit / seen.data.size + (model.floor if scan.power_only else 0)
    explained = float(np.clip(1 - left, 0, 1)) if len(model) else 0.0
    unresolved = min(noise.unresolved_power(model), 1 - explained)
    warnings = _richness_warnings(model, unresolved, finished)
    too_rich = bool(warnings)
    if not too_rich:
        warnings = _leftover_warnings(model, unresolved, explained)
        warnings += _crowding_warnings(model) + _array_warnings(model)
    if scan.phase_locked and not seen.scan.phase_locked:
        warnings.append(
            "the scan says that it is phase-locked, but each orientation has its own phase; that "
            "was fitted, but set phase_locked to false or check the reference"
        )
    warnings += _coverage_warnings(scan, model)

    floor = seen.measured_noise or model.leftover
    if seen.measured_noise is None and unresolved > NOTED_SHARE:
        floor = noise.quiet_bound(model)
    noise_db = 10 * np.log10(max(floor, 1e-30) / seen.noise_gain) + 20 * np.log10(seen.scale)
    return Verdict(float(noise_db), explained, too_rich, warnings)


def _richness_warnings(model: Model, unresolved: float, finished: bool) -> list[str]:
    full = len(model) >= max(2, 0.85 * most_paths(model.seen))
    if not finished or (full and len(model) < 0.1 * model.freedom):
        return [
            "the scene is too rich for the fit, which stopped at its limit of time or memory with "
            f"{len(model)} paths: weaker ones are missing. Min or joint fusion shows all the energy"
        ]
    powers = np.abs(model.gains) ** 2 * np.mean(np.abs(model.own_line_gains) ** 2, axis=1)
    if full:
        why = f"it takes {len(model)} paths, about all that the scan can determine"
    elif unresolved > max(RICH_SHARE * powers.max(initial=0), NOTED_SHARE):
        why = f"at least {unresolved:.0%} of its energy is neither noise nor resolved paths"
    else:
        return []
    more = min(3 * len(model.axes), MAX_ORIENTATIONS)
    return [
        f"the scene is too rich for this scan: {why}, so paths may be false or missing. Scan "
        f"with more orientations (try {more}) or more elements; a longer dwell will not help"
    ]


def _leftover_warnings(model: Model, unresolved: float, explained: float) -> list[str]:
    found = [] if len(model) else ["no path stands above the noise"]
    if unresolved > NOTED_SHARE:
        found.append(
            f"at least {unresolved:.0%} of the energy is in rays too weak or too close to resolve, "
            f"or in errors of the array, so the weaker paths are less sure than stated; {MORE_DATA}"
        )
    elif model.seen.measured_noise is None and explained < 0.75:
        found.append(
            f"{1 - explained:.0%} of the energy is left, and with no noise_power in the scan it "
            f"may be noise or unresolved rays: a longer dwell helps with noise, and {MORE_DATA} "
            "with both"
        )
    return found


def _crowding_warnings(model: Model) -> list[str]:
    scan = model.seen.scan
    width_rad = min(np.radians(beamwidth_deg(scan.elements, scan.spacing)), 0.5)
    crowded = int(beside_earlier(model.directions, 2 * width_rad).sum())
    if crowded < max(4, len(model) / 5):
        return []
    return [
        f"{crowded} of the {len(model)} paths are within two beamwidths of another: they may stand "
        "for clusters of more rays, and be less sure than stated; more elements would help"
    ]


def _array_warnings(model: Model) -> list[str]:
    """Fitted errors that are large enough to be worth mending in the rig."""
    rms = {
        name: float(np.sqrt(part.variance))
        for name, part in model.nuisances.items()
        if part.information is not None
    }
    found = []
    if (tilt_deg := np.degrees(np.sqrt(2) * rms.get("tilt", 0))) > 0.1:
        found.append(
            f"the axes seem about {tilt_deg:.1f} degrees rms from where the scan says; that was "
            "fitted, but check the positioner"
        )
    for name, what, cure in (
        ("element", "the elements' gains and phases", "calibrate the array"),
        ("phase", "the orientations' phases", "check the cables and the reference"),
        ("level", "the orientations' levels", "check for automatic gain control"),
    ):
        if rms.get(name, 0) > 0.05:
            about = "at least" if rms[name] > 0.9 * array_errors.LARGEST[name] else "about"
            found.append(
                f"{what} seem to differ by {about} {rms[name]:.0%} rms; that was fitted, but {cure}"
            )
    return found


def _coverage_warnings(scan: Scan, model: Model) -> list[str]:
    """Two cones cross twice, so a direction needs three lines that hear it."""
    if scan.element_pattern == "isotropic":
        return []
    directions = np.vstack([model.directions, sphere(MIN_POINTS)])
    gains = element_gain(scan.element_pattern, directions, scan.axes, scan.boresights)
    paths, everywhere = np.split(np.sum(gains > HEARD_GAIN, axis=0) < 3, [len(model)])
    if everywhere.mean() < 0.02 and not paths.any():
        return []
    return [
        f"fewer than 3 orientations hear {everywhere.mean():.0%} of the sphere, where paths can be "
        f"missed or misplaced; {paths.sum()} of the {len(model)} paths lie there. Add "
        "orientations that face it"
    ]
