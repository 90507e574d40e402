"""A channel of K paths: plane or spherical waves, polarised or not.

Path k comes from a point source (or its mirror image) at range rho[k] in the unit direction v[k].
At a position p, with all lengths in wavelengths:

    distance   = |p - rho[k] v[k]|
    wave[k](p) = exp(-j 2 pi (distance - rho[k])) rho[k] / distance
    field[k]   = gains[k] (jones[k, 0] up(v[k]) + jones[k, 1] east(v[k]))

The wave is 1 at the origin, and tends to the plane wave exp(+j 2 pi v[k] . p) as rho grows. `up`
and `east` are the unit vectors towards rising elevation and azimuth. That is at the carrier. At a
frequency f, the wave is further multiplied by exp(-j 2 pi (f - carrier) delay[k](p)), where

    delay[k](p) = delays_s[k] + (distance - rho[k]) / carrier
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array, angles_deg, normalized, unit_vector, wavelength_m
from rulact.core.errors import InputError
from rulact.core.model.path import Path

MAX_DELAY_S = 1e-3  # of an option. Anything longer was meant in ns or us
_FAR_WAVELENGTHS = 1e30  # stands for an infinite range: the wave is plane to double precision


@dataclass(frozen=True, eq=False)
class Scene:
    """K x 3 unit `directions` towards the sources, and their K complex `gains` at the origin.

    The K ranges run from the origin to each source or mirror image, and are infinite for plane
    waves. Give `ranges_wavelengths` or `ranges_m`: `carrier_hz` fills in the other, and without a
    carrier, ranges in metres have no effect. If both are given, metres win; `dataclasses.replace`
    may change either. `jones` (K x 2 complex, scaled to unit rows) has each path's vertical and
    horizontal field components, and is vertical by default. An unpolarised element receives the
    gain itself.

    Only a frequency sweep uses `delays_s`, the K delays at the origin, with NaN for unknown ones.
    The gains are those at the carrier. With no carrier, a sweep is about `nominal_carrier_hz`.
    """

    directions: Array
    gains: Array
    ranges_wavelengths: Array | None = None
    ranges_m: Array | None = None
    jones: Array | None = None
    carrier_hz: float | None = None
    delays_s: Array | None = None
    nominal_carrier_hz: float = 28e9
    # The two range arrays as the carrier linked them. `replace` hands them on, which shows
    # which one its caller has changed.
    _linked: tuple[Any, Any] = field(default=(None, None), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        directions = np.array(self.directions, float, ndmin=2)
        gains = np.array(self.gains, complex, ndmin=1)
        if directions.shape != (len(gains), 3) or gains.ndim != 1:
            raise InputError("a scene needs K x 3 directions and K gains")
        checks.whole("the number of paths", len(gains), 1, checks.MAX_PATHS)
        lengths = np.linalg.norm(directions, axis=1)
        if not (np.isfinite(gains).all() and np.isfinite(lengths).all() and lengths.all()):
            raise InputError("a scene needs finite gains and finite, non-zero directions")
        checked = {"directions": normalized(directions), "gains": gains, **self._checked_ranges()}
        if self.jones is not None:
            checked["jones"] = _checked_jones(self.jones, len(gains))
        if self.delays_s is not None:
            checked["delays_s"] = _checked_delays(self.delays_s, len(gains))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_paths(cls, paths: Iterable[Path], carrier_hz: float | None = None) -> "Scene":
        """A path with no range is a plane wave, and one with no `vertical_share` is vertical."""
        listed = list(paths)
        if not listed:
            raise InputError("a scene needs at least one path")
        gains = [
            10 ** (path.power_db / 20) * np.exp(1j * np.radians(path.phase_deg or 0.0))
            for path in listed
        ]

        def column(name: str, default: float) -> Any:
            values = [getattr(path, name) for path in listed]
            if values.count(None) == len(values):
                return None
            return np.array([default if value is None else value for value in values])

        shares, phases_deg = column("vertical_share", 1.0), column("polarization_phase_deg", 0.0)
        return cls(
            np.array([path.direction for path in listed]),
            np.array(gains),
            column("range_wavelengths", np.inf),
            column("range_m", np.inf),
            None if shares is None else jones_vectors(shares, phases_deg),
            carrier_hz,
            column("delay_s", np.nan),
        )

    @property
    def paths(self) -> list[Path]:
        """Strongest first."""
        return [self._path(k) for k in np.argsort(-np.abs(self.gains), kind="stable")]

    @property
    def power(self) -> float:
        """The sum of |gain|^2, which the SNR refers to."""
        return float(np.sum(np.abs(self.gains) ** 2))

    @property
    def field_vectors(self) -> Array:
        """K x 3: each path's complex electric field at the origin."""
        jones = np.array([[1.0, 0.0]]) if self.jones is None else self.jones
        azimuth_deg, elevation_deg = angles_deg(self.directions)
        up, east = unit_vector(azimuth_deg, elevation_deg + 90), unit_vector(azimuth_deg + 90, 0)
        return self.gains[:, None] * (jones[:, :1] * up + jones[:, 1:] * east)

    def at_carrier(self, carrier_hz: float | None) -> "Scene":
        """The same scene with a carrier, if one is given. Ranges in metres stay as they are."""
        return self if carrier_hz is None else replace(self, carrier_hz=carrier_hz)

    def select(self, paths: slice | Array) -> "Scene":
        """The scene of some paths only."""
        names = "directions", "gains", "ranges_wavelengths", "ranges_m", "jones", "delays_s"
        arrays = {name: getattr(self, name) for name in names}
        return replace(self, **{k: v[paths] for k, v in arrays.items() if v is not None})

    def noise_power(self, snr_db: float) -> float:
        """Noise variance per element; an infinite SNR gives none."""
        if snr_db == np.inf:
            return 0.0
        return self.power * 10 ** (-checks.number("snr_db", snr_db, -100, 400) / 10)

    def waves(self, positions: Array) -> Array:
        """[..., K]: each path's wave, 1 at the origin, at positions [..., 3] in wavelengths."""
        if self.ranges_wavelengths is None:
            return np.exp(2j * np.pi * (positions @ self.directions.T))
        ranges, distance, excess = self._distances(positions)
        return np.exp(-2j * np.pi * excess / (distance + ranges)) * ranges / distance

    def delays_at(self, positions: Array) -> Array:
        """[..., K]: each path's delay in seconds, at positions [..., 3] in wavelengths."""
        if self.delays_s is None or self.carrier_hz is None:
            raise InputError("this needs a scene with delays and a carrier")
        ranges, distance, excess = self._distances(positions)
        return self.delays_s + excess / (distance + ranges) / self.carrier_hz

    def field(self, positions: Array) -> Array:
        """[...]: the sum over paths of gain * wave, at positions [..., 3] in wavelengths."""
        return self.waves(positions) @ self.gains

    def _distances(self, positions: Array) -> tuple[Array, Array, Array]:
        """The sources' ranges, their distances from the positions, and distance^2 - range^2.

        Dividing the last by (distance + range) gives distance - range, which a plain subtraction
        would lose at long ranges.
        """
        stated = np.inf if self.ranges_wavelengths is None else self.ranges_wavelengths
        ranges = np.minimum(stated, _FAR_WAVELENGTHS)
        along = positions @ self.directions.T
        excess = np.sum(positions**2, axis=-1, keepdims=True) - 2 * ranges * along
        distance = np.sqrt(np.maximum(ranges**2 + excess, 1e-6 * ranges**2))  # finite at a source
        return ranges, distance, excess

    def _checked_ranges(self) -> dict[str, Any]:
        """The range fields, with each unit filled in from the other if there is a carrier."""
        in_wavelengths, in_m = (
            _checked_range(name, getattr(self, name), np.size(self.gains))
            for name in ("ranges_wavelengths", "ranges_m")
        )
        # A unit that `replace` only handed on is out of date if the other one is new.
        same_wavelengths = self.ranges_wavelengths is self._linked[0]
        same_m = self.ranges_m is self._linked[1]
        if same_m and not same_wavelengths and self.ranges_wavelengths is not None:
            in_m = None
        if same_wavelengths and not same_m and self.ranges_m is not None:
            in_wavelengths = None
        carrier_hz = self.carrier_hz
        if carrier_hz is not None:
            carrier_hz = checks.number("carrier_hz", carrier_hz, checks.MIN_CARRIER_HZ)
            if in_wavelengths is not None:
                converted = in_wavelengths * wavelength_m(carrier_hz)
                in_m = converted if in_m is None else np.where(np.isinf(in_m), converted, in_m)
            if in_m is not None:
                in_wavelengths = in_m / wavelength_m(carrier_hz)
        return {
            "ranges_wavelengths": in_wavelengths,
            "ranges_m": in_m,
            "carrier_hz": carrier_hz,
            "_linked": (in_wavelengths, in_m) if carrier_hz else (None, None),
        }

    def _path(self, k: int) -> Path:
        gain, more = self.gains[k], {}
        for unit in ("wavelengths", "m"):
            ranges = getattr(self, f"ranges_{unit}")
            if ranges is not None and np.isfinite(ranges[k]):
                more[f"range_{unit}"] = float(ranges[k])
        if self.delays_s is not None and np.isfinite(self.delays_s[k]):
            more["delay_s"] = float(self.delays_s[k])
        if self.jones is not None:
            vertical, horizontal = self.jones[k]
            turn = np.exp(1j * np.angle(vertical))
            gain = gain * turn
            more["vertical_share"] = min(float(abs(vertical) ** 2), 1.0)
            more["polarization_phase_deg"] = float(np.degrees(np.angle(horizontal / turn)))
        return replace(Path.from_gain(self.directions[k], gain), **more)


