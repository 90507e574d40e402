"""With no shared clock: each orientation's phase and delay, found from afar.

The solver refines them, but only from within about a radian and half a cell.
"""

from dataclasses import replace

import numpy as np

from rulact.core.estimation.linear import adjoint, loaded
from rulact.core.wideband.model import Model
from rulact.core.wideband.rig import CLOCK_DELAYS, CLOCK_PHASES


def with_clocks(model: Model) -> Model:
    """With the errors that the sweep's own description calls for."""
    if model.sweep.is_locked:
        return model
    delays = [CLOCK_DELAYS] if model.sweep.scan.delay_reference == "none" else []
    return replace(model, rig=model.rig.with_free(CLOCK_PHASES, *delays))


def rephased(model: Model) -> Model:
    """With the phases at which its paths, whatever their gains, explain the most."""
    lines, values = len(model.sweep.values), model.sweep.values.reshape(model.residual.shape)
    atoms = model.steering[:, :, None] * model.element_gains
    by_line = model.correlations(atoms, values).reshape(model.paths.gains.size, lines, -1).sum(2)
    gram = model.gram(atoms).reshape(len(by_line), -1)
    # The energy explained is z^H form z, for phasors z that turn the lines.
    form = adjoint(by_line) @ np.linalg.solve(loaded(gram, 1e-3), by_line)
    turns = np.column_stack([np.ones(lines), np.linalg.eigh(form)[1][:, -2:]])
    for _ in range(30):
        turns = np.exp(1j * np.angle(form @ turns))
    best = turns[:, np.sum(turns.conj() * (form @ turns), axis=0).real.argmax()]
    phases = np.angle(np.exp(1j * model.rig.errors[CLOCK_PHASES]) / best)
    return replace(model, rig=model.rig.with_errors({CLOCK_PHASES: phases})).with_best_gains()


def realigned(model: Model) -> Model:
    """With each orientation moved to the delay at which it best matches the paths."""
    if CLOCK_DELAYS not in model.rig.errors or not len(model):
        return model
    sweep, band = model.sweep, model.sweep.band
    products = model.rig.matched(sweep.values.reshape(model.signal.shape)) * model.signal.conj()
    indices = np.arange(band.size) - band.size // 2
    matches = band.to_delays(products.reshape(sweep.values.shape).sum(axis=1), indices)
    steps = indices[np.abs(matches).argmax(axis=1)]
    if not steps.any():
        return model
    # The errors have a mean of 0, and the rest of a move belongs to the paths.
    shifts_s = steps * band.step_s
    delays = model.rig.errors[CLOCK_DELAYS] + shifts_s / band.resolution_s
    moved = model.with_paths(delays_s=model.paths.delays_s + shifts_s.mean())
    return rephased(replace(moved, rig=model.rig.with_errors({CLOCK_DELAYS: delays})))
