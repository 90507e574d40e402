"""From a fit to the paths that a user sees, each with its error bars."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from rulact.core.geometry import Array, tangent_basis
from rulact.core.paths import Path
from rulact.core.sparse.mirror import folded
from rulact.core.sparse.model import Model
from rulact.core.sparse.noise import NOTED_SHARE
from rulact.core.sparse.observation import tangents
from rulact.core.sparse.refine import Fit
from rulact.core.sparse.search import MIN_POINTS, sharpness, sphere

LOST_STD_DEG = 90.0  # stands for any larger figure: the direction is not determined
RANGE_SIGMAS = 3.5  # from a plane wave, before a range is given
LOST_SHARE_STD = 0.3  # about that of a guess
FAINT_SHARE = 0.01  # of the loudest path's power
CROSSING_CONES = 3
LEAST_SUPPORT = 16.0
TANGLED = 8.0  # in log likelihood: a path's amplitude is unsure by a quarter
GHOST_SIGNIFICANCE = 50.0  # in log likelihood; a misfit makes paths about this sure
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
    directions, components = folded(model)
    components = components * (seen.scale * np.exp(-2j * np.pi * directions @ seen.origin))[:, None]
    if not seen.coherent and not seen.scan.power_only:
        components *= np.exp(1j * model.nuisances["phase"].values[0])  # as the first line saw it
    # The noise on the peaks, where paths are told, widened for being an estimate itself.
    widening = model.leftover / (2 * model.variance) * (1 + 2 / max(model.freedom - 2, 1))
    # A misfit does not average out along a line as noise does: its variance, in radians.
    misfits = unresolved / model.loudness**2 / len(model.axes)
    extras = _ranges(fit, widening, misfits)
    if seen.components == 2:
        components = np.einsum(
            "kc,ckx,dkx->kd", components, tangents(directions), _up_east(directions)
        )
        for extra, more in zip(extras, _polarizations(fit, components, widening), strict=True):
            extra.update(more)
    gains = (
        _amplitudes(model) * _untangling(fit) * seen.scale * np.exp(1j * np.angle(components[:, 0]))
    )
    stds_deg = _stds_deg(fit, widening, misfits, unresolved > NOTED_SHARE).tolist()
    if seen.scan.power_only:
        # Powers leave a common phase open, and the sign of all phase differences too.
        extras = [extra | {"phase_deg": None, "polarization_phase_deg": None} for extra in extras]
    paths = [
        replace(Path.from_gain(direction, gain, std_deg), **extra)
        for direction, gain, std_deg, extra in zip(directions, gains, stds_deg, extras, strict=True)
    ]
    kept = ~_ghosts(model) if unresolved else np.ones(len(model), bool)
    return Listing(list(compress(paths, kept)), directions[kept], gains[kept])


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
    return faint & (
        kept < np.maximum(disputed, LEAST_SUPPORT * (1 - CROSSING_CONES / len(model.axes)))
    )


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
    near = model.directions[unsure] @ model.directions[unsure].T
    for path, crowd in zip(
        unsure, near > np.cos(2 / np.sqrt(sharpness(model.seen.scan))), strict=True
    ):
        parts = model.own_steering[unsure[crowd]] * model.line_gains[unsure[crowd], :, None]
        factors[path] = min(np.linalg.norm(parts.sum(axis=0)) / (np.linalg.norm(parts) + 1e-30), 1)
    return factors


def _stds_deg(fit: Fit, widening: float, misfits: Array, ghostly: bool) -> Array:
    model, turns = fit.model, fit.rows["turn"]
    variances = np.abs(fit.covariance[turns, turns]).sum(axis=1) * widening
    variances += misfits / sharpness(model.seen.scan)
    stds_deg = np.degrees(np.sqrt(variances))
    if ghostly:
        # The misfit can have made a path up, and then its source may be anywhere.
        stds_deg += LOST_STD_DEG * (GHOST_SIGNIFICANCE / np.maximum(fit.significance, 1)) ** 4
    return np.minimum(stds_deg, LOST_STD_DEG)


def _ranges(fit: Fit, widening: float, misfits: Array) -> list[dict]:
    model, wavelength_m = fit.model, fit.model.seen.scan.wavelength_m
    found: list[dict] = [{} for _ in range(len(model))]
    if "curvature" in model.nuisances:
        rows = fit.rows["curvature"][:, 0]
        stds = np.sqrt(np.abs(fit.covariance[rows, rows]) * widening) / model.seen.reach
        # Bending turns the ends of the lines by up to pi x curvature x reach^2.
        stds = np.hypot(stds, np.sqrt(misfits) / (np.pi / 2 * model.seen.reach**2))
        for path in np.flatnonzero(model.curvatures > RANGE_SIGMAS * stds):
            distance = float(1 / model.curvatures[path])
            std = float(stds[path]) * distance**2
            found[path] = {"range_wavelengths": distance, "range_std_wavelengths": std}
            if wavelength_m:
                found[path] |= {
                    "range_m": distance * wavelength_m,
                    "range_std_m": std * wavelength_m,
                }
    return found


def _polarizations(fit: Fit, components: Array, widening: float) -> list[dict]:
    model = fit.model
    up = np.einsum("ckx,kx->kc", tangents(model.directions), _up_east(model.directions)[0])
    vertical, powers = np.sum(model.gains * up, axis=1), np.sum(np.abs(model.gains) ** 2, axis=1)
    powers += 1e-30
    shares = np.minimum(np.abs(vertical) ** 2 / powers, 1)
    slopes = 2 * (vertical[:, None] * up - shares[:, None] * model.gains) / powers[:, None]
    rows = fit.rows["gain"]
    variances = fit.spread(rows, np.hstack([slopes.real, slopes.imag])) * widening
    # At a share of 0 or 1 the slope vanishes, and the weaker component's own noise is the error.
    east = up[:, ::-1] * [1, -1]
    weaker = np.where(shares[:, None] < 0.5, up, east)
    outward = weaker * np.exp(1j * np.angle(np.sum(model.gains * weaker, axis=1)))[:, None]
    noise = 2 * fit.spread(rows, np.hstack([outward.real, outward.imag]))
    stds = np.sqrt(variances + (noise * widening / powers) ** 2)
    phases_deg = np.degrees(np.angle(components[:, 1] * components[:, 0].conj()))
    return [
        {"vertical_share": share, "vertical_share_std": std, "polarization_phase_deg": phase_deg}
        if std < LOST_SHARE_STD
        else {}
        for share, std, phase_deg in zip(
            shares.tolist(), stds.tolist(), phases_deg.tolist(), strict=True
        )
    ]


def _up_east(directions: Array) -> Array:
    return np.array(tangent_basis(directions)[::-1])
