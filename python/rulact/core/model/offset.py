"""Where the line's middle lies from the axles, as a calibration has measured it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.array.mounting import head_frames
from rulact.core.errors import InputError

_ALIKE = 0.98  # the cosine between directions on the head that count as one


@dataclass(frozen=True, eq=False)
class Offset:
    """The line's middle from the axles, in `wavelengths` on the head: forward, left and up.

    `axis` is the line's own direction on the head. Along the `unmeasured` directions (K x 3) the
    turning showed nothing.
    """

    wavelengths: Array
    axis: Any = (1.0, 0.0, 0.0)
    unmeasured: Any = ()

    def __post_init__(self) -> None:
        for name, shape in (("wavelengths", (3,)), ("axis", (3,)), ("unmeasured", (-1, 3))):
            try:
                values = np.array(getattr(self, name), float).reshape(shape)
                checks.number(name, np.abs(values).max(initial=0), 0, 1e6)
            except (TypeError, ValueError):
                raise InputError(f"the offset's {name} must be numbers in threes") from None
            object.__setattr__(self, name, values)

    def centers(self, rows: Mapping[str, Any], scale: float = 1.0) -> Array | None:
        """R x 3 centres for a scan's `rows` by key, or None if the head's poses are not known.

        The scan's own centres hold where nothing was measured. `scale` is its carrier over the
        calibration's.
        """
        frames = rigid_frames(rows)
        if frames is None or abs(frames[0] @ rows["axes"][0] @ self.axis) < _ALIKE:
            return None
        own = np.zeros((len(frames), 3)) if rows["centers"] is None else rows["centers"]
        shift = scale * self.wavelengths - np.einsum("rij,rj->i", frames, own) / len(frames)
        if len(self.unmeasured):
            shift -= np.linalg.pinv(self.unmeasured) @ self.unmeasured @ shift
        return own + shift @ frames

    def to_fields(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}

    @classmethod
    def from_fields(cls, fields: Any) -> "Offset":
        if not isinstance(fields, dict) or "wavelengths" not in fields:
            raise InputError('write the offset as {"wavelengths": [forward, left, up]}')
        for key in fields:
            checks.choice("a key of the offset", key, cls.__dataclass_fields__)
        return cls(**fields)


def pose_rows(scan: Any) -> dict[str, Any]:
    """What a scan says of its poses: R rows of each key, or None."""
    rows = {name: getattr(scan, name) for name in ("axes", "centers", "polarizations")}
    return rows | {"head_frames": scan.metadata.get("head_frames")}


def rigid_frames(rows: Mapping[str, Any]) -> Array | None:
    """The head's R x 3 x 3 frames, unless the polarisations show that it turned otherwise."""
    frames = head_frames(rows["axes"], rows["head_frames"])
    if rows["polarizations"] is None:
        return frames
    on_head = np.einsum("rij,rj->ri", frames, rows["polarizations"])
    return frames if np.abs(on_head @ on_head[0]).min() > _ALIKE else None
