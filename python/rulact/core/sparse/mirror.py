"""Axes in one plane cannot tell a path from its mirror image, so one side is chosen."""

import numpy as np

from rulact.core.array.geometry import FLAT, Array
from rulact.core.model.scan import Scan
from rulact.core.sparse.model import Model

ALIKE = 0.97  # the share of a path's signal that its mirror image must give too


def plane_normal(scan: Scan) -> Array | None:
    """Towards the side that is fitted: where patches face, or else up, +x or +y. None in 3D."""
    _, extents, frame = np.linalg.svd(scan.axes)
    if len(extents) == 3 and extents[2] > FLAT * extents[0]:
        return None
    normal = frame[2]
    facing = [] if scan.boresights is None else [scan.boresights.mean(axis=0)]
    side = next(at for way in (*facing, *np.eye(3)[[2, 0, 1]]) if abs(at := way @ normal) > 0.1)
    return normal * np.sign(side)


def folded(model: Model) -> tuple[Array, Array]:
    """The paths' directions and gains, with those behind the plane mirrored.

    A path stays where the lines' centres, patterns or polarisations show that it is.
    """
    directions, gains = model.directions.copy(), model.gains.copy()
    normal = plane_normal(model.seen.scan)
    if normal is None:
        return directions, gains
    for path in np.flatnonzero(directions @ normal < 0):
        image = directions[path] - 2 * (directions[path] @ normal) * normal
        pair = model.atoms(np.array([directions[path], image]), model.curvatures[[path, path]])
        signal = gains[path] @ pair[0]
        other = np.linalg.lstsq(pair[1].T, signal, rcond=1e-6)[0]
        if np.linalg.norm(other @ pair[1]) ** 2 >= ALIKE * np.linalg.norm(signal) ** 2:
            directions[path], gains[path] = image, other
    return directions, gains
