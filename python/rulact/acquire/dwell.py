"""A dwell's label, and the buffer that makes a whole dwell of its pieces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rulact.acquire.finding_fields import finding_fields, read_findings
from rulact.core.array.geometry import Array
from rulact.core.findings import Finding
from rulact.settings.sweep import SweepSettings

#: The sweep's settings that each view carries.
CARRIED = {name: rule for name, rule in SweepSettings.declared().items() if not rule.local}


def _with_sweep_settings(cls: Any) -> Any:
    """Give a dataclass-to-be a field for each carried setting that it does not list itself."""
    for name, rule in CARRIED.items():
        if name not in cls.__annotations__:
            cls.__annotations__[name] = rule.kind
            setattr(cls, name, rule.default)
    return cls


@dataclass
@_with_sweep_settings
class ViewSetup:
    """How one orientation is measured: the sweep's settings, and this view's place and pose.

    It travels with the view's first dwell, so that a recording holds all that the combiner needs.
    Every setting in `CARRIED` is a field, listed here or not. It holds what is in force for this
    view, such as the receiver after a fall-back. All but the `findings` are plain JSON values.

    `recheck` marks the first orientation measured again; `final` marks a scan's last view.
    `time` is when its first dwell was in, and `move_time` when its move was commanded: however
    the flowgraph lags, none of its samples is older than that. `boresight`, `polarization` and
    `center` (wavelengths from the axles) are this orientation's rows of the scan's keys.
    `frame` has the head's forward, left and up as rows, and `center_hz` is where the radio says
    it is tuned. With `auto`, `orientations` is only a cap until the final view.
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
    final: bool = False
    recheck: bool = False
    continuous: bool = False
    time: float = 0.0
    move_time: float = 0.0
    boresight: list[float] | None = None
    center: list[float] | None = None
    angles_deg: list[float] | None = None
    beam_steps: list[float] | None = None
    aimed_axis: list[float] | None = None
    calibration: dict[str, Any] | None = None
    polarization: list[float] | None = None
    findings: tuple[Finding, ...] = ()
    frame: list[list[float]] | None = None
    center_hz: float = 0.0
    auto: bool = False

    if TYPE_CHECKING:

        def __getattr__(self, setting: str) -> Any:
            """The fields that `_with_sweep_settings` adds."""

    def to_fields(self) -> dict[str, Any]:
        return vars(self) | finding_fields(self.findings)

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "ViewSetup":
        known = {name: fields[name] for name in fields.keys() & cls.__dataclass_fields__.keys()}
        return cls(**known | {"findings": tuple(read_findings(fields))})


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
