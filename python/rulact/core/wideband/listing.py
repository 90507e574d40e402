"""From a fit to what a user sees: the paths with their error bars, and the diffuse power."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rulact.core.array.geometry import Array, separation_deg, wavelength_m
from rulact.core.array.response import transported
from rulact.core.estimation.polarization import with_polarizations
from rulact.core.estimation.solver import Fit
from rulact.core.model.path import LOST_STD_DEG, Path, with_range
from rulact.core.model.statistics import Diffuse
from rulact.core.wideband.cfar import Levels
from rulact.core.wideband.diffuse import leftover
from rulact.core.wideband.model import Model
from rulact.core.wideband.near_source import NearSource, near_source
from rulact.core.wideband.thresholds import Thresholds


class Channel(NamedTuple):
    """`floor` is the variance of a value at delays where nothing arrives.

    All delays have been made earlier by `zero_s`, where they count from the first path.
    """

    paths: list[Path]
    diffuse: Diffuse
    floor: float
    zero_s: float = 0.0


def listed(fit: Fit[Model]) -> Channel:
    model, levels = fit.model, Levels(fit.model)
    paths = _paths(fit) if len(model) else []
    is_clump = levels.are_diffuse(model, Thresholds(model.sweep).anywhere)
    is_listed = ~is_clump
    if source := near_source(model, levels):
        is_clump[source.members] = is_listed[source.members] = False
        paths[source.members[0]], is_listed[source.members[0]] = _as_one(source), True
    powers = np.array([10 ** (path.power_db / 10) for path in paths])
    diffuse, floor = leftover(model, model.only(np.flatnonzero(is_clump)), powers[is_clump])
    kept = np.flatnonzero(is_listed)
    if model.sweep.scan.delay_reference != "none" or not len(kept):
        return Channel([paths[path] for path in kept], diffuse, floor)
    first = kept[model.origin_delays_s[kept].argmin()]
    zero_s, stds_s = model.origin_delays_s[first], _delay_stds_s(fit, first)
    counted = [
        replace(
            paths[path],
            delay_s=float(model.origin_delays_s[path] - zero_s),
            delay_std_s=float(stds_s[path]),
        )
        for path in kept
    ]
    return Channel(counted, replace(diffuse, delays_s=diffuse.delays_s - zero_s), floor, zero_s)


def inverse_range_stds(fit: Fit[Model]) -> Array:
    """K, in 1 / wavelengths at the band's centre."""
    model, indices = fit.model, fit.indices["deviations"][:, None]
    gradients = np.ones(indices.shape)
    if "curvature" in fit.indices:
        indices = np.column_stack([indices, fit.indices["curvature"].repeat(len(model))])
        gradients = np.column_stack([gradients, model.by_curvature])
    return np.sqrt(fit.variances_of(indices, gradients) * _inflations(fit))


def _paths(fit: Fit[Model]) -> list[Path]:
    model, sweep = fit.model, fit.model.sweep
    directions, components = _on_one_side(model)
    delays_s = model.origin_delays_s
    # From the middle of the lines and the band, to the origin and the carrier.
    cycles = (
        directions @ sweep.geometry.centroid + (sweep.carrier_hz - sweep.band.center_hz) * delays_s
    )
    phases = np.angle(components[:, -1]) - 2 * np.pi * cycles
    gains = np.linalg.norm(components, axis=1) * sweep.amplitudes(delays_s) * np.exp(1j * phases)
    variances = fit.variances("directions").sum(axis=1) * _inflations(fit)
    stds_deg = np.minimum(np.degrees(np.sqrt(variances)), LOST_STD_DEG).tolist()
    paths = [
        replace(Path.from_gain(direction, gain, std_deg), delay_s=delay_s, delay_std_s=std_s)
        for direction, gain, std_deg, delay_s, std_s in zip(
            directions, gains, stds_deg, delays_s.tolist(), _delay_stds_s(fit).tolist(), strict=True
        )
    ]
    paths = _with_ranges(paths, fit)
    if sweep.geometry.polarizations is not None:
        paths = with_polarizations(paths, components, fit, _inflations(fit))
    if not sweep.is_locked:
        paths = [replace(path, phase_deg=None) for path in paths]
    return _with_cones(paths, fit) if sweep.geometry.is_collinear else paths


