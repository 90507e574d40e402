"""Element samples from beam powers alone, up to one common phase.

Steered beams cannot give them: a pattern is the same for the samples and for their mirrored
conjugate, among others. Beams of scrambled phases can. Given B magnitudes m, x (U) minimises

    | m - sqrt(|weights @ x|^2 + floor) |^2

It starts from a spectral estimate, goes through relaxed averaged alternating reflections (Luke,
2005), and ends by least squares. Random starts are tried until two agree.
"""

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError

MAX_ELEMENTS = 256
# About 4 U magnitudes determine U samples. More beams take longer to sweep, and more starts to
# solve; fewer of either end in a wrong minimum more often.
BEAMS_PER_ELEMENT = 6
LEAST_BEAMS = 32
STARTS = 12
_QUARTER_TURNS = np.array([1, 1j, -1, -1j])


def scrambled_beams(beams: int, elements: int) -> Array:
    """Fixed pseudo-random quarter turns, which phase shifters of two bits or more set exactly."""
    # RandomState's stream is frozen, so these are the same beams under every NumPy.
    return _QUARTER_TURNS[np.random.RandomState(elements).randint(4, size=(beams, elements))]


def calibration_beams(elements: int) -> Array:
    """The controller's B x U `beam_weights` for calibrating an analog array by power alone.

    They are B = max(6 U, 32) beams of quarter turns; up to 4 elements also get one beam each.
    """
    elements = checks.whole("elements, to calibrate by power alone,", elements, 2, MAX_ELEMENTS)
    beams = scrambled_beams(max(BEAMS_PER_ELEMENT * elements, LEAST_BEAMS), elements)
    # Phases alone cannot tell which of two live elements is the stronger.
    return np.vstack([beams, np.eye(elements)]) if elements <= 4 else beams


def samples_from_powers(powers: Array, weights: Array | None) -> tuple[Array, float]:
    """U samples from B powers and the B x U weights really set, and their noise variance."""
    if weights is None or not _determines(weights):
        raise InputError(
            "the powers of steered beams cannot give the elements' phases: calibrate from the "
            "rig file, or give the controller beam_weights=rulact.calibration_beams(elements)"
        )
    beams, elements = weights.shape
    scale = float(np.sqrt(powers.mean())) or 1.0
    magnitudes, inverse = np.sqrt(powers) / scale, np.linalg.pinv(weights)
    start, rng = spectral_start(magnitudes, weights), np.random.default_rng(0)
    fits: list[tuple[float, Array]] = []
    for _ in range(STARTS):
        fits.append(_refined(magnitudes, weights, _projected(magnitudes, weights, inverse, start)))
        fits.sort(key=lambda fit: fit[0])
        # A wrong minimum fits badly, and is seldom met twice.
        if len(fits) > 2 and fits[1][0] <= 1.001 * fits[0][0] + 1e-12 < 0.01 * beams:
            break
        start = rng.standard_normal(elements) + 1j * rng.standard_normal(elements)
    misfit, samples = fits[0]
    # Magnitudes carry half of what complex sums would, and each shows half of a beam's noise.
    variance = 4 * misfit / (beams - 2 * elements) * np.mean(np.sum(np.abs(inverse) ** 2, axis=1))
    return samples * scale, float(variance * scale**2)


def spectral_start(magnitudes: Array, weights: Array) -> Array:
    """A first guess of U samples, from B magnitudes of unit rms and their B x U weights.

    The beams that came out strongest resemble the conjugate samples.
    """
    emphasis = 1 - 1 / np.maximum(magnitudes**2, 0.2)
    return np.linalg.eigh((weights.conj().T * emphasis) @ weights)[1][:, -1]


def _determines(weights: Array) -> bool:
    beams, elements = weights.shape
    if beams < 4 * elements or elements > MAX_ELEMENTS:
        return False
    probe = np.random.default_rng(0).standard_normal((elements, 16)).view(complex)
    one, mirrored = np.abs(weights @ probe), np.abs(weights @ probe[::-1].conj())
    return bool(elements == 2 or np.sum((one - mirrored) ** 2) > 0.03 * np.sum(one**2))


def _projected(magnitudes: Array, weights: Array, inverse: Array, samples: Array) -> Array:
    """Relaxed reflections between the measured magnitudes and the possible sums."""
    sums = weights @ samples
    for _ in range(100):
        measured = magnitudes * np.exp(1j * np.angle(sums))
        samples = inverse @ (2 * measured - sums)
        sums = 0.85 * (sums + weights @ samples - measured) + 0.15 * measured
    return inverse @ (magnitudes * np.exp(1j * np.angle(sums)))


def _refined(magnitudes: Array, weights: Array, samples: Array) -> tuple[float, Array]:
    """Least squares on the magnitudes; the last unknown is the root of the noise floor."""
    from scipy.optimize import least_squares

    def predicted(unknowns: Array) -> tuple[Array, Array]:
        sums = weights @ unknowns[:-1].view(complex)
        return sums, np.sqrt(np.abs(sums) ** 2 + unknowns[-1] ** 2 + 1e-18)

    def jacobian(unknowns: Array) -> Array:
        sums, size = predicted(unknowns)
        by_sample = np.ascontiguousarray(sums[:, None] * weights.conj()).view(float)
        return np.column_stack([by_sample, np.full(len(size), unknowns[-1])]) / size[:, None]

    first = np.append(samples.view(float), 0.5 * magnitudes.min() + 0.01)
    fit = least_squares(
        lambda unknowns: predicted(unknowns)[1] - magnitudes,
        first,
        jacobian,
        method="lm",
        ftol=1e-6,
        max_nfev=40,
    )
    return 2 * float(fit.cost), fit.x[:-1].view(complex)
