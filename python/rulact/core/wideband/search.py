"""Where in delay and direction the residual looks like a path: a true-time-delay beamformer.

Each line's beams are tabled over cosine and delay. A grid of directions then reads the tables and
adds the lines in phase. Delays are taken in zones that share one focus.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, cone_directions, fibonacci_sphere
from rulact.core.array.response import orthonormal_gains, phasors
from rulact.core.delay.band import OVERSAMPLING
from rulact.core.delay.beams import delay_beams, line_steering, line_views
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.wideband import tuning
from rulact.core.wideband.model import Model


class Peaks(NamedTuple):
    """The best direction at each of some delays, and the energy that a path there would explain.

    `places` are indices into the sweep's delays.
    """

    places: Array
    directions: Array
    energies: Array


def grid_points(geometry: ArrayGeometry) -> int:
    if geometry.is_collinear:
        return max(181, int(10 / geometry.lobe_rad))
    return max(tuning.LEAST_POINTS, int(tuning.POINTS_PER_BEAM / geometry.lobe_rad**2))


def beam_count(sweep: FrequencySweep) -> int:
    """J: a line's beams are tabled as finely as its delays, at the highest frequency."""
    geometry, band = sweep.geometry, sweep.band
    length = geometry.elements * geometry.spacing * band.frequencies_hz[-1] / band.center_hz
    return max(48, int(2 * OVERSAMPLING * length))


