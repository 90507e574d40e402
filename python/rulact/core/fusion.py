"""From a scan to a spectrum, by the fusion rule of one's choice."""

import warnings
from importlib import import_module

from rulact.core import checks
from rulact.core.errors import FusionError, InputError, RulactWarning
from rulact.core.geometry import ambiguity_warnings
from rulact.core.grid import Grid
from rulact.core.result import Result
from rulact.core.scan import Scan

# A rule is a module with fuse(scan, grid) -> Result, loaded when first chosen.
RULES = {
    "min": "rulact.core.min_fusion",
    "joint": "rulact.core.joint_fusion",
    "sparse": "rulact.core.sparse.fusion",
}
FUSIONS = ("auto", *RULES)
INDEPENDENT_EMITTERS = "the sparse fit models the paths of one emitter, and this scan has several"


def synthesize(scan: Scan, fusion: str = "auto", step_deg: float = 1.0) -> Result:
    """Fuse a scan into a full-sphere power spectrum and its paths.

    `fusion` is "min" or "joint" (the paper's rules), "sparse" (a fit of discrete paths), or
    "auto": sparse where the scan allows, and otherwise min. A step that does not divide 180
    degrees is moved to the nearest that does.
    """
    if not isinstance(scan, Scan):
        raise InputError(f"synthesize needs a Scan, as from load_scan; not {type(scan).__name__}")
    result = fuse(scan, checks.choice("fusion", fusion, FUSIONS), Grid.from_step(step_deg))
    # One orientation alone is a partial spectrum, and nobody expects more of it.
    if scan.orientations > 1:
        for message in ambiguity_warnings(scan.axes, scan.spacing):
            warnings.warn(message, RulactWarning, stacklevel=2)
    return result


def fuse(scan: Scan, fusion: str, grid: Grid) -> Result:
    """As `synthesize`, with every warning left in the result and none raised."""
    notes = ambiguity_warnings(scan.axes, scan.spacing)
    independent = INDEPENDENT_EMITTERS if scan.metadata.get("independent_emitters") else None
    if fusion == "sparse" and independent:
        raise FusionError(f"{independent}; use min fusion")
    if fusion == "auto":
        refusal = independent or import_module(RULES["sparse"]).refusal(scan)
        fusion = "min" if refusal else "sparse"
        notes += [f"min fusion is used, not sparse: {refusal}"] if refusal else []
    result = import_module(RULES[fusion]).fuse(scan, grid)
    if scan.orientations == 1:
        result.find_paths = list  # every peak is a whole cone, not a direction
    recorded = scan.metadata.get("warnings")
    notes += [str(note) for note in recorded] if isinstance(recorded, list) else []
    result.warnings = list(dict.fromkeys(notes + result.warnings))
    return result
