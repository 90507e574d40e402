"""A scan simulated directly: the statistics of a flowgraph's, but fast enough for studies."""

from dataclasses import replace
from typing import Any

import numpy as np

from rulact.channel.array_model import ArrayModel, Impairments, default_boresights
from rulact.channel.head import Head
from rulact.channel.scene import Scene
from rulact.core.array import codebook
from rulact.core.array.geometry import DEFAULT_SPACING, Array, checked_axes
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...], power: float) -> Array:
    """Circular complex Gaussian noise of variance `power`."""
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
    carrier_hz: float | None = None,
    offset_m: Any = None,
    polarization: Any = None,
    centers: Array | None = None,
    polarizations: Array | None = None,
    coupling: Array | None = None,
) -> Scan:
    """Element samples, or the powers of 2U-1 beams.

    With `dwell_samples`, the scan also has the noise floor that a combiner would measure from
    the scatter within dwells of that length, with that measurement's own error.

    `offset_m` and `polarization` say how the line sits on its head, as for `Mounting`. Or give the
    scan's `centers` and `polarizations` (R x 3) themselves. `coupling` is any U x U matrix.
    """
    axes, scene = checked_axes(axes), scene.at_carrier(carrier_hz)
    head = Head(offset_m, polarization, scene.carrier_hz, element_pattern)
    model = ArrayModel(scene, elements, spacing, impairments, element_pattern, seed)
    if element_pattern == "patch" and boresights is None:
        boresights = default_boresights(axes)
    if coupling is not None:
        model.coupling = _shaped("coupling", coupling, (model.elements, model.elements))
    if polarizations is not None:
        polarizations = checked_axes(polarizations, "polarizations")
    places = [head.place(axis) for axis in axes]
    for name, given in (
        ("center", centers),
        ("polarization", polarizations),
        ("boresight", boresights),
    ):
        if given is not None:
            vectors = _shaped(f"{name}s", given, axes.shape)
            places = [replace(p, **{name: v}) for p, v in zip(places, vectors, strict=True)]
    rows = [phase * model.response(reached) for reached, phase in map(model.arrive, places)]
    clean, noise_power, rng = np.array(rows), scene.noise_power(snr_db), model.noise_rng
    leak = model.leak

    values: dict = {}
    if power_only:
        steps = codebook.shortest_steps(elements, power_only=True)
        bits = model.impairments.phase_bits
        weights = codebook.quantized(codebook.beam_weights(steps, elements), bits)
        sums = clean @ weights.T + complex_noise(
            rng, (len(axes), len(steps)), elements * noise_power
        )
        sums = sums if leak is None else sums + leak[0]
        values.update(beam_steps=steps, beam_powers=np.abs(sums) ** 2)
        values.update(beam_weights=weights if bits else None)
    else:
        clean = clean if leak is None else clean + leak
        values.update(samples=clean + complex_noise(rng, clean.shape, noise_power))
    if dwell_samples:
        degrees_of_freedom = elements * (dwell_samples - 1)
        values.update(
            noise_power=noise_power
            * rng.gamma(degrees_of_freedom, 1 / degrees_of_freedom, len(axes))
        )
    for name in ("center", "polarization"):
        if getattr(places[0], name) is not None:
            values[f"{name}s"] = [getattr(place, name) for place in places]
    return Scan(
        axes,
        spacing,
        elements=elements,
        phase_locked=not model.impairments.orientation_phase,
        element_pattern=element_pattern,
        boresights=boresights,
        carrier_hz=scene.carrier_hz,
        **values,
    )


def _shaped(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    if np.shape(value) != shape:
        raise InputError(f"{name} must have shape {shape}, not {np.shape(value)}")
    return np.asarray(value)
