"""What `gr-rulact scan` says before and while it runs, and the saving that it reports."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from rulact.acquire.plan import SweepPlan
from rulact.acquire.view import View
from rulact.core.errors import RigError
from rulact.core.scan import Scan
from rulact.files.keeper import ScanKeeper
from rulact.hardware.itinerary import Itinerary
from rulact.hardware.poses import spelt
from rulact.hardware.resume import with_itinerary
from rulact.hardware.rig import Rig


class ScanProgress:
    """Saves each orientation with the itinerary, and only then says that it is done.

    `saved` is what the newest file holds, and `finished` the last whole scan with its file.
    """

    def __init__(
        self, keeper: ScanKeeper, itinerary: Itinerary, plan: SweepPlan, earlier: Scan | None
    ) -> None:
        self._keeper, self._itinerary, self._plan = keeper, itinerary, plan
        self.saved = earlier
        self.finished: tuple[Scan, Path] | None = None

    def begin(self) -> None:
        first, count = self._plan.first_orientation, len(self._plan.axes)
        what = f"resuming at orientation {first + 1} of" if first else "orientations to measure:"
        say(f"{what} {count}{self._outlook(first)}")

    def on_view(self, scan: Scan, view: View) -> None:
        setup, scan = view.setup, with_itinerary(scan, self._itinerary)
        try:
            path = self._keeper.keep(scan, (setup.run, setup.scan))
        except OSError as error:
            raise RigError(
                f"the scan could not be saved ({error.strerror or error}): make room on its disk"
            ) from None
        self.saved = scan
        if setup.final:
            self.finished = scan, path
        name = "drift check" if setup.recheck else f"{scan.orientations}/{setup.orientations}"
        pose = f" at {spelt(setup.angles_deg)}" if setup.angles_deg else ""
        outlook = "" if setup.final else self._outlook(scan.orientations)
        say(f"{name}{pose} saved to {path}{outlook}")

    def farewell(self, out: str) -> None:
        """After a failure or Ctrl-C."""
        if self.saved is None:
            say("no orientation was finished, so nothing was saved")
            return
        done, count, path = self.saved.orientations, len(self._plan.axes), self._keeper.path or out
        again = "the same command" if Path(path) == Path(out).expanduser() else f"--out {path}"
        cure = f"; go on with {again} and --resume" * (done < count)
        say(f"{done} of {count} orientations are safe in {path}{cure}")

    def _outlook(self, view: int) -> str:
        angles, motor = self._itinerary.angles_deg, self._itinerary.motor
        if motor is None or angles is None:
            return ""
        target = angles[view % len(angles)]
        seconds = self._itinerary.remaining_s(self._plan, view)
        if view > self._plan.first_orientation:
            seconds += float(motor.slew_s(angles[view - 1], target))
        return f"; next {spelt(target)}; about {duration(seconds)} left"


def say(text: str) -> None:
    with suppress(OSError):  # a closed terminal or a full log must not end the scan
        print(text, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.{seconds < 10:d}f} s" if seconds < 180 else f"{seconds / 60:.0f} min"


def plan_fields(rig: Rig, itinerary: Itinerary, plan: SweepPlan) -> dict[str, Any]:
    """What --dry-run tells."""
    names = ("elements", "spacing", "beams", "dwell_samples", "latency_s", "first_orientation")
    return {
        "receiver": plan.measures_as,
        **{name: getattr(plan, name) for name in names},
        "radio_channels": rig.radio_channels,
        **itinerary.to_fields(),
        "duration_s": itinerary.remaining_s(plan, plan.first_orientation),
        "warnings": plan.warnings,
    }


def print_plan(rig: Rig, itinerary: Itinerary, plan: SweepPlan) -> None:
    print(f"{rig.path} is valid; no device was opened")
    print(
        f"array: {plan.elements} elements {plan.spacing:.4g} wavelengths apart, "
        f"{plan.measures_as} receiver"
    )
    tuning = f", tuned to {rig.tuning_hz / 1e6:.9g} MHz" * ("gain_db" in rig.source)
    print(
        f"source: {rig.source['type']}, {rig.radio_channels} x {plan.sample_rate_hz:.9g} "
        f"samples/s{tuning}, latency {plan.latency_s:.3g} s"
    )
    limits = f", planned for {itinerary.motor}" if itinerary.motor else ""
    print(f"positioner: {rig.positioner['type']}{limits}")
    angles = itinerary.angles_deg
    print(
        "   #"
        + "  azimuth_deg  elevation_deg" * (angles is not None)
        + "        x        y        z"
    )
    for index in range(plan.first_orientation, len(plan.axes)):
        pose = "" if angles is None else "{:z13.2f}{:z15.2f}".format(*angles[index])
        print(f"{index + 1:4d}{pose}" + "".join(f"{part:z9.4f}" for part in plan.axes[index]))
    total = duration(itinerary.remaining_s(plan, plan.first_orientation))
    print(
        f"duration: about {total} {'from the first pose' if itinerary.motor else 'plus the moves'}"
        f"; each orientation takes {plan.beams} x {plan.dwell_samples} samples in "
        f"{duration(plan.view_duration_s)}" + "; the first is measured again" * plan.check_drift
    )
    if itinerary.motor:
        print("the scan itself reads rotctld's limits, and plans again if they differ")
