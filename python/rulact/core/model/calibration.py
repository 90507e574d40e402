"""What is known of an array's own errors."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.codebook import MAX_CONDITION
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import Finding
from rulact.core.model.frequency_response import FrequencyResponse
from rulact.core.model.offset import Offset

# Over this share of the carrier, a metre of cable at 1 GHz turns by 4.5 degrees.
CARRIER_TOLERANCE = 0.0025
SPACING_TOLERANCE = 0.02


@dataclass(frozen=True)
class MadeFor:
    """The rig that a calibration was measured on; None for what it does not say."""

    carrier_hz: float | None
    spacing: float | None
    receiver: Any


@dataclass(frozen=True, eq=False)
class Calibration:
    """An array's errors: its channels hold gains * (coupling @ x), where ideal ones would hold x.

    `gains[i]` (U, complex) is what channel i multiplies its signal by; 0 marks a dead element.
    `coupling` (U x U) is None where the elements do not hear each other. `reversed_order` says
    that channel 0 is the last element along the axis, not the first. `offset` is where the line's
    middle lies from the axles. `metadata` may name the carrier_hz, spacing and receiver that it
    was made for; `made_for` has them checked. `findings` say how far to trust it.

    A calibration over a band has F rising `frequencies_hz`, and U x F `gains`. Its coupling holds
    for the whole band, and its lengths at its carrier_hz, which by default is the band's middle.
    """

    gains: Array
    reversed_order: bool = False
    metadata: dict[str, Any] = field(default_factory=dict)
    coupling: Array | None = None
    offset: Offset | None = None
    findings: tuple[Finding, ...] = ()
    frequencies_hz: Array | None = None

    def __post_init__(self) -> None:
        gains = checks.numbers("a calibration's gains", self.gains, complex)
        if self.frequencies_hz is not None:
            self._check_band(gains)
        if (
            gains.ndim != (2 if self.wideband else 1)
            or not np.isfinite(gains).all()
            or not gains.any()
        ):
            raise InputError("a calibration needs one finite gain per element, not all of them 0")
        object.__setattr__(self, "gains", gains)
        if self.coupling is None:
            return
        coupling, count = checks.numbers("the coupling", self.coupling, complex), len(gains)
        if coupling.shape != (count, count) or not np.isfinite(coupling).all():
            raise InputError(f"the coupling of {count} elements must be {count} x {count} numbers")
        if not np.linalg.cond(coupling[self.live][:, self.live]) < MAX_CONDITION:
            raise InputError("the coupling matrix is singular, so it cannot be undone")
        object.__setattr__(self, "coupling", coupling)

    def __eq__(self, other: object) -> bool:
        """Equal calibrations do the same to a scan."""
        return isinstance(other, Calibration) and self.to_fields() == other.to_fields()

    def __hash__(self) -> int:
        return hash(tuple(self.gains.flat))

    @property
    def wideband(self) -> bool:
        return self.frequencies_hz is not None

    @property
    def format_version(self) -> int:
        """The oldest format of a file that can hold it."""
        if self.wideband:
            return 3
        return 1 if self.coupling is None and self.offset is None else 2

    @property
    def made_for(self) -> MadeFor:
        return MadeFor(
            self.stated("carrier_hz"), self.stated("spacing"), self.metadata.get("receiver")
        )

    @property
    def live(self) -> Array:
        """U: false for dead elements."""
        return self.gains.reshape(len(self.gains), -1).any(axis=1)

    @property
    def dead(self) -> list[int]:
        return [int(index) for index in np.flatnonzero(~self.live)]

    @cached_property
    def response(self) -> FrequencyResponse:
        """The gains of a calibration over a band."""
        return FrequencyResponse("the calibration", np.asarray(self.frequencies_hz), self.gains)

    @property
    def usable_gains(self) -> Array:
        """The gains, safe to divide by: a dead element is left as it is."""
        return np.where(self.gains == 0, np.abs(self.gains).max(), self.gains)

    @cached_property
    def live_coupling(self) -> Array:
        """U x U: the coupling among the live elements. A dead one is left as it is."""
        alone, live = np.eye(len(self.gains)), np.outer(self.live, self.live)
        return alone if self.coupling is None else np.where(live, self.coupling, alone)

    @cached_property
    def decoupling(self) -> Array:
        return np.linalg.inv(self.live_coupling)

    @cached_property
    def matrix(self) -> Array:
        """U x U: diag(gains) coupling. A dead element is left as it is."""
        return self.usable_gains[:, None] * self.live_coupling

    def at_frequency(self, hz: float | None) -> "Calibration":
        """The narrowband calibration at a frequency inside the band, its lengths rescaled."""
        if not self.wideband:
            return self
        if not hz:
            raise InputError("a calibration over a band needs the scan's carrier: state it in Hz")
        ratio, spacing = hz / self.metadata["carrier_hz"], self.made_for.spacing
        offset = self.offset
        return replace(
            self,
            gains=self.response.at(np.array([hz]))[:, 0],
            frequencies_hz=None,
            metadata=self.metadata | {"carrier_hz": hz, "spacing": spacing and spacing * ratio},
            offset=offset and replace(offset, wavelengths=offset.wavelengths * ratio),
        )

    def centers(self, geometry: ArrayGeometry) -> Array | None:
        """The R x 3 centres that its offset gives a scan; None if it has none that applies."""
        now_hz, then_hz = geometry.carrier_hz, self.made_for.carrier_hz
        scale = now_hz / then_hz if now_hz and then_hz else 1.0
        return None if self.offset is None else self.offset.centers(geometry, scale)

    def require_elements(self, elements: int) -> None:
        if len(self.gains) != elements:
            raise InputError(
                f"the calibration is for {len(self.gains)} elements and the array has {elements}; "
                "calibrate this array"
            )

    def stated(self, name: str) -> float | None:
        """A positive number in the metadata, where anything may stand."""
        with suppress(InputError):
            return checks.positive(name, self.metadata.get(name))
        return None

    def mismatch(self, carrier_hz: float | None, spacing: float, receiver: Any) -> str | None:
        """Why this was evidently made for another carrier or array, if it was."""
        then_hz, then_spacing, then_receiver = vars(self.made_for).values()
        if carrier_hz and then_hz and abs(carrier_hz / then_hz - 1) > CARRIER_TOLERANCE:
            return (
                f"the calibration was made at a carrier of {then_hz / 1e6:g} MHz and this scan is "
                f"at {carrier_hz / 1e6:g} MHz, where cables and antennas have other phases: "
                "calibrate at this carrier"
            )
        if then_spacing and abs(spacing / then_spacing - 1) > SPACING_TOLERANCE:
            then, now = (f"a spacing of {value:g} wavelengths" for value in (then_spacing, spacing))
        elif then_receiver and receiver and str(then_receiver)[:6] != str(receiver)[:6]:
            then, now = (f'the receiver "{name}"' for name in (then_receiver, receiver))
        else:
            return None
        return (
            f"the calibration was made with {then} and this scan has {now}, so it is for another "
            "array or carrier: calibrate this one"
        )

    def to_fields(self) -> dict[str, Any]:
        """All that applying it needs, as plain JSON values."""
        fields: dict[str, Any] = {
            "gains_re": self.gains.real.tolist(),
            "gains_im": self.gains.imag.tolist(),
            "reversed_order": bool(self.reversed_order),
        }
        if self.frequencies_hz is not None:
            fields["frequencies_hz"] = self.frequencies_hz.tolist()
        if self.coupling is not None:
            fields["coupling_re"] = self.coupling.real.tolist()
            fields["coupling_im"] = self.coupling.imag.tolist()
        if self.offset is not None:
            fields["offset"] = self.offset.to_fields()
        return fields | {name: value for name, value in vars(self.made_for).items() if value}

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Calibration":
        def joined(name: str) -> Array:
            real, imaginary = (np.array(fields[f"{name}_{part}"], float) for part in ("re", "im"))
            return real + 1j * imaginary

        return cls(
            joined("gains"),
            bool(fields["reversed_order"]),
            {name: fields[name] for name in MadeFor.__annotations__ if name in fields},
            joined("coupling") if "coupling_re" in fields else None,
            Offset.from_fields(fields["offset"]) if "offset" in fields else None,
            frequencies_hz=fields.get("frequencies_hz"),
        )

    def _check_band(self, gains: Array) -> None:
        hz = checks.numbers("a calibration's frequencies_hz", self.frequencies_hz, float, 1)
        rising = hz.ndim == 1 and len(hz) > 1 and np.isfinite(hz).all() and np.diff(hz).min() > 0
        if not rising or hz[0] < checks.MIN_CARRIER_HZ:
            raise InputError("a calibration's frequencies_hz must be two or more, rising, in Hz")
        if gains.shape[1:] != hz.shape:
            raise InputError(f"each element needs a gain at each of the {len(hz)} frequencies_hz")
        carrier_hz = self.stated("carrier_hz") or float(hz[0] + hz[-1]) / 2
        object.__setattr__(self, "frequencies_hz", hz)
        object.__setattr__(self, "metadata", self.metadata | {"carrier_hz": carrier_hz})
