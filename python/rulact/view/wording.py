"""A result's ranges, polarisations and offset in words, for every table and figure."""

import math
from collections.abc import Sequence

from rulact.core.model.path import Path
from rulact.core.model.result import Result


def range_unit(paths: Sequence[Path]) -> str | None:
    """Metres ("m") if possible, else "wavelengths"; None if no path has a range."""
    for unit in ("m", "wavelengths"):
        if any(getattr(path, f"range_{unit}") is not None for path in paths):
            return unit
    return None


def range_of(path: Path, unit: str) -> tuple[float | None, float | None]:
    """The range and its standard deviation."""
    return getattr(path, f"range_{unit}"), getattr(path, f"range_std_{unit}")


def range_text(path: Path, unit: str, sign: str = " ± ") -> str:
    """Three figures, or "unknown" for a wave that cannot be told from a plane one."""
    value, std = range_of(path, unit)
    if value is None or not 0 < value < math.inf:
        return "unknown"
    return _with_error(value, std, max(2 - math.floor(math.log10(value)), 0), sign)


def share_text(path: Path, sign: str = " ± ") -> str:
    if path.vertical_share is None:
        return ""
    return _with_error(path.vertical_share, path.vertical_share_std, 2, sign)


def angle_error_text(path: Path) -> str:
    if path.std_deg is None:
        return ""
    return f"±{max(path.std_deg, 0.001):.3f}"[:6].rstrip(".") + "°"


def offset_text(result: Result) -> str:
    """Where the fit puts the line's middle, or nothing."""
    if lengths := result.offset_m:
        return f"fitted offset_m = [{', '.join(f'{part:z.4f}' for part in lengths)}]"
    if lengths := result.offset_wavelengths:
        return f"fitted offset [{', '.join(f'{part:z.2f}' for part in lengths)}] wavelengths"
    return ""


def _with_error(value: float, std: float | None, decimals: int, sign: str) -> str:
    text = f"{value:.{decimals}f}"
    return text if std is None else f"{text}{sign}{max(std, 10**-decimals):.{decimals}f}"
