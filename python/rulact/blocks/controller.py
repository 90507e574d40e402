"""The orientation controller."""

import time
import warnings
from collections import deque
from collections.abc import Sequence
from numbers import Real
from os import PathLike
from typing import Any

import pmt

from rulact.acquire.control.auto_stop import AutoStop
from rulact.acquire.control.sweep import Sweep
from rulact.acquire.plan import SweepPlan
from rulact.acquire.signal.combine import Combiner
from rulact.blocks.combiner import beam_sweep_combiner, calibration_from
from rulact.blocks.runtime import pmt_codec
from rulact.blocks.runtime.dwell_tags import DwellWriter
from rulact.blocks.runtime.messages import make_pdu, read_message
from rulact.blocks.runtime.session import Session
from rulact.blocks.runtime.streams import buffer_items
from rulact.commands import Command
from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.array.mounting import in_wavelengths
from rulact.core.errors import InputError, RigError, RulactWarning
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan
from rulact.hardware.driver_thread import check_drivers
from rulact.hardware.itinerary import planned_axes
from rulact.settings.blocks import ControllerSettings
from rulact.settings.keywords import takes
from rulact.settings.sweep import SweepSettings

ACTIONS = ("start", "pause", "stop", "status")
STATUS_INTERVAL_S = 0.2
POLL_S = 0.04


