"""How far a fit can be trusted, in figures and in words."""

from typing import Any

import numpy as np

from rulact.core.array.geometry import beamwidth_deg
from rulact.core.checks import MAX_ORIENTATIONS
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.sparse import noise, rig_errors
from rulact.core.sparse.greedy import most_paths
from rulact.core.sparse.mirror import plane_normal
from rulact.core.sparse.model import Model
from rulact.core.sparse.noise import NOTED_SHARE
from rulact.core.sparse.refine import Fit
from rulact.core.sparse.search import MIN_POINTS, beside_earlier, sphere

RICH_SHARE = 0.15  # unresolved power over the strongest path's: past it, ghosts enter the picture
HEARD_GAIN = 0.1  # an element's amplitude gain, below which a line hardly hears a direction
MORE_DATA = "more orientations or more elements would help"
HALF_WAVE = 'the elements were fitted as half-wave dipoles: state element_pattern "half-wave"'
NO_PATH = Finding("no_signal", "no path stands above the noise")


def judge(scan: Scan, fit: Fit, finished: bool) -> dict[str, Any]:
    """The fields of a Result beyond its picture and paths."""
    model, seen = fit.model, fit.model.seen
    explained, unresolved = explained_share(model), unresolved_share(model)
    findings = _richness(model, unresolved, finished)
    too_rich, warnings = bool(findings), []
    if not too_rich:
        findings = rig_errors.findings(fit) if len(model) else [NO_PATH]
        warnings = _leftover_warnings(model, unresolved, explained) + _crowding_warnings(model)
        warnings += _crossing_warnings(model)
    if scan.phase_locked and not seen.scan.phase_locked:
        findings.append(rig_errors.lost_lock(scan))
    if seen.scan.element_pattern != scan.element_pattern:
        warnings.append(HALF_WAVE)
    warnings += _coverage_warnings(model) + _mirror_warnings(scan)

    floor = seen.measured_noise or model.leftover
    if seen.measured_noise is None and unresolved > NOTED_SHARE:
        floor = noise.quiet_bound(model)
    noise_db = 10 * np.log10(max(floor, 1e-30) / seen.noise_gain) + 20 * np.log10(seen.scale)
    return {
        "noise_db": float(noise_db),
        "explained": explained,
        "too_rich": too_rich,
        "findings": findings,
        "warnings": [finding.text for finding in findings] + warnings,
        **rig_errors.offset_fields(fit),
    }


def explained_share(model: Model) -> float:
    left = model.misfit / model.seen.data.size + (model.floor if model.seen.scan.power_only else 0)
    return float(np.clip(1 - left, 0, 1)) if len(model) else 0.0


def unresolved_share(model: Model) -> float:
    """Of the scan's energy: what is surely neither noise nor fitted paths."""
    return min(noise.unresolved_power(model), 1 - explained_share(model))


def is_full(model: Model) -> bool:
    """Whether the model has about all the paths that the scan can determine."""
    return len(model) >= max(2, 0.85 * most_paths(model.seen))


def _richness(model: Model, unresolved: float, finished: bool) -> list[Finding]:
    if not finished or (is_full(model) and len(model) < 0.1 * model.freedom):
        text = (
            "the scene is too rich for the fit, which stopped at its limit of time or memory with "
            f"{len(model)} paths: weaker ones are missing. Min or joint fusion shows all the energy"
        )
        return [Finding("too_rich", text)]
    if is_full(model):
        why = f"it takes {len(model)} paths, about all that the scan can determine"
    elif unresolved > max(RICH_SHARE * model.loudness.max(initial=0) ** 2, NOTED_SHARE):
        why = f"at least {unresolved:.0%} of its energy is neither noise nor resolved paths"
    else:
        return []
    more = min(3 * len(model.axes), MAX_ORIENTATIONS)
    text = (
        f"the scene is too rich for this scan: {why}, so paths may be false or missing. Scan "
        f"with more orientations (try {more}) or more elements; a longer dwell will not help"
    )
    return [Finding("too_rich", text)]


def _leftover_warnings(model: Model, unresolved: float, explained: float) -> list[str]:
    if unresolved > NOTED_SHARE:
        return [
            f"at least {unresolved:.0%} of the energy is in rays too weak or too close to resolve, "
            f"or in errors of the array, so the weaker paths are unsure; {MORE_DATA}"
        ]
    if model.seen.measured_noise is None and explained < 0.75:
        return [
            f"{1 - explained:.0%} of the energy is left, and with no noise_power in the scan it "
            f"may be noise or unresolved rays: a longer dwell helps with noise, and {MORE_DATA} "
            "with both"
        ]
    return []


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


def _crossing_warnings(model: Model) -> list[str]:
    """Only orientations beyond a path's own gains can refute a chance crossing of cones."""
    needed = 2 + model.seen.components + 2 * ("own" in model.nuisances)
    if len(model.axes) >= needed or len(model) < 4:
        return []
    return [
        f"{len(model.axes)} orientations hardly tell these {len(model)} paths from chance "
        f"crossings of their cones, so some may be false: scan at least {needed + 1}"
    ]


def _coverage_warnings(model: Model) -> list[str]:
    """Two cones cross twice, so a direction needs three lines that hear it."""
    if model.seen.scan.element_pattern == "isotropic":
        return []
    responses = model.seen.responses(np.vstack([model.directions, sphere(MIN_POINTS)]))
    deaf = np.sum(np.linalg.norm(responses, axis=1) > HEARD_GAIN, axis=1) < 3
    paths, everywhere = np.split(deaf, [len(model)])
    if everywhere.mean() < 0.02 and not paths.any():
        return []
    return [
        f"fewer than 3 orientations hear {everywhere.mean():.0%} of the sphere, where paths can be "
        f"missed or misplaced; {paths.sum()} of the {len(model)} paths lie there. Add "
        "orientations that face it"
    ]


def _mirror_warnings(scan: Scan) -> list[str]:
    if (normal := plane_normal(scan)) is None:
        return []
    side = ", ".join(f"{value:.2f}" for value in np.round(normal, 2) + 0.0)
    return [
        f"the axes lie in one plane, so paths are given on its side towards ({side}) unless the "
        "scan shows otherwise: each may be its mirror image. An orientation out of that plane "
        "would tell"
    ]
