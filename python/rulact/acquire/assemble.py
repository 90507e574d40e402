"""Gathers views into scans, with the record of how each was measured."""

import re
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from rulact.acquire.view import View
from rulact.core import checks
from rulact.core.array import codebook
from rulact.core.errors import InputError
from rulact.core.model.scan import PER_ORIENTATION, Scan

DRIFT_WARNING_DB = -15.0
HEALTH_WARNINGS = {
    "clipped": "{} sample values were clipped: lower the receiver's gain",
    "non_finite": "{} samples were NaN or infinite, and were left out",
    "repeated": "{} dwells were repeated after an overflow or a retune",
    "missing_pilot": "no signal stood out of the noise at {} orientations: check the "
    "transmitter and pilot_hz, or lengthen the dwell",
    "lost": "about {} samples were lost on the way from the radio: lower the sample rate",
}
HEALTH_CODES = {
    "clipped": "clipping",
    "non_finite": "bad_samples",
    "lost": "lost_samples",
    "missing_pilot": "no_signal",
}
SETTINGS = ("receiver", "phase_reference", "sample_rate_hz", "dwell_samples", "beams")


class ScanAssembler:
    """`scan` grows with each view, and starts afresh when a view of another scan comes.

    `earlier` holds the orientations of an interrupted scan, which the first scan goes on from.
    So does a run that begins at the next orientation. An orientation that comes again replaces
    itself and those after it.
    """

    def __init__(self, earlier: Scan | None = None) -> None:
        self._earlier = earlier
        self._key: tuple[int, int] | None = None
        self._records: dict[int, tuple[bool, dict[str, Any]]] = {}  # as they stood at each length
        self.scan: Scan | None = None

    def add(self, view: View) -> Scan:
        setup = view.setup
        if (setup.run, setup.scan) != self._key:
            self._key = setup.run, setup.scan
            if setup.orientation and self._earlier:
                self.scan, self._earlier = self._earlier, None
            elif self.scan and self.scan.orientations != setup.orientation:
                self.scan = None
        part, before = _single_scan(view), self.scan
        if before and not setup.recheck and setup.orientation < before.orientations:
            before = self._without_rest(before, setup.orientation)
        if before:
            self._records[before.orientations] = before.phase_locked, before.metadata
        if before and view.wrong_views:
            before = _silenced(before, view.wrong_views)
        metadata = _metadata(view, before)
        if before is None:
            self.scan = replace(part, metadata=_with_warnings(metadata, 1))
        elif setup.recheck:
            metadata.update(_drift(before.select([0]), part, metadata["notes"]))
            self.scan = replace(before, metadata=_with_warnings(metadata, before.orientations))
        else:
            self.scan = _joined(before, part, _with_warnings(metadata, before.orientations + 1))
        return self.scan

    def _without_rest(self, scan: Scan, count: int) -> Scan | None:
        if not count:
            return None
        locked, metadata = self._records.get(count, (scan.phase_locked, scan.metadata))
        return replace(scan.select(slice(count)), phase_locked=locked, metadata=metadata)


def _silenced(scan: Scan, last: int) -> Scan:
    """Views that followed another tone did so because the pilot was lost in their noise."""
    name: Any = "beam_powers" if scan.power_only else "samples"
    kept = np.arange(scan.orientations) < scan.orientations - last
    noted = [one for one in scan.metadata.get("noted", []) if one["code"] != "drift"]
    values = {name: scan.measured * kept[:, None]}
    return replace(scan, metadata=scan.metadata | {"noted": noted}, **values)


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
    }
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
        **values,
        **{name: [value] for name, value in optional.items() if value is not None},  # type: ignore[arg-type]
    )


def _joined(before: Scan, part: Scan, metadata: dict[str, Any]) -> Scan:
    def form(scan: Scan) -> tuple:
        beams = None if scan.beam_steps is None else len(scan.beam_steps)
        return scan.elements, round(scan.spacing, 9), scan.samples is None, beams

    if form(before) != form(part):
        raise InputError(
            "this sweep differs in elements, spacing or receiver from the scan that it continues"
        )
    rows: dict[str, Any] = {}
    for name in PER_ORIENTATION:
        old, new = getattr(before, name), getattr(part, name)
        if name == "centers" and (old is None) != (new is None):
            old = np.zeros((before.orientations, 3)) if old is None else old
            new = np.zeros((1, 3)) if new is None else new
        rows[name] = None if old is None or new is None else np.concatenate([old, new])
    locked = before.phase_locked and part.phase_locked
    snapshots = min(before.snapshots, part.snapshots)
    # With none given, the dead elements are read anew from the calibration in the metadata.
    return replace(
        before,
        phase_locked=locked,
        metadata=metadata,
        snapshots=snapshots,
        dead_elements=(),
        **rows,
    )


