"""A path's polarisation, from the two complex gains that a fit gives it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.estimation.solver import Fit
from rulact.core.model.path import Path


def with_polarizations(
    paths: Sequence[Path], components: Array, fit: Fit, inflation: Array | float
) -> list[Path]:
    """`components` (K x 2) are east and up. The fit's variances are multiplied by `inflation`."""
    return list(map(_polarized, paths, components, _vertical_share_stds(fit, inflation)))


def _polarized(path: Path, components: Array, std: float) -> Path:
    if not std < 12**-0.5:  # that of a guess between 0 and 1
        return path
    east, up = components
    return replace(
        path,
        vertical_share=float(abs(up) ** 2 / (abs(east) ** 2 + abs(up) ** 2 + 1e-30)),
        vertical_share_std=float(std),
        polarization_phase_deg=float(np.angle(east * up.conj(), deg=True)),
    )


def _vertical_share_stds(fit: Fit, inflation: Array | float) -> Array:
    gains = fit.model.blocks["gains"].values
    powers = np.sum(np.abs(gains) ** 2, axis=1, keepdims=True) + 1e-30
    shares = np.abs(gains) ** 2 / powers  # east, up

    def variances(gradients: Array) -> Array:
        return fit.variances_of(fit.indices["gains"], gradients.view(float)) * inflation

    # At a share of 0 or 1 the gradient vanishes, and the weaker component's noise is the error.
    noise = 2 * variances((shares < 0.5) * np.exp(1j * np.angle(gains))) / powers[:, 0]
    return np.sqrt(variances(2 * gains * ([0, 1] - shares[:, 1:]) / powers) + noise**2)
