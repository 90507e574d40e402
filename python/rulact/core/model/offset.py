"""Where the line's middle lies from the axles, as a calibration has measured it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.array.mounting import is_rigid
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

    def centers(self, geometry: ArrayGeometry, scale: float = 1.0) -> Array | None:
        """R x 3 centres for a scan's geometry, or None if its array sits otherwise on the head.

        The scan's own centres hold where nothing was measured. `scale` is its carrier over the
        calibration's.
        """
        frames = geometry.head_frames
        if not follows_head(geometry) or abs(frames[0] @ geometry.axes[0] @ self.axis) < _ALIKE:
            return None
        shift = scale * self.wavelengths - geometry.on_head(geometry.centers)
        if len(self.unmeasured):
            shift -= np.linalg.pinv(self.unmeasured) @ self.unmeasured @ shift
        return geometry.centers + shift @ frames

    def to_fields(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}

    @classmethod
    def from_fields(cls, fields: Any) -> "Offset":
        if not isinstance(fields, dict) or "wavelengths" not in fields:
            raise InputError('write the offset as {"wavelengths": [forward, left, up]}')
        for key in fields:
            checks.choice("a key of the offset", key, cls.__dataclass_fields__)
        return cls(**fields)


def follows_head(geometry: ArrayGeometry) -> bool:
    """False where the polarisations show that the head turned otherwise than `head_frames` say."""
    wires = geometry.polarizations
    return wires is None or is_rigid(geometry.head_frames, wires, _ALIKE)
