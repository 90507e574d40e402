"""What `gr-rulact scan` says while it runs, and the saving that it reports."""

import shlex
from dataclasses import replace
from functools import partial
from pathlib import Path

from rulact.acquire.plan import SweepPlan
from rulact.acquire.record import RunRecord, StoredItinerary
from rulact.acquire.view import View
from rulact.cli.live import say
from rulact.core.errors import RigError
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.files.run.checkpoint import CheckpointWriter
from rulact.files.run.resume import is_finished, mounting_of
from rulact.hardware.itinerary import Itinerary
from rulact.hardware.poses import pose_text
from rulact.hardware.rig import Rig


class ScanProgress:
    """Saves each orientation with the itinerary, and only then says that it is done.

    `saved` is what the newest file holds, and `finished` the last whole scan with its file.
    `findings` are saved with each.
    """

    def __init__(
        self,
        writer: CheckpointWriter,
        itinerary: Itinerary,
        plan: SweepPlan,
        earlier: Scan | None,
        rig: Rig,
    ) -> None:
        self._writer, self._itinerary, self._plan = writer, itinerary, plan
        angles = None if itinerary.angles_deg is None else itinerary.angles_deg.tolist()
        self._stored = StoredItinerary(itinerary.axes.tolist(), angles, mounting=mounting_of(rig))
        self._pose_text = partial(pose_text, turntable=itinerary.turntable)
        self._up_to = "up to " if rig.scan["orientations"] == "auto" else ""
        self.saved = earlier
        self.finished: tuple[Scan, Path] | None = None
        self._last = (0, -1)
        self.findings: list[Finding] = []

    def begin(self) -> None:
        for note in self._itinerary.notes:
            say(note)
        first, count = self._plan.first_orientation, len(self._plan.axes)
        what = f"resuming at orientation {first + 1} of" if first else "orientations to measure:"
        say(f"{what} {self._up_to}{count}{self._outlook(first, None)}")

    def on_view(self, scan: Scan, view: View) -> None:
        setup = view.setup
        stored = replace(self._stored, run=setup.run, finished=setup.final)
        record = RunRecord.of(scan).reporting(self.findings)
        scan = replace(record, itinerary=stored).stored_in(scan)
        try:
            path = self._writer.save(scan, (setup.run, setup.scan))
        except OSError as error:
            raise RigError(
                f"the scan could not be saved ({error.strerror or error}): make room on its disk"
            ) from None
        again = (setup.scan, setup.orientation) <= self._last and not setup.recheck
        self.saved, self._last = scan, (setup.scan, setup.orientation)
        if setup.final:
            self.finished = scan, path
        name = "drift check" if setup.recheck else f"{scan.orientations}/{setup.orientations}"
        pose = f" at {self._pose_text(setup.angles_deg)}" if setup.angles_deg else ""
        # An "auto" scan leaves its route early for the drift check.
        view_next = scan.orientations if scan.orientations < setup.orientations else None
        outlook = "" if setup.final else self._outlook(view_next, scan.orientations - 1)
        say(f"{name}{pose}{', measured again,' if again else ''} saved to {path}{outlook}")

    def tell_what_is_saved(self, out: str) -> None:
        """After a failure or Ctrl-C."""
        if self.saved is None:
            say("no orientation was finished, so nothing was saved")
            return
        done, count, path = self.saved.orientations, len(self._plan.axes), self._writer.path or out
        if is_finished(self.saved):
            say(f"all {done} orientations are safe in {path}")
            return
        other = "" if Path(path) == Path(out).expanduser() else f", --out {shlex.quote(str(path))}"
        say(
            f"{done} of {self._up_to}{count} orientations are safe in {path}; go on with the same "
            f"command{other} and --resume"
        )

    def _outlook(self, view: int | None, last: int | None) -> str:
        """The next pose and the time left, on leaving `last` for `view` (None: the drift check)."""
        angles, motor = self._itinerary.angles_deg, self._itinerary.motor
        if motor is None or angles is None:
            return ""
        target = angles[view or 0]
        seconds = self._itinerary.remaining_s(self._plan, len(angles) if view is None else view)
        if last is not None:
            seconds += float(motor.slew_s(angles[last], target))
        return (
            f"; next {self._pose_text(target)}; {self._up_to or 'about '}{duration(seconds)} left"
        )


def duration(seconds: float) -> str:
    return f"{seconds:.{seconds < 10:d}f} s" if seconds < 180 else f"{seconds / 60:.0f} min"
