"""Where on the sphere the residual looks like a path: a delay-and-sum (Bartlett) beamformer.

    level(v) = |sum over r of gain[r](v) beam[r](v . axis[r]) exp(-j 2 pi v . center[r])|^2

An orientation's beam depends on the direction v only through its cosine to the axis. So it is
computed once, by FFT, on a fine table, and a near-uniform grid of directions reads the tables.
Where the orientations' phases are unknown, their log powers are added instead.

A wave too curved for that is sought with focused beams. Their range is chosen as an autofocus does:
by the sharpness of the beams, which is the sum of their fourth powers.
"""

from itertools import combinations

import numpy as np
from scipy import fft

from rulact.core.array import codebook
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array, element_indices, fibonacci_sphere, normalized
from rulact.core.array.response import line_phasors, orthonormal_gains, phasors, wavefront
from rulact.core.estimation.detection import beside_earlier, table_peaks
from rulact.core.sparse import tuning
from rulact.core.sparse.blocks import GainVariation
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation


def grid_points(geometry: ArrayGeometry) -> int:
    """The size of the whole-sphere grid, or 0 where it would be too large."""
    points = max(tuning.LEAST_POINTS, int(tuning.POINTS_PER_BEAM / geometry.lobe_rad**2))
    return points if points * len(geometry.axes) <= tuning.MOST_LOOKUPS else 0


