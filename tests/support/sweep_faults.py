"""Sweeps with a first day's faults, added to a sound sweep and stated nowhere in it."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from rulact import random_scene
from rulact.channel.measure import complex_noise, measure
from rulact.core.array.geometry import standard_axes

CODES = {
    "sound": None,
    "random phases": "uncalibrated",
    "unequal cables": "uncalibrated",
    "dead element": "dead_element",
    "swapped cables": "element_order",
    "transposed": "transposed",
    "spacing 12 to 30% off": "spacing",
    "elevation 4 to 15 degrees off": "pointing",
    "offset unstated": "off_center",
    "offset 1 to 3 wavelengths wrong": "off_center",
    "polarisation unstated": "element_pattern",
    "leak at -6 dB": "leak",
    "not turning": "not_turning",
    "no phase lock": "phase_lock",
    "no shared delay": "phase_lock",
    "conjugated": "conjugated",
}
OFFSET_M = (0.05, 0.0, 0.07)


def simulated(seed, elements=8, paths=6, frequencies=64):
    """A scene of polarised paths from 2 to 20 m, and its sweep over 200 MHz at 5 GHz."""
    scene = random_scene(paths, seed, range_wavelengths=(33, 330), polarized=True)
    rig = {"carrier_hz": 5e9, "offset_m": OFFSET_M, "polarization": "upright"}
    band = {"bandwidth_hz": 2e8, "frequencies": frequencies}
    axes = Rotation.random(random_state=seed).apply(standard_axes())
    return scene, measure(
        scene, axes * np.sign(axes[:, 2:]), elements, 0.47, 15, seed, **rig, **band
    )


def with_fault(scan, fault, seed):
    """Of a sweep of samples that states its centres and polarisations."""
    rng = np.random.default_rng([seed, list(CODES).index(fault)])
    samples, hz, frames = scan.samples.copy(), scan.frequencies_hz, scan.geometry.head_frames
    (lines, elements, _), sign = samples.shape, rng.choice([-1, 1])
    noise = complex_noise(rng, samples.shape, scan.noise_power.mean())
    match fault.split()[:2]:
        case ["random", _]:
            samples *= np.exp(2j * np.pi * rng.random((elements, 1)))
        case ["unequal", _]:  # by up to 40 cm of cable
            samples *= np.exp(-2j * np.pi * hz * rng.uniform(-1e-9, 1e-9, (elements, 1)))
        case ["dead", _]:
            samples[:, rng.integers(elements)] = noise[:, 0]
        case ["swapped", _]:
            pair = rng.choice(elements, 2, replace=False)
            samples[:, pair] = samples[:, pair[::-1]]
        case ["transposed"]:
            scan = _square(scan)
            samples = scan.samples.swapaxes(0, 1)
        case ["spacing", _]:
            return replace(scan, spacing=scan.spacing / (1 + sign * rng.uniform(0.12, 0.3)))
        case ["elevation", _]:
            turn = Rotation.from_rotvec(sign * np.radians(rng.uniform(4, 15)) * frames[:, 1])
            vectors = {n: getattr(scan, n).copy() for n in ("axes", "centers", "polarizations")}
            turned = {name: turn.apply(rows) for name, rows in vectors.items()}
            turned["head_frames"] = np.stack([turn.apply(frames[:, n].copy()) for n in range(3)], 1)
            return replace(scan, **turned)
        case ["offset", "unstated"]:
            return replace(scan, centers=None)
        case ["offset", _]:
            way = rng.standard_normal(3)
            error = way / np.linalg.norm(way) * rng.uniform(1, 3)
            return replace(scan, centers=scan.centers + error @ frames)
        case ["polarisation", _]:
            return replace(scan, polarizations=None)
        case ["leak", _]:  # with no delay
            level = np.sqrt(np.mean(np.abs(samples) ** 2)) / 2
            samples += level * np.exp(2j * np.pi * rng.random((elements, 1)))
        case ["not", _]:
            samples = samples[rng.integers(lines)] + noise
        case ["no", "phase"]:
            samples *= np.exp(2j * np.pi * rng.random((lines, 1, 1)))
        case ["no", "shared"]:
            samples *= np.exp(-2j * np.pi * hz * rng.random((lines, 1, 1)) / (hz[1] - hz[0]))
        case ["conjugated"]:
            samples = samples.conj()
    return replace(scan, samples=samples)


def _square(scan):
    """With as many elements as orientations."""
    size = min(scan.orientations, scan.elements)
    scan = scan.select(slice(size))
    centers = scan.centers + scan.axes * scan.spacing * (size - scan.elements) / 2
    return replace(scan, samples=scan.samples[:, :size], elements=size, centers=centers)
