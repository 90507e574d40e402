"""How close a spectrum is to the reference, and how well its paths were found.

For two spectra a and b (elevations x azimuths), each divided by its own peak, the structural
similarity (SSIM) at a pixel is

    (2 mean_a mean_b + C1) (2 cov_ab + C2) / ((mean_a^2 + mean_b^2 + C1) (var_a + var_b + C2))

with the moments taken under an 11 x 11 Gaussian window. ROI-SSIM is its mean over a region of
interest, weighted by solid angle. Paths are matched to their nearest neighbours by angle.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rulact.core import checks
from rulact.core.array.geometry import Array, separation_deg
from rulact.core.errors import InputError
from rulact.core.model.path import Path
from rulact.core.model.result import Result

WINDOW_RADIUS = 5
WINDOW_SIGMA = 1.5
C1, C2 = 1e-4, 9e-4
ROI_THRESHOLD = 0.4


def roi_ssim(a: Result | Array, b: Result | Array, threshold: float = ROI_THRESHOLD) -> float:
    """The paper's spherical ROI-SSIM of two spectra on one grid, each divided by its own peak.

    The mean of the SSIM map, weighted by cos(elevation), over pixels whose window holds a value
    above `threshold` in either picture. Two empty pictures score 1.
    """
    pair = _unit_pair(a, b)
    bright = pair.max(axis=0) > checks.number("threshold", threshold, 0, 0.999)
    if not bright.any():
        return 1.0
    roi = ndimage.maximum_filter(bright, 2 * WINDOW_RADIUS + 1, mode=("reflect", "wrap"))
    weights = roi * np.cos(np.linspace(-np.pi / 2, np.pi / 2, len(roi)))[:, None]
    return float(np.sum(weights * ssim_map(*pair)) / weights.sum())


def ssim_map(a: Array, b: Array) -> Array:
    """Local SSIM under a Gaussian window that wraps in azimuth and reflects in elevation."""
    mean_a, mean_b, squares, product = (
        ndimage.gaussian_filter(
            image, WINDOW_SIGMA, mode=("reflect", "wrap"), truncate=WINDOW_RADIUS / WINDOW_SIGMA
        )
        for image in (a, b, a * a + b * b, a * b)
    )
    crossed, squared = mean_a * mean_b, mean_a**2 + mean_b**2
    return ((2 * crossed + C1) * (2 * (product - crossed) + C2)) / (
        (squared + C1) * (squares - squared + C2)
    )


@dataclass(frozen=True, eq=False)
class PathMatch:
    """`errors_deg` has each true path's angle to the nearest estimate (infinite with none).

    `nearest` is that estimate's index (-1 with none), and `found` says whether it is within the
    tolerance. `false` counts the estimates that are near no true path.
    """

    errors_deg: Array
    nearest: Array
    found: Array
    false: int

    @property
    def recall(self) -> float:
        return float(self.found.mean()) if len(self.found) else 1.0

    @property
    def rms_error_deg(self) -> float | None:
        """Over the paths that were found; None when there are none."""
        errors = self.errors_deg[self.found]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else None


def match_paths(
    estimates: Sequence[Path], truth: Sequence[Path], tolerance_deg: float
) -> PathMatch:
    """Compare paths by direction. The usual tolerance is `beamwidth_deg(U, spacing) / 2`."""
    tolerance_deg = checks.positive("tolerance_deg", tolerance_deg)
    if not estimates or not truth:
        count = len(truth)
        return PathMatch(
            np.full(count, np.inf), np.full(count, -1), np.zeros(count, bool), len(estimates)
        )
    true, estimated = (np.array([path.direction for path in paths]) for paths in (truth, estimates))
    angles = separation_deg(true[:, None], estimated)
    errors = angles.min(axis=1)
    false = int(np.sum(angles.min(axis=0) > tolerance_deg))
    return PathMatch(errors, angles.argmin(axis=1), errors <= tolerance_deg, false)


def _unit_pair(a: Result | Array, b: Result | Array) -> Array:
    first, second = (np.asarray(x.power if isinstance(x, Result) else x, float) for x in (a, b))
    if first.ndim != 2 or first.shape != second.shape or len(first) < 3:
        raise InputError(
            f"ROI-SSIM needs two spectra on one grid, not of shapes {first.shape} and "
            f"{second.shape}: synthesize both with the same step"
        )
    pair = np.stack([first, second])
    if not np.isfinite(pair).all() or pair.min() < 0:
        raise InputError("ROI-SSIM needs finite, linear power, not dB")
    peaks = pair.max(axis=(1, 2), keepdims=True)
    return pair / np.where(peaks > 0, peaks, 1.0)
