"""What `gr-rulact scan` is going to do, and how --dry-run tells it."""

from typing import Any

from rulact.acquire.plan import SweepPlan
from rulact.cli import report
from rulact.cli.scan.progress import duration
from rulact.core.model.scan import Scan
from rulact.files.run.resume import stored_route
from rulact.hardware.itinerary import Itinerary, plan_itinerary
from rulact.hardware.rig import Rig, forgets_calibration


def plan_scan(rig: Rig, positioner: Any, earlier: Scan | None) -> tuple[Itinerary, SweepPlan]:
    stored = None if earlier is None else Itinerary(*stored_route(earlier))
    itinerary = plan_itinerary(rig, positioner, stored)
    first = earlier.orientations if earlier else 0
    return itinerary, SweepPlan(itinerary.axes, first_orientation=first, **rig.plan_settings)


def dry_run(rig: Rig, earlier: Scan | None, stored_calibration: bool, as_json: bool) -> None:
    # A user's own driver may open its device as soon as it is imported.
    positioner = None if rig.positioner["type"] == "python" else rig.make_positioner()
    itinerary, plan = plan_scan(rig, positioner, earlier)
    findings = plan.findings + itinerary.findings
    if stored_calibration:
        findings += forgets_calibration(rig)
    if as_json:
        names = ("elements", "spacing", "beams", "dwell_samples", "latency_s", "first_orientation")
        report.print_json(
            {
                "receiver": plan.measures_as,
                **{name: getattr(plan, name) for name in names},
                "radio_channels": rig.radio_channels,
                "axes": itinerary.axes,
                "angles_deg": itinerary.angles_deg,
                "duration_s": itinerary.remaining_s(plan, plan.first_orientation),
                "angles_are": "the positioner's compass azimuth (clockwise) and its elevation",
                "warnings": [finding.text for finding in findings],
            }
        )
    else:
        _print_plan(rig, itinerary, plan)
    report.print_findings(findings)


def _print_plan(rig: Rig, itinerary: Itinerary, plan: SweepPlan) -> None:
    print(f"{rig.path} is valid; no device was opened")
    print(
        f"array: {plan.elements} elements {plan.spacing:.4g} wavelengths apart, "
        f"{plan.measures_as} receiver"
    )
    tuning = f", tuned to {rig.tuning_hz / 1e6:.9g} MHz" if "gain_db" in rig.source else ""
    print(
        f"source: {rig.source['type']}, {rig.radio_channels} x {plan.sample_rate_hz:.9g} "
        f"samples/s{tuning}, latency {plan.latency_s:.3g} s"
    )
    limits = f", planned for {itinerary.motor}" if itinerary.motor else ""
    print(f"positioner: {rig.positioner['type']}{limits}")
    print(*itinerary.table(plan.first_orientation), *itinerary.notes, sep="\n")
    total = duration(itinerary.remaining_s(plan, plan.first_orientation))
    about = "up to" if rig.scan["orientations"] == "auto" else "about"
    again = "; the first is measured again" if plan.check_drift else ""
    moves = "from the first pose" if itinerary.motor else "plus the moves"
    print(
        f"duration: {about} {total} {moves}"
        f"; each orientation takes {plan.beams} x {plan.dwell_samples} samples in "
        f"{duration(plan.view_duration_s)}{again}"
    )
    if itinerary.motor:
        print("the scan itself reads rotctld's limits, and plans again if they differ")