def jones_vectors(vertical_shares: Array, phases_deg: Array | None = None) -> Array:
    """K x 2: (sqrt(s), sqrt(1 - s) exp(j phase)) for each share s of the power that is vertical."""
    shares = np.asarray(vertical_shares, float)
    if not np.all((shares >= 0) & (shares <= 1)):
        raise InputError("vertical_share must be between 0 (horizontal) and 1 (vertical)")
    turns = np.exp(1j * np.radians(0.0 if phases_deg is None else phases_deg))
    return np.stack([np.sqrt(shares), np.sqrt(1 - shares) * turns], axis=-1)


def random_scene(
    paths: int = 12,
    seed: int = 0,
    *,
    range_wavelengths: tuple[float, float] | None = None,
    polarized: bool = False,
    max_delay_s: float | None = None,
) -> Scene:
    """The paper's scene: uniform directions and phases, |gain| uniform in 0.8..1.

    With `range_wavelengths`, (nearest, farthest), 1 / range is uniform between them. `polarized`
    draws polarisations uniformly over the Poincaré sphere, and `max_delay_s` delays uniformly from
    0 to it. None of them changes what else is drawn.
    """
    count = checks.whole("paths", paths, 1, checks.MAX_PATHS)
    rng = np.random.default_rng(checks.whole("seed", seed))
    directions = rng.standard_normal((count, 3))
    gains = rng.uniform(0.8, 1, count) * np.exp(2j * np.pi * rng.random(count))
    along, shares, turns = rng.random((3, count))
    ranges = None
    if range_wavelengths is not None:
        nearest = checks.positive("the nearest range", range_wavelengths[0])
        farthest = checks.number("the farthest range", range_wavelengths[1], nearest)
        ranges = 1 / (along / nearest + (1 - along) / farthest)
    jones = jones_vectors(shares, 360 * turns) if polarized else None
    delays_s = None
    if max_delay_s is not None:
        longest_s = checks.number("the longest delay in seconds", max_delay_s, 0, MAX_DELAY_S)
        delays_s = rng.uniform(0, longest_s, count)
    return Scene(directions, gains, ranges, jones=jones, delays_s=delays_s)


def _checked_range(name: str, value: Any, count: int) -> Array | None:
    if value is None:
        return None
    ranges = np.array(value, float, ndmin=1)
    if ranges.shape != (count,) or not np.all(ranges > 0):
        raise InputError(f"{name} must be one range above 0 for each path; inf is a plane wave")
    return ranges if np.isfinite(ranges).any() else None


def _checked_delays(value: Any, count: int) -> Array | None:
    delays_s = checks.numbers("delays_s", value, float, 1)
    if delays_s.shape != (count,) or np.isinf(delays_s).any():
        raise InputError("delays_s must be one finite delay for each path; NaN is an unknown one")
    return None if np.isnan(delays_s).all() else delays_s


def _checked_jones(value: Any, count: int) -> Array:
    jones = np.array(value, complex, ndmin=2)
    lengths = np.linalg.norm(jones, axis=-1, keepdims=True)
    if jones.shape != (count, 2) or not (np.isfinite(lengths).all() and lengths.all()):
        raise InputError("jones must be two finite numbers for each path, not both zero")
    return jones / lengths
