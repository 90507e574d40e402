"""The one description of where a turned linear array's elements were, and how they faced.

    position[r, i] = centers[r] + axes[r] (i - (U-1)/2) spacing

R is the number of orientations and U of elements. Lengths are in wavelengths at `carrier_hz`, as
in scan files, since many scans state no carrier. The origin is where the axles cross.
"""

from dataclasses import dataclass, replace

import numpy as np

from rulact.core.array import mounting
from rulact.core.array.geometry import Array, element_indices, element_positions, spanned
from rulact.core.cached import cached_property


@dataclass(frozen=True, eq=False)
class ArrayGeometry:
    """Vectors are R x 3, and mean what a `Scan`'s fields of the same names do.

    `stated_axes` are the axes before a fit tilted them. The elements' patterns follow those.
    """

    axes: Array
    elements: int
    spacing: float
    centers: Array
    carrier_hz: float | None = None
    element_pattern: str = "isotropic"
    boresights: Array | None = None
    polarizations: Array | None = None
    stored_frames: Array | None = None
    stated_axes: Array | None = None

    def at_carrier(self, carrier_hz: float) -> "ArrayGeometry":
        """The same array, in wavelengths at another carrier."""
        ratio = carrier_hz / (self.carrier_hz or carrier_hz)
        return replace(
            self, carrier_hz=carrier_hz, spacing=self.spacing * ratio, centers=self.centers * ratio
        )

    @cached_property
    def offsets(self) -> Array:
        """U: each element's distance from the line's middle."""
        return element_indices(self.elements) * self.spacing

    @cached_property
    def positions(self) -> Array:
        """R x U x 3."""
        return element_positions(self.axes, self.elements, self.spacing, self.centers)

    @cached_property
    def radians(self) -> Array:
        """3 x RU, in single precision: the elements' phases per unit of direction."""
        return np.ascontiguousarray(2 * np.pi * self.positions.reshape(-1, 3).T, np.float32)

    @cached_property
    def centroid(self) -> Array:
        return self.centers.mean(axis=0)

    @cached_property
    def radius(self) -> float:
        """How far from the origin the farthest element is."""
        return float(np.linalg.norm(self.positions, axis=-1).max())

    @cached_property
    def center_spread(self) -> float:
        """How far from the centroid the farthest line's middle is."""
        return float(np.linalg.norm(self.centers - self.centroid, axis=1).max())

    @cached_property
    def lobe_rad(self) -> float:
        """The main lobe of all lines together falls as exp(-(angle / lobe_rad)^2) in power.

        The sphere holds about 1 / lobe_rad^2 independent beams.
        """
        variance = self.offsets.var() + self.centers.var(axis=0).sum()
        return float(np.sqrt(3 / variance) / (2 * np.pi))

    @cached_property
    def diffuse_gain(self) -> float:
        """How much more of an isotropic field a beam gathers than of as much noise, on average.

        It is above 1 where elements are close enough together to hear the same field.
        """
        positions = self.positions.reshape(-1, 3)
        squares = np.sum(positions**2, axis=1)
        distances = np.sqrt(np.abs(squares[:, None] + squares - 2 * positions @ positions.T))
        return float(np.sum(np.sinc(2 * distances) ** 2) / len(positions))

    @property
    def resolution_rad(self) -> float:
        """Directions closer than about this count as one; capped for the widest main lobes."""
        return min(self.lobe_rad, 0.4)

    @property
    def components(self) -> int:
        """C: how many complex gains a path has. Polarised elements tell two apart."""
        return 1 if self.polarizations is None else 2

    @property
    def is_isotropic(self) -> bool:
        """Whether every element has a gain of 1 towards every direction."""
        return self.polarizations is None and self.element_pattern == "isotropic"

    @cached_property
    def known_frames(self) -> Array:
        """`head_frames`; or R x 1 x 3, along the line, where nothing shows the head's roll."""
        carried = self.polarizations, self.boresights, self.centers
        return mounting.known_frames(self.axes, self.stored_frames, *carried)

    @cached_property
    def head_frames(self) -> Array:
        """R x 3 x 3: the head's forward, left and up as rows."""
        carried = self.polarizations, self.boresights, self.centers
        return mounting.head_frames(self.axes, self.stored_frames, *carried)

    def on_head(self, vectors: Array) -> Array:
        """R x 3 vectors as one (forward, left, up) on the head: the mean over the orientations."""
        return np.einsum("rij,rj->i", self.head_frames, vectors) / len(self.axes)

    @cached_property
    def is_collinear(self) -> bool:
        """Whether all axes lie on one line, so that only a path's cone around it is known."""
        return spanned(self.axes)[0] == 1

    @cached_property
    def mirror_normal(self) -> Array | None:
        """The normal of the plane in which all axes lie, or None if they span three dimensions.

        Such axes cannot tell a path from its mirror image. The normal points to the side on which
        paths are given: where patches face, or else towards +z, +x or +y.
        """
        rank, (_, _, normal) = spanned(self.axes)
        if rank == 3:
            return None
        facing = [] if self.boresights is None else [self.boresights.mean(axis=0)]
        sides = np.array([*facing, *np.eye(3)[[2, 0, 1]]]) @ normal
        return normal * np.sign(sides[np.abs(sides) > 0.1][0])
