"""From a fit to the paths that a user sees."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from rulact.core.array.geometry import Array, tangent_basis
from rulact.core.model.path import Path
from rulact.core.sparse import error_bars
from rulact.core.sparse.mirror import folded
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import tangents
from rulact.core.sparse.refine import Fit
from rulact.core.sparse.search import MIN_POINTS, sharpness, sphere

RANGE_SIGMAS = 3.5  # from a plane wave, before a range is given
LOST_SHARE_STD = 0.3  # about that of a guess
FAINT_SHARE = 0.01  # of the loudest path's power
CROSSING_CONES = 3  # as many as meet by chance
LEAST_SUPPORT = 16.0  # in log likelihood, about a path's price
TANGLED = 8.0  # in log likelihood: a path's amplitude is unsure by a quarter
DIM_SHARE = 0.3  # of the elements' mean power gain over the sphere


@dataclass(frozen=True)
class Listing:
    """The paths, and their K x 3 directions and K complex gains for the picture."""

    paths: list[Path]
    directions: Array
    gains: Array


def listed(fit: Fit, unresolved: float) -> Listing:
    """`unresolved` is the share of the scan's energy that is neither noise nor these paths."""
    model, seen = fit.model, fit.model.seen
    if not len(model):
        return Listing([], np.empty((0, 3)), np.empty(0, complex))
    directions, parts = folded(model)
    parts = parts * np.exp(-2j * np.pi * directions @ seen.origin)[:, None]
    if not seen.coherent and not seen.scan.power_only:
        parts *= np.exp(1j * model.nuisances["phase"].values[0])  # as the first line saw it
    if seen.components == 2:
        up_east = np.array(tangent_basis(directions)[::-1])
        parts = np.einsum("kc,ckx,dkx->kd", parts, tangents(directions), up_east)
    gains = seen.scale * _amplitudes(model) * np.exp(1j * np.angle(parts[:, 0]))
    stds_deg = error_bars.direction_stds_deg(fit, unresolved).tolist()
    # The picture keeps the gains that cancel, since they cancel in it too.
    paths = list(map(Path.from_gain, directions, gains * _untangling(fit), stds_deg))
    curvatures = zip(
        paths, model.curvatures, error_bars.curvature_stds(fit, unresolved), strict=True
    )
    paths = [_with_range(*entry, seen.scan.wavelength_m) for entry in curvatures]
    if seen.components == 2:
        paths = list(map(_with_polarization, paths, parts, error_bars.vertical_share_stds(fit)))
    if seen.scan.power_only:
        # Powers leave a common phase open, and the sign of all phase differences too.
        paths = [replace(path, phase_deg=None, polarization_phase_deg=None) for path in paths]
    kept = ~_ghosts(model) if unresolved else np.ones(len(model), bool)
    return Listing(list(compress(paths, kept)), directions[kept], gains[kept])


def _with_range(path: Path, curvature: float, std: float, wavelength_m: float | None) -> Path:
    if not curvature > RANGE_SIGMAS * std:
        return path
    distance, spread = float(1 / curvature), float(std / curvature**2)
    path = replace(path, range_wavelengths=distance, range_std_wavelengths=spread)
    if wavelength_m is None:
        return path
    return replace(path, range_m=distance * wavelength_m, range_std_m=spread * wavelength_m)


def _with_polarization(path: Path, up_east: Array, std: float) -> Path:
    if not std < LOST_SHARE_STD:
        return path
    return replace(
        path,
        vertical_share=float(abs(up_east[0]) ** 2 / (np.sum(np.abs(up_east) ** 2) + 1e-30)),
        vertical_share_std=float(std),
        polarization_phase_deg=float(np.angle(up_east[1] * up_east[0].conj(), deg=True)),
    )


def _ghosts(model: Model) -> Array:
    """Faint paths that a few orientations carry alone: where the cones of some misfit cross."""
    lines = model.measured(model.own_steering)
    pulls = np.einsum("krb,rb->kr", lines.conj(), model.complex_residual)
    energies = np.sum(np.abs(lines) ** 2, axis=2) + 1e-30
    support = energies * np.abs(model.line_gains) ** 2 + 2 * (pulls * model.line_gains.conj()).real
    # In log likelihood: what each keeps without its best orientations, and what they dispute.
    kept = np.sort(support, axis=1)[:, :-CROSSING_CONES].sum(axis=1) / model.leftover
    disputed = np.sum(np.abs(pulls) ** 2 / energies, axis=1) / model.leftover
    faint = model.loudness**2 < FAINT_SHARE * model.loudness.max() ** 2
    least = LEAST_SUPPORT * (1 - CROSSING_CONES / len(model.axes))
    return faint & (kept < np.maximum(disputed, least))


def _amplitudes(model: Model) -> Array:
    """Each path's own amplitude: as it was heard, over the elements' gain towards it."""
    seen = model.seen
    if seen.plain:
        return model.loudness
    stated = np.mean(np.abs(model.common_gains) ** 2, axis=1) + 1e-30
    hearing = stated / (np.sum(np.abs(model.gains) ** 2, axis=1) + 1e-30)
    own = np.mean(np.abs(model.line_gains - model.common_gains) ** 2, axis=1)
    usual = np.mean(seen.responses(sphere(MIN_POINTS)[::10]) ** 2)
    amplitudes = np.sqrt(stated / hearing + own / np.maximum(hearing, usual))
    # Dividing by a small gain magnifies any misfit, so a dim path stays below any louder one.
    dim = hearing < DIM_SHARE * usual
    for path in sorted(np.flatnonzero(dim), key=lambda path: -model.loudness[path]):
        if model.loudness[path] < model.loudness.max():
            louder = amplitudes[model.loudness > model.loudness[path]]
            amplitudes[path] = min(amplitudes[path], 0.9 * louder.max())
    return amplitudes


def _untangling(fit: Fit) -> Array:
    """Factors for close paths that have grown to cancel: they share the power that they give."""
    model, factors = fit.model, np.ones(len(fit.model))
    unsure = np.flatnonzero(fit.significance < TANGLED)
    near = np.cos(2 / np.sqrt(sharpness(model.seen.scan)))
    for path in unsure:
        crowd = unsure[model.directions[unsure] @ model.directions[path] > near]
        parts = model.own_steering[crowd] * model.line_gains[crowd, :, None]
        factors[path] = min(np.linalg.norm(parts.sum(axis=0)) / (np.linalg.norm(parts) + 1e-30), 1)
    return factors
