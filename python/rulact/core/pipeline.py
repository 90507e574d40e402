"""From a scan to a spectrum, by the fusion rule of one's choice."""

import inspect
import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from threading import Event
from typing import Any

from rulact.core import checks
from rulact.core.array.geometry import ambiguities as _amb
from rulact.core.errors import InputError, RulactWarning
from rulact.core.findings import Finding
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.spectrum.grid import Grid

# A rule is a module with fuse(scan, grid) -> Result, loaded when first chosen. It is also given
# `earlier` and `cancel` if it has parameters of those names.
RULES = {
    "min": "rulact.core.spectrum.min_fusion",
    "joint": "rulact.core.spectrum.joint_fusion",
    "sparse": "rulact.core.diagnosis.fusion",
}
EMITTERS_RULE = "rulact.core.emitters.fusion"  # stands for sparse where a scan has covariances
FUSIONS = ("auto", *RULES)


def synthesize(scan: Scan, fusion: str = "auto", step_deg: float = 1.0) -> Result:
    """Fuse a scan into a full-sphere power spectrum and its paths.

    `fusion` is "min" or "joint" (the paper's rules), "sparse" (a fit of discrete paths), or
    "auto": sparse where the scan allows, and otherwise whichever of the others suits it. A step
    that does not divide 180 degrees is moved to the nearest that does.

    With B_r(v) = sum over i of sample[r, i] exp(-j 2 pi v . position[r, i]), the `Result` has

        min:    P(v) = min over r of |B_r(v)|^2 / U
        joint:  P(v) = |sum over r of B_r(v) - (R - 1) centre sample|^2 / (R U)

    Only the sparse fit looks for faults of the rig, and corrects its paths for those it is sure of.
    """
    if not isinstance(scan, Scan):
        raise InputError(f"synthesize needs a Scan, as from load_scan; not {type(scan).__name__}")
    grid = Grid.from_step(step_deg)
    ambiguities = [f.text for f in _amb(scan.axes, scan.spacing)]
    result = _fuse(scan, checks.choice("fusion", fusion, ("auto", *RULES)), grid, ambiguities)
    # One orientation alone is a partial spectrum, and nobody expects more of it.
    for message in ambiguities if scan.orientations > 1 else ():
        warnings.warn(message, RulactWarning, stacklevel=2)
    return result


def fuse(
    scan: Scan, fusion: str, grid: Grid, earlier: Result | None = None, cancel: Event | None = None
) -> Result:
    """As `synthesize`, with every warning left in the result and none raised.

    A fit starts from the `earlier` result of the same scene, and raises `Cancelled` soon after
    `cancel` is set.
    """
    notes = [f.text for f in _amb(scan.axes, scan.spacing)]
    return _fuse(scan, fusion, grid, notes, earlier=earlier, cancel=cancel)


def _fuse(scan: Scan, fusion: str, grid: Grid, notes: list[str], **options: Any) -> Result:
    rules = RULES if scan.covariances is None else RULES | {"sparse": EMITTERS_RULE}
    if fusion == "auto":
        refusal = import_module(rules["sparse"]).refusal(scan)
        fusion = _fallback(scan) if refusal else "sparse"
        notes = notes + [f"{fusion} fusion is used, not sparse: {refusal}"] * bool(refusal)
    rule = import_module(rules[fusion]).fuse
    result = rule(scan, grid, **{key: options[key] for key in options if key in _takes(rule)})
    recorded = _recorded_findings(scan)
    # Of a silence, the receiver has more to say than a fit.
    silent = any(finding.code == "no_signal" for finding in recorded)
    echoes = [found for found in result.findings if silent and found.code == "no_signal"]
    result.findings = [f for f in dict.fromkeys(recorded + result.findings) if f not in echoes]
    caveats = [text for text in result.warnings if text not in {f.text for f in echoes}]
    notes = notes + [str(note) for note in _recorded(scan, "warnings")]
    texts = [finding.text for finding in result.findings]
    result.warnings = list(dict.fromkeys(texts + notes + caveats))
    return result


def _fallback(scan: Scan) -> str:
    return "joint" if import_module(RULES["joint"]).beats_min(scan) else "min"


@cache
def _takes(rule: Callable[..., Result]) -> set[str]:
    return set(inspect.signature(rule).parameters)


def _recorded(scan: Scan, key: str) -> list:
    """A list from the metadata, where anything may stand."""
    entries = scan.metadata.get(key) if isinstance(scan.metadata, dict) else None
    return entries if isinstance(entries, list) else []


def _recorded_findings(scan: Scan) -> list[Finding]:
    return [
        Finding(str(entry["code"]), str(entry["text"]))
        for entry in _recorded(scan, "findings")
        if isinstance(entry, dict) and {"code", "text"} <= entry.keys()
    ]
