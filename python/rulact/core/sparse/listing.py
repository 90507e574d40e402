"""From a fit to the paths that a user sees."""

from dataclasses import replace
from itertools import compress

import numpy as np

from rulact.core.array.geometry import Array, fibonacci_sphere
from rulact.core.estimation.detection import is_near
from rulact.core.estimation.polarization import with_polarizations
from rulact.core.estimation.solver import Fit
from rulact.core.model.path import Path, with_range
from rulact.core.sparse import tuning, uncertainty
from rulact.core.sparse.model import Model


def listed(fit: Fit[Model], unresolved: float = 0.0) -> tuple[list[Path], Array]:
    """The paths, and the complex gains with which to draw them.

    `unresolved` is the share of the scan's energy that is neither noise nor these paths.
    """
    model, scan = fit.model, fit.model.observation.scan
    if not len(model):
        return [], np.empty(0, complex)
    directions, components = _on_one_side(model)
    # From the middle of the lines to the origin; unlocked, as the first orientation saw it.
    phases = components[:, -1] * np.exp(-2j * np.pi * directions @ scan.geometry.centroid)
    if not scan.phase_locked:
        phases *= model.orientation_factors[0]
    gains = model.observation.scale * _amplitudes(model) * np.exp(1j * np.angle(phases))
    stds_deg = uncertainty.direction_stds_deg(fit, unresolved).tolist()
    # The picture keeps the gains that cancel, since they cancel in it too.
    paths = list(map(Path.from_gain, directions, gains * _uncancelled_shares(fit), stds_deg))
    range_stds = uncertainty.inverse_range_stds(fit, unresolved)
    ranges = zip(paths, model.inverse_ranges, range_stds, strict=True)
    paths = [with_range(*entry, scan.wavelength_m) for entry in ranges]
    if scan.polarizations is not None:
        paths = with_polarizations(paths, components, fit, uncertainty.inflation(model))
    if scan.power_only:
        # Powers leave a common phase open, and the sign of all phase differences too.
        paths = [replace(path, phase_deg=None, polarization_phase_deg=None) for path in paths]
    kept = ~_are_ghosts(model) if unresolved else np.ones(len(model), bool)
    return list(compress(paths, kept)), gains[kept]


def _on_one_side(model: Model) -> tuple[Array, Array]:
    """The directions and gains, with paths behind the plane of coplanar axes mirrored in it.

    A path stays where the lines' centres, patterns or polarisations show that it is.
    """
    directions, gains = model.directions.copy(), model.gains.copy()
    normal = model.observation.scan.geometry.mirror_normal
    for path in () if normal is None else np.flatnonzero(directions @ normal < 0):
        image = directions[path] - 2 * (directions[path] @ normal) * normal
        atoms, mirrored = model.atoms(
            np.array([directions[path], image]), model.inverse_ranges[path]
        )
        signal = gains[path] @ atoms
        other = np.linalg.lstsq(mirrored.T, signal, rcond=1e-6)[0]
        if (
            np.linalg.norm(other @ mirrored) ** 2
            >= tuning.MIRROR_SHARE * np.linalg.norm(signal) ** 2
        ):
            directions[path], gains[path] = image, other
    return directions, gains


def _are_ghosts(model: Model) -> Array:
    """Faint paths that three orientations carry alone: so many cones of model error can cross."""
    atoms, gains = model.measured(model.waves), model.orientation_gains
    correlations = np.einsum("krb,rb->kr", atoms.conj(), model.complex_residual)
    energies = np.sum(np.abs(atoms) ** 2, axis=2) + 1e-30
    support = energies * np.abs(gains) ** 2 + 2 * (correlations * gains.conj()).real
    # In nats: each path's support without its three best orientations, and what they dispute.
    kept = np.sort(support, axis=1)[:, :-3].sum(axis=1) / model.residual_variance
    disputed = np.sum(np.abs(correlations) ** 2 / energies, axis=1) / model.residual_variance
    faint = model.rms_amplitudes**2 < tuning.FAINT_PATH * model.rms_amplitudes.max() ** 2
    least = tuning.LEAST_SUPPORT * (1 - 3 / len(model.residual))
    return faint & (kept < np.maximum(disputed, least))


def _amplitudes(model: Model) -> Array:
    """Each path's own amplitude: as it was received, over the elements' gain towards it."""
    received = model.rms_amplitudes
    if model.geometry.is_isotropic:
        return received
    stated = np.mean(np.abs(model.stated_gains) ** 2, axis=1) + 1e-30
    power_gains = stated / (np.sum(np.abs(model.gains) ** 2, axis=1) + 1e-30)
    variation = np.mean(np.abs(model.orientation_gains - model.stated_gains) ** 2, axis=1)
    usual = np.mean(model.response_to(fibonacci_sphere(300), 0.0).element_gains ** 2)
    amplitudes = np.sqrt(stated / power_gains + variation / np.maximum(power_gains, usual))
    # Dividing by a small gain magnifies any error, so such a path stays below any received louder.
    for path in np.argsort(-received)[1:]:
        if power_gains[path] < tuning.POOR_GAIN * usual:
            louder = amplitudes[received > received[path]].max(initial=0) or np.inf
            amplitudes[path] = min(amplitudes[path], 0.9 * louder)
    return amplitudes


def _uncancelled_shares(fit: Fit[Model]) -> Array:
    """Factors for close paths that have grown to cancel: they share the power that they give."""
    model, factors = fit.model, np.ones(len(fit.model))
    unsure = np.flatnonzero(uncertainty.significances(fit) < tuning.UNSURE_AMPLITUDE)
    for path in unsure:
        near = is_near(
            model.directions[unsure], model.directions[[path]], 2 * model.geometry.lobe_rad
        )
        fields = model.fields[unsure[near]]
        factors[path] = min(
            np.linalg.norm(fields.sum(axis=0)) / (np.linalg.norm(fields) + 1e-30), 1
        )
    return factors
