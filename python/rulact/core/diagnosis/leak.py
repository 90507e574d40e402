"""The transmitter's signal that reaches the receiver past the array, and so does not turn."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.diagnosis.case import PRICE, Case, Suspect, values_of, weights_of, with_values
from rulact.core.model.scan import Scan
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation

PHASE_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class _Turning(Observation):
    """Only what differs between orientations, of which no leak is part."""

    def masked(self, values: Array) -> Array:
        values = super().masked(values)
        return values - values.mean(axis=-2, keepdims=True)


def leaks(case: Case) -> Iterator[Suspect]:
    """One constant in every beam, or one in each channel."""
    shapes = []
    if case.swept is not None:
        shapes.append((case.swept, np.ones((1, case.swept.measured.shape[1]))))
    if case.scan.samples is not None:
        shapes.append((case.scan, np.eye(case.scan.elements)))
    for scan, shape in shapes:
        seen, nothing = Observation.of(scan), np.zeros(scan.measured.shape)
        if seen.coherent:
            models = case.grown(
                Model.empty(_Turning(*(getattr(seen, f.name) for f in fields(seen))))
            )
            model = min(models[1:], key=case.cost)
            yield _leaking(scan, shape, replace(model, seen=seen), nothing)
        else:
            models = case.grown(Model.empty(seen))
            yield from (_leaking(scan, shape, model, nothing) for model in models[1:4])


def _leaking(scan: Scan, shape: Array, model: Model, before: Array) -> Suspect:
    values, leak = _fitted(scan, shape, model, before)
    left = values - leak
    element = np.mean(np.abs(left) ** 2) / (scan.elements if scan.samples is None else 1)
    level_db = 10 * np.log10(np.mean(np.abs(leak) ** 2) / (element or 1.0) + 1e-12)
    return Suspect(
        "leak",
        with_values(scan, left),
        2 * PRICE * len(shape),
        f"a signal seems to leak past the array, at {level_db:+.0f} dB against one element's",
        "Move the transmitter away from the receiver, and shield both and their cables",
        lambda better: _leaking(scan, shape, better, leak),
    )


def _fitted(scan: Scan, shape: Array, model: Model, before: Array) -> tuple[Array, Array]:
    """The complex values and the leak in them, fitted together with the paths' gains."""
    field = model.own_steering[:, None] * model.responses[..., None]
    atoms = model.through_elements(field.reshape(-1, *field.shape[2:]))
    signal = model.samples * model.seen.scale
    if scan.samples is None:
        atoms, signal = atoms @ weights_of(scan).T, signal @ weights_of(scan).T
    leaks = shape[:, None] * model.line_factors[:, None]
    present = True if scan.missing is None else ~scan.missing
    basis = (np.concatenate([leaks, atoms]) * present).reshape(-1, signal.size)
    solver, values, total = np.linalg.pinv(basis, 1e-6), scan.measured, signal + before
    turns = np.ones((len(values), 1))
    for _ in range(1 if model.seen.coherent else PHASE_ROUNDS):
        if scan.power_only:
            values = values_of(scan) * np.exp(1j * np.angle(total))
        elif not scan.phase_locked:
            turns = np.exp(1j * np.angle(np.sum(values * total.conj(), axis=1, keepdims=True)))
        gains = (values / turns).ravel() @ solver
        total = (gains @ basis).reshape(signal.shape)
    return values, turns * np.tensordot(gains[: len(leaks)], leaks, 1)