def _as_one(source: NearSource) -> Path:
    """With error bars that cover the source's size."""
    (path,) = _paths(source.fit)
    delay_std_s = max(path.delay_std_s or 0.0, source.spread_s)
    path = replace(
        path,
        power_db=path.power_db + 20 * float(np.log10(source.gain)),
        std_deg=max(path.std_deg or 0.0, source.spread_deg),
        cone_std_deg=path.cone_std_deg and max(path.cone_std_deg, source.spread_deg),
        delay_std_s=delay_std_s,
    )
    return _with_ranges([path], source.fit)[0]


def _inflations(fit: Fit[Model]) -> Array:
    """K factors from the fit's variances, which share one level, to each path's own."""
    return fit.model.paths.levels / fit.model.level


def _delay_stds_s(fit: Fit[Model], first: int | None = None) -> Array:
    """Of the delays at the origin, or of how much later each is than that of the `first` path."""
    model = fit.model
    turns = model.response.tangents @ model.sweep.geometry.centroid / model.sweep.band.center_hz
    indices = np.column_stack([fit.indices["delays_s"], fit.indices["directions"]])
    gradients = np.column_stack([np.ones(len(model)), turns])
    inflations = _inflations(fit)
    if first is not None:
        indices = np.hstack([indices, indices[[first] * len(model)]])
        gradients = np.hstack([gradients, -gradients[[first] * len(model)]])
        inflations = np.maximum(inflations, inflations[first])
    return np.sqrt(fit.variances_of(indices, gradients) * inflations)


def _with_ranges(paths: list[Path], fit: Fit[Model]) -> list[Path]:
    """From absolute delays, or else from the curvature of the waves."""
    model, sweep = fit.model, fit.model.sweep
    carrier_hz = sweep.carrier_hz
    if sweep.is_absolute:
        cycles = np.array([(path.delay_s, path.delay_std_s) for path in paths]) * carrier_hz
        inverses, stds = 1 / cycles[:, 0], cycles[:, 1] / cycles[:, 0] ** 2
    else:
        ratio = sweep.band.center_hz / carrier_hz
        inverses = (model.specular + model.paths.deviations) * ratio
        stds = inverse_range_stds(fit) * ratio
    ranges = zip(paths, inverses, stds, strict=True)
    return [with_range(*entry, wavelength_m(carrier_hz)) for entry in ranges]


def _with_cones(paths: list[Path], fit: Fit[Model]) -> list[Path]:
    axis = fit.model.sweep.geometry.axes[0]
    towards_axis = fit.model.response.tangents @ axis
    towards_axis /= np.linalg.norm(towards_axis, axis=1, keepdims=True) + 1e-30
    variances = fit.variances_of(fit.indices["directions"], towards_axis) * _inflations(fit)
    return [
        replace(
            path,
            std_deg=LOST_STD_DEG,
            cone_deg=float(separation_deg(path.direction, axis)),
            cone_std_deg=min(float(np.degrees(np.sqrt(variance))), LOST_STD_DEG),
        )
        for path, variance in zip(paths, variances, strict=True)
    ]


def _on_one_side(model: Model) -> tuple[Array, Array]:
    """The directions and gains, with paths behind the plane of a flat array mirrored in it."""
    geometry, directions, gains = model.sweep.geometry, model.paths.directions, model.paths.gains
    normal = geometry.mirror_normal
    if normal is None or geometry.is_collinear or np.ptp(geometry.centers @ normal) > 0.05:
        return directions, gains
    images = directions - 2 * np.minimum(directions @ normal, 0)[:, None] * normal
    return images, transported(gains, directions, images)