class Search:
    """One scan's beamformer. Its tables span two turns of phase step, as an even U needs."""

    def __init__(self, observation: Observation) -> None:
        self._observation, self._geometry = observation, observation.scan.geometry
        self._size = 1 << (16 * self._geometry.elements - 1).bit_length()  # entries per turn
        if observation.mixing is not None:
            self._beam_lags = codebook.autocorrelation(observation.mixing.T)
            coverage = self._smoothed(np.ones((1, len(self._beam_lags))))
            self._coverage = coverage + 0.05 * coverage.mean()  # no gap may amplify its noise
        # The foci: from a plane wave, as near as twice the distance of the farthest element.
        step = tuning.FOCUS_STEP_RAD / (np.pi * self._geometry.offsets[-1] ** 2)
        most = tuning.MOST_FOCI if self._geometry.elements <= tuning.MOST_FOCUSED_ELEMENTS else 0
        self.inverse_ranges = step * np.arange(
            min(round(0.5 / self._geometry.radius / step), most) + 1
        )
        self._grid = fibonacci_sphere(grid_points(self._geometry))
        self._grid_gains = self._element_gains(self._grid)
        self._lookups: dict[tuple, tuple[Array, Array | None]] = {}

    def focus(self, model: Model) -> float:
        """The inverse range at which to search the residual."""
        foci, elements = self.inverse_ranges, self._geometry.elements
        if self._observation.scan.power_only or not len(self._grid) or len(foci) == 1:
            return 0.0
        waves = line_phasors(elements, self._geometry.spacing, (-1.0, 1.0, 2 * elements), *foci)
        beams = self._samples(model.residual).conj() @ waves
        powers = (beams.real**2 + beams.imag**2).reshape(len(beams), len(foci), -1)
        sharpness = np.einsum("rnu,rnu->n", powers, powers) / np.where(foci, tuning.FOCUS_GAIN, 1)
        return float(foci[sharpness.argmax()])

    def coherent(self, model: Model, count: int, inverse_range: float) -> Array:
        """Up to `count` directions where the residual's beams add up in phase, best first."""
        residual = model.complex_residual * model.orientation_factors.conj()[:, None]
        return self._peaks(self._beams(residual, inverse_range), model, count, inverse_range)

    def incoherent(self, model: Model, count: int, inverse_range: float) -> Array:
        """The same by their powers."""
        if self._observation.scan.power_only:
            # Too little power tells of a path only where it can have cancelled a fitted one.
            share = np.where(model.residual > 0, 1, 1 - model.floor / model.prediction**2)
            power = self._smoothed(share * model.residual**2) / self._coverage
        else:
            power = np.abs(self._beams(model.residual, inverse_range)) ** 2
        # Logarithms, so that a few strong cones crossing do not pass for a path.
        tables = np.log(power + 0.5 * power.mean() + 1e-30)
        return self._peaks((tables - tables.mean()).astype(np.float32), model, count, inverse_range)

    def _samples(self, residual: Array) -> Array:
        residual, mixing = residual / (np.abs(residual).max() + 1e-30), self._observation.mixing
        return (residual if mixing is None else residual @ mixing.conj().T).astype(np.complex64)

    def _beams(self, residual: Array, inverse_range: float) -> Array:
        """R tables, in the order of an FFT."""
        elements, spacing, size = self._geometry.elements, self._geometry.spacing, self._size
        samples = self._samples(residual)
        if inverse_range:
            cosines = -1 / spacing, (1 - 1 / size) / spacing, 2 * size
            waves = line_phasors(elements, spacing, cosines, inverse_range)
            beams = fft.ifftshift((samples.conj() @ waves).conj(), 1)
        else:
            padded = np.zeros((len(residual), 2 * size), np.complex64)
            padded[:, (2 * element_indices(elements)).astype(int)] = samples
            beams = fft.fft(padded, overwrite_x=True)
        if self._observation.mixing is None:
            return beams
        return beams / np.sqrt(self._coverage).astype(np.float32)

    def _smoothed(self, values: Array) -> Array:
        """Tables of R x B values, each weighted by its beam's power gain at every phase step."""
        lags = (values @ self._beam_lags)[:, self._geometry.elements - 1 :]
        return np.tile(np.maximum(fft.irfft(lags, self._size, norm="forward"), 0), 2)

    def _element_gains(self, points: Array) -> Array | None:
        if self._geometry.is_isotropic:
            return None
        return orthonormal_gains(self._geometry, points, tuning.GAIN_LOADING)

    def _lookup(
        self, points: Array, geometry: ArrayGeometry, inverse_range: float
    ) -> tuple[Array, Array | None]:
        """R x N: where each table holds each point, and the phase of the line's centre there."""
        axes, centers, phases = geometry.axes, geometry.centers, None
        entries = (axes * (geometry.spacing * self._size)) @ points.T
        if centers.any():
            lead = centers @ points.T
            if inverse_range:  # each line sees a near source from its own centre
                squares = np.sum(centers**2, axis=1, keepdims=True)
                lead, distance = wavefront(lead, squares, np.array(inverse_range))
                along = np.sum(axes * centers, axis=1, keepdims=True)
                entries -= inverse_range * geometry.spacing * self._size * along
                entries /= distance
            phases = phasors(2 * np.pi * (lead[:1] - lead))
        return np.rint(entries, out=entries).astype(np.intp) & (2 * self._size - 1), phases

    def _grid_lookup(
        self, geometry: ArrayGeometry, inverse_range: float
    ) -> tuple[Array, Array | None]:
        # Kept for the last few geometries, rounded: a thirtieth of a wavelength moves no peak.
        ends = np.round([geometry.centers * 16, geometry.axes * self._geometry.radius * 16])
        key = ends.tobytes(), inverse_range if geometry.centers.any() else 0.0
        if key not in self._lookups:
            self._lookups = dict(list(self._lookups.items())[-3:])
            self._lookups[key] = self._lookup(self._grid, geometry, inverse_range)
        return self._lookups[key]

    def _peaks(self, tables: Array, model: Model, count: int, inverse_range: float) -> Array:
        in_phase, points, gains = np.iscomplexobj(tables), self._grid, self._grid_gains
        if len(points):
            entries, phases = self._grid_lookup(model.geometry, inverse_range)
        else:
            points = self._crossings(np.abs(tables) if in_phase else tables, model.geometry.axes)
            gains = self._element_gains(points)
            entries, phases = self._lookup(points, model.geometry, 0.0)
        if not in_phase and (self._geometry.components == 2 or GainVariation in model.extras):
            gains = None  # powers alone say nothing of how such a path's gain varies
        total = np.zeros((1 if gains is None else gains.shape[1], len(points)), tables.dtype)
        for line, table in enumerate(tables):
            values = table.take(entries[line], mode="clip")
            if phases is not None and in_phase:
                values *= phases[line]
            total += values if gains is None else values * gains[line]
        levels = total.real**2 + total.imag**2 if in_phase else total
        found = points[_highest(levels[0] if len(levels) == 1 else levels.sum(0), 12 * count + 1)]
        return found[~beside_earlier(found, 0.7 * self._geometry.resolution_rad)][:count]

    def _crossings(self, levels: Array, axes: Array) -> Array:
        """For lines too long for a whole grid: where the strongest cones of two of them meet."""
        edge = self._geometry.spacing * self._size  # the entry of a cosine of 1
        entries = np.arange(-int(edge), int(edge) + 1)
        cosines = {
            line: entries[table_peaks(levels[line].take(entries, mode="wrap"), tuning.CONES)] / edge
            for line in np.argsort(-levels.max(axis=1), kind="stable")[:12]
        }
        pairs = sorted(
            combinations(cosines, 2), key=lambda pair: abs(axes[pair[0]] @ axes[pair[1]])
        )
        points = [fibonacci_sphere(tuning.LEAST_POINTS)]
        for a, b in pairs[: tuning.CROSSED_PAIRS]:
            both = np.stack(np.meshgrid(cosines[a], cosines[b]), axis=-1).reshape(-1, 2)
            in_plane = both @ np.linalg.pinv(axes[[a, b]]).T
            left = 1 - np.sum(in_plane**2, axis=1)
            meet = left > -0.01  # noise parts cones that just touch
            rise = np.sqrt(np.maximum(left[meet, None], 1e-12)) * np.linalg.svd(axes[[a, b]])[2][2]
            points += [in_plane[meet] + rise, in_plane[meet] - rise]
        return normalized(np.vstack(points))


def _highest(levels: Array, count: int) -> Array:
    """The indices of the `count` highest levels, in order."""
    # A bar that at least so many pass, from a sample: far cheaper than ranking every point.
    sample = levels[:: max(1, min(8, len(levels) // (4 * count)))]
    rank = max(len(sample) - count, 0)
    best = np.flatnonzero(levels >= np.partition(sample, rank)[rank])
    best = best[np.argpartition(-levels[best], min(count, len(best)) - 1)[:count]]
    return best[np.argsort(-levels[best], kind="stable")]
