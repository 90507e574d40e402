"""Gathers views into scans, with the record of how each was measured."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from rulact.acquire.continuation import require_same, scan_facts
from rulact.acquire.dwell import ViewSetup
from rulact.acquire.record import RunRecord
from rulact.acquire.view import View
from rulact.core import checks
from rulact.core.array import codebook
from rulact.core.errors import InputError
from rulact.core.findings import caveat
from rulact.core.model.calibration import Calibration
from rulact.core.model.receiver import Receiver
from rulact.core.model.scan import PER_ORIENTATION, Scan

# In wavelengths, or between unit vectors. A larger change of pose would pass for drift.
SAME_POSE = 0.25
DRIFT_UNCHECKED = caveat(
    "drift_unchecked",
    "drift was not checked, as the array came back to its first axis in another pose",
)


class ScanAssembler:
    """`scan` grows with each view, and starts afresh when a view of another scan comes.

    `earlier` holds the orientations of an interrupted scan, which the first scan goes on from.
    So does a run that begins at the next orientation. An orientation that comes again replaces
    itself and those after it.
    """

    def __init__(self, earlier: Scan | None = None) -> None:
        self._earlier = earlier
        self.key: tuple[int, int] | None = None  # the run and the scan of the newest view
        self.setup: ViewSetup | None = None  # its setup
        self._record = RunRecord()
        # The phase lock and the record as they stood at each length of the scan.
        self._history: dict[int, tuple[bool, RunRecord]] = {}
        self.scan: Scan | None = None

    def add(self, view: View) -> Scan:
        setup = self.setup = view.setup
        if (setup.run, setup.scan) != self.key:
            self.key = setup.run, setup.scan
            if setup.orientation and self._earlier:
                self.scan, self._earlier = self._earlier, None
                self._record = RunRecord.of(self.scan)
            elif self.scan and self.scan.orientations != setup.orientation:
                self.scan = None
        part, before, record = _single_scan(view), self.scan, self._record
        if before is None or not (setup.orientation or setup.recheck):
            self._record = _with_view(RunRecord(), view)
            self.scan = self._record.stored_in(part)
            return self.scan
        require_same(scan_facts(before), scan_facts(part), "the sweep", "begin a new scan")
        if not setup.recheck and setup.orientation < before.orientations:
            locked, record = self._history.get(setup.orientation, (before.phase_locked, record))
            before = replace(before.select(slice(setup.orientation)), phase_locked=locked)
        self._history[before.orientations] = before.phase_locked, record
        if view.wrong_views:
            before, record = _without_wrong_tone(before, record, view.wrong_views)
        record = _with_view(record, view)
        if setup.recheck:
            record = _with_drift(record, before.select([0]), part)
        self._record = record
        self.scan = record.stored_in(before, **{} if setup.recheck else _joined(before, part))
        return self.scan


def _without_wrong_tone(scan: Scan, record: RunRecord, last: int) -> tuple[Scan, RunRecord]:
    """Zero the `last` views, which followed another tone while the pilot was in a null.

    The pilot's apparent jump to that tone was no drift.
    """
    kept = np.arange(scan.orientations) < scan.orientations - last
    values: dict[str, Any] = {scan.measurement: scan.measured * kept[:, None]}
    reported = tuple(one for one in record.reported if one.code != "drift")
    return replace(scan, **values), replace(record, reported=reported)


def _single_scan(view: View) -> Scan:
    setup = view.setup
    if setup.element_pattern == "patch" and setup.boresight is None:
        raise InputError("patch elements need a positioner that reports their boresight")
    values: dict[str, Any] = {"samples": view.values[None]}
    if view.beam_steps is not None:
        values = {"beam_steps": view.beam_steps, "beam_powers": view.values[None]}
    optional: dict[str, Any] = {
        "centers": setup.center,
        "boresights": setup.boresight,
        "polarizations": setup.polarization,
        "noise_power": view.noise_power,
        "covariances": view.covariance,
        "head_frames": setup.frame,
    }
    calibration = Calibration.from_fields(setup.calibration) if setup.calibration else None
    return Scan(
        np.array([view.axis]),
        setup.spacing,
        elements=setup.elements,
        beam_weights=view.beam_weights,
        phase_locked=view.phase_locked,
        element_pattern=setup.element_pattern,
        carrier_hz=setup.carrier_hz if setup.carrier_hz >= checks.MIN_CARRIER_HZ else None,
        independent_emitters=view.independent_emitters,
        snapshots=view.snapshots,
        calibration=calibration,
        dead_elements=tuple(calibration.dead) if calibration else (),
        receiver=Receiver(
            setup.receiver,
            setup.phase_reference,
            setup.sample_rate_hz,
            setup.dwell_samples,
            setup.beams,
        ),
        **values,
        **{name: [value] for name, value in optional.items() if value is not None},  # type: ignore[arg-type]
    )


def _joined(before: Scan, part: Scan) -> dict[str, Any]:
    """The fields that change as `part` is added. The newest calibration and receiver are kept."""
    rows: dict[str, Any] = {}
    for name in PER_ORIENTATION:
        old, new = getattr(before, name), getattr(part, name)
        if name == "centers" and (old is None) != (new is None):
            old = np.zeros((before.orientations, 3)) if old is None else old
            new = np.zeros((1, 3)) if new is None else new
        rows[name] = None if old is None or new is None else np.concatenate([old, new])
    return rows | {
        "phase_locked": before.phase_locked and part.phase_locked,
        "snapshots": min(before.snapshots, part.snapshots),
        "carrier_hz": before.carrier_hz or part.carrier_hz,
        "calibration": part.calibration,
        "dead_elements": part.dead_elements,
        "receiver": part.receiver,
    }


def _with_view(record: RunRecord, view: View) -> RunRecord:
    setup, health, angles = view.setup, Counter(record.health), record.positioner_angles_deg
    health.update(view.health)
    if setup.angles_deg and not setup.recheck:
        angles = [*(angles or []), setup.angles_deg]
    return replace(
        record.reporting(view.findings),
        time=record.time or datetime.fromtimestamp(setup.time, UTC).isoformat(timespec="seconds"),
        scan=setup.scan,
        planned_orientations=setup.orientations,
        health=dict(health),
        tone_hz=view.tone_hz or record.tone_hz,
        positioner_angles_deg=angles,
    )


def _with_drift(record: RunRecord, first: Scan, again: Scan) -> RunRecord:
    """Compare the first orientation's values a with those measured again, b:

        drift = (mean |a - b|^2 - noise) / mean |a|^2

    For a power sweep a and b are the beams' magnitudes. Without phase lock, b is first rotated
    onto a. The noise is raised by two standard deviations, so that it does not pass for drift.
    """
    if not _same_pose(first, again):
        return record.reporting([DRIFT_UNCHECKED])
    backwards = first.axes[0] @ again.axes[0] < 0
    noise = sum(
        float(scan.noise_power[0]) for scan in (first, again) if scan.noise_power is not None
    )
    if first.beam_powers is not None and again.beam_powers is not None:
        powers = np.array([first.beam_powers[0], again.beam_powers[0]])
        if backwards:
            lags = np.array([first.pattern_lags[0], again.pattern_lags[0, ::-1]])
            beams = codebook.beam_weights(codebook.even_steps(lags.shape[1]), lags.shape[1])
            powers = np.maximum((lags @ beams.T).real, 0)
        a, b = np.sqrt(powers)
        noise *= first.elements / 2  # a magnitude shows half of a beam's noise
    else:
        a, b = first.element_samples[0], again.element_samples[0, :: -1 if backwards else 1]
        if first.polarizations is not None and again.polarizations is not None:
            b = b * np.sign(first.polarizations[0] @ again.polarizations[0])
        turn = np.angle(np.vdot(a, b))
        if first.phase_locked and again.phase_locked:
            record = replace(record, drift_phase_deg=float(np.degrees(turn)))
        else:
            b = b * np.exp(-1j * turn)
    change = np.mean(np.abs(a - b) ** 2) - noise * (1 + 2 / np.sqrt(len(a)))
    share = change / max(np.mean(np.abs(a) ** 2), 1e-300)
    return replace(record, drift_db=float(10 * np.log10(max(share, 1e-6))))


def _same_pose(first: Scan, again: Scan) -> bool:
    """Whether the elements are where they were and respond as they did, in either order."""

    def apart(name: str, sign: int = 1) -> float:
        one, other = getattr(first, name), getattr(again, name)
        return 0.0 if one is None or other is None else float(np.linalg.norm(one - sign * other))

    rolled = min(apart("polarizations"), apart("polarizations", -1))
    faced = apart("boresights") if first.element_pattern == "patch" else 0.0
    return max(apart("centers"), rolled, faced) < SAME_POSE
