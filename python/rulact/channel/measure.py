"""A simulated scan with no sample stream: the flowgraph's statistics, fast enough for studies."""

import numpy as np

from rulact.channel.array_model import ArrayModel, Impairments
from rulact.channel.scene import Scene
from rulact.core import codebook
from rulact.core.geometry import DEFAULT_SPACING, Array, checked_axes
from rulact.core.patterns import default_boresights
from rulact.core.scan import Scan


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...], power: float) -> Array:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(power / 2)


def measure(
    scene: Scene,
    axes: Array,
    elements: int = 65,
    spacing: float = DEFAULT_SPACING,
    snr_db: float = 20.0,
    seed: int = 0,
    *,
    power_only: bool = False,
    impairments: Impairments | None = None,
    element_pattern: str = "isotropic",
    boresights: Array | None = None,
    dwell_samples: int = 0,
) -> Scan:
    """Element samples, or the powers of 2U-1 beams.

    With `dwell_samples`, the scan also has the noise floor that a combiner would measure from
    the scatter within dwells of that length, with that measurement's own error.
    """
    axes = checked_axes(axes)
    model = ArrayModel(scene, elements, spacing, impairments, element_pattern, seed)
    if element_pattern == "patch" and boresights is None:
        boresights = default_boresights(axes)
    rows = []
    for index, axis in enumerate(axes):
        reached, phase = model.arrive(axis)
        facing = None if boresights is None else boresights[index]
        rows.append(phase * model.response(reached, facing))
    clean, noise_power, rng = np.array(rows), scene.noise_power(snr_db), model.noise_rng

    values: dict = {}
    if power_only:
        steps = codebook.shortest_steps(elements, power_only=True)
        bits = model.impairments.phase_bits
        weights = codebook.quantized(codebook.beam_weights(steps, elements), bits)
        sums = clean @ weights.T + complex_noise(
            rng, (len(axes), len(steps)), elements * noise_power
        )
        values.update(beam_steps=steps, beam_powers=np.abs(sums) ** 2)
        values.update(beam_weights=weights if bits else None)
    else:
        values.update(samples=clean + complex_noise(rng, clean.shape, noise_power))
    if dwell_samples:
        freedom = elements * (dwell_samples - 1)
        values.update(noise_power=noise_power * rng.gamma(freedom, 1 / freedom, len(axes)))
    return Scan(
        axes,
        spacing,
        elements=elements,
        phase_locked=not model.impairments.orientation_phase,
        element_pattern=element_pattern,
        boresights=boresights,
        **values,
    )
