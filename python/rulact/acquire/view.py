"""A view: one orientation's measurement."""

from dataclasses import dataclass, field
from typing import Any

from rulact.acquire.dwell import ViewSetup
from rulact.core.geometry import Array


@dataclass(slots=True)
class View:
    """`values` are U element samples, or beam powers if `beam_steps` is given.

    `axis` runs from the first of those elements to the last, whatever the wiring.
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
    warnings: list[str] = field(default_factory=list)

    def header(self) -> dict[str, Any]:
        """All but the arrays, as one flat mapping of JSON values."""
        return self.setup.to_fields() | {name: getattr(self, name) for name in _OWN_FIELDS}

    @classmethod
    def from_header(cls, header: dict[str, Any], values: Array, weights: Array | None) -> "View":
        setup = ViewSetup.from_fields(header)
        return cls(
            setup,
            values=values,
            beam_weights=None if weights is None else weights.reshape(len(values), -1),
            **{name: header[name] for name in _OWN_FIELDS},
        )


_OWN_FIELDS = [n for n in View.__dataclass_fields__ if n not in ("setup", "values", "beam_weights")]
