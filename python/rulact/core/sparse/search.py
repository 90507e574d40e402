"""Where on the sphere the residual looks like a path: the table method on a near-uniform grid."""

from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import fft

from rulact.core.array import codebook
from rulact.core.array.geometry import Array, normalized
from rulact.core.array.waves import wavefront
from rulact.core.model.scan import Scan
from rulact.core.sparse import focus
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation

POINTS_PER_SHARPNESS = 40  # about 10 U^2 points; a peak between them reads 5% low
MIN_POINTS = 3000
MAX_LOOKUPS = 2**22  # points x orientations; past it, only crossings of strong cones are tried
MAX_READERS = 4
CONES_PER_LINE = 48
CROSSING_PAIRS = 6
DIM_GAIN = 0.1  # added to the summed power gain, to favour directions that the elements hear well


def sharpness(scan: Scan) -> float:
    """A path's peak falls as exp(-sharpness angle^2); the sphere has about that many beams."""
    apart = 0 if scan.centers is None else scan.centers.var(axis=0).sum()
    along = scan.spacing**2 * (scan.elements**2 - 1) / 12
    return float((2 * np.pi) ** 2 * (along + apart) / 3)


def grid_points(scan: Scan) -> int:
    """The size of the whole-sphere grid, or 0 where it would be too large."""
    points = max(MIN_POINTS, int(POINTS_PER_SHARPNESS * sharpness(scan)))
    return points if points * scan.orientations <= MAX_LOOKUPS else 0


@lru_cache(maxsize=2)
def sphere(points: int) -> Array:
    """A Fibonacci lattice."""
    height = (2 * np.arange(points) + 1) / points - 1
    ring = np.sqrt(1 - height**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(points))
    return np.array([ring.real, ring.imag, height]).T


def beside_earlier(directions: Array, angle_rad: float) -> Array:
    """Whether each direction is within the angle of one before it."""
    if not len(directions):
        return np.zeros(0, bool)
    near = directions @ directions.T.copy() > np.cos(angle_rad)
    return near.argmax(axis=1) < np.arange(len(directions))


