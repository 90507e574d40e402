"""The sparse fit, and where that is suspicious, the faults of the rig that explain the scan."""

from dataclasses import replace
from threading import Event

from rulact.core.diagnosis.case import Case
from rulact.core.diagnosis.inquiry import ARRAY_FAULTS, Trial, explanations
from rulact.core.diagnosis.suspicion import suspicious
from rulact.core.findings import Finding
from rulact.core.grid import Grid
from rulact.core.result import Result
from rulact.core.scan import Scan
from rulact.core.sparse import fusion as sparse
from rulact.core.sparse.fusion import refusal
from rulact.core.sparse.listing import LOST_STD_DEG
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.pursuit import fit_paths
from rulact.core.sparse.verdict import explained_share

__all__ = ["fuse", "refusal"]

MAX_ELEMENTS = 512
MOST_FAULTS = 3
CORRECTED = "The paths and the picture are corrected for it"
UNCORRECTED = "The scan cannot tell these apart, so its paths are not corrected: do not use them"
NO_FAULT = ". No fault of the rig was found to explain it"
HIDDEN_GAINS = "; powers alone can hide that an array is uncalibrated, so calibrate it first"
HIDDEN_OFFSET = "; if the line's middle is off the axles, state that first (offset_m, or centers)"


def fuse(
    scan: Scan, grid: Grid, earlier: Result | None = None, cancel: Event | None = None
) -> Result:
    """As `sparse.fusion.fuse`, with the likeliest faults first among the findings."""
    if refusal(scan) or not (seen := Observation.of(scan)).scale:
        return sparse.fuse(scan, grid)
    start = earlier.paths if earlier and earlier.fusion == "sparse" else ()
    fit, finished = fit_paths(seen, start, cancel=cancel)
    found: list[Finding] = []
    rivals: list[Finding] = []
    offset, mended = None, scan
    while scan.elements <= MAX_ELEMENTS and len(found) < MOST_FAULTS and suspicious(fit.model):
        case, trials = _inquiry(mended, fit.model, cancel)
        if len(trials) != 1:
            rivals = _rivals(case, trials)
            break
        suspect, fit, finished = trials[0].suspect, trials[0].fit, trials[0].finished
        found.append(Finding(suspect.code, f"{_account(case, trials[0])}. {CORRECTED}"))
        mended = replace(suspect.scan, phase_locked=scan.phase_locked)
        offset = offset if suspect.offset_wavelengths is None else suspect.offset_wavelengths
    result = sparse.result_of(mended, fit, finished, grid)
    if offset is not None and not result.offset_wavelengths:
        result.offset_wavelengths = tuple(offset.tolist())
        result.offset_m = (
            tuple((offset * scan.wavelength_m).tolist()) if scan.wavelength_m else None
        )
    own = result.findings
    if rivals:
        result.find_paths = [replace(p, std_deg=LOST_STD_DEG) for p in result.find_paths()].copy
        result.too_rich, result.warnings, result.findings = False, [], found + rivals
    else:
        named = {finding.code for finding in found}
        result.findings = found + [_placed(f, scan, found) for f in own if f.code not in named]
    outdated = {finding.text for finding in own}
    caveats = [text for text in result.warnings if text not in outdated]
    result.warnings = [finding.text for finding in result.findings] + caveats
    return result


def _inquiry(scan: Scan, plain: Model, cancel: Event | None) -> tuple[Case, list[Trial]]:
    case = Case(scan, plain, cancel)
    trials = explanations(case)
    # A file that leaves out phase_locked claims a lock, and a fault keeps the fit from doubting it.
    doubtful = case.setting("phase_reference") is None or not plain.seen.coherent
    if not trials and doubtful and scan.phase_locked and not scan.power_only:
        unlocked = replace(scan, phase_locked=False)
        if not refusal(unlocked):
            case = Case(unlocked, plain, cancel)
            trials = explanations(case, ARRAY_FAULTS)
    return case, trials


def _account(case: Case, trial: Trial) -> str:
    model = trial.fit.model
    before = min(case.sketches[1:], key=lambda sketch: abs(len(sketch) - len(model)))
    paths = "one path explains" if len(model) == 1 else f"{len(model)} paths explain"
    return (
        f"{trial.suspect.fault}: given that, {paths} {explained_share(model):.1%} of the energy, "
        f"against {explained_share(before):.1%}. {trial.suspect.cure}"
    )


def _rivals(case: Case, trials: list[Trial]) -> list[Finding]:
    """Faults that explain the scan alike, and put the paths in different places."""
    texts = [
        f"{'or ' if n else 'either '}{_account(case, trial)}" for n, trial in enumerate(trials)
    ]
    texts[-1:] = [f"{text}. {UNCORRECTED}" for text in texts[-1:]]
    return [Finding(trial.suspect.code, text) for trial, text in zip(trials, texts, strict=True)]


def _placed(finding: Finding, scan: Scan, found: list[Finding]) -> Finding:
    """ "Too rich", with what was ruled out."""
    if finding.code != "too_rich" or found or scan.elements > MAX_ELEMENTS:
        return finding
    hidden = HIDDEN_GAINS if scan.power_only and not scan.calibrated else ""
    hidden += HIDDEN_OFFSET if scan.centers is None else ""
    return replace(finding, text=finding.text + NO_FAULT + hidden)
