"""What a fusion rule returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from rulact.core.geometry import Array
from rulact.core.paths import Path


@dataclass(eq=False)
class Result:
    """A spectrum in linear power, indexed [elevation, azimuth], and the paths in it.

    `noise_db` (noise power per element) and `explained` (the share of the scan's energy that
    the paths account for) are None for rules that fit no model.
    """

    power: Array = field(repr=False)
    azimuth_deg: Array = field(repr=False)
    elevation_deg: Array = field(repr=False)
    fusion: str
    find_paths: Callable[[], list[Path]] = field(repr=False, default=list)
    warnings: list[str] = field(default_factory=list)
    noise_db: float | None = None
    explained: float | None = None
    too_rich: bool = False

    @cached_property
    def paths(self) -> list[Path]:
        """Strongest first; found on first use."""
        return sorted(self.find_paths(), key=lambda path: -path.power_db)