class Search:
    """One scan's tables, and the directions that read them."""

    def __init__(self, seen: Observation) -> None:
        scan = seen.scan
        self.seen = seen
        self.lobe_rad = min(1 / np.sqrt(sharpness(scan)), 0.4)
        self._size = 1 << (16 * scan.elements - 1).bit_length()
        # With even U the elements sit at half-integers, so a table spans two turns.
        self._slots = np.rint(2 * seen.offsets).astype(int)
        self._beam_lags = None
        if seen.mixing is not None:
            self._beam_lags = codebook.autocorrelation(seen.mixing.T)
            coverage = self._smoothed(np.ones((1, len(self._beam_lags))))
            self._coverage = coverage + 0.05 * coverage.mean()
        self.ladder = focus.ladder(scan.elements, scan.spacing, seen.reach)
        points = grid_points(scan)
        self._grid = sphere(points) if points else None
        self._hearing = None if self._grid is None else self._hearing_of(self._grid)
        self._readers: dict[tuple, tuple[Array, Array | None]] = {}

    def focus(self, model: Model) -> float:
        """The inverse range at which to search the residual."""
        if self.seen.scan.power_only or self._grid is None:
            return 0.0
        return focus.sharpest(self._samples(model.residual), self.seen.scan.spacing, self.ladder)

    def coherent(self, model: Model, count: int, curvature: float) -> Array:
        """Up to `count` directions where the residual's beams add up in phase, best first."""
        beams = self._beams(model.complex_residual * model.line_factors.conj()[:, None], curvature)
        return self._peaks(beams, model, count, curvature)

    def incoherent(self, model: Model, count: int, curvature: float) -> Array:
        """The same by magnitudes, for lines whose phases are not known yet."""
        if self.seen.scan.power_only:
            # Too little power tells of a path only where it can have cancelled a fitted one.
            share = np.where(model.residual > 0, 1, 1 - model.floor / model.prediction**2)
            power = self._smoothed(share * model.residual**2) / self._coverage
        else:
            power = np.abs(self._beams(model.residual, curvature)) ** 2
        # Logarithms, so that a few strong cones crossing do not pass for a path.
        tables = np.log(power + 0.5 * power.mean() + 1e-30)
        return self._peaks((tables - tables.mean()).astype(np.float32), model, count, curvature)

    def _samples(self, residual: Array) -> Array:
        residual = residual / (np.abs(residual).max() + 1e-30)
        return residual if self.seen.mixing is None else residual @ self.seen.mixing.conj().T

    def _beams(self, residual: Array, curvature: float) -> Array:
        scan, samples = self.seen.scan, self._samples(residual)
        if curvature:
            weights = focus.table_weights(scan.elements, scan.spacing, curvature, self._size)
            beams = samples.astype(np.complex64) @ weights
        else:
            padded = np.zeros((len(residual), 2 * self._size), np.complex64)
            padded[:, self._slots] = samples
            beams = fft.fft(padded, overwrite_x=True)
        if self.seen.mixing is None:
            return beams
        return beams / np.sqrt(self._coverage).astype(np.float32)

    def _smoothed(self, values: Array) -> Array:
        """Each line's values, weighted by how strongly their beams hear each phase step."""
        lags = (values @ self._beam_lags)[:, self.seen.scan.elements - 1 :]
        return np.tile(np.maximum(fft.irfft(lags, self._size, norm="forward"), 0), 2)

    def _hearing_of(self, points: Array) -> Array | None:
        """R x C x N responses, orthonormal at each point, so that their sums' powers add."""
        if self.seen.plain:
            return None
        responses = self.seen.responses(points).T.astype(np.float32, order="C")
        first = responses[:, 0]
        first /= np.sqrt(np.sum(first**2, axis=0) + np.float32(DIM_GAIN))
        for second in responses.swapaxes(0, 1)[1:]:
            second -= first * np.sum(first * second, axis=0)
            second /= np.sqrt(np.sum(second**2, axis=0) + np.float32(DIM_GAIN))
        return responses

    def _reader(self, points: Array, model: Model, curvature: float) -> tuple[Array, Array | None]:
        """R x N: where each line's table holds each point, and the phase that it lacks."""
        axes, centers = model.axes, model.centers
        turns = None
        positions = (axes * (self.seen.scan.spacing * self._size)) @ points.T
        if centers.any():
            lead = centers @ points.T
            if curvature:
                squares = np.sum(centers**2, axis=1, keepdims=True)
                lead, distance = wavefront(lead, squares, np.array(curvature))
                along = np.sum(axes * centers, axis=1, keepdims=True)
                positions -= curvature * self.seen.scan.spacing * self._size * along
                positions /= distance
            turns = focus.phasors(lead[:1] - lead)
        index = np.rint(positions, out=positions).astype(np.intp)
        index &= 2 * self._size - 1
        return index, turns

    def _grid_reader(self, model: Model, curvature: float) -> tuple[Array, Array | None]:
        assert self._grid is not None
        # Rounded, since a hundredth of a wavelength changes no peak.
        ends = np.round([model.centers * 16, model.axes * self.seen.reach * 16])
        key = ends.tobytes(), curvature * bool(model.centers.any())
        if key not in self._readers:
            if len(self._readers) == MAX_READERS:
                del self._readers[next(iter(self._readers))]
            self._readers[key] = self._reader(self._grid, model, curvature)
        return self._readers[key]

    def _peaks(self, tables: Array, model: Model, count: int, curvature: float) -> Array:
        in_phase = np.iscomplexobj(tables)
        if self._grid is None:
            points = self._crossings(np.abs(tables) if in_phase else tables, model.axes)
            hearing, (index, turns) = self._hearing_of(points), self._reader(points, model, 0.0)
        else:
            points, hearing = self._grid, self._hearing
            index, turns = self._grid_reader(model, curvature)
        if hearing is not None and not in_phase:
            # Any polarisation may come, and elements whose gains are their own may hear anything.
            unknown = self.seen.components == 2 or model.sizes is not None
            hearing = None if unknown else hearing
        total = np.zeros((1 if hearing is None else hearing.shape[1], len(points)), tables.dtype)
        for line, table in enumerate(tables):
            values = table.take(index[line], mode="clip")
            if turns is not None and in_phase:
                values *= turns[line]
            total += values if hearing is None else values * hearing[line]
        levels = total.real**2 + total.imag**2 if in_phase else total
        level = levels[0] if len(levels) == 1 else levels[0] + levels[1]
        kept = 12 * count + 1
        # A bar that at least so many pass, from a sample: far cheaper than ranking every point.
        sample = level[:: max(1, min(8, len(level) // (4 * kept)))]
        rank = max(len(sample) - kept, 0)
        best = np.flatnonzero(level >= np.partition(sample, rank)[rank])
        best = best[np.argpartition(-level[best], min(kept, len(best)) - 1)[:kept]]
        found = points[best[np.argsort(-level[best], kind="stable")]]
        return found[~beside_earlier(found, 0.7 * self.lobe_rad)][:count]

    def _crossings(self, levels: Array, axes: Array) -> Array:
        """Where the strongest cones of two lines meet, for the pairs nearest to square."""
        reach = self.seen.scan.spacing * self._size
        steps = np.arange(-int(reach), int(reach) + 1)
        lines = np.argsort(-levels.max(axis=1), kind="stable")[:12]
        cosines = {}
        for line in lines:
            level = np.pad(levels[line].take(steps, mode="wrap"), 1, constant_values=-np.inf)
            tops = np.flatnonzero((level[1:-1] >= level[:-2]) & (level[1:-1] >= level[2:]))
            cosines[line] = steps[tops[np.argsort(-level[tops + 1])[:CONES_PER_LINE]]] / reach
        pairs = sorted(combinations(lines, 2), key=lambda pair: abs(axes[pair[0]] @ axes[pair[1]]))
        points = [sphere(MIN_POINTS)]
        for a, b in pairs[:CROSSING_PAIRS]:
            both = np.stack(np.meshgrid(cosines[a], cosines[b]), axis=-1).reshape(-1, 2)
            in_plane = both @ np.linalg.pinv(axes[[a, b]]).T
            left = 1 - np.sum(in_plane**2, axis=1)
            meet = left > -0.01
            normal = np.linalg.svd(axes[[a, b]])[2][2]
            rise = np.sqrt(np.maximum(left[meet, None], 1e-12)) * normal
            points += [in_plane[meet] + rise, in_plane[meet] - rise]
        return normalized(np.vstack(points))