def _metadata(view: View, before: Scan | None) -> dict[str, Any]:
    setup, old = view.setup, before.metadata if before else {}
    health = Counter(old.get("health", {}))
    health.update(view.health)
    metadata = {
        "time": datetime.fromtimestamp(setup.time, UTC).isoformat(timespec="seconds"),
        **old,
        "scan": setup.scan,
        "planned_orientations": setup.orientations,
        "settings": {name: getattr(setup, name) for name in SETTINGS},
        "health": dict(health),
        "notes": list(dict.fromkeys([*old.get("notes", []), *view.warnings])),
        "noted": _distinct([*old.get("noted", []), *view.findings]),
    }
    for name, value in (
        ("carrier_hz", setup.carrier_hz),
        ("tone_hz", view.tone_hz),
        ("calibration", setup.calibration),
        ("independent_emitters", view.independent_emitters),
    ):
        if value:
            metadata[name] = value
    for name, row in (("positioner_angles_deg", setup.angles_deg), ("head_frames", setup.frame)):
        if row and not setup.recheck:
            metadata[name] = [*old.get(name, []), row]
    return metadata


def _distinct(findings: list[dict[str, str]]) -> list[dict[str, str]]:
    """The first of those that differ only in their figures, as each view's do."""
    first: dict[str, dict[str, str]] = {}
    for finding in findings:
        first.setdefault(re.sub(r"[-+]?\d[\d.e+]*( [kMG]?Hz)?", "", finding["text"]), finding)
    return list(first.values())


def _with_warnings(metadata: dict[str, Any], orientations: int) -> dict[str, Any]:
    health, findings, warnings = metadata["health"], list(metadata["noted"]), []
    for key, template in HEALTH_WARNINGS.items():
        if count := health.get(key):
            warnings.append(template.format(count))
            # A sound array is deaf in some poses: facing away, or across the polarisation.
            if key in HEALTH_CODES and (key != "missing_pilot" or count > 0.6 * orientations):
                findings.append({"code": HEALTH_CODES[key], "text": warnings[-1]})
    if metadata.get("drift_db", -np.inf) > DRIFT_WARNING_DB:
        text = (
            f"the channel drifted: the first orientation changed by {metadata['drift_db']:.1f} dB "
            "of its own power during the scan. Keep the source and the room still, let the "
            "radios warm up, and turn off gain control"
        )
        findings.append({"code": "drift", "text": text})
    texts = [*metadata["notes"], *(finding["text"] for finding in findings), *warnings]
    return metadata | {"findings": findings, "warnings": list(dict.fromkeys(texts))}


def _drift(first: Scan, again: Scan, notes: list[str]) -> dict[str, float]:
    """The power of the change beyond what noise explains, as a share of the view's own."""
    backwards = first.axes[0] @ again.axes[0] < 0
    if not _same_place(first, again):
        notes.append(
            "drift was not checked, as the array came back to its first axis in another pose"
        )
        return {}
    noise = sum(
        float(scan.noise_power[0]) for scan in (first, again) if scan.noise_power is not None
    )
    drift = {}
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
            drift["drift_phase_deg"] = float(np.degrees(turn))
        else:
            b = b * np.exp(-1j * turn)
    change = np.mean(np.abs(a - b) ** 2) - noise * (1 + 2 / np.sqrt(len(a)))
    share = change / max(np.mean(np.abs(a) ** 2), 1e-300)
    return drift | {"drift_db": float(10 * np.log10(max(share, 1e-6)))}


def _same_place(first: Scan, again: Scan) -> bool:
    """Whether the elements are where they were and hear as they did, in either order."""

    def apart(name: str, sign: int = 1) -> float:
        one, other = getattr(first, name), getattr(again, name)
        return 0.0 if one is None or other is None else float(np.linalg.norm(one - sign * other))

    rolled = min(apart("polarizations"), apart("polarizations", -1))
    faced = apart("boresights") * (first.element_pattern == "patch")
    return max(apart("centers"), rolled, faced) < 0.25