class Search:
    """One sweep's beamformer. It keeps what does not depend on the residual."""

    def __init__(self, sweep: FrequencySweep) -> None:
        self._sweep = sweep
        geometry, band = sweep.geometry, sweep.band
        self._grid = _grid(geometry)
        self._gains = orthonormal_gains(geometry, self._grid, tuning.SEARCH_LOADING).swapaxes(1, 2)
        self._cosines = np.linspace(-1, 1, beam_count(sweep))
        self._focus_step = tuning.FOCUS_STEP_RAD / (np.pi * geometry.radius**2)
        self._steps_per_wavelength = 1 / (band.center_hz * band.step_s)
        # The lines' middles are up to so many steps of delay from the origin.
        farthest = np.linalg.norm(geometry.centers, axis=1).max()
        self._margin = int(np.ceil(farthest * self._steps_per_wavelength))
        self._steerings: dict[int, Array] = {}
        self._lookups: dict[int, tuple[Array, Array, Array]] = {}

    def peaks(self, model: Model, levels: Array, in_phase: bool) -> Peaks:
        """At the most promising delays, given the `levels` at all of them.

        Unless `in_phase`, the lines' powers are added.
        """
        sweep = self._sweep
        values = model.rig.matched(model.residual).reshape(sweep.values.shape)
        foci = model.specular_inverse_ranges(sweep.delays_s) / self._focus_step
        foci = np.clip(np.rint(foci), 0, tuning.MOST_FOCI).astype(int)
        zones = [np.flatnonzero(foci == focus) for focus in np.unique(foci)]
        tables = [self._table(values, foci[zone[0]], zone) for zone in zones]
        bounds = np.zeros(len(foci))
        for zone, table in zip(zones, tables, strict=True):
            bounds[zone] = self._bounds(table)[zone - zone[0]]
        places = self._promising(bounds, levels)
        directions, energies = np.empty((len(places), 3)), np.empty(len(places))
        for zone, table in zip(zones, tables, strict=True):
            if (inside := foci[places] == foci[zone[0]]).any():
                powers = self._powers(table, foci[zone[0]], places[inside] - zone[0], in_phase)
                directions[inside] = self._grid[powers.argmax(axis=0)]
                energies[inside] = powers.max(axis=0)
        return Peaks(places, directions, energies * len(values) / model.rig.information.sum())

    def focused(self, model: Model) -> Model:
        """An empty model with the curvature at which the profile's peak is sharpest."""
        sweep = self._sweep
        peak = int(sweep.relative_profile.argmax())
        places = peak + np.arange(-OVERSAMPLING, OVERSAMPLING + 1)
        places = places[(places >= 0) & (places < len(sweep.indices))]
        # A few foci, up to a source at the array's edge. Most sources are far, so most foci are.
        most = min(1 / (sweep.geometry.radius * self._focus_step), tuning.MOST_FOCI)
        foci = np.unique(np.rint(most * np.linspace(0, 1, 8) ** 2).astype(int))
        sharpness = []
        for focus in foci:
            table = self._table(sweep.values * sweep.weights, focus, places)
            powers = self._powers(table, focus, places - places[0], sweep.is_locked)
            sharpness.append(powers.max() / (tuning.FOCUS_GAIN if focus else 1))
        curvature = foci[np.argmax(sharpness)] * self._focus_step
        return replace(model, curvature=curvature, reference_delay_s=sweep.delays_s[peak])

    def _table(self, values: Array, focus: int, zone: Array) -> Array:
        """R x J x M beams, over the zone's delays and a margin on each side."""
        sweep = self._sweep
        steering = self._steerings.get(focus)
        if steering is None:
            steering = line_steering(
                sweep.geometry, sweep.band, self._cosines, focus * self._focus_step
            )
            if (len(self._steerings) + 1) * steering.size <= tuning.MOST_KEPT_ENTRIES:
                self._steerings[focus] = steering
        first, last = sweep.indices[zone[[0, -1]]]
        indices = np.arange(first - self._margin, last + self._margin + 1)
        return delay_beams(values, steering, sweep.band, indices)

    def _bounds(self, table: Array) -> Array:
        """At each delay, about the most that any direction can have: each line's best beam."""
        best = np.abs(table).max(axis=1) ** 2
        best = ndimage.uniform_filter1d(best.sum(axis=0), 2 * (self._margin // 2) + 1)
        return best[self._margin : len(best) - self._margin]

    def _promising(self, bounds: Array, levels: Array) -> Array:
        """As many delays as there is time for: the strongest, and those that stand out most."""
        places = np.arange(0, len(bounds), OVERSAMPLING // 2)
        lookups = len(self._grid) * len(self._sweep.geometry.axes)
        count = max(tuning.LEAST_DELAYS, tuning.MOST_LOOKUPS // lookups)
        ranks = [np.argsort(np.argsort(-merit[places])) for merit in (bounds, bounds / levels)]
        return np.sort(places[np.argsort(np.minimum(*ranks), kind="stable")[:count]])

    def _powers(self, table: Array, focus: int, columns: Array, in_phase: bool) -> Array:
        """Grid points x `columns` of the table's zone."""
        if focus not in self._lookups:
            self._lookups[focus] = self._lookup(focus * self._focus_step)
        beams, shifts, weights = self._lookups[focus]
        total = np.zeros((len(self._grid), weights.shape[2], len(columns)), np.complex64)
        powers = np.zeros((len(self._grid), len(columns)), np.float32)
        # Each beam's row of columns, for each shift, so that a grid point reads one whole row.
        shifted = np.add.outer(np.arange(2 * self._margin + 1), columns)
        for line, lines_table in enumerate(table):
            rows = lines_table[:, shifted].reshape(-1, len(columns))
            values = rows.take(beams[line] * len(shifted) + shifts[line], axis=0)
            if in_phase:
                total += values[:, None] * weights[line, :, :, None]
            else:
                powers += np.abs(values) ** 2
        return np.sum(total.real**2 + total.imag**2, axis=1) if in_phase else powers

    def _lookup(self, inverse_range: float) -> tuple[Array, Array, Array]:
        """R x N: the beam and the shift of delay at which each line's table has each grid point.

        The R x N x C weights then add the lines.
        """
        cosines, leads = line_views(self._sweep.geometry, self._grid, inverse_range)
        beams = np.rint((np.clip(cosines, -1, 1) + 1) / 2 * (len(self._cosines) - 1))
        shifts = np.clip(
            np.rint(self._margin - leads * self._steps_per_wavelength), 0, 2 * self._margin
        )
        weights = self._gains * phasors(-2 * np.pi * leads)[..., None]
        return beams.astype(np.intp), shifts.astype(np.intp), weights


def _grid(geometry: ArrayGeometry) -> Array:
    """The whole sphere; or for one line, half a circle from its axis, as level as can be."""
    points = grid_points(geometry)
    if not geometry.is_collinear:
        return fibonacci_sphere(points)
    directions = cone_directions(geometry.axes[0], 180 * (np.arange(points) + 0.5) / points)
    if geometry.boresights is None or directions[points // 2] @ geometry.boresights[0] >= 0:
        return directions
    return -directions  # the half that patches face
