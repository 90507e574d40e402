"""A dwell's label, and the buffer that makes a whole dwell of its pieces."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rulact.core.array.geometry import Array


@dataclass
class ViewSetup:
    """How one orientation is measured, in plain JSON values.

    It travels with the view's first dwell, so that a recording holds all that the combiner needs.
    `recheck` marks the first orientation measured again; `final` marks a scan's last view.
    `time` is when its first dwell was in, and `move_time` when its move was commanded: however
    the flowgraph lags, none of its samples is older than that. `boresight`, `polarization` and
    `center` (wavelengths from the axles) are this orientation's rows of the scan's keys.
    `frame` has the head's forward, left and up as rows, and `center_hz` is where the radio says
    it is tuned. With `auto`, `orientations` is only a cap until the final view. Each of the
    `findings` has a "code" and a "text".
    """

    run: int
    scan: int
    orientation: int
    orientations: int
    axis: list[float]
    receiver: str
    elements: int
    spacing: float
    beams: int
    dwell_samples: int
    sample_rate_hz: float
    phase_reference: str
    phase_locked: bool = True
    final: bool = False
    recheck: bool = False
    continuous: bool = False
    time: float = 0.0
    move_time: float = 0.0
    carrier_hz: float = 0.0
    element_pattern: str = "isotropic"
    boresight: list[float] | None = None
    center: list[float] | None = None
    angles_deg: list[float] | None = None
    beam_steps: list[float] | None = None
    grid_step_deg: float = 0.0
    aimed_axis: list[float] | None = None
    calibration: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)
    polarization: list[float] | None = None
    findings: list[dict[str, str]] = field(default_factory=list)
    frame: list[list[float]] | None = None
    center_hz: float = 0.0
    auto: bool = False

    def to_fields(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "ViewSetup":
        known = cls.__dataclass_fields__
        if not fields.keys() <= known.keys():
            fields = {name: value for name, value in fields.items() if name in known}
        return cls(**fields)


@dataclass(slots=True)
class Dwell:
    """One beam's samples.

    `start` is the first one's place in time, in samples, counting dropped and lost ones too.
    `weights` are the ones really set, where not ideal. `repeats` counts the attempts that an
    overflow or a retune spoilt, and `lost` the samples lost since the dwell before.
    """

    setup: ViewSetup
    beam: int
    start: int
    weights: Array | None = None
    repeats: int = 0
    lost: int = 0


class DwellBuffer:
    """Collects `length` items of each port. A dwell that comes in one piece is not copied."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.filled = 0
        self._ports: list[Array] = []

    def take(self, ports: Sequence[Array], first: int, end: int) -> tuple[int, list[Array] | None]:
        """Use items from first..end. Returns where it stopped, and the dwell once it is whole."""
        stop = min(end, first + self.length - self.filled)
        if stop - first == self.length:
            return stop, [port[first:stop] for port in ports]
        if not self.filled:
            self._ports = [np.empty((self.length, *p.shape[1:]), p.dtype) for p in ports]
        for held, port in zip(self._ports, ports, strict=True):
            held[self.filled : self.filled + stop - first] = port[first:stop]
        self.filled = (self.filled + stop - first) % self.length
        return stop, None if self.filled or stop == first else self._ports
