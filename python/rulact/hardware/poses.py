"""What the positioners share. Every printed pose says that its angles are a compass's."""

import numpy as np
from numpy.typing import ArrayLike

from rulact.core.array.geometry import Array, checked_axes
from rulact.core.array.mounting import Angles

POSE_NOTE = "poses are the positioner's compass angles: clockwise, unlike a path's azimuth"
POSE_COLUMNS = ("positioner_azimuth_deg", "positioner_elevation_deg")


def pose_text(angles_deg: ArrayLike, turntable: bool = False) -> str:
    azimuth, elevation = (round(float(angle), 1) + 0.0 for angle in angles_deg)  # type: ignore
    return f"compass azimuth {azimuth:g}" + ("" if turntable else f", elevation {elevation:g}")


def pose_table(axes: Array, angles_deg: Array | None, turntable: bool = False) -> list[str]:
    """A heading, and a numbered line for each of R axes with its R x 2 angles, if known."""
    names = () if angles_deg is None else POSE_COLUMNS[: 2 - turntable]
    lines = ["   #" + "".join(f"  {name}" for name in names) + "        x        y        z"]
    for index, axis in enumerate(axes):
        pose = zip(names, () if angles_deg is None else angles_deg[index], strict=False)
        cells = [f"{angle:z{len(name) + 2}.2f}" for name, angle in pose]
        lines.append(f"{index + 1:4d}" + "".join(cells + [f"{part:z9.4f}" for part in axis]))
    return lines


class Visits:
    """Takes an axis that was asked for or reached before back to the very same angles.

    Nearer angles might reverse the array or roll it, and a drift check would then see a change.
    """

    def __init__(self) -> None:
        self._targets: dict[tuple[float, ...], Angles] = {}

    def known(self, axis: Array) -> Angles | None:
        return self._targets.get(_key(axis))

    def note(self, target_deg: Angles, *axes: Array) -> None:
        for axis in axes:
            self._targets.setdefault(_key(axis), target_deg)


def _key(axis: Array) -> tuple[float, ...]:
    return tuple(np.round(checked_axes(axis, "axis")[0], 6).tolist())
