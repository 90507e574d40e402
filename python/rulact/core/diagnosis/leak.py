"""Fault hypothesis: a signal that reaches the receiver past the array, and so does not turn.

    data[r, :] = factor[r] (paths[r, :] + leak)

The leak is one complex constant in every beam of a sweep, or one in each channel of a digital
array. Given the paths' directions, it is a linear least-squares fit together with their gains.
"""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.diagnosis.hypothesis import Context, Hypothesis, with_amplitudes
from rulact.core.sparse.blocks import empty_model
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation

CURE = "Move the transmitter away from the receiver, and shield both and their cables"


class _Differences(Observation):
    """Only what differs between orientations, of which no leak is part."""

    def masked(self, values: Array) -> Array:
        values = super().masked(values)
        return values - values.mean(axis=-2, keepdims=True)


def leaks(context: Context) -> Iterator[Hypothesis]:
    channels = None if context.scan.samples is None else context.scan
    for scan in filter(None, (context.swept, channels)):
        observation = Observation.of(scan)
        if observation.coherent:
            differences = _Differences(*(getattr(observation, f.name) for f in fields(observation)))
            models = [min(context.coarse_fits(empty_model(differences)), key=context.cost)]
        else:
            models = context.coarse_fits(empty_model(observation))[:3]
        yield from (
            _leaking(observation, replace(model, observation=observation)) for model in models
        )


def spelt(ratio: float) -> str:
    """The fault, from the leak's power over one element's."""
    level_db = 10 * np.log10(ratio + 1e-12)
    return f"a signal seems to leak past the array, at {level_db:+.0f} dB against one element's"


def _leaking(observation: Observation, model: Model, before: Array | float = 0.0) -> Hypothesis:
    """`model` has the paths of the scan less the leak found `before`."""
    scan = observation.scan
    shapes = np.ones((1, len(scan.weights))) if scan.samples is None else scan.weights
    leak_atoms = shapes[:, None] * model.orientation_factors[:, None]
    waves = model.waves[:, None] * model.response.element_gains[..., None]
    path_atoms = model.through_elements(waves.reshape(-1, *waves.shape[2:])) @ scan.weights.T
    atoms = np.concatenate([leak_atoms, path_atoms]) * (
        1 if scan.missing is None else ~scan.missing
    )
    solver = np.linalg.pinv(atoms.reshape(len(atoms), -1), 1e-6)
    total, values = model.observation.scale * model.samples @ scan.weights.T + before, scan.measured
    turns = np.ones((len(values), 1))
    # Where the data lack phase, they take the prediction's, by alternating projections.
    for _ in range(1 if model.observation.coherent else 20):
        if scan.power_only:
            values = scan.amplitudes * np.exp(1j * np.angle(total))
        elif not scan.phase_locked:
            turns = np.exp(1j * np.angle(np.sum(values * total.conj(), axis=1, keepdims=True)))
        gains = (values / turns).ravel() @ solver
        total = np.tensordot(gains, atoms, 1)
    leak = turns * np.tensordot(gains[: len(shapes)], leak_atoms, 1)
    element = np.mean(np.abs(values - leak) ** 2) / (scan.elements if scan.samples is None else 1)
    return Hypothesis(
        "leak",
        with_amplitudes(scan, values - leak),
        2 * len(shapes),
        spelt(np.mean(np.abs(leak) ** 2) / (element or 1.0)),
        CURE,
        lambda better: _leaking(observation, better, leak),
    )
