"""A recording's SigMF captures: its gaps, its centre frequency and where the antennas were."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.core.array.geometry import Array, wavelength_m
from rulact.files.sigmf.reader import SigmfReader
from rulact.settings.sweep import CombiningSettings

_HIGHEST_HZ = 1e12  # that SigMF's schema takes
_UNKNOWN = {"unknown": True}


class Captures:
    """A capture begins at each gap and each change of antenna. `core:global_index` runs on.

    `tuned_hz` is where the radio is tuned, or 0. `earlier` is a recording that is being added to.
    """

    def __init__(self, tuned_hz: float, earlier: SigmfReader | None) -> None:
        self._tuned_hz, self.pilot_hz = tuned_hz, CombiningSettings.pilot_hz
        self._run: int | None = None
        self._shift = self._end = 0
        if earlier is not None:
            left_out = (
                capture.get("core:global_index", 0) - capture["core:sample_start"]
                for capture in earlier.captures()
            )
            self._end = earlier.annotated_samples() + int(max(left_out, default=0))

    def before(self, dwell: Dwell, channels: int) -> dict[str, Any] | None:
        """The capture that begins with this dwell, or None if the last one goes on."""
        setup, capture = dwell.setup, dict[str, Any]()
        if setup.run != self._run:
            # A new run counts its samples afresh, and only its time tells how long the gap was.
            began = datetime.fromtimestamp(setup.time, UTC)
            capture["core:datetime"] = began.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
            self._run, self._shift = setup.run, self._end and self._end + 1
        index = dwell.start + self._shift
        goes_on = index == self._end and dwell.beam and setup.receiver != "single"
        self._end = index + setup.dwell_samples
        if goes_on:
            return None
        capture["core:global_index"] = index
        if 0 < (center_hz := self._center_hz(setup)) <= _HIGHEST_HZ:
            capture["core:frequency"] = center_hz
        return capture | _spatial_fields(dwell, channels)

    def _center_hz(self, setup: ViewSetup) -> float:
        """On the air: a radio tuned far from the carrier listens through a converter."""
        tuned_hz = setup.center_hz or self._tuned_hz
        near = abs(tuned_hz - setup.carrier_hz) <= setup.sample_rate_hz / 2
        if not setup.carrier_hz or (tuned_hz and near):
            return tuned_hz
        return setup.carrier_hz - self.pilot_hz


def _spatial_fields(dwell: Dwell, channels: int) -> dict[str, Any]:
    """With +x as north. The aperture's X is its boresight, and its Y lies along the line."""
    setup = dwell.setup
    axis = np.array(setup.axis)
    if setup.calibration and setup.calibration.get("reversed_order"):
        axis = -axis
    forward = np.array(setup.boresight or _broadside(axis))
    forward = forward / np.linalg.norm(forward)
    azimuth = np.arctan2(forward[1], forward[0])
    left = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    up = np.cross(forward, left)
    roll = np.arctan2(axis @ up, axis @ left)
    along = np.cos(roll) * left + np.sin(roll) * up
    frame = np.array([forward, along, np.cross(forward, along)])

    places = np.arange(setup.elements) - (setup.elements - 1) / 2
    places = {"digital": places, "single": places[[dwell.beam % setup.elements]]}.get(
        setup.receiver, np.zeros(1)
    )
    points: list[dict[str, Any]] = []
    if setup.carrier_hz:
        world = np.outer(setup.spacing * places, axis) + (setup.center or 0.0)
        metres = np.round(world @ frame.T * wavelength_m(setup.carrier_hz), 7) + 0.0
        points = [{"point": point} for point in metres.tolist()]
    return {
        "spatial:aperture_bearing": {
            "azimuth": _degrees(-azimuth) % 360,
            "elevation": _degrees(np.arcsin(np.clip(forward[2], -1, 1))),
        },
        "spatial:aperture_rotation": _degrees(roll),
        "spatial:element_geometry": points + [_UNKNOWN] * (channels - len(points)),
    }


def _broadside(axis: Array) -> list[float]:
    azimuth = np.arctan2(axis[1], axis[0])
    return [np.sin(azimuth), -np.cos(azimuth), 0.0]


def _degrees(radians: float) -> float:
    return round(float(np.degrees(radians)), 4) + 0.0
