"""Where a rotator can really be sent, which is not what rotctld reports.

Hamlib adds its offset (-o, -O) to a target and then checks the back end's limits, so it accepts
limit - offset, yet reports limit + offset. Some back ends send a negative azimuth a whole turn
higher, and `south_zero` breaks the azimuth scale at 180. Either takes the head the long way round.
"""

from dataclasses import dataclass

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.mounting import Angles
from rulact.hardware.hamlib import RotatorState

# A Hamlib model's hundreds are its family: Rotor-EZ 4, SARtek 5, GS-232 6, Heathkit 8, SPID 9.
_NO_NEGATIVE_AZIMUTH = (6, 8)
_WHOLE_DEGREES = (4, 5, 6, 8, 9)
_LARGEST_HIDDEN_OFFSET_DEG = 20.0
_READING_SLACK_DEG = 1.0


@dataclass(frozen=True, eq=False)
class Travel:
    """`limits_deg` is [lowest, highest] x [azimuth, elevation], in the angles rotctld takes."""

    limits_deg: Array
    offsets_deg: Array
    whole_degrees: bool

    @classmethod
    def of(cls, state: RotatorState, present_deg: Angles, wanted_azimuths: Angles) -> "Travel":
        """`wanted_azimuths` chooses the side, where the scale has a break."""
        built = state.limits_deg if state.built_deg is None else state.built_deg
        motors = [_accepted(state.limits_deg[:, n], built[:, n], present_deg[n]) for n in (0, 1)]
        limits, offsets = np.array([m[:2] for m in motors]).T, np.array([m[2] for m in motors])
        if state.model // 100 in _NO_NEGATIVE_AZIMUTH:
            # Reported below the back end's own lowest, there is an offset, whatever else was set.
            offset = min(offsets[0], state.limits_deg[0, 0] - built[0, 0])
            limits[0, 0] = max(limits[0, 0], -offset)
        if state.south_zero:
            limits[:, 0] = _from_south(limits[:, 0] + offsets[0], wanted_azimuths + offsets[0])
            limits[:, 0] -= offsets[0]
        return cls(limits + 0.0, offsets, state.model // 100 in _WHOLE_DEGREES)

    def sendable(self, target_deg: Angles, limits_deg: Array) -> Array:
        """The target in the back end's own steps, so that its rounding cannot cross a limit."""
        if not self.whole_degrees:
            return np.array(target_deg)
        low, high = np.round(limits_deg + self.offsets_deg, 6)
        steps = np.clip(np.rint(target_deg + self.offsets_deg), np.ceil(low), np.floor(high))
        # SPID truncates, so a sum that single precision leaves a hair short would lose a degree.
        return np.clip(steps - self.offsets_deg + 0.01 * (self.offsets_deg % 1 > 0), *limits_deg)


def _accepted(reported: Array, built: Array, present: float) -> tuple[float, float, float]:
    """One motor's lowest and highest accepted angle, and its offset, which no command reads.

    An offset shifts both of the `built` limits alike. Limits set with -C hide it: then a range of
    whole quarter turns that starts a little off one may be shifted, or may be meant so.
    """
    low, high = reported
    shift, other_shift = np.round(reported - built, 2)

    def holds_present(offset: float) -> bool:
        return low - _READING_SLACK_DEG <= present + 2 * offset <= high + _READING_SLACK_DEG

    could_be_set = shift % 90 == 0 and high - low <= 360 and holds_present(0)  # say -180..180
    if shift == other_shift and not could_be_set:
        return low - 2 * shift, high - 2 * shift, shift
    offset = round((low + 45) % 90 - 45, 2)
    if (
        round(high - low, 2) % 90
        or abs(offset) > _LARGEST_HIDDEN_OFFSET_DEG
        or not holds_present(offset)
    ):
        return low, high, 0.0
    if not holds_present(0):
        return low - 2 * offset, high - 2 * offset, offset
    return max(low, low - 2 * offset), min(high, high - 2 * offset), offset


def _from_south(limits: Array, wanted: Array) -> tuple[float, float]:
    """Azimuths under 180 are sent 180 higher, and the others 180 lower."""
    low, high = limits
    if wanted[1] - wanted[0] >= 360 and low <= 0 and high >= 360:
        return 0, 360  # no sector is forbidden, so the break only costs time
    sides = (low - 180, min(high - 180, 179)), (max(low + 180, 180), high + 180)
    return max(sides, key=lambda side: min(side[1], wanted[1]) - max(side[0], wanted[0]))
