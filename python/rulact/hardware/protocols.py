"""What a driver must do. Any object with these methods will serve; nothing is inherited.

The controller calls drivers from one thread of its own, so they may block, but each must have
a timeout and raise when it passes. Only `stop` comes from another thread. A driver may also have
`open()`, called when the flowgraph starts, and `close()`, called when it ends; making a driver
should touch no device.
"""

from typing import Protocol

from rulact.core.array.geometry import Array
from rulact.core.array.mounting import Pose

__all__ = ["Beamformer", "Pose", "Positioner"]


class Positioner(Protocol):
    """Turns the array."""

    def move_to(self, axis: Array) -> Pose | Array | None:
        """Return once the array rests along `axis` or its reverse, with the pose or axis reached.

        None means exactly `axis`.
        """

    def stop(self) -> None:
        """Halt any motion, and make a waiting `move_to` return or raise."""


class Beamformer(Protocol):
    """Sets the phase shifters of an analog array, or picks the element of a single antenna."""

    def set_weights(self, weights: Array) -> Array | None:
        """Make the output sum(weights[i] * element[i]), and return the weights really set.

        None means exactly `weights`. A zero weight mutes its element.
        """
