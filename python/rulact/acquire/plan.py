"""What a run is to measure: orientations, beams and timing."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array import codebook
from rulact.core.array.geometry import Array, ambiguities, checked_axes, standard_axes
from rulact.core.errors import InputError
from rulact.core.findings import Finding, caveat
from rulact.core.spectrum.grid import Grid
from rulact.settings.sweep import SweepSettings, channel_count

POWER_ONLY = caveat(
    "power_only",
    "an analog sweep keeps no phase between beams without a shared clock or a reference antenna, "
    "so it measures power only (2U-1 beams)",
)


@dataclass(frozen=True, eq=False)
class _Axes:
    axes: Array = field(default_factory=standard_axes)


class SweepPlan(SweepSettings, _Axes):
    """R x 3 `axes`, then the settings of a sweep, checked against each other.

    The codebook is the shortest exact one, unless one of `beam_steps`, `grid_step_deg` and
    `beam_weights` is given.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "axes", checked_axes(self.axes))
        checks.whole("first_orientation", self.first_orientation, 0, len(self.axes) - 1)
        if self.receiver == "single" and self.phase_reference == "none":
            raise InputError(
                "a single antenna measures its elements one after another, so it needs a shared "
                'clock or a reference antenna: set phase_reference to "clock" or "antenna"'
            )
        if self.dwell_samples * self.channels > checks.MAX_MATRIX_ENTRIES:
            raise InputError(f"a dwell of {self.channels} channels is too long; shorten the dwell")
        self._check_codebook()

    @property
    def power_only(self) -> bool:
        return self.receiver == "analog-power" or self.falls_back

    @property
    def measures_as(self) -> str:
        """The receiver, after any fall-back to power only."""
        return "analog-power" if self.power_only else self.receiver

    @property
    def channels(self) -> int:
        return channel_count(self.receiver, self.elements, self.phase_reference == "antenna")

    @cached_property
    def beams(self) -> int:
        """Dwells per orientation."""
        if self.receiver == "digital":
            return 1
        if self.receiver == "single":
            return self.elements
        if self.beam_weights is not None:
            return len(self.beam_weights)
        return len(self.steps(self.axes[0]))

    @property
    def findings(self) -> list[Finding]:
        """What the geometry leaves ambiguous, and any fall-back to power only."""
        return [*ambiguities(self.axes, self.spacing), *([POWER_ONLY] if self.falls_back else [])]

    @property
    def warnings(self) -> list[str]:
        """The texts of `findings`."""
        return [finding.text for finding in self.findings]

    @property
    def fallback_warnings(self) -> list[str]:
        return [POWER_ONLY.text] if self.falls_back else []

    @property
    def view_duration_s(self) -> float:
        """The time spent at one orientation, apart from the drivers' own."""
        dwell_s = self.dwell_samples / self.sample_rate_hz
        return self.settle_s + self.beams * (self.latency_s + dwell_s)

    def steps(self, axis: Array) -> Array:
        """An analog sweep's phase steps when the array is aimed along `axis`."""
        if self.grid_step_deg:
            return grid_steps(axis, self.spacing, self.grid_step_deg)
        if self.beam_steps is not None:
            return self.beam_steps
        return codebook.shortest_steps(self.elements, self.power_only)

    def weights(self, axis: Array) -> Array | None:
        """B x U weights to sweep, or None for a digital array."""
        if self.grid_step_deg:
            return codebook.beam_weights(self.steps(axis), self.elements)
        return self._fixed_weights

    @cached_property
    def _fixed_weights(self) -> Array | None:
        if self.receiver == "digital":
            return None
        if self.receiver == "single":
            return np.eye(self.elements, dtype=complex)
        if self.beam_weights is not None:
            return self.beam_weights
        return codebook.beam_weights(self.steps(self.axes[0]), self.elements)

    @property
    def falls_back(self) -> bool:
        """Whether an analog sweep measures power only, for want of a phase reference."""
        return self.receiver == "analog" and self.phase_reference == "none"

    def _check_codebook(self) -> None:
        given = (self.beam_steps is not None) + (self.beam_weights is not None)
        given += self.grid_step_deg > 0
        if not given:
            return
        if given > 1 or not self.receiver.startswith("analog"):
            raise InputError(
                "only an analog receiver takes a codebook, and only one of beam_steps, "
                "grid_step_deg and beam_weights"
            )
        for name, kind, shape in (
            ("beam_steps", float, ()),
            ("beam_weights", complex, (self.elements,)),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _finite_rows(name, getattr(self, name), kind, shape))
        checks.whole("the number of beams", self.beams, 1, checks.MAX_BEAMS)
        checks.whole("beams x elements", self.beams * self.elements, 1, checks.MAX_MATRIX_ENTRIES)
        if self.beam_weights is None:
            # Solving for nothing refuses, before any dwell, beams that cannot give the pattern.
            solve = codebook.lags_from_powers if self.power_only else codebook.samples_from_sums
            solve(np.zeros((1, self.beams)), self.steps(self.axes[0]), self.elements, None)


def grid_steps(axis: Array, spacing: float, grid_step_deg: float) -> Array:
    """The paper's codebook: the phase step of each grid point."""
    return 2 * np.pi * spacing * Grid.from_step(grid_step_deg).project(axis).ravel()


def _finite_rows(name: str, value: Any, kind: type, row_shape: tuple[int, ...]) -> Array:
    try:
        rows: Array = np.array(value, kind)
        if rows.ndim and rows.shape[1:] == row_shape and np.isfinite(rows).all():
            return rows
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be finite numbers, of shape {('B', *row_shape)}")
