"""Carries the sweep's commands to drivers or to the message port, and brings the replies back."""

import time
from typing import Any

import pmt

from rulact.acquire.plan import SweepPlan
from rulact.blocks.runtime import pmt_codec
from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.core.commands import Command, Reply
from rulact.core.errors import InputError, RigError
from rulact.hardware.driver_thread import DriverThread
from rulact.hardware.protocols import Beamformer, Positioner

_DOER = {"move": "positioner", "beam": "beamformer"}


class RigLink:
    """A command goes to its driver if there is one, and otherwise out of the `command` port."""

    def __init__(
        self,
        block: SafeBlock,
        plan: SweepPlan,
        positioner: Positioner | None,
        beamformer: Beamformer | None,
    ) -> None:
        self._block, self._timeout_s = block, plan.reply_timeout_s
        self._drivers = DriverThread(positioner, beamformer)
        self.replies = self._drivers.replies
        self._deadline_s = float("inf")

    def send(self, command: Command) -> None:
        by_driver = self._drivers.serves(command.kind)
        if command.kind != "hold":
            # A positioner driver keeps its own time: a person at a tripod may take any.
            patient = by_driver and command.kind == "move"
            self._deadline_s = float("inf") if patient else time.monotonic() + self._timeout_s
        if by_driver:
            self._drivers.submit(command)
        elif self._block.has_listeners("command"):
            fields = {name: getattr(command, name) for name in Command.__dataclass_fields__}
            self._block.publish("command", pmt_codec.to_dict(fields))
        elif command.kind != "hold":
            raise InputError(
                f"the controller has no {_DOER[command.kind]}: give it one, or connect its "
                "command and reply ports to the simulator or to your own block"
            )

    def take_message(self, message: Any) -> None:
        if pmt.is_null(message):
            return
        fields = pmt_codec.from_dict(message)
        if "id" not in fields:
            raise InputError("a reply needs the id of the command that it answers")
        known = {
            name: value for name, value in fields.items() if name in Reply.__dataclass_fields__
        }
        self.replies.append((Reply(**known), time.monotonic()))

    def problem(self, awaited: Command | None, now_s: float) -> Exception | None:
        if (
            self._drivers.error is None
            and awaited
            and not self.replies
            and now_s > self._deadline_s
        ):
            return RigError(
                f"the {_DOER[awaited.kind]} did not answer within {self._timeout_s:g} s; if it is "
                "a block, connect its reply to the controller's reply port"
            )
        return self._drivers.error

    def close(self) -> None:
        self._drivers.close()
