"""Scans with a first day's faults, made from the plain formulas and stating none of them."""

import numpy as np
from scipy.spatial.transform import Rotation

from rulact import Scan, random_scene
from rulact.core.array.geometry import standard_axes
from support import paper

SPACING = 0.47
CODES = {
    "sound": None,
    "random phases": "uncalibrated",
    "dead element": "dead_element",
    "swapped cables": "element_order",
    "spacing 12 to 30% off": "spacing",
    "metres as wavelengths": "spacing",
    "turning about its end": "off_center",
    "1 to 3 wavelengths off centre": "off_center",
    "beams 0.3 to 1.5 dwells late": "latency",
    "leak at -6 dB": "leak",
    "elevation 4 to 15 degrees off": "pointing",
}


def faulty(fault, elements, seed, kind="locked", paths=3, snr_db=25, floor=True):
    """A scene and its scan. `kind` is locked, unlocked, power only, or real: polarised spherical
    waves, on a line that is 1.4 wavelengths from the axles and says so."""
    rng = np.random.default_rng([seed, elements, list(CODES).index(fault)])
    scene, stated = random_scene(paths, seed), {"spacing": SPACING}
    azimuth, elevation = _poses(rng)
    frames = true = _frames(azimuth, elevation)
    spacing, offset, sign = SPACING, np.zeros(3), rng.choice([-1, 1])
    if kind == "real":
        offset = np.array([0.8, 0, 1.1])
        stated |= {"centers": offset @ frames, "polarizations": frames[:, 2]}
    if fault.startswith("spacing"):
        spacing *= 1 + sign * rng.uniform(0.12, 0.3)
    elif fault.startswith("metres"):
        stated |= {"spacing": SPACING * 0.125, "carrier_hz": 299_792_458 / 0.125}
    elif fault.startswith("turning"):
        offset = offset + np.array([sign * SPACING * (elements - 1) / 2, 0, 0])
    elif fault.endswith("off centre"):
        way = rng.standard_normal(3)
        offset = offset + way / np.linalg.norm(way) * rng.uniform(1, 3)
    elif fault.startswith("elevation"):
        true = _frames(azimuth, elevation + sign * np.radians(rng.uniform(4, 15)))
    places = np.array([paper.positions(f[0], elements, spacing, offset @ f) for f in true])
    samples = (
        _real_waves(scene, places, true[:, 2], rng)
        if kind == "real"
        else paper.field(scene, places)
    )
    power = np.mean(np.abs(samples) ** 2)

    if fault == "random phases":
        samples = samples * np.exp(2j * np.pi * rng.random(elements))
    elif fault == "dead element":
        samples[:, rng.integers(elements)] = 0
    elif fault == "swapped cables":
        pair = rng.choice(elements, 2, replace=False)
        samples[:, pair] = samples[:, pair[::-1]]
    noise, gain = power * 10 ** (-snr_db / 10), 1
    swept = (
        kind == "power only" or fault.startswith("beams") or (fault.startswith("leak") and seed % 2)
    )
    if swept:
        beams = 2 * elements - 1 if kind == "power only" else elements
        steps = 2 * np.pi * (np.arange(beams) - (beams - 1) / 2) / beams
        samples, gain = paper.sweep(samples, steps), elements
        stated |= {"beam_steps": steps, "elements": elements}
    if fault.startswith("beams"):
        whole, part = divmod(rng.uniform(0.3, 1.5), 1)
        samples = sum(w * np.roll(samples, int(whole) + n) for n, w in enumerate([1 - part, part]))
    elif fault.startswith("leak"):
        samples = samples + np.sqrt(power) / 2 * np.exp(
            2j * np.pi * rng.random(1 if swept else elements)
        )
    samples = samples + rng.standard_normal((*samples.shape, 2)) @ [1, 1j] * np.sqrt(
        noise * gain / 2
    )
    if kind == "unlocked":
        samples = samples * np.exp(2j * np.pi * rng.random((len(samples), 1)))
    if kind == "power only":
        stated["beam_powers"] = np.abs(samples) ** 2
    else:
        stated["beam_sums" if swept else "samples"] = samples
    noise = noise if floor else None
    return scene, Scan(frames[:, 0], phase_locked=kind != "unlocked", noise_power=noise, **stated)


def _poses(rng):
    axes = Rotation.random(random_state=rng).apply(standard_axes())
    axes *= np.sign(axes[:, 2:])
    return np.arctan2(axes[:, 1], axes[:, 0]), np.arcsin(axes[:, 2])


def _frames(azimuth, elevation):
    """R x 3 x 3: forward, left and up."""
    level = np.cos(elevation)
    forward = np.c_[level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)]
    left = np.c_[-np.sin(azimuth), np.cos(azimuth), 0 * azimuth]
    return np.stack([forward, left, np.cross(forward, left)], axis=1)


def _real_waves(scene, places, wires, rng):
    samples = 0
    for direction, gain in zip(scene.directions, scene.gains, strict=True):
        field = np.cross(direction, rng.standard_normal((3, 2)) @ [1, 1j])
        reach = rng.uniform(6, 20) * np.abs(places).max()
        distance = np.linalg.norm(places - reach * direction, axis=-1)
        wave = np.exp(-2j * np.pi * (distance - reach)) * reach / distance
        samples = samples + gain * (wires @ field / np.linalg.norm(field))[:, None] * wave
    return samples
