"""What is known of an array's own errors."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rulact.core.errors import InputError
from rulact.core.geometry import Array


@dataclass(frozen=True, eq=False)
class Calibration:
    """`gains[i]` is what channel i multiplies its signal by; 0 marks a dead element.

    `reversed_order` says that channel 0 is the last element along the axis, not the first.
    """

    gains: Array
    reversed_order: bool = False
    metadata: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        try:
            gains = np.array(self.gains, complex)
        except (TypeError, ValueError):
            raise InputError("a calibration's gains must be complex numbers") from None
        if gains.ndim != 1 or not np.isfinite(gains).all() or not gains.any():
            raise InputError("a calibration needs one finite gain per element, not all of them 0")
        object.__setattr__(self, "gains", gains)

    @property
    def dead(self) -> list[int]:
        return [int(index) for index in np.flatnonzero(self.gains == 0)]

    @property
    def usable_gains(self) -> Array:
        """The gains, safe to divide by: a dead element is left as it is."""
        return np.where(self.gains == 0, np.abs(self.gains).max(), self.gains)

    def require_elements(self, elements: int) -> None:
        if len(self.gains) != elements:
            raise InputError(
                f"the calibration is for {len(self.gains)} elements and the array has {elements}; "
                "calibrate this array"
            )

    def to_fields(self) -> dict[str, Any]:
        """Gains and order as plain JSON values."""
        return {
            "gains_re": self.gains.real.tolist(),
            "gains_im": self.gains.imag.tolist(),
            "reversed_order": bool(self.reversed_order),
        }

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Calibration":
        gains = np.array(fields["gains_re"], float) + 1j * np.array(fields["gains_im"], float)
        return cls(gains, bool(fields["reversed_order"]))
