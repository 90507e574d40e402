"""What a fusion rule returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rulact.core.array.geometry import Array
from rulact.core.findings import Finding, caveats, faults
from rulact.core.model.path import Path
from rulact.core.model.statistics import Statistics


@dataclass(eq=False)
class Result:
    """A spectrum in linear power, indexed [elevation, azimuth], and the paths in it.

    `noise_db` (noise power per element) and `explained` (the share of the scan's energy that
    the paths account for) are None for rules that fit no model. `findings` holds the faults,
    likeliest cause first, and is empty for a sound scan. `caveats` holds the findings that are
    no faults, and `warnings` lists the texts of both. `offset_wavelengths` and `offset_m` are
    where the fit puts the line's middle, from the axles (forward, left, up), if that is not
    where the scan says.

    A wideband scan also gives the power `delay_profile` at `delays_s`, and `delay_azimuth`,
    indexed [delay, azimuth]; both are linear. One line alone gives `delay_cone` in its place,
    indexed [delay, angle from the axis], at `cone_deg`. `delay_reference` is the scan's.
    `statistics` has the spreads and the K-factor.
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
    findings: list[Finding] = field(default_factory=list)
    offset_wavelengths: tuple[float, ...] | None = None
    offset_m: tuple[float, ...] | None = None
    caveats: list[Finding] = field(default_factory=list)
    statistics: Statistics = Statistics()
    delay_reference: str | None = None
    delays_s: Array | None = field(repr=False, default=None)
    delay_profile: Array | None = field(repr=False, default=None)
    delay_azimuth: Array | None = field(repr=False, default=None)
    delay_cone: Array | None = field(repr=False, default=None)
    cone_deg: Array | None = field(repr=False, default=None)

    def __post_init__(self) -> None:
        self.add_first([])

    def add_first(self, findings: list[Finding]) -> None:
        """Put findings of either severity before those that the result has."""
        distinct = dict.fromkeys([*findings, *self.findings, *self.caveats])
        self.findings, self.caveats = faults(distinct), caveats(distinct)
        texts = [finding.text for finding in (*self.findings, *self.caveats)]
        self.warnings = list(dict.fromkeys([*texts, *self.warnings]))

    @cached_property
    def paths(self) -> list[Path]:
        """Strongest first; found on first use."""
        return sorted(self.find_paths(), key=lambda path: -path.power_db)

    def __getstate__(self) -> dict[str, Any]:
        # A closure cannot leave its process, and the paths that it finds can.
        return vars(self) | {"find_paths": self.paths.copy}
