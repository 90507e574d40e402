"""The diagnosis of a path estimate: it corrects the faults that are sure, and names the rest."""

from dataclasses import replace
from threading import Event

import numpy as np

from rulact.core.diagnosis import fit_quality, gains, latency, leak, placement, tuning
from rulact.core.diagnosis.hypothesis import Context, as_corrected, as_rivals
from rulact.core.diagnosis.hypothesis_test import ARRAY_FAULTS, Trial, accepted_faults
from rulact.core.diagnosis.report import Report
from rulact.core.diagnosis.screening import is_suspect
from rulact.core.findings import Finding, faults
from rulact.core.model.path import LOST_STD_DEG
from rulact.core.model.scan import Scan
from rulact.core.sparse import noise
from rulact.core.sparse.blocks import CenterOffset
from rulact.core.sparse.estimate import Estimate
from rulact.core.sparse.limits import refusal
from rulact.core.sparse.listing import listed


def diagnose_paths(scan: Scan, estimate: Estimate, cancel: Event | None = None) -> Report:
    """The paths of the scan, corrected for each fault that alone explains it, and the findings."""
    if not estimate.fit.model.observation.scale:
        finding = Finding("no_signal", "every value in the scan is zero: check the receiver")
        return Report([], np.empty((1, 0)), [finding])
    corrected: list[Finding] = []
    uncorrected: list[Finding] = []
    testable = scan.elements <= tuning.MOST_ELEMENTS
    while testable and len(corrected) < tuning.MOST_FAULTS and is_suspect(estimate.fit.model):
        context, trials, signs = _tested(Context(scan, estimate.fit.model, cancel))
        found = [_evidence(context, trial) for trial in trials]
        if len(trials) != 1:
            uncorrected = as_rivals(found) or signs
            break
        hypothesis, estimate = trials[0].hypothesis, trials[0].estimate
        corrected.append(as_corrected(found[0]))
        scan = replace(hypothesis.scan, phase_locked=scan.phase_locked)

    model, named = estimate.fit.model, {finding.code for finding in corrected}
    unresolved = noise.unresolved_share(model)
    paths, path_gains = listed(estimate.fit, unresolved)
    own = fit_quality.findings(scan, estimate, unresolved, testable)
    if any(finding.code == "too_rich" for finding in own):
        uncorrected = uncorrected or gains.scrambled_beams(scan)
    if uncorrected:  # such a fault voids the paths, and all that their fit says
        paths, own = [replace(path, std_deg=LOST_STD_DEG) for path in paths], []
    repeats = [finding for finding in faults(own) if finding.code in named]
    moved = "off_center" in named or CenterOffset in model.extras
    return Report(
        paths,
        path_gains[None],
        corrected + uncorrected + [finding for finding in own if finding not in repeats],
        fit_quality.noise_db(model, unresolved),
        noise.explained_share(model),
        tuple(scan.geometry.on_head(model.geometry.centers).tolist()) if moved else None,
        unresolved,
    )


def _tested(context: Context) -> tuple[Context, list[Trial], list[Finding]]:
    """The faults that explain the scan, and plain signs of one, which stand if no fault does."""
    # Many faults would imitate these signs, so only their own are tried.
    values = context.scan.amplitudes / context.null.observation.scale
    if signs := placement.standing_still(values, context.scan.power_only):
        return context, accepted_faults(context, [leak.leaks]), signs
    if signs := latency.repeated_dwells(context):
        causes = [latency.late_beams, latency.some_late_beams, leak.leaks]
        return context, accepted_faults(context, causes), signs
    if (trials := accepted_faults(context)) or not _may_be_unlocked(context):
        return context, trials, []
    context = Context(replace(context.given, phase_locked=False), context.null, context.cancel)
    return context, accepted_faults(context, ARRAY_FAULTS), []


def _may_be_unlocked(context: Context) -> bool:
    """A file that leaves out phase_locked claims a lock, and a fault keeps the fit from seeing."""
    scan = context.given
    if scan.power_only or not scan.phase_locked or refusal(replace(scan, phase_locked=False)):
        return False
    # A few paths explain less of a long line, which resolves more of the scene.
    poor = noise.explained_share(min(context.null_fits, key=context.cost)) < (
        0.75 if context.short else 0.3
    )
    return not context.null.observation.coherent or (poor and scan.receiver.phase_reference is None)


def _evidence(context: Context, trial: Trial) -> Finding:
    model = trial.model
    before = min(context.null_fits, key=lambda null: abs(len(null) - len(model)))
    return trial.hypothesis.finding(len(model), *map(noise.explained_share, (model, before)))
