"""How far a fit can be trusted: whether it resolves the scene, and what it leaves ambiguous."""

from collections.abc import Iterator

import numpy as np

from rulact.core.array.geometry import fibonacci_sphere, spelt_vector
from rulact.core.checks import MAX_ORIENTATIONS
from rulact.core.diagnosis import fitted_errors, tuning
from rulact.core.estimation.detection import beside_earlier
from rulact.core.findings import Finding, caveat
from rulact.core.model.scan import Scan
from rulact.core.sparse import noise
from rulact.core.sparse.blocks import GainVariation
from rulact.core.sparse.estimate import Estimate
from rulact.core.sparse.greedy import is_full
from rulact.core.sparse.model import Model
from rulact.core.sparse.tuning import LEAST_POINTS, NOTED_SHARE


def findings(
    scan: Scan, estimate: Estimate, unresolved: float, faults_tested: bool
) -> list[Finding]:
    """Of both severities, for an estimate of that scan which leaves that share `unresolved`."""
    model = estimate.fit.model
    if text := _too_rich(model, unresolved, estimate.finished):
        if faults_tested:
            text += ". No fault of the rig was found to explain it"
            if unstated := fitted_errors.unstated(scan):
                text += f", but first state {unstated}, if it has any"
        found = [Finding("too_rich", text)]
    elif not len(model):
        found = [
            Finding("no_signal", "no path stands above the noise"),
            *_scene_caveats(model, unresolved),
        ]
    else:
        found = [*fitted_errors.findings(model), *_scene_caveats(model, unresolved)]
    return [*found, *fitted_errors.misstatements(scan, model), *_geometry_caveats(model)]


def noise_db(model: Model, unresolved: float) -> float:
    """The noise power per element: as measured, or else the most that it can be."""
    observation = model.observation
    floor = observation.noise_floor or model.residual_variance
    if observation.noise_floor is None and unresolved > NOTED_SHARE:
        floor = noise.noise_bound(model)
    return float(
        10 * np.log10(max(floor, 1e-30) / observation.noise_gain) + 20 * np.log10(observation.scale)
    )


def _too_rich(model: Model, unresolved: float, finished: bool) -> str | None:
    full = is_full(model)
    if not finished or (full and len(model) < 0.1 * model.effective_dof):  # data are left over
        return (
            "the scene is too rich for the fit, which stopped at its limit of time or memory with "
            f"{len(model)} paths: weaker ones are missing. Min or joint fusion shows all the energy"
        )
    if full:
        why = f"it takes {len(model)} paths, about all that the scan can determine"
    elif unresolved > max(
        tuning.RICH_SHARE * model.rms_amplitudes.max(initial=0) ** 2, NOTED_SHARE
    ):
        why = f"at least {unresolved:.0%} of its energy is neither noise nor resolved paths"
    else:
        return None
    return (
        f"the scene is too rich for this scan: {why}, so paths may be false or missing. Scan with "
        f"more orientations (try {min(3 * len(model.residual), MAX_ORIENTATIONS)}) or more "
        "elements; a longer dwell will not help"
    )


def _scene_caveats(model: Model, unresolved: float) -> Iterator[Finding]:
    left = 1 - noise.explained_share(model)
    if unresolved > NOTED_SHARE:
        yield caveat(
            "unresolved",
            f"at least {unresolved:.0%} of the energy is in rays too weak or too close to resolve, "
            "or in errors of the array, so the weaker paths are unsure; more orientations or more "
            "elements would help",
        )
    elif model.observation.noise_floor is None and left > 0.25:
        yield caveat(
            "noise_unknown",
            f"{left:.0%} of the energy is left, and with no noise_power in the scan it may be "
            "noise or unresolved rays: a longer dwell helps with noise, and more orientations or "
            "more elements would help with both",
        )
    scan = model.observation.scan
    two_beams_rad = min(1.772 / (scan.elements * scan.spacing), 1.0)
    if (crowded := beside_earlier(model.directions, two_beams_rad).sum()) >= max(4, len(model) / 5):
        yield caveat(
            "crowded",
            f"{crowded} of the {len(model)} paths are within two beamwidths of another: they may "
            "stand for clusters of more rays, and be less sure than stated; more elements would "
            "help",
        )
    # Only orientations beyond a path's own gains can refute a chance crossing of cones.
    needed = scan.geometry.components + (4 if GainVariation in model.extras else 2)
    if scan.orientations < needed and len(model) >= 4:
        yield caveat(
            "few_orientations",
            f"{scan.orientations} orientations hardly tell these {len(model)} paths from chance "
            f"crossings of their cones, so some may be false: scan at least {needed + 1}",
        )


def _geometry_caveats(model: Model) -> Iterator[Finding]:
    geometry = model.observation.scan.geometry
    if geometry.element_pattern != "isotropic":
        # Two cones cross twice, so a direction must be visible to three orientations.
        directions = np.vstack([model.directions, fibonacci_sphere(LEAST_POINTS)])
        gains = np.linalg.norm(model.response_to(directions, 0.0).element_gains, axis=1)
        paths, sphere = np.split(np.sum(gains > tuning.VISIBLE_GAIN, axis=1) < 3, [len(model)])
        if sphere.mean() >= 0.02 or paths.any():
            yield caveat(
                "blind_directions",
                f"fewer than 3 orientations hear {sphere.mean():.0%} of the sphere, where paths "
                f"can be missed or misplaced; {paths.sum()} of the {len(model)} paths lie there. "
                "Add orientations that face it",
            )
    if geometry.mirror_normal is not None:
        yield caveat(
            "mirror_images",
            "the axes lie in one plane, so paths are given on its side towards "
            f"{spelt_vector(geometry.mirror_normal)} unless the scan shows otherwise: each may be "
            "its mirror image. An orientation out of that plane would tell",
        )
