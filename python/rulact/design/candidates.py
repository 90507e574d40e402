"""A grid of the poses that a mount can take, for the planners that choose among poses."""

import numpy as np

from rulact.core.array.geometry import Array
from rulact.design import facing
from rulact.design.mount import Mount

MOST_POSES = 1500
STEPS_DEG = (1, 2, 3, 5, 6, 10, 15)
SEPARATION = 0.65  # the spacing asked of a set, as a share of farthest-point sampling's
# The reward for one more pose that covers a direction, by how many do already. The third completes
# the direction, but a greedy search gets that far only if the first two are rewarded too.
_COVERAGE_REWARDS = np.array([0.25, 0.3, 0.45, 0.05, 0.0], np.float32)


class Candidates:
    """C poses: C x 2 `angles_deg`, C x 3 `axes`, and `apart_deg`, the C x C angles between lines.

    `outer` (C x 9) has each pose's q q^T - I/3. `visible` (C x N) is 1 for the directions that
    patches can receive in each pose, and has no columns for other elements.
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
        self.visible = facing.visible(mount.boresight_at(self.angles_deg)).astype(np.float32)
        if element_pattern != "patch":
            self.visible = self.visible[:, :0]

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

    def coverage_gains(self, counts: Array) -> Array:
        """[..., C]: each pose's mean reward, given how many poses cover each direction [..., N]."""
        rewards = _COVERAGE_REWARDS[np.minimum(counts.astype(int), facing.NEEDED + 1)]
        return rewards @ self.visible.T / max(self.visible.shape[1], 1)
