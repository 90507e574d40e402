"""How a scan was taken, as far as that bears on its diagnosis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Receiver:
    """The sweep's settings of the same names; None where a scan does not say.

    `kind` is the setting `receiver`: "digital", "analog", "analog-power" or "single".
    """

    kind: str | None = None
    phase_reference: str | None = None
    sample_rate_hz: float | None = None
    dwell_samples: int | None = None
    beams: int | None = None
