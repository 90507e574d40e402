"""What lies between a controller and the source of its samples."""

import math
from typing import Any

import numpy as np

from rulact.blocks.runtime import wiring
from rulact.blocks.runtime.lifecycle import SafeBlock

RESAMPLER_TAPS = 16  # some resamplers declare neither their history nor their taps


class Supply:
    """`simulated` says that the source is our simulator, and takes the controller's commands.

    `rate` is the controller's samples for each of the source's. `held` is the most that filters
    and resamplers on the way remember or hold back, in the controller's samples.
    """

    def __init__(self, controller: SafeBlock, sample_rate_hz: float) -> None:
        rigs = controller.listeners("command")
        paths = (path for path in wiring.paths_to(controller) if path and path[-1][0] in rigs)
        simulated = next(paths, None) if rigs else None
        self.simulated = simulated is not None
        path = simulated or next(wiring.paths_to(controller))
        self._feeder = path[0][0].detail() if path and hasattr(path[0][0], "detail") else None
        self._queues: list[tuple[Any, int, Any, float]] = []
        self.rate, held, reader, paced = 1.0, 0.0, controller, False
        for block, port in path:
            if not hasattr(block, "detail"):  # a hierarchical block from C++ shows nothing
                break
            if not paced:
                self._queues.append((block, port, reader, self.rate))
            if block is not path[-1][0]:
                held += _held_outputs(block) * self.rate
                self.rate *= block.relative_rate()
            # What waits before a throttle has not been taken yet.
            reader, paced = block, paced or block.name().startswith("throttle")
        if simulated and self.rate == 1 and not all(block.fixed_rate() for block, _ in path[:-1]):
            # Keep 1 in N and its like declare no rate, so the two ends are believed.
            self.rate = sample_rate_hz / getattr(path[-1][0], "sample_rate_hz", sample_rate_hz)
            held += RESAMPLER_TAPS * (self.rate != 1)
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


def _held_outputs(block: Any) -> float:
    inputs, rate = block.history() - 1, block.relative_rate()
    if hasattr(block, "taps") and not inputs:
        inputs = np.shape(block.taps())[-1] / getattr(block, "interpolation", lambda: 1)()
    if rate != 1:
        inputs += RESAMPLER_TAPS + 1 / rate
    return float(inputs * rate + block.output_multiple() - 1)
