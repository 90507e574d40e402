"""The model's unknowns beyond plane waves on a perfect array. Their kinds, by name:

"phase", "level" (R) and "tilt" (2R) of each orientation;
"element" (2U) gains and "coupling" (4) with the two nearest neighbours;
"offset" (up to 3) of the lines from their stated centres, along `seen.head`;
"curvature" (K x 1): each path's inverse range, times `seen.reach`;
"taper" (K x 5): how a near source's narrow beam varies over the array, along `taper_shapes`;
"own" (K x 2R): each path's own gain in each orientation, over its entry in `sizes`;
"floor" (1) of a power-only scan.
"""

from dataclasses import dataclass

import numpy as np

from rulact.core.array.geometry import Array

TAPERS = 5
PER_PATH = ("curvature", "taper", "own")
PER_LINE = ("phase", "level", "tilt", "own")


@dataclass(frozen=True, eq=False)
class Nuisance:
    """Unknowns that a plain scan lacks, drawn from N(0, `variance`); infinity is no prior.

    `information` is the energy of the data's slope along each, and `freedom` the share of one
    datum that each uses up. The kinds in PER_PATH have a row for each path.
    """

    values: Array
    variance: float
    freedom: Array
    information: Array | None = None

    def rows(self, kept: Array) -> "Nuisance":
        assert self.information is not None
        arrays = self.values[kept], self.freedom[kept], self.information[kept]
        return Nuisance(arrays[0], self.variance, *arrays[1:])

    def longer(self, values: Array) -> "Nuisance":
        """With rows for new paths, which cost what the cheapest old one does until reconsidered."""
        assert self.information is not None
        freedom, information = (
            np.vstack([old, np.broadcast_to(old.min(axis=0) if len(old) else 0, values.shape)])
            for old in (self.freedom, self.information)
        )
        return Nuisance(np.vstack([self.values, values]), self.variance, freedom, information)
