"""What lies between a controller and the source of its samples."""

import math
from typing import Any

import numpy as np

from rulact.blocks.runtime import wiring
from rulact.blocks.runtime.lifecycle import SafeBlock

UNDECLARED_TAPS = 16  # allowed to a block that may resample, and declares no history or taps


class Supply:
    """`simulated` says that the source is our simulator, and takes the controller's commands.

    `rate` is the controller's samples for each of the source's. `held` is the most that filters
    and resamplers on the way remember or hold back, in the controller's samples.
    """

    def __init__(self, controller: SafeBlock, sample_rate_hz: float) -> None:
        rigs = set(map(id, controller.listeners("command")))
        paths = (path for path in wiring.paths_to(controller) if path and id(path[-1][0]) in rigs)
        simulated = next(paths, None) if rigs else None
        self.simulated = simulated is not None
        path = simulated or next(wiring.paths_to(controller))
        self._feeder = path[0][0].detail() if path and _plain(path[0][0]) else None
        self._queues: list[tuple[Any, int, Any, float]] = []
        self.rate, held = 1.0, 0.0
        reader: Any = controller
        for block, port in path:
            if reader is not None and _plain(block):
                self._queues.append((block, port, reader, self.rate))
            if block is not path[-1][0]:
                held += self.rate * (_held_outputs(block) if _plain(block) else UNDECLARED_TAPS)
                self.rate *= block.relative_rate() if _plain(block) else 1
            # What waits before a throttle has not been taken yet.
            counted = reader is not None and _plain(block) and "throttle" not in block.name()
            reader = block if counted else None
        fixed = self.rate == 1 and all(_plain(b) and b.fixed_rate() for b, _ in path[:-1])
        stated = sample_rate_hz / path[-1][0].sample_rate_hz if simulated and not fixed else 1
        if stated != 1:
            # Keep 1 in N declares no rate and the polyphase decimator a wrong one, so the
            # rates stated at the two ends are used.
            self.rate, held = stated, held * max(stated / self.rate, 1) + UNDECLARED_TAPS
        self.held = math.ceil(held)

    @property
    def ended(self) -> bool:
        """Whether no more samples will come, beyond those in the controller's buffer."""
        return self._feeder is not None and bool(self._feeder.done())

    def waiting(self) -> float:
        """The samples that have left the source and are not consumed, as the controller counts."""
        return sum(
            (writer.nitems_written(port) - reader.nitems_read(0)) * rate
            for writer, port, reader, rate in self._queues
        )


def _plain(block: Any) -> bool:
    """False for an unknown source, and for a hierarchical block whose inside is not known."""
    return hasattr(block, "detail")


def _held_outputs(block: Any) -> float:
    inputs, rate = block.history() - 1, block.relative_rate()
    if hasattr(block, "taps") and not inputs:
        inputs = np.shape(block.taps())[-1] / getattr(block, "interpolation", lambda: 1)()
    if rate != 1:
        inputs += UNDECLARED_TAPS + 1 / rate
    return float(inputs * rate + block.output_multiple() - 1)
