"""The paths worth adding to a model: peaks of its residual, and close neighbours of its paths."""

import numpy as np
from scipy import ndimage

from rulact.core.array.geometry import Array, normalized, standard_axes
from rulact.core.delay.band import OVERSAMPLING, Band
from rulact.core.estimation.linear import adjoint, loaded
from rulact.core.wideband import tuning
from rulact.core.wideband.cfar import Levels
from rulact.core.wideband.model import GAINS, Model
from rulact.core.wideband.search import Peaks
from rulact.core.wideband.thresholds import Thresholds

# A main lobe falls as exp(-(delay / (this many cells))^2) in power, as it does with `lobe_rad`.
_LOBE_CELLS = np.sqrt(3) / np.pi


def from_peaks(model: Model, peaks: Peaks, levels: Levels, thresholds: Thresholds) -> Model:
    """Strongest first: the peaks that stand above their level, and above each other's sidelobes."""
    sweep, (places, directions, energies) = model.sweep, peaks
    # A path that is still in the residual has raised the level at its own delay.
    profile = levels.profile[places]
    others = np.maximum(
        profile - energies / levels.elements, np.maximum(profile / 10, levels.least)
    )
    bars = thresholds.to_try(energies, model)
    least = max(tuning.HOPEFUL * thresholds.anywhere * levels.floor, levels.negligible)
    hopeful = energies > np.maximum(bars * others, least)
    sidelobes = _sidelobes(sweep.band)
    chosen: list[int] = []
    for peak in np.flatnonzero(hopeful)[np.argsort(-energies[hopeful])]:
        leaked = energies[chosen] @ sidelobes[places[peak] - places[chosen]]
        if energies[peak] > 2 * leaked:
            chosen.append(peak)
    leads_s = directions[chosen] @ sweep.geometry.centroid / sweep.band.center_hz
    probes = model.probes(
        directions[chosen], sweep.delays_s[places[chosen]] - leads_s, others[chosen]
    )
    probes = probes.with_paths(levels=levels.of(probes, others[chosen]))
    admitted = energies[chosen] * (energies[chosen] > bars[chosen] * probes.paths.levels)
    batch = np.flatnonzero(admitted > tuning.BATCH_SHARE * admitted.max(initial=0))
    return probes.only(batch[: max(5, len(model))])


def neighbours(model: Model) -> Model:
    """Beside each strong path, the path that explains most of what moving the first one cannot.

    Two rays within one main lobe are fitted as one, which leaves too little for a search to see.
    """
    found, energies = model.only([]), model.energies
    for host in np.argsort(-energies)[: tuning.MOST_HOSTS]:
        if energies[host] > tuning.STRONG_SHARE * energies.max():
            probes = _probes_around(model, host)
            gains = _gains_beside(model.only([host]), probes, model.residual)
            if gains.max() > tuning.NEIGHBOUR_GAIN:
                found = found.joined(probes.only([int(gains.argmax())]))
    return found


def on_best_fringes(model: Model) -> Model:
    """With each path at the delay nearby that suits it best.

    A band with a gap in it gives a path many peaks of nearly one height, and the solver cannot
    leave the one that it starts on.
    """
    band, information = model.sweep.band, model.rig.information
    reach = band.size / len(band)  # in steps: the main lobe of a band with no gap
    if reach < 1.5 * OVERSAMPLING or not len(model):
        return model
    beams = model.quadrature.beams(model.fields, model.rig.matched(model.residual))
    beams += np.outer(model.energies, information.sum(axis=0) / information.sum())
    shifts_s = np.arange(-int(4 * reach), int(4 * reach) + 1) * band.step_s / 4
    best_s = shifts_s[np.abs(np.inner(beams, band.waves(shifts_s).conj())).argmax(axis=1)]
    return model.with_paths(delays_s=model.paths.delays_s + best_s).with_best_gains()


def _probes_around(model: Model, host: int) -> Model:
    sweep, paths = model.sweep, model.paths
    offsets = tuning.NEIGHBOUR_LOBES * np.vstack([standard_axes(), -standard_axes()])
    turns = sweep.geometry.resolution_rad * offsets[:, :2] @ model.response.tangents[host]
    delays_s = paths.delays_s[host] + _LOBE_CELLS * sweep.band.resolution_s * offsets[:, 2]
    levels = np.full(len(offsets), paths.levels[host])
    return model.probes(normalized(paths.directions[host] + turns), delays_s, levels)


def _gains_beside(host: Model, probes: Model, residual: Array) -> Array:
    """The log likelihood that each probe would add, with the host free to move."""
    both, own = host.joined(probes), np.arange(1, len(probes) + 1)
    columns = both.path_jacobian()
    gram, correlations = both.gram(columns), both.correlations(columns, residual).sum(axis=-1)
    crossed = gram[own, GAINS:, 0]
    imitations = adjoint(np.linalg.solve(loaded(gram[0, :, 0], 1e-5), adjoint(crossed)))
    left: Array = gram[own, GAINS:, own, GAINS:] - imitations @ adjoint(crossed)
    left += np.eye(left.shape[1]) * host.level / (2 * host.gain_variances)
    unexplained = correlations[own, GAINS:] - imitations @ correlations[0]
    gains = np.linalg.solve(left, unexplained[..., None])[..., 0]
    return np.sum(unexplained.conj() * gains, axis=1).real / host.level


def _sidelobes(band: Band) -> Array:
    """The most of a path's energy that shows each number of delay steps away from it."""
    response = np.abs(band.to_delays(np.ones(len(band)), np.arange(band.size))) / len(band)
    return ndimage.maximum_filter1d(response, band.size // len(band) + 1, mode="wrap") ** 2
