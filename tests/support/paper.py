"""The paper's formulas, written out plainly and sharing no code with the product."""

import numpy as np


def directions(step_deg):
    el, az = np.meshgrid(
        np.radians(np.arange(-90, 90 + step_deg / 2, step_deg)),
        np.radians(np.arange(-180, 180 - step_deg / 2, step_deg)),
        indexing="ij",
    )
    return np.stack([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)], axis=-1)


def positions(axis, elements, spacing, center=0.0):
    return center + np.array([axis * (i - (elements - 1) / 2) * spacing for i in range(elements)])


def field(scene, points):
    paths = zip(scene.gains, scene.directions, strict=True)
    return sum(gain * np.exp(2j * np.pi * (points @ nu)) for gain, nu in paths)


def samples(scene, axes, elements, spacing, centers=None):
    centers = np.zeros((len(axes), 3)) if centers is None else centers
    lines = zip(axes, centers, strict=True)
    return np.array([field(scene, positions(q, elements, spacing, c)) for q, c in lines])


def sweep(element_samples, steps):
    elements = element_samples.shape[1]
    offsets = np.arange(elements) - (elements - 1) / 2
    return np.array(
        [[np.sum(r * np.exp(-1j * g * offsets)) for g in steps] for r in element_samples]
    )


def partial_sums(element_samples, axes, spacing, step_deg, centers=None):
    nu = directions(step_deg)
    centers = np.zeros((len(axes), 3)) if centers is None else centers
    return [
        np.exp(-2j * np.pi * (nu @ positions(q, len(r), spacing, c).T)) @ r
        for q, c, r in zip(axes, centers, element_samples, strict=True)
    ]


def min_spectrum(element_samples, axes, spacing, step_deg):
    sums = partial_sums(element_samples, axes, spacing, step_deg)
    return np.min(np.abs(sums) ** 2 / element_samples.shape[1], axis=0)


def joint_spectrum(element_samples, axes, spacing, step_deg, centers=None):
    count, elements = element_samples.shape
    total = np.sum(partial_sums(element_samples, axes, spacing, step_deg, centers), axis=0)
    if elements % 2 and centers is None:
        total -= (count - 1) * element_samples[:, elements // 2].mean()
    return np.abs(total) ** 2 / (count * elements)


def error_of_peak(power, expected):
    assert power.shape == expected.shape
    return np.abs(power - expected).max() / expected.max()
