"""A grid of the poses that a mount can take, for the planners that choose among poses."""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.design import facing
from rulact.design.mount import Mount

MOST_POSES = 1500
STEPS_DEG = (1, 2, 3, 5, 6, 10, 15)
SEPARATION = 0.65  # of the angle that the farthest pose would keep from the others


class Candidates:
    """C poses: C x 2 `angles_deg`, C x 3 `axes`, and `apart_deg`, the C x C angles between lines.

    `heard` (C x N) is what patches hear in each pose, and has no columns for other elements.
    """

    def __init__(self, mount: Mount, element_pattern: str) -> None:
        low, high = mount.limits_deg
        # More than one turn repeats the same poses. Keep the one from the park position on.
        low = np.maximum(low, np.minimum(mount.park_deg, high - 360))
        high = np.minimum(high, low + 360)
        step = next((s for s in STEPS_DEG if np.prod((high - low) / s + 1) <= MOST_POSES), 20)
        lines = [np.unique([*np.arange(a, b, step), b]) for a, b in zip(low, high, strict=True)]
        self.angles_deg = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
        self.axes = mount.axis_at(self.angles_deg)
        cosines = np.abs(self.axes @ self.axes.T).astype(np.float32)
        self.apart_deg = np.degrees(np.arccos(np.minimum(cosines, 1)))
        self.outer = np.einsum("ci,cj->cij", self.axes, self.axes).reshape(-1, 9)
        self.outer -= np.eye(3).ravel() / 3  # so that a set's sum is its anisotropy
        self.heard = facing.heard(mount.boresight_at(self.angles_deg)).astype(np.float32)
        if element_pattern != "patch":
            self.heard = self.heard[:, :0]

    def wanted_apart_deg(self, count: int) -> Array:
        """For 1 to `count` axes, how far apart the closest two should stay."""
        nearest, gaps = self.apart_deg[0], [90.0]
        for _ in range(count - 1):
            gaps.append(max(float(nearest.max()), 1e-3))
            nearest = np.minimum(nearest, self.apart_deg[nearest.argmax()])
        return SEPARATION * np.array(gaps)

    def isotropy_errors(self, anisotropy: Array) -> Array:
        """[..., C]: the isotropy error once each pose joins sets with anisotropy [..., 9]."""
        squares = np.sum(anisotropy**2, axis=-1, keepdims=True) + 2 * anisotropy @ self.outer.T
        return np.sqrt(np.maximum(squares + 2 / 3, 0))

    def hearing_gains(self, counts: Array) -> Array:
        """[..., C]: what each pose adds to the share heard, given [..., N] hearers so far."""
        worth = facing.worth_of_one_more(counts.astype(int))
        return worth @ self.heard.T / max(self.heard.shape[1], 1)
