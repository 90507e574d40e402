"""From a scan to a `Result`, by the fusion rule of one's choice."""

from collections.abc import Callable
from importlib import import_module
from threading import Event

from rulact.core import checks
from rulact.core.array.geometry import ambiguities
from rulact.core.errors import FusionError, InputError, Unfit
from rulact.core.findings import Finding, caveat, warn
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
WIDEBAND_SPARSE = "rulact.core.wideband_fusion"
FUSIONS = ("auto", *RULES)


def synthesize(
    scan: Scan,
    fusion: str = "auto",
    step_deg: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Fuse a scan into a full-sphere power spectrum and its paths.

    `fusion` is "min" or "joint" (the paper's rules), "sparse" (a fit of discrete paths), or
    "auto": sparse where the scan allows, and otherwise whichever of the others suits it. A step
    that does not divide 180 degrees is moved to the nearest that does.

    With B_r(v) = sum over i of sample[r, i] exp(-j 2 pi v . position[r, i]), the `Result` has

        min:    P(v) = min over r of |B_r(v)|^2 / U
        joint:  P(v) = |sum over r of B_r(v) - (R - 1) centre sample|^2 / (R U)

    A wideband scan also gives delays. Min and joint are then applied at each delay, and
    `progress` is called with a line of text after each round of the sparse fit.

    Only the sparse fit looks for faults of the rig, and corrects its paths for those it is sure of.
    """
    if not isinstance(scan, Scan):
        raise InputError(f"synthesize needs a Scan, as from load_scan; not {type(scan).__name__}")
    fusion = checks.choice("fusion", fusion, ("auto", *RULES))
    result = fuse(scan, fusion, Grid.from_step(step_deg), progress=progress)
    # One orientation alone is a partial spectrum, and nobody expects more of it.
    for finding in _ambiguities(scan) if scan.orientations > 1 else ():
        warn(finding)
    return result


def fuse(
    scan: Scan,
    fusion: str,
    grid: Grid,
    earlier: Result | None = None,
    cancel: Event | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """As `synthesize`, with every finding left in the result and none raised as a warning.

    A fit starts from the `earlier` result of the same scene, and raises `Cancelled` soon after
    `cancel` is set.
    """
    known = list(_ambiguities(scan))
    if fusion in ("auto", "sparse"):
        try:
            if scan.wideband:
                result = import_module(WIDEBAND_SPARSE).fuse(scan, grid, cancel, progress)
            else:
                result = import_module(RULES["sparse"]).fuse(scan, grid, earlier, cancel)
        except Unfit as refusal:
            if fusion == "sparse":
                raise FusionError(f"sparse fusion cannot fit this scan: {refusal}") from None
            fusion = "joint" if import_module(RULES["joint"]).beats_min(scan) else "min"
            known.append(caveat("not_sparse", f"{fusion} fusion is used, not sparse: {refusal}"))
    if fusion not in ("auto", "sparse"):
        result = import_module(RULES[fusion]).fuse(scan, grid)
    result.add_first([*known, *scan.findings])
    return result


def _ambiguities(scan: Scan) -> tuple[Finding, ...]:
    """Grating lobes move with frequency, so the lowest one decides."""
    lowest = 1.0 if scan.frequencies_hz is None else scan.frequencies_hz[0] / scan.carrier_hz
    return ambiguities(scan.axes, float(scan.spacing * lowest))