class orientation_controller(DwellWriter):
    """Steps through orientations and beams, and passes on only whole, tagged dwells.

    Commands go to the `positioner` and `beamformer` drivers, or, where there is none, out of the
    `command` port. `until_settled` ends each scan as "auto" does, on a route of one's own; it then
    needs the `earlier` scan that `first_orientation` goes on from.
    """

    writes_dwells = True
    #: While this is set the block takes no `start`, as when a calibration has the rig.
    held = False

    @takes(ControllerSettings)
    def __init__(
        self,
        settings: ControllerSettings,
        *,
        until_settled: bool = False,
        earlier: Scan | None = None,
    ) -> None:
        check_drivers(settings.positioner, settings.beamformer)
        mount = getattr(settings.positioner, "mount", None)
        in_wavelengths(getattr(mount, "offset_m", None), settings.carrier_hz)
        axes = wanted = settings.orientations
        if isinstance(wanted, str | PathLike | Real):
            cap, pattern = settings.max_orientations, settings.element_pattern
            axes = planned_axes(wanted, settings.positioner, cap, pattern)  # type: ignore[arg-type]
        plan = SweepPlan(axes, **settings.keywords(SweepSettings))
        super().__init__("orientation_controller", plan.channels, settings.vector, has_input=True)
        self.plan, self._settings, self._earlier = plan, settings, earlier
        self._auto = until_settled or (isinstance(wanted, str) and wanted == "auto")
        self._actions: deque[str] = deque()
        self._deferred: list[str] = []
        self._session: Session | None = None
        self._chain: list[Any] = []
        self._reported: object = None
        self._poll_s = self._reported_s = 0.0
        self._sweep = Sweep(plan, lambda command: None)
        self.set_calibration(settings.calibration)
        for finding in plan.findings if len(plan.axes) > 1 else ():
            warnings.warn(finding.text, RulactWarning, stacklevel=3)
        # The scheduler sizes the source's buffer by our rate; a large one rides out pauses.
        self.set_relative_rate(1, buffer_items(plan.channels, settings.vector) // 2)
        self.listen("reply", self._on_reply)
        self.listen("control", self._on_control)
        self.add_output("command", "status")

    @property
    def status(self) -> dict[str, Any]:
        """`state` is idle, moving, sweeping, paused, done or failed."""
        sweep, plan, progress = self._sweep, self.plan, self._sweep.progress
        error = self.error or sweep.cut_off or self.owner.failure
        return {
            "state": "failed" if error else sweep.state,
            "scan": max(progress.scan, 0),
            "scans": plan.scans,
            "orientation": progress.orientation,
            "orientations": progress.count,
            "beam": min(sweep.beam, plan.beams),
            "beams": plan.beams,
            "error": str(error) if error else None,
        }

    @property
    def can_work(self) -> bool:
        """True even after a driver has failed, since the dwell before is still to be written."""
        return self._session is not None and self._session.sweep is self._sweep

    def control(self, action: str) -> None:
        """One of start (a scan, or a paused one again), pause, stop, and status (publish it).

        A pause lets a move finish. A stop halts it, and gives up the scan.
        """
        if checks.choice("a control message", action, ACTIONS) != "start" or not self.held:
            self._actions.append(action)
        if action == "stop":
            self.halt()

    def set_calibration(self, calibration: Any) -> None:
        """Takes effect when the next scan begins."""
        loaded = calibration_from(calibration)
        if loaded:
            loaded.require_elements(self.plan.elements)
            loaded = loaded.at_frequency(self.plan.carrier_hz)
        self._sweep.next_calibration = loaded

    def halt(self) -> None:
        if self._session is not None and self.running:
            self._session.link.halt()

    def on_start(self) -> None:
        calibration = self._sweep.next_calibration
        self._sweep = Sweep(self.plan, self._send, calibration, self._auto, self._chain_keeps_up)
        self._open_session().link.drivers.open()
        if self._settings.autostart:
            self._actions.appendleft("start")

    def on_resume(self) -> None:
        before, sweep = self._session, self._sweep
        assert before is not None
        read = min((b.items_read for b in self._chain if b.reads_dwells), default=2**64)
        self._open_session().auto_stop = before.auto_stop
        self._actions.extendleft(reversed(self._deferred))
        if sweep.restart(before.samples_read, before.unread(read)):
            self._actions.appendleft("start")

    def on_stop(self) -> None:
        self.drain("control")
        self._deferred, self._actions = list(self._actions), deque()
        session = self._session
        if session is None:
            return
        session.link.drivers.close()
        if session.auto_stop is not None:
            session.auto_stop.cancel()
        if self.detail().done() and not self._over:
            self._end_early()
        elif self.detail().done() and not session.supply.simulated:
            # A radio learns that its reader has ended only once its buffer is full, if ever.
            self.owner.stop_soon()

    def fail(self, error: BaseException) -> None:
        super().fail(error)
        self._report(time.monotonic())

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Asking for no input is how the block gets to run while the stream is silent."""
        session = self._session
        if session is None or self._over or self.unsent or self._actions or session.link.replies:
            return [0] * ninputs
        return [0 if time.monotonic() > self._poll_s or session.supply.ended else 1] * ninputs

    def general_work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        session, count, now_s = self._session, min(map(len, inputs)), time.monotonic()
        assert session is not None
        self._poll_s = now_s + POLL_S
        if not self._chain:
            self._find_chain(session)
        if self._over:
            self.consume_each(count)
            self._report(now_s)
            return self.write_unsent(outputs) or self.wind_down()
        # A reply sent before these samples may have come since GNU Radio last looked.
        self.drain("reply")
        while self._actions:
            session.obey(self._actions.popleft(), now_s)
            self._reported = None
        produced = session.work(inputs, outputs, now_s)
        if not count and session.exhausted() and not self._over:
            self._end_early()
        self._report(now_s)
        return produced

    @property
    def _over(self) -> bool:
        return self._sweep.state == "done" or self.owner.failure is not None

    def _open_session(self) -> Session:
        drivers = self._settings.positioner, self._settings.beamformer
        self._session = Session(self, self._sweep, *drivers)
        self._chain, self._reported = [], None
        return self._session

    def _find_chain(self, session: Session) -> None:
        """Called from the first `work`: at `start`, the other blocks may not have started yet."""
        self._chain = self.chain()
        if self._auto and session.auto_stop is None:
            found = [block for block in self._chain if isinstance(block, beam_sweep_combiner)]
            if not found:
                raise InputError('orientations="auto" needs a combiner after the controller')
            combiner = Combiner(**found[0].settings)
            session.auto_stop = AutoStop(
                combiner, self._earlier, lambda: self.wake("reply"), self.fail
            )

    def _chain_keeps_up(self) -> bool:
        return not any(block.behind for block in self._chain)

    def _send(self, command: Command) -> None:
        assert self._session is not None
        if "stop" not in self._actions and not self.owner.failure:
            self._session.link.send(command)

    def _end_early(self) -> None:
        self.halt()
        shortfall, progress = self._sweep.end(), self._sweep.progress
        if shortfall and not self.plan.scans and progress.scans_done:
            self.log.warning("%s", shortfall)  # an endless run has no other way to end
        elif shortfall:
            self._sweep.cut_off = RigError(shortfall)
            self.owner.report(self, self._sweep.cut_off)

    def _report(self, now_s: float) -> None:
        sweep = self._sweep
        stage = sweep.state, sweep.progress.scan, sweep.progress.view, self.owner.failure
        if stage != self._reported or (
            sweep.active and now_s > self._reported_s + STATUS_INTERVAL_S
        ):
            self._reported, self._reported_s = stage, now_s
            if self.has_listeners("status"):
                self.publish("status", make_pdu("status", self.status))

    def _on_reply(self, message: Any) -> None:
        self._poll_s = 0.0
        if self._session is not None and not pmt.is_null(message):
            self._session.link.take_message(message)

    def _on_control(self, message: Any) -> None:
        """A symbol, a button's (key . symbol) pair, a dict with `action`, or a calibration."""
        try:
            if pmt.is_pdu(message) and pmt.dict_has_key(pmt.car(message), pmt.intern("json")):
                self.set_calibration(Calibration.from_fields(read_message(message).header))
            elif pmt.is_dict(message) or pmt.is_pdu(message):
                self.control(pmt_codec.from_dict(message)["action"])
            else:
                self.control(str(pmt.cdr(message) if pmt.is_pair(message) else message))
        except (InputError, KeyError, TypeError) as error:
            self.log.warning("ignored a control message: %s", error)
