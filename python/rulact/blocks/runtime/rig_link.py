"""Carries the sweep's commands to drivers or to the message port, and brings the replies back."""

import math
import time
from dataclasses import replace
from typing import Any

from rulact.blocks.runtime import pmt_codec
from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.supply import Supply
from rulact.commands import Command, Reply
from rulact.core.errors import InputError, RigError
from rulact.hardware.driver_thread import DriverThread
from rulact.hardware.protocols import Beamformer, Positioner

_DRIVER_NAMES = {"move": "positioner", "beam": "beamformer"}


class RigLink:
    """A command goes to its driver if there is one, and otherwise out of the `command` port."""

    def __init__(
        self,
        block: SafeBlock,
        timeout_s: float,
        supply: Supply,
        positioner: Positioner | None,
        beamformer: Beamformer | None,
    ) -> None:
        self._block, self._timeout_s = block, timeout_s
        self._resampled = supply if supply.simulated and supply.held else None
        self.drivers = DriverThread(positioner, beamformer, block.fail)
        self.replies = self.drivers.replies
        self._deadline_s = math.inf

    def send(self, command: Command) -> None:
        by_driver = self.drivers.serves(command.kind)
        if command.kind != "hold":
            # A positioner driver keeps its own time: a person at a tripod may take any.
            untimed = by_driver and command.kind == "move"
            self._deadline_s = math.inf if untimed else time.monotonic() + self._timeout_s
        if by_driver:
            self.drivers.submit(command)
        elif self._block.has_listeners("command"):
            self._publish(_at_source(command, self._resampled) if self._resampled else command)
        elif command.kind != "hold":
            raise InputError(
                f"the controller has no {_DRIVER_NAMES[command.kind]}: give it one, or connect its "
                "command and reply ports to the simulator or to your own block"
            )

    def halt(self) -> None:
        """Stop the positioner, and drop the commands that wait. Any thread may call this."""
        self.drivers.halt()
        if self._block.has_listeners("command") and not self._block.listeners("command"):
            self._publish(Command(0, "halt", 0, 0, 0))

    def take_message(self, message: Any) -> None:
        fields = pmt_codec.from_dict(message)
        if "id" not in fields:
            raise InputError("a reply needs the id of the command that it answers")
        reply = Reply(
            **{k: value for k, value in fields.items() if k in Reply.__dataclass_fields__}
        )
        if self._resampled and reply.sample is not None:
            reply.sample = math.ceil(reply.sample * self._resampled.rate)
        self.replies.append((reply, time.monotonic()))

    def check(self, awaited: Command | None, now_s: float) -> None:
        if awaited and not self.replies and now_s > self._deadline_s:
            raise RigError(
                f"the {_DRIVER_NAMES[awaited.kind]} did not answer within {self._timeout_s:g} s; "
                "if it is a block, connect its reply to the controller's reply port"
            )

    def _publish(self, command: Command) -> None:
        fields = {name: getattr(command, name) for name in Command.__dataclass_fields__}
        self._block.publish("command", pmt_codec.to_dict(fields))


def _at_source(command: Command, supply: Supply) -> Command:
    """In the simulator's own samples, with enough more to push a dwell through the filters."""
    extra = math.ceil(supply.held / supply.rate) + 1
    return replace(
        command,
        at_sample=math.ceil(command.at_sample / supply.rate) + extra,
        hold_samples=math.floor(command.hold_samples / supply.rate) + extra,
        dwell_samples=max(round(command.dwell_samples / supply.rate), 1),
    )
