"""Beam codebooks, and what a sweep says about the elements."""

import numpy as np

from rulact.core.array.geometry import Array, element_indices
from rulact.core.checks import MAX_MATRIX_ENTRIES
from rulact.core.errors import InputError

# Beyond this, noise in the beams would swamp what is solved for.
MAX_CONDITION = 1e4


def even_steps(beams: int) -> Array:
    """Phase steps in radians, evenly spaced round the circle and symmetric about 0."""
    return 2 * np.pi * element_indices(beams) / beams


def shortest_steps(elements: int, power_only: bool) -> Array:
    """The shortest exact codebook: U beams, or 2U-1 for power alone."""
    return even_steps(2 * elements - 1 if power_only else elements)


def beam_weights(steps: Array, elements: int) -> Array:
    """B x U weights exp(-j step (i - (U-1)/2)); a beam's sum is weights @ samples."""
    if len(steps) * elements > MAX_MATRIX_ENTRIES:
        raise InputError(f"{len(steps)} beams of {elements} elements is too large; use fewer beams")
    return np.exp(-1j * np.outer(steps, element_indices(elements)))


def quantized(weights: Array, bits: int) -> Array:
    """The weights that phase shifters of `bits` bits can set; 0 bits means ideal ones."""
    if not bits:
        return weights
    quantum = 2 * np.pi / 2**bits
    return np.abs(weights) * np.exp(1j * quantum * np.round(np.angle(weights) / quantum))


def samples_from_sums(sums: Array, steps: Array, elements: int, weights: Array | None) -> Array:
    """R x U element samples from R x B beam sums, given the `weights` really set, if not ideal."""
    if weights is None and _is_even(steps, elements):
        return _inverse_dft(sums, steps, element_indices(elements))
    matrix = beam_weights(steps, elements) if weights is None else weights
    return _solve(matrix, sums, f"the {elements} element samples", elements)


def noise_gain(beams: int, elements: int, weights: Array | None) -> float:
    """The noise of element samples solved from beam sums, over an element's noise in one dwell.

    It is U / B for ideal beams, and holds for other `weights` as far as they are orthogonal.
    """
    return (
        elements / beams if weights is None else elements**2 / float(np.vdot(weights, weights).real)
    )


def lags_from_powers(powers: Array, steps: Array, elements: int, weights: Array | None) -> Array:
    """R x (2U-1) coefficients c of the pattern P(step) = sum c[l] exp(-j step l), |l| < U.

    With ideal weights this is exact. With others, each lag takes the mean of the weight
    products that share it, which is exact for one path and close for several.
    """
    count = 2 * elements - 1
    if weights is None and _is_even(steps, count):
        return _inverse_dft(powers, steps, element_indices(count))
    if weights is None:
        matrix = beam_weights(steps, count)
    else:
        matrix = autocorrelation(weights) / (elements - np.abs(element_indices(count)))
    return _solve(matrix, powers, f"the power pattern of {elements} elements", count)


def autocorrelation(rows: Array) -> Array:
    """sum over i of x[i+l] conj(x[i]) for l = -(U-1)..U-1, for each row x."""
    elements = rows.shape[-1]
    spectrum = np.abs(np.fft.fft(rows, 2 * elements)) ** 2
    return np.roll(np.fft.ifft(spectrum), elements - 1, axis=-1)[..., :-1]


def _is_even(steps: Array, unknowns: int) -> bool:
    beams = len(steps)
    rising = steps[0] + 2 * np.pi * np.arange(beams) / beams
    return beams >= unknowns and bool(np.max(np.abs(steps - rising)) < 1e-12)


def _inverse_dft(values: Array, steps: Array, indices: Array) -> Array:
    """mean over b of values[b] exp(j steps[b] index), for evenly rising steps."""
    shifted = values * np.exp(1j * (steps - steps[0]) * indices[0])
    return np.fft.ifft(shifted)[..., : len(indices)] * np.exp(1j * steps[0] * indices)


def _solve(matrix: Array, values: Array, what: str, needed: int) -> Array:
    cure = f"sweep at least {needed} phase steps, evenly spaced over 360 degrees"
    if len(matrix) < needed:
        raise InputError(f"{len(matrix)} beams cannot determine {what}: {cure}")
    solution, _, _, singular = np.linalg.lstsq(matrix, values.T, rcond=None)
    if singular[-1] * MAX_CONDITION <= singular[0]:
        raise InputError(f"the beams are too close together to determine {what}: {cure}")
    return solution.T
