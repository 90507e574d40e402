"""From the views of a known source to a calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from rulact.acquire.assemble import HEALTH_WARNINGS
from rulact.acquire.view import View
from rulact.core import checks
from rulact.core.calibration import Calibration
from rulact.core.element_gains import DEAD_BELOW_DB, estimate_calibration
from rulact.core.errors import InputError
from rulact.core.geometry import Array, unit_vector
from rulact.core.phase_retrieval import samples_from_powers

SOURCES = ("direction", "splitter")


@dataclass(frozen=True)
class CalibrationSource:
    """A transmitter at a known direction, or a splitter that feeds all elements alike.

    `assume_reversed` is the element order to take where the measurement cannot decide it.
    """

    kind: str = "direction"
    azimuth_deg: float = 0.0
    elevation_deg: float = 0.0
    assume_reversed: bool = False
    dead_below_db: float = DEAD_BELOW_DB

    def __post_init__(self) -> None:
        checks.choice("source", self.kind, SOURCES)
        checks.number("the source's azimuth", self.azimuth_deg, -360, 360)
        checks.number("the source's elevation", self.elevation_deg, -90, 90)
        checks.number("dead_below_db", self.dead_below_db, 3, 100)

    def calibrate(self, views: Sequence[View]) -> Calibration:
        """The array's whole error, whatever calibration was in force during the views."""
        setup = views[-1].setup
        axes, samples, noises = zip(*map(_uncalibrated, views), strict=True)
        cosines = np.array(axes) @ unit_vector(self.azimuth_deg, self.elevation_deg)
        if self.kind == "splitter":
            cosines[:] = 0
        in_force = Calibration.from_fields(setup.calibration) if setup.calibration else None
        found = estimate_calibration(
            np.array(samples),
            2 * np.pi * setup.spacing * cosines,
            None if None in noises else float(np.mean(noises)),
            self.assume_reversed or bool(in_force and in_force.reversed_order),
            self.dead_below_db,
        )
        metadata = found.metadata | {
            "time": datetime.fromtimestamp(setup.time, UTC).isoformat(timespec="seconds"),
            "receiver": setup.receiver,
            "source": self.kind,
        }
        if self.kind == "direction":
            metadata |= {"azimuth_deg": self.azimuth_deg, "elevation_deg": self.elevation_deg}
        if setup.carrier_hz:
            metadata["carrier_hz"] = setup.carrier_hz
        if metadata["order"] == "undecidable":
            metadata["warnings"].append(self._undecided(found.reversed_order))
        for name in ("clipped", "non_finite"):
            if count := sum(view.health.get(name, 0) for view in views):
                metadata["warnings"].append(HEALTH_WARNINGS[name].format(count))
        return replace(found, metadata=metadata)

    def _undecided(self, reversed_order: bool) -> str:
        why = (
            "a splitter feeds every element alike"
            if self.kind == "splitter"
            else "that takes one clear source, seen at two different angles to the axis"
        )
        return (
            f"the element order is undecidable here, as {why}; it is taken as "
            f"{'reversed' if reversed_order else 'forward'}. If that is wrong, so is every "
            "direction: check the first scan against a known source"
        )


def _uncalibrated(view: View) -> tuple[Array, Array, float | None]:
    """A view's axis as the positioner has it, its element samples, and their noise variance."""
    if view.independent_emitters:
        raise InputError('calibration needs one emitter alone: set signal to "pilot" or "any"')
    axis, samples, noise = np.array(view.axis), view.values, view.noise_power
    if view.beam_steps is not None:
        samples, noise = samples_from_powers(view.values, view.beam_weights)
    if view.setup.calibration:
        in_force = Calibration.from_fields(view.setup.calibration)
        gains = in_force.usable_gains
        axis, samples = -axis if in_force.reversed_order else axis, samples * gains
        noise = noise and noise / float(np.mean(np.abs(gains) ** -2))
    return axis, samples, noise
