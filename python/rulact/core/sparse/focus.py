"""Beams focused at a ladder of ranges, for waves too curved for a plane wave to find."""

from functools import lru_cache

import numpy as np

from rulact.core.array.geometry import Array, element_indices

STEP_RAD = 2.0  # between rungs, at a line's ends; a source between two reads 0.4 dB low
MAX_RUNGS = 12
MAX_ELEMENTS = 256
SHARPER = 1.15  # than the plane wave's beams, by the sum of their fourth powers


def ladder(elements: int, spacing: float, reach: float) -> Array:
    """Inverse ranges from 0 up, as far as sources twice as far off as any element."""
    if elements > MAX_ELEMENTS:
        return np.zeros(1)
    step = STEP_RAD / (np.pi * (spacing * (elements - 1) / 2) ** 2)
    return step * np.arange(min(int(0.5 / reach / step + 0.5), MAX_RUNGS) + 1)


def sharpest(samples: Array, spacing: float, curvatures: Array) -> float:
    """The rung at which R x U samples make the sharpest beams, whatever each line's phase."""
    if len(curvatures) == 1:
        return 0.0
    beams = samples.astype(np.complex64) @ _rungs(samples.shape[1], spacing, tuple(curvatures))
    powers = (beams.real**2 + beams.imag**2).reshape(len(samples), len(curvatures), -1)
    sharpness = np.einsum("rnu,rnu->n", powers, powers)
    best = sharpness.argmax()
    return float(curvatures[best]) if sharpness[best] > SHARPER * sharpness[0] else 0.0


@lru_cache(maxsize=8)
def table_weights(elements: int, spacing: float, curvature: float, size: int) -> Array:
    """U x 2 size: in place of the search's FFT, for a table of two turns."""
    cosines = np.fft.fftfreq(2 * size, spacing / 2)
    return _weights(elements, spacing, curvature, cosines)


@lru_cache(maxsize=2)
def _rungs(elements: int, spacing: float, curvatures: tuple[float, ...]) -> Array:
    cosines = np.linspace(-1, 1, 2 * elements)
    return np.hstack([_weights(elements, spacing, rung, cosines) for rung in curvatures])


def _weights(elements: int, spacing: float, curvature: float, cosines: Array) -> Array:
    places = spacing * element_indices(elements)[:, None]
    lead = places * cosines - curvature / 2 * places**2 * np.maximum(1 - cosines**2, 0)
    return phasors(-lead)


def phasors(cycles: Array) -> Array:
    """exp(j 2 pi cycles) as complex64, by the far faster sine of float32."""
    angles = (2 * np.pi * cycles).astype(np.float32, copy=False)
    result = np.empty(angles.shape, np.complex64)
    np.cos(angles, out=result.real)
    np.sin(angles, out=result.imag)
    return result
