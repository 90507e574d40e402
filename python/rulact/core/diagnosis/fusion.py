"""The sparse fit, and where that is suspicious, the faults of the rig that explain the scan."""

from dataclasses import replace
from threading import Event

from rulact.core.diagnosis.case import Case
from rulact.core.diagnosis.gains import scrambled_beams
from rulact.core.diagnosis.inquiry import ARRAY_FAULTS, Trial, explanations
from rulact.core.diagnosis.latency import late_beams, repeated_dwells, some_late_beams
from rulact.core.diagnosis.leak import leaks
from rulact.core.diagnosis.placement import standing_still
from rulact.core.diagnosis.suspicion import suspicious
from rulact.core.findings import Finding
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.sparse import fusion as sparse
from rulact.core.sparse.error_bars import LOST_STD_DEG
from rulact.core.sparse.fusion import refusal
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.pursuit import fit_paths
from rulact.core.sparse.verdict import explained_share
from rulact.core.spectrum.grid import Grid

__all__ = ["fuse", "refusal"]

MAX_ELEMENTS = 512
MOST_FAULTS = 3
CORRECTED = "The paths and the picture are corrected for it"
UNCORRECTED = "The scan cannot tell these apart, so its paths are not corrected: do not use them"
UNSTATED = {
    "centers": "the array's offset from the axles (offset_m, or centers)",
    "polarizations": "its polarisation (polarization, or polarizations)",
}


def fuse(
    scan: Scan, grid: Grid, earlier: Result | None = None, cancel: Event | None = None
) -> Result:
    """As `sparse.fusion.fuse`, with the likeliest faults first among the findings."""
    if refusal(scan) or not (seen := Observation.of(scan)).scale:
        return sparse.fuse(scan, grid)
    start = earlier.paths if earlier and earlier.fusion == "sparse" else ()
    fit, finished = fit_paths(seen, start, cancel=cancel)
    found: list[Finding] = []
    unmended: list[Finding] = []
    offset, mended = None, scan
    while scan.elements <= MAX_ELEMENTS and len(found) < MOST_FAULTS and suspicious(fit.model):
        case, trials, unmended = _inquiry(Case(mended, fit.model, cancel))
        if len(trials) != 1:
            break
        suspect, fit, finished = trials[0].suspect, trials[0].fit, trials[0].finished
        found.append(Finding(suspect.code, f"{_account(case, trials[0])}. {CORRECTED}"))
        mended = replace(suspect.scan, phase_locked=scan.phase_locked)
        offset = offset if suspect.offset_wavelengths is None else suspect.offset_wavelengths
    result = sparse.result_of(mended, fit, finished, grid)
    if offset is not None and not result.offset_wavelengths:
        result.offset_wavelengths = tuple(offset.tolist())
        if scan.wavelength_m:
            result.offset_m = tuple((offset * scan.wavelength_m).tolist())
    if result.too_rich and not unmended:
        unmended = scrambled_beams(mended)
    return _reported(result, mended, found, unmended)


def _reported(result: Result, scan: Scan, found: list[Finding], unmended: list[Finding]) -> Result:
    """The faults first. One that is not mended voids the fit's paths, and all that it says."""
    named, own = {finding.code for finding in found}, result.findings
    caveats = [text for text in result.warnings if text not in {finding.text for finding in own}]
    if unmended:
        result.find_paths = [replace(p, std_deg=LOST_STD_DEG) for p in result.find_paths()].copy
        result.too_rich, own, caveats = False, [], []
    result.findings = found + unmended + [_placed(f, scan) for f in own if f.code not in named]
    result.warnings = [finding.text for finding in result.findings] + caveats
    return result


def _inquiry(case: Case) -> tuple[Case, list[Trial], list[Finding]]:
    """The faults that explain the scan, and unless that is exactly one, what can still be said."""
    # Many faults would imitate these signs, so only their own are tried.
    if signs := standing_still(case):
        trials = explanations(case, [leaks])
    elif signs := repeated_dwells(case):
        trials = explanations(case, [late_beams, some_late_beams, leaks])
    elif not (trials := explanations(case)) and _lock_is_doubtful(case):
        case = Case(replace(case.given, phase_locked=False), case.plain, case.cancel)
        trials = explanations(case, ARRAY_FAULTS)
    return case, trials, [] if len(trials) == 1 else _rivals(case, trials) or signs


def _lock_is_doubtful(case: Case) -> bool:
    """A file that leaves out phase_locked claims a lock, and a fault keeps the fit from seeing."""
    scan = case.given
    if scan.power_only or not scan.phase_locked or refusal(replace(scan, phase_locked=False)):
        return False
    poor = explained_share(min(case.sketches, key=case.cost)) < (0.75 if case.short else 0.3)
    return not case.plain.seen.coherent or (poor and case.setting("phase_reference") is None)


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


def _placed(finding: Finding, scan: Scan) -> Finding:
    """A finding of the fit's own, with what no search could rule out."""
    if finding.code != "too_rich" or scan.elements > MAX_ELEMENTS:
        return finding
    unstated = [words for name, words in UNSTATED.items() if getattr(scan, name) is None]
    text = f"{finding.text}. No fault of the rig was found to explain it"
    text += f", but first state {' and '.join(unstated)}, if it has any" * bool(unstated)
    return replace(finding, text=text)
