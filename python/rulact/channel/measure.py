"""A scan simulated directly: the statistics of a flowgraph's, but fast enough for studies."""

from dataclasses import replace
from typing import Any

import numpy as np

from rulact.channel import frequency_sweep
from rulact.channel.array_model import ArrayModel, Impairments, default_boresights
from rulact.channel.head import Head
from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.array import codebook
from rulact.core.array.geometry import DEFAULT_SPACING, Array, checked_axes
from rulact.core.array.mounting import Pose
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
    receiver: str = "digital",
    bandwidth_hz: float | None = None,
    frequencies: int | None = None,
    frequencies_hz: Any = None,
    delay_reference: str | None = None,
) -> Scan:
    """Element samples, the sums of U beams if `receiver` is "analog", or 2U-1 beams' powers.

    With `dwell_samples`, the scan also has the noise floor that a combiner would measure from
    the scatter within dwells of that length, with that measurement's own error.

    `offset_m` and `polarization` say how the line sits on its head, as for `Mounting`. Or give the
    scan's `centers` and `polarizations` (R x 3) themselves. `coupling` is any U x U matrix.

    `bandwidth_hz` gives a sweep about the carrier, with so many `frequencies`: by default, enough
    for the scene's delays. Or list any `frequencies_hz`. `snr_db` holds at each frequency. The
    `delay_reference` is by default "absolute" if every range is c times the delay, else "common".
    """
    axes, scene = checked_axes(axes), scene.at_carrier(carrier_hz)
    checks.choice("receiver", receiver, ("digital", "analog", "single"))
    if frequencies_hz is not None:
        if bandwidth_hz or frequencies is not None:
            raise InputError("give either frequencies_hz, or bandwidth_hz and frequencies")
        frequencies_hz = frequency_sweep.checked_frequencies(frequencies_hz)
        carrier_hz = carrier_hz or frequency_sweep.carrier_within(frequencies_hz, scene.carrier_hz)
        scene, delay_reference = frequency_sweep.with_delays(scene, carrier_hz, delay_reference)
    elif bandwidth_hz:
        scene, delay_reference = frequency_sweep.with_delays(scene, carrier_hz, delay_reference)
        frequencies_hz = frequency_sweep.even_frequencies(scene, bandwidth_hz, frequencies)
    elif frequencies is not None or delay_reference is not None:
        raise InputError(frequency_sweep.NEEDS_BANDWIDTH)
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
    if frequencies_hz is None:
        poses = map(model.arrive, places)
        clean = np.array([phase * model.response(reached) for reached, phase in poses])
    else:
        clean = _swept(model, places, frequencies_hz, delay_reference)

    noise_power: Any = scene.noise_power(snr_db)
    values = _received(model, clean, noise_power, receiver, power_only)
    if dwell_samples:
        degrees_of_freedom = clean[0].size * (dwell_samples - 1)
        noise_power *= model.noise_rng.gamma(degrees_of_freedom, 1 / degrees_of_freedom, len(axes))
    if dwell_samples or frequencies_hz is not None:
        values["noise_power"] = noise_power
    for name in ("center", "polarization"):
        if getattr(places[0], name) is not None:
            values[f"{name}s"] = [getattr(place, name) for place in places]
    return Scan(
        axes,
        spacing,
        elements=elements,
        phase_locked=not model.impairments.orientation_phase and delay_reference != "none",
        element_pattern=element_pattern,
        boresights=boresights,
        carrier_hz=scene.carrier_hz,
        frequencies_hz=frequencies_hz,
        delay_reference=delay_reference or "common",
        **values,
    )


def _swept(
    model: ArrayModel, places: list[Pose], frequencies_hz: Array, delay_reference: str | None
) -> Array:
    """R x U x F noise-free samples."""
    size = len(places) * model.elements * len(frequencies_hz)
    checks.whole("orientations x elements x frequencies", size, 1, checks.MAX_MATRIX_ENTRIES)
    offsets_hz = frequencies_hz - model.scene.carrier_hz
    poses = map(model.arrive, places)
    clean = np.array([phase * model.frequency_response(pose, offsets_hz) for pose, phase in poses])
    if delay_reference == "none":
        clean *= frequency_sweep.clock_errors(model.clock_rng, len(places), offsets_hz)
    return clean


def _received(
    model: ArrayModel, clean: Array, noise_power: float, receiver: str, power_only: bool
) -> dict[str, Any]:
    """A scan's measured fields, with noise and leak, from R x U (x F) noise-free samples."""
    leak, rng = model.leak, model.noise_rng
    if receiver != "analog" and not power_only:
        if leak is not None:
            per_element = leak[:, None] if clean.ndim == 3 else leak
            clean = clean + (leak[0] if receiver == "single" else per_element)
        return {"samples": clean + complex_noise(rng, clean.shape, noise_power)}
    steps = codebook.shortest_steps(model.elements, power_only)
    bits = model.impairments.phase_bits
    weights = codebook.quantized(codebook.beam_weights(steps, model.elements), bits)
    sums = (clean.swapaxes(1, -1) @ weights.T).swapaxes(1, -1)
    sums += complex_noise(rng, sums.shape, model.elements * noise_power)
    sums = sums if leak is None else sums + leak[0]
    measured = {"beam_powers": np.abs(sums) ** 2} if power_only else {"beam_sums": sums}
    return measured | {"beam_steps": steps, "beam_weights": weights if bits else None}


def _shaped(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    if np.shape(value) != shape:
        raise InputError(f"{name} must have shape {shape}, not {np.shape(value)}")
    return np.asarray(value)
