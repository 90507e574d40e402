"""The record of the run that measured a scan. Only this module knows its keys in the metadata.

The record changes no result. It is what a resume goes on from, and what the scan's findings about
the stream's health and about drift are made from.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

import msgspec

from rulact.acquire.finding_fields import finding_fields, read_findings
from rulact.core.findings import Finding, caveat, caveats, faults
from rulact.core.model.scan import Scan

# The change of the first orientation, against its power. A lower limit would also flag a
# positioner's backlash; a higher one would pass drift that puts false paths into the fit.
DRIFT_LIMIT_DB = -15.0
# A sound array has no signal in some poses: facing away, or across the polarisation.
MOST_SILENT_SHARE = 0.6
# Each health counter's finding, with a place for the count.
_HEALTH = {
    "clipped": Finding("clipping", "{} sample values were clipped: lower the receiver's gain"),
    "non_finite": Finding("bad_samples", "{} samples were NaN or infinite, and were left out"),
    "repeated": caveat("repeated_dwells", "{} dwells were repeated after an overflow or a retune"),
    "missing_pilot": Finding(
        "no_signal",
        "no signal stood out of the noise at {} orientations: check the transmitter and "
        "pilot_hz, or lengthen the dwell",
    ),
    "lost": Finding(
        "lost_samples",
        "about {} samples were lost on the way from the radio: lower the sample rate",
    ),
}
_REPORTED_KEYS = "noted", "noted_caveats", "notes"


@dataclass(frozen=True)
class StoredItinerary:
    """The route that `gr-rulact scan` was following: R x 3 axes, and R x 2 angles if known.

    An "auto" scan may be `finished` before its route is. Early scans state no `mounting`.
    """

    axes: Any = None
    angles_deg: Any = None
    run: int | None = None
    finished: bool = False
    mounting: dict[str, Any] | None = None


@dataclass(frozen=True)
class RunRecord:
    """Each field but `reported` is the metadata key of its name, and None where that is absent.

    `scan` counts the run's scans from 0, and `health` adds up the views' counters. `reported`
    holds the findings that came with the views.
    """

    time: str | None = None
    scan: int | None = None
    planned_orientations: int = 0
    health: dict[str, int] = field(default_factory=dict)
    tone_hz: float | None = None
    drift_db: float | None = None
    drift_phase_deg: float | None = None
    positioner_angles_deg: list[list[float]] | None = None
    itinerary: StoredItinerary | None = None
    simulated: bool | None = None
    reported: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, scan: Scan) -> "RunRecord":
        """A key that holds something else is the user's own note, and is passed over."""
        values: dict[str, Any] = {}
        for name, kind in _STORED.items():
            with suppress(KeyError, msgspec.ValidationError):
                values[name] = msgspec.convert(scan.metadata[name], kind)
        with suppress(KeyError, TypeError):
            values["reported"] = tuple(read_findings(scan.metadata, _REPORTED_KEYS))
        return cls(**values)

    def stored_in(self, scan: Scan, **changes: Any) -> Scan:
        """The scan with `changes` to its fields, with this record, and with its findings."""
        now = vars(scan) | changes
        keys = {name: msgspec.to_builtins(getattr(self, name)) for name in _STORED}
        keys |= finding_fields(self.reported, _REPORTED_KEYS)
        # Released programs read these fields here, and expect the lists even when they are empty.
        keys |= {name: now[name] or None for name in ("carrier_hz", "independent_emitters")}
        keys |= {"findings": [], "warnings": []}
        metadata = {key: value for key, value in scan.metadata.items() if key not in keys}
        metadata |= {key: value for key, value in keys.items() if value is not None}
        derived = list(self._derived_findings(len(now["axes"])))
        findings = *caveats(self.reported), *faults([*self.reported, *derived]), *caveats(derived)
        return replace(scan, **changes, metadata=metadata, findings=findings)

    def reporting(self, findings: Iterable[Finding]) -> "RunRecord":
        """With these findings too. Each view gives a fault new figures, so a code's first stays."""
        first: dict[object, Finding] = {}
        for one in (*self.reported, *findings):
            first.setdefault(one.code if one.severity == "fault" else one, one)
        return replace(self, reported=tuple(first.values()))

    def _derived_findings(self, orientations: int) -> Iterator[Finding]:
        for counter, finding in _HEALTH.items():
            if count := self.health.get(counter):
                few = counter == "missing_pilot" and count <= MOST_SILENT_SHARE * orientations
                severity = "caveat" if few else finding.severity
                yield Finding(finding.code, finding.text.format(count), severity)
        if self.drift_db is not None and self.drift_db > DRIFT_LIMIT_DB:
            yield Finding(
                "drift",
                f"the channel drifted: the first orientation changed by {self.drift_db:.1f} dB of "
                "its own power during the scan. Keep the source and the room still, let the "
                "radios warm up, and turn off gain control",
            )


_STORED: dict[str, Any] = {one.name: one.type for one in fields(RunRecord)[:-1]}
