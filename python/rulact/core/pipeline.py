"""From a scan to a `Result`, by the fusion rule of one's choice."""

from importlib import import_module
from threading import Event

from rulact.core import checks
from rulact.core.array.geometry import ambiguities
from rulact.core.errors import InputError
from rulact.core.findings import caveat, warn
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.spectrum.grid import Grid

# A rule is a module with fuse(scan, grid) -> Result. It is loaded when first chosen, as SciPy is
# slow to import.
RULES = {
    "min": "rulact.core.spectrum.min_fusion",
    "joint": "rulact.core.spectrum.joint_fusion",
    "sparse": "rulact.core.sparse_fusion",
}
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
    result = fuse(scan, checks.choice("fusion", fusion, ("auto", *RULES)), Grid.from_step(step_deg))
    # One orientation alone is a partial spectrum, and nobody expects more of it.
    for finding in ambiguities(scan.axes, scan.spacing) if scan.orientations > 1 else ():
        warn(finding)
    return result


def fuse(
    scan: Scan, fusion: str, grid: Grid, earlier: Result | None = None, cancel: Event | None = None
) -> Result:
    """As `synthesize`, with every finding left in the result and none raised as a warning.

    A fit starts from the `earlier` result of the same scene, and raises `Cancelled` soon after
    `cancel` is set.
    """
    known = list(ambiguities(scan.axes, scan.spacing))
    if fusion == "auto" and (refusal := import_module(RULES["sparse"]).refusal(scan)):
        fusion = "joint" if import_module(RULES["joint"]).beats_min(scan) else "min"
        known.append(caveat("not_sparse", f"{fusion} fusion is used, not sparse: {refusal}"))
    if fusion in ("auto", "sparse"):
        result = import_module(RULES["sparse"]).fuse(scan, grid, earlier, cancel)
    else:
        result = import_module(RULES[fusion]).fuse(scan, grid)
    result.add_first([*known, *scan.findings])
    return result
