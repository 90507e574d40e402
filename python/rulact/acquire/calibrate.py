"""From the views or the scan of a known source to a calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.record import RunRecord
from rulact.acquire.view import View
from rulact.core import checks
from rulact.core.array import codebook
from rulact.core.array.geometry import unit_vector
from rulact.core.calibrate.element_gains import DEAD_BELOW_DB, estimate_calibration
from rulact.core.calibrate.phase_retrieval import samples_from_powers
from rulact.core.calibrate.turning.estimate import calibrate_by_turning, turns_enough
from rulact.core.errors import InputError
from rulact.core.findings import caveat, faults
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan

SOURCES = ("direction", "splitter")
# Findings of a measurement that bear on a calibration made from it.
_PASSED_ON = ("clipping", "bad_samples", "interference", "drift")


def calibrate_scan(
    scan: Scan, azimuth_deg: float, elevation_deg: float, *, assume_reversed: bool = False
) -> Calibration:
    """An array's gains, coupling, order and offset, from a scan of one source in that direction.

    It fits samples[r] = level[r] diag(gains) coupling wave(direction, range, positions[r]), and
    takes up each term that the scan has evidence for. The offset needs phase between orientations.
    A frequency sweep gives each element's gain over the band.
    """
    if not isinstance(scan, Scan):
        raise InputError(f"calibrate_scan needs a Scan, not {type(scan).__name__}")
    source = CalibrationSource("direction", azimuth_deg, elevation_deg, assume_reversed)
    return source.from_scan(scan)


@dataclass(frozen=True)
class CalibrationSource:
    """A transmitter at a known direction, or a splitter that feeds all elements alike.

    `assume_reversed` is the element order to take where the measurement cannot decide it.
    """

    kind: str = "direction"
    azimuth_deg: float = 0.0
    elevation_deg: float = 0.0
    assume_reversed: bool = False
    dead_below_db: float = DEAD_BELOW_DB

    def __post_init__(self) -> None:
        checks.choice("source", self.kind, SOURCES)
        checks.number("the source's azimuth", self.azimuth_deg, -360, 360)
        checks.number("the source's elevation", self.elevation_deg, -90, 90)
        checks.number("dead_below_db", self.dead_below_db, 3, 100)

    def calibrate(self, views: Sequence[View], earlier: Calibration | None = None) -> Calibration:
        """The array's whole error, whatever calibration was in force during the views.

        What the views cannot show is kept from the `earlier` calibration, or the one in force.
        """
        assembler, kept = ScanAssembler(), views[-checks.MAX_ORIENTATIONS :]
        for index, view in enumerate(kept):
            # Phase holds only within one scan, and each may have had its own calibration.
            locked = view.phase_locked and view.setup.scan == kept[0].setup.scan
            setup = replace(
                view.setup, run=0, scan=0, orientation=index, recheck=False, calibration=None
            )
            raw = _raw_samples(measured := ScanAssembler().add(view))
            scan = assembler.add(
                replace(
                    view,
                    setup=setup,
                    axis=raw.axes[0].tolist(),
                    values=raw.element_samples[0],
                    noise_power=None if raw.noise_power is None else raw.noise_power[0],
                    phase_locked=locked and raw.phase_locked,
                    beam_steps=None,
                    beam_weights=None,
                )
            )
        return self.from_scan(scan, earlier or measured.calibration)

    def from_scan(self, scan: Scan, earlier: Calibration | None = None) -> Calibration:
        """As `calibrate`, from a scan."""
        if scan.wideband:
            from rulact.core.calibrate.sweep import DirectPath  # SciPy is slow to import

            direct = DirectPath.of(scan)
            return direct.over_band(self.from_scan(direct.scan, earlier))
        earlier, scan = earlier or scan.calibration, _raw_samples(scan)
        if earlier and len(earlier.gains) != scan.elements:
            earlier = None
        found = self._estimate(scan, earlier)
        notes = [one for one in found.findings if one.code == "not_measured"]
        findings = [one for one in found.findings if one not in notes]
        if found.metadata["order"] == "undecidable":
            findings.append(caveat("element_order", self._undecided(found.reversed_order)))
        findings += [one for one in faults(scan.findings) if one.code in _PASSED_ON]
        record = {
            "time": RunRecord.of(scan).time,
            "receiver": scan.receiver.kind,
            "carrier_hz": scan.carrier_hz,
            "spacing": scan.spacing,
            "source": self.kind,
            "notes": [note.text for note in notes],
        }
        record = {name: value for name, value in record.items() if value}
        if self.kind == "direction":
            record |= {"azimuth_deg": self.azimuth_deg, "elevation_deg": self.elevation_deg}
        return replace(
            found,
            metadata=found.metadata | record | {"warnings": [one.text for one in findings]},
            offset=earlier.offset if earlier and notes and found.offset is None else found.offset,
            findings=tuple(findings),
        )

    def _estimate(self, scan: Scan, earlier: Calibration | None) -> Calibration:
        direction = unit_vector(self.azimuth_deg, self.elevation_deg)
        assumed = self.assume_reversed or bool(earlier and earlier.reversed_order)
        if self.kind == "direction" and turns_enough(scan, direction):
            return calibrate_by_turning(scan, direction, assumed, self.dead_below_db)
        samples, coupling = scan.element_samples, earlier.coupling if earlier else None
        cosines = scan.axes @ direction if self.kind == "direction" else np.zeros(len(samples))
        steps = 2 * np.pi * scan.spacing * cosines
        if coupling is not None and self.kind == "direction":
            wave = codebook.beam_weights(steps if assumed else -steps, scan.elements)
            samples = samples * wave / (wave @ coupling.T)
        noise = None if scan.noise_power is None else float(scan.noise_power.mean())
        found = estimate_calibration(samples, steps, noise, assumed, self.dead_below_db)
        note = "coupling and offset show only as the array turns before a source, through 4 angles"
        note += " or more: the earlier calibration's are kept" if earlier else " or more"
        findings = *found.findings, caveat("not_measured", note)
        return replace(found, coupling=coupling, findings=findings)

    def _undecided(self, reversed_order: bool) -> str:
        why = (
            "a splitter feeds every element alike"
            if self.kind == "splitter"
            else "that takes one clear source, seen at two different angles to the axis"
        )
        return (
            f"the element order is undecidable here, as {why}; it is taken as "
            f"{'reversed' if reversed_order else 'forward'}. If that is wrong, so is every "
            "direction: check the first scan against a known source"
        )


def _raw_samples(scan: Scan) -> Scan:
    """The scan as element samples with no calibration, and its axes as the positioner has them."""
    if scan.independent_emitters:
        raise InputError('calibration needs one emitter alone: set signal to "pilot" or "any"')
    if scan.calibrated and not scan.calibration:
        raise InputError("this scan has an unknown calibration in it: give one that has none")
    if scan.missing is not None:
        whole = np.flatnonzero(~scan.missing.any(axis=1)).tolist()
        if not whole:
            raise InputError("every orientation lacks a value, and calibration needs whole ones")
        scan = scan.select(whole)
    in_force = scan.calibration or Calibration(np.ones(scan.elements))
    in_force = in_force.at_frequency(scan.carrier_hz)
    in_force.require_elements(scan.elements)
    # An element that only the old calibration calls dead may have been mended since.
    scan = replace(scan, dead_elements=tuple({*scan.dead_elements} - {*in_force.dead}))
    if scan.beam_powers is None:
        samples, noise = scan.element_samples, scan.as_samples().noise_power
    else:
        rows = [samples_from_powers(powers, scan.beam_weights) for powers in scan.beam_powers]
        samples, noise = map(np.array, zip(*rows, strict=True))
    growth = np.sum(np.abs(np.linalg.inv(in_force.matrix)) ** 2) / scan.elements
    sweep: Any = dict.fromkeys(("beam_steps", "beam_sums", "beam_powers", "beam_weights"))
    return replace(
        scan,
        axes=-scan.axes if in_force.reversed_order else scan.axes,
        samples=samples @ in_force.matrix.T,
        noise_power=None if noise is None else noise / growth,
        phase_locked=scan.phase_locked and not scan.power_only,
        calibrated=False,
        calibration=None,
        **sweep,
    )
