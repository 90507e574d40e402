"""A result's paths, statistics and offset in words, for every table and figure."""

import math
from collections.abc import Sequence

from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.model.statistics import Statistics

DELAY_ORIGINS = {
    "absolute": "counted from the transmitter",
    "common": "with one unknown delay added to all",
    "none": "counted from the first path",
}


def range_unit(paths: Sequence[Path]) -> str | None:
    """Metres ("m") if possible, else "wavelengths"; None if no path has a range."""
    for unit in ("m", "wavelengths"):
        if any(getattr(path, f"range_{unit}") is not None for path in paths):
            return unit
    return None


def is_ranged_by_delay(result: Result) -> bool:
    """Absolute delays are ranges, unless the rule withholds those: delays can be aliased."""
    return result.delay_reference == "absolute" and range_unit(result.paths) is not None


def range_of(path: Path, unit: str) -> tuple[float | None, float | None]:
    """The range and its standard deviation."""
    return getattr(path, f"range_{unit}"), getattr(path, f"range_std_{unit}")


def range_text(path: Path, unit: str, sign: str = " ± ") -> str:
    """Three figures, or "unknown" for a wave that cannot be told from a plane one."""
    value, std = range_of(path, unit)
    if value is None or not 0 < value < math.inf:
        return "unknown"
    least = 0 if path.delay_s is None else 2  # a delay can give centimetres at any range
    return _with_error(value, std, max(2 - math.floor(math.log10(value)), least), sign)


def delay_text(path: Path, sign: str = " ± ") -> str:
    """In nanoseconds."""
    if path.delay_s is None:
        return ""
    return _with_error(path.delay_s * 1e9, path.delay_std_s and path.delay_std_s * 1e9, 2, sign)


def share_text(path: Path, sign: str = " ± ") -> str:
    if path.vertical_share is None:
        return ""
    return _with_error(path.vertical_share, path.vertical_share_std, 2, sign)


def angle_error_text(std_deg: float | None) -> str:
    if std_deg is None:
        return ""
    return f"±{max(std_deg, 0.001):.3f}"[:6].rstrip(".") + "°"


def power_texts(statistics: Statistics) -> list[str]:
    """The statistics of power that are known."""
    return _filled(
        {
            "total power {:z.1f} dB": statistics.power_db,
            "K-factor {:z.1f} dB": statistics.k_factor_db,
            "diffuse share {:.1%}": statistics.diffuse_share,
        }
    )


def spread_texts(statistics: Statistics, degrees: str = "°") -> list[str]:
    """The spreads that are known."""
    spread_s = statistics.delay_spread_s
    return _filled(
        {
            "delay spread {:.2f} ns": spread_s and spread_s * 1e9,
            "azimuth spread {:.1f}" + degrees: statistics.azimuth_spread_deg,
            "elevation spread {:.1f}" + degrees: statistics.elevation_spread_deg,
        }
    )


def offset_text(result: Result) -> str:
    """Where the fit puts the line's middle, or nothing."""
    if lengths := result.offset_m:
        return f"fitted offset_m = [{', '.join(f'{part:z.4f}' for part in lengths)}]"
    if lengths := result.offset_wavelengths:
        return f"fitted offset [{', '.join(f'{part:z.2f}' for part in lengths)}] wavelengths"
    return ""


def _filled(values: dict[str, float | None]) -> list[str]:
    return [form.format(value) for form, value in values.items() if value is not None]


def _with_error(value: float, std: float | None, decimals: int, sign: str) -> str:
    text = f"{value:z.{decimals}f}"
    return text if std is None else f"{text}{sign}{max(std, 10**-decimals):.{decimals}f}"
