"""A source so near that its own size and pattern show across the array.

No point source fits such a wave, so the pursuit builds it from several paths. They are listed as
the one source that they are, at the place where a focused delay-and-sum beam finds it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rulact.core.array.geometry import Array, separation_deg
from rulact.core.estimation.solver import Fit, levenberg_marquardt
from rulact.core.wideband import band_response, tuning
from rulact.core.wideband.cfar import Levels
from rulact.core.wideband.model import Model
from rulact.core.wideband.rig import OPTIONAL, Rig


class NearSource(NamedTuple):
    """The `fit` of one path that stands for the model's `members`.

    It has their power once its amplitude is multiplied by `gain`. They lie `spread_deg` and
    `spread_s` rms from it.
    """

    members: Array
    fit: Fit[Model]
    gain: float
    spread_deg: float
    spread_s: float


def are_near(model: Model) -> Array:
    """K: whether each path's source is within a few lengths of the line."""
    return model.specular * model.sweep.geometry.offsets[-1] > tuning.NEAR_SOURCE


def near_source(model: Model, levels: Levels) -> NearSource | None:
    """The strongest source, if it is near, split into several paths, and still poorly fitted."""
    if not len(model) or not are_near(model)[host := int(model.energies.argmax())]:
        return None
    paths = model.paths
    ranges = 1 / model.specular[host] + model.sweep.band.center_hz * (
        paths.delays_s - paths.delays_s[host]
    )
    places = paths.directions * ranges[:, None]
    members = np.flatnonzero(np.linalg.norm(places - places[host], axis=1) < tuning.SOURCE_SIZE)
    if len(members) < 2 or levels.at_delays(paths.delays_s[host]) < 2 * levels.floor:
        return None
    fit = _as_one_path(model, host, members)
    one, energies = fit.model.paths, model.energies[members]
    received = np.sum(model.rig.information * np.abs(model.only(members).signal) ** 2)
    angles_deg = separation_deg(paths.directions[members], one.directions)
    return NearSource(
        members,
        fit,
        float(np.sqrt(received / replace(model, paths=one).energies[0])),
        float(np.sqrt(np.average(angles_deg**2, weights=energies))),
        float(np.sqrt(np.average((paths.delays_s[members] - one.delays_s) ** 2, weights=energies))),
    )


def _as_one_path(model: Model, host: int, members: Array) -> Fit[Model]:
    one, shape = model.only([host]), model.sweep.values.shape
    if model.sweep.is_absolute:  # a pattern bends the wave too, so the delay alone gives the range
        one = one.with_paths(deviations=np.zeros(1), deviation_variances=np.full(1, 1e-14))
    alone = model.only(np.delete(np.arange(len(model)), members)).residual.reshape(shape)
    # The misfit is greatest where the wave is, so the nearest elements must not count for more.
    distances = 1 / np.abs(one.steering[0]).reshape(*shape[:2], 1)
    sweep = replace(model.sweep, values=alone, weights=model.sweep.weights * distances)
    errors = {kind: values for kind, values in model.rig.errors.items() if kind not in OPTIONAL}
    one = replace(one, sweep=sweep, rig=Rig(sweep, errors))
    fit = Fit(one.with_best_gains())
    for _ in range(4):
        fit = levenberg_marquardt(band_response.refitted(fit.model), tuning.STEPS, tuning.TOLERANCE)
    return fit
