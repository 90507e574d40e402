"""What an estimator and its diagnosis hand on to be drawn."""

from dataclasses import dataclass, field

from rulact.core.array.geometry import Array
from rulact.core.findings import Finding
from rulact.core.model.path import Path


@dataclass(frozen=True)
class Report:
    """`gains` (E x K) has the complex gain with which each of E emitters sends each of the `paths`.

    `unresolved` is the share of the energy that is neither noise nor paths. The other fields are
    those of a `Result`, with `findings` of both severities.
    """

    paths: list[Path]
    gains: Array
    findings: list[Finding] = field(default_factory=list)
    noise_db: float | None = None
    explained: float = 0.0
    offset_wavelengths: tuple[float, ...] | None = None
    unresolved: float = 0.0
