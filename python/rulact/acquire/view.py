"""A view: one orientation's measurement."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.finding_fields import finding_fields
from rulact.core.array.geometry import Array
from rulact.core.findings import Finding


@dataclass(slots=True)
class View:
    """`values` are U element samples, or beam powers if `beam_steps` is given.

    `axis` runs from the first of those elements to the last, whatever the wiring. Independent
    emitters on a digital array also give the elements' `covariance`, of `snapshots` samples.
    `wrong_views` counts the views just before this one that followed a tone that is not the pilot.
    `health` counts clipped values and the like.
    """

    setup: ViewSetup
    axis: list[float]
    values: Array
    phase_locked: bool
    noise_power: float | None = None
    beam_steps: list[float] | None = None
    beam_weights: Array | None = None
    tone_hz: float | None = None
    independent_emitters: bool = False
    health: dict[str, int] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    covariance: Array | None = None
    snapshots: int = 0
    wrong_views: int = 0

    def header(self) -> dict[str, Any]:
        """All but the values and weights, as one flat mapping of JSON values."""
        own = {name: getattr(self, name) for name in _OWN_FIELDS}
        header = vars(self.setup) | own | finding_fields(self.findings)
        if self.covariance is not None:
            header["covariance"] = [self.covariance.real.tolist(), self.covariance.imag.tolist()]
        return header

    @classmethod
    def from_header(cls, header: dict[str, Any], values: Array, weights: Array | None) -> "View":
        setup, parts = ViewSetup.from_fields(header), header.get("covariance")
        return cls(
            setup,
            findings=list(setup.findings),
            values=values,
            beam_weights=None if weights is None else weights.reshape(len(values), -1),
            covariance=np.array(parts[0]) + 1j * np.array(parts[1]) if parts else None,
            **{name: header[name] for name in _OWN_FIELDS if name in header},
        )


_APART = ("setup", "values", "beam_weights", "covariance", "findings")
_OWN_FIELDS = [name for name in View.__dataclass_fields__ if name not in _APART]
