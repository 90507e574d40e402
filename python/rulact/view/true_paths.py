"""A scene's paths in a scan's own terms, so that a figure can mark them beside the found ones."""

from dataclasses import replace

from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S, separation_deg
from rulact.core.model.path import Path
from rulact.core.model.scan import Scan


def as_scanned(path: Path, scan: Scan) -> Path:
    """With its angle from a lone line's axis, and the range that an absolute delay implies."""
    if scan.geometry.is_collinear:
        path = replace(path, cone_deg=float(separation_deg(path.direction, scan.axes[0])))
    if scan.wideband and scan.delay_reference == "absolute" and path.range_m is None:
        path = replace(path, range_m=path.delay_s and path.delay_s * SPEED_OF_LIGHT_M_S)
    return path
