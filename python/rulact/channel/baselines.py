"""What the paper compares against: a U x U x U virtual cube and a U x U planar array (UPA).

Each is the conventional (Bartlett) beamformer over N samples x at positions p, in wavelengths:

    power(v) = |sum over n of x[n] exp(-j 2 pi v . p[n])|^2 / N

It is computed by a non-uniform FFT so that no directions x N matrix is built.
"""

import math
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rulact.channel.measure import complex_noise
from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.array.geometry import DEFAULT_SPACING, Array, element_indices, unit_vector
from rulact.core.errors import InputError
from rulact.core.model.result import Result
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid
from rulact.core.spectrum.peaks import grid_peaks

MAX_SAMPLES = 2**24
MAX_FFT_ENTRIES = 2**25
_BLOCK_ENTRIES = 2**20
# A single thread sums in a fixed order, so that results are the same on every machine.
_OPTIONS: dict[str, Any] = {"isign": -1, "eps": 1e-5, "nthreads": 1, "upsampfac": 1.25}


def cube_spectrum(
    scene: Scene,
    elements: int = 65,
    spacing: float = DEFAULT_SPACING,
    step_deg: float = 1.0,
    snr_db: float = math.inf,
    seed: int = 0,
) -> Result:
    """The Result of `sampled_spectrum` for a cube of U^3 positions, `spacing` wavelengths apart.

    Without noise, it is the reference that others are scored against. It is the far-field picture
    from the origin: ranges and polarisations play no part.
    """
    elements, spacing, grid = _checked(elements, spacing, step_deg)
    count, noise_power = elements**3, scene.noise_power(snr_db)
    if count <= MAX_SAMPLES and (noise_power or find_spec("finufft")):
        power = _lattice_power(scene, 3, elements, spacing, noise_power, seed, _directions(grid))
    elif noise_power:
        raise InputError(f"a noisy cube can have at most 256 elements a side, not {elements}")
    else:
        power = cube_power(scene.directions, scene.gains, elements, spacing, grid)
    return _result(power, grid, "cube", count)


def upa_spectrum(
    scene: Scene,
    elements: int = 65,
    spacing: float = DEFAULT_SPACING,
    step_deg: float = 1.0,
    snr_db: float = math.inf,
    seed: int = 0,
) -> Result:
    """The Result of `sampled_spectrum` for a level array of U^2 positions, in plane waves.

    `spacing` is in wavelengths. The array faces up: paths below it are not received or drawn.
    """
    elements, spacing, grid = _checked(elements, spacing, step_deg)
    visible = Scene(scene.directions, np.where(scene.directions[:, 2] > -1e-12, scene.gains, 0))
    above, power = grid.elevation_deg > -1e-9, np.zeros(grid.shape)
    power[above] = _lattice_power(
        visible, 2, elements, spacing, scene.noise_power(snr_db), seed, _directions(grid)[above]
    )
    return _result(power, grid, "upa", elements**2)


def sampled_spectrum(
    positions: ArrayLike, samples: ArrayLike, step_deg: float = 1.0, half_space: bool = False
) -> Result:
    """Beamform N complex samples x, taken at any N x 3 positions p in wavelengths, into a Result.

        power(v) = |sum over n of x[n] exp(-j 2 pi v . p[n])|^2 / N

    `half_space` blanks what is below the horizon, which a level array cannot tell from above.
    """
    grid = Grid.from_step(step_deg)
    try:
        places, values = np.array(positions, float), np.array(samples, complex)
    except (TypeError, ValueError):
        raise InputError("positions and samples must be rectangular arrays of numbers") from None
    if not values.size or places.shape != (*values.shape, 3):
        raise InputError(
            f"each sample needs one position (x, y, z), but samples have shape {values.shape} "
            f"and positions {places.shape}"
        )
    if not (np.isfinite(places).all() and np.isfinite(values).all()):
        raise InputError("a position or a sample is NaN or infinite: drop it")
    places, values = places.reshape(-1, 3), values.ravel()
    phases = 2 * np.pi * (places - places.mean(axis=0))
    directions = _directions(grid).reshape(-1, 3)
    # The FFT's size follows the volume, so a few samples far apart are cheaper summed outright.
    fft_entries = np.prod(2.5 * np.ptp(places, axis=0) + 16)
    if fft_entries <= min(MAX_FFT_ENTRIES, len(values) * len(directions) / 4):
        import finufft

        (x, y, z), (u, v, w) = phases.T.copy(), directions.T.copy()
        sums = finufft.nufft3d3(x, y, z, values, u, v, w, **_OPTIONS)
    else:
        blocks = np.array_split(directions, 1 + len(directions) * len(values) // _BLOCK_ENTRIES)
        sums = np.concatenate([np.exp(-1j * (block @ phases.T)) @ values for block in blocks])
    power = np.abs(sums).reshape(grid.shape) ** 2 / len(values)
    if half_space:
        power[grid.elevation_deg < -1e-9] = 0
    return _result(power, grid, "sampled", len(values))


def _checked(elements: int, spacing: float, step_deg: float) -> tuple[int, float, Grid]:
    return (
        checks.whole("elements", elements, 2, checks.MAX_ELEMENTS),
        checks.positive("spacing", spacing, checks.MAX_SPACING),
        Grid.from_step(step_deg),
    )


def _directions(grid: Grid) -> Array:
    return unit_vector(grid.azimuth_deg, grid.elevation_deg[:, None])


def _lattice_power(
    scene: Scene,
    dimensions: int,
    elements: int,
    spacing: float,
    noise_power: float,
    seed: int,
    directions: Array,
) -> Array:
    import finufft  # a CMake install may lack it, and a noise-free cube then does without

    samples = _lattice_samples(scene, dimensions, elements, spacing)
    if noise_power:
        rng = np.random.default_rng([checks.whole("seed", seed), 10 + dimensions])
        samples += complex_noise(rng, samples.shape, noise_power)
    cycles = spacing * directions.reshape(-1, 3).T[:dimensions]
    steps = np.ascontiguousarray(2 * np.pi * (cycles - np.rint(cycles)))
    transform: Any = finufft.nufft3d2 if dimensions == 3 else finufft.nufft2d2
    sums = transform(*steps, samples, **_OPTIONS)
    return np.abs(sums).reshape(directions.shape[:-1]) ** 2 / samples.size


def _lattice_samples(scene: Scene, dimensions: int, elements: int, spacing: float) -> Array:
    """A plane wave on a lattice is a product of one factor per dimension."""
    offsets = 2 * np.pi * spacing * element_indices(elements)[:, None]
    samples = np.zeros((elements ** (dimensions - 1), elements), complex)
    batch = max(1, _BLOCK_ENTRIES // len(samples))
    for first in range(0, len(scene.gains), batch):
        paths = slice(first, first + batch)
        x, y, z = np.exp(1j * offsets * scene.directions[paths].T[:, None])
        x = x * scene.gains[paths]
        samples += (x[:, None] * y).reshape(len(samples), -1) @ z.T if dimensions == 3 else x @ y.T
    return samples.reshape((elements,) * dimensions)


def _result(power: Array, grid: Grid, name: str, count: int) -> Result:
    return Result(
        power, grid.azimuth_deg, grid.elevation_deg, name, lambda: grid_peaks(power / count, grid)
    )
