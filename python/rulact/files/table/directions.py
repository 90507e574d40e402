"""A table's rows as directions, from vectors or from angles in any usual convention."""

from dataclasses import dataclass, replace

import numpy as np

from rulact.core.array.geometry import Array, normalized, separation_deg, unit_vector
from rulact.core.array.mounting import Mounting, direction_name
from rulact.core.errors import InputError
from rulact.files.plausibility import likelier_meaning, listed
from rulact.files.table.cells import Cells

XYZ = ("x", "y", "z")
ANGLES = ("azimuth_deg", "elevation_deg")
POSE = ("azimuth_deg",)  # a turntable's table has no elevation


@dataclass
class Table(Cells):
    """Cells that hold directions. After they are read, `convention` says in words how."""

    convention: str = ""

    @property
    def compass(self) -> bool:
        """Whether the azimuth's heading or unit says that it runs clockwise."""
        words = self.columns["azimuth_deg"].words if self.has(*POSE) else frozenset()
        return "compass" in words and "ccw" not in words

    def directions(self, mounting: Mounting | None = None) -> Array:
        """N x 3 unit vectors. Compass angles are a positioner's, with an array at `mounting`."""
        if not self.has(*XYZ):
            mounting = mounting or Mounting()
            if self.compass:
                return mounting.pose_at(self.poses_deg(mounting)).axis
            return unit_vector(*self.angles_deg(mounting.tilt_deg).T)
        vectors = self.vectors(XYZ)
        if self.has(*ANGLES) and not self.compass:
            angled = unit_vector(*self.angles_deg().T)
            for index in np.flatnonzero(separation_deg(vectors, angled) > 1)[:1]:
                raise self.error(
                    index, "x, y, z and azimuth, elevation point different ways: keep one set"
                )
        self.convention = "directions as x, y, z"
        return vectors

    def vectors(self, names: tuple[str, ...]) -> Array:
        """N x 3 unit vectors from three columns."""
        vectors = np.column_stack([self.numbers(name, -1e100, 1e100) for name in names])
        for index in np.flatnonzero(np.linalg.norm(vectors, axis=1) < 1e-9)[:1]:
            raise self.error(index, "{}, {} and {} are all zero: no direction".format(*names))
        if not self.columns[names[0]].heading and (meaning := likelier_meaning(vectors)):
            raise InputError(
                f"{self.path}: with no header its rows would be x, y, z, but they look like "
                f"{meaning}: add a header that names each column, such as index, azimuth_deg, "
                "elevation_deg"
            )
        return normalized(vectors)

    def angles_deg(self, tilt_deg: float | None = None) -> Array:
        """N x 2: each direction's own azimuth and elevation."""
        azimuth = self._azimuth()
        if self.has("elevation_deg"):
            elevation, rising = self._elevation(90)
        else:
            elevation, rising = np.full(len(self), self._tilt(tilt_deg)), f"elevation {tilt_deg:g}"
        self._describe(f"{self.heading('azimuth_deg')} from +x towards +y, {rising}")
        return np.column_stack([azimuth, elevation])

    def poses_deg(self, mounting: Mounting) -> Array:
        """N x 2: the positioner's compass azimuth and its elevation."""
        azimuth = self._azimuth()
        if self.has("elevation_deg"):
            elevation, rising = self._elevation(270)
        else:
            elevation, rising = 0 * azimuth, f"tilted {self._tilt(mounting.tilt_deg):g} degrees"
        if mounting.tilt_deg and elevation.any():
            raise InputError(
                f"{self.path}: it has elevations, and a tilt would add to them: omit the tilt"
            )
        self._describe(
            f"{self.heading('azimuth_deg')} as a positioner's compass angle, clockwise with +x at "
            f"{mounting.north_offset_deg:g}, {rising}, mounting {direction_name(mounting.mounting)}"
        )
        return np.column_stack([azimuth, elevation])

    def _tilt(self, tilt_deg: float | None) -> float:
        if tilt_deg is None:
            hint = (
                f" (not understood: {listed(list(map(repr, self.unused)))})" if self.unused else ""
            )
            raise InputError(
                f"{self.path}: the header has no column elevation_deg{hint}: add it, or for a "
                "turntable give the line's angle above level (--tilt)"
            )
        return tilt_deg

    def _describe(self, text: str) -> None:
        stated = [self.columns[name].unit or "deg" for name in ANGLES if self.has(name)]
        self.convention = f"{text}, in {' and '.join(dict.fromkeys(stated))}"

    def _azimuth(self) -> Array:
        limit = 720 if self.compass else 360.5  # a read-back angle strays past its end
        azimuth = self.numbers("azimuth_deg", -limit, limit)
        column, small = self.columns["azimuth_deg"], _could_be_radians(azimuth)
        if column.unit == "deg":  # it takes more evidence to warn of a stated unit
            small &= len(np.unique(azimuth)) > 2 and self.has("elevation_deg")
            small = small and np.abs(self.numbers("elevation_deg")).max() <= np.pi
        if small and column.unit in ("", "deg"):
            self.warn_of_radians(column.heading, "azimuth")
        if column.weak and not column.words & {"compass", "ccw"} and not self.compass:
            self.warn(
                "assumed_convention",
                f"{column.heading} is read as the azimuth, anticlockwise seen from above; if it "
                "runs clockwise, head it positioner_azimuth_deg",
            )
        return azimuth

    def _elevation(self, limit: float) -> tuple[Array, str]:
        values = self.numbers("elevation_deg")
        column = self.columns["elevation_deg"]
        if not column.unit and _could_be_radians(values):
            stem = "zenith" if column.words & {"zenith", "theta"} else "elevation"
            self.warn_of_radians(column.heading, stem)
        from_zenith = bool(column.words & {"zenith", "polar"})
        if "theta" in column.words and not column.words & {"zenith", "horizon"}:
            # Antenna ranges count theta from the zenith, and the paper from the horizon.
            from_zenith = values.min() > -0.5 or np.abs(values).max() > 90.5
            if np.abs(values).max() <= 90.5:
                taken = (
                    "from the zenith (elevation = 90 - theta)" if from_zenith else "as elevation"
                )
                self.warn(
                    "assumed_convention",
                    f"{column.heading} is read {taken}, though its values fit both conventions: "
                    "head it zenith_deg or elevation_deg to say which it is",
                )
        self.columns["elevation_deg"] = replace(column, unit=column.unit or "deg")
        if from_zenith:
            values = 90 - self.numbers("elevation_deg", -180.5, 180.5)
            return values, f"elevation = 90 - {column.heading}"
        if np.abs(values).max() > limit + 0.5:
            self.numbers("elevation_deg", -limit, limit)
        return values, f"{column.heading} from the horizon"


def _could_be_radians(angles: Array) -> bool:
    """Whether angles are fractional and within 2 pi. Below 0.3 they are jitter about zero."""
    return bool(0.3 < np.abs(angles).max() <= 2 * np.pi + 0.01 and np.any(angles % 1))
