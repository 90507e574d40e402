"""Map projections: where a direction falls on the page, and which direction a pixel shows."""

import numpy as np

from rulact.core.array.geometry import Array

Label = tuple[float, float, str, str, str]  # x, y, text, horizontal and vertical alignment


def degrees(value: float) -> str:
    return f"{value:g}°".replace("-", "\u2212")


class Projection:
    """The equirectangular map, and the base of the others.

    Page coordinates are centred, in units of about a degree.
    """

    limits: tuple[float, float] = (180, 90)  # half the width and half the height
    axis_names = (("azimuth", 4), ("elevation", 2))  # each with its distance from the map in points

    def forward(self, azimuth_deg: Array, elevation_deg: Array) -> tuple[Array, Array]:
        """Page coordinates x and y."""
        return azimuth_deg, elevation_deg

    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Azimuth and elevation; the azimuth is NaN off the map."""
        return x, y

    def graticule(self) -> list[tuple[Array, Array]]:
        """Meridians and parallels, split at the horizon, where a map may be cut."""
        turn, quarter = np.linspace(-180, 180, 121), np.linspace(1e-9, 90, 46)
        meridians = [
            self.forward(np.full_like(quarter, azimuth), sign * quarter)
            for azimuth in range(-180, 180, 30)
            for sign in (1, -1)
        ]
        return meridians + [self.forward(turn, np.full_like(turn, el)) for el in range(-60, 61, 30)]

    def scale_labels(self) -> list[Label]:
        """Angles written on the map itself."""
        return []

    def rim_labels(self) -> list[Label]:
        """Words and angles written round it. A map with none has a frame with ticks."""
        return []


class Mollweide(Projection):
    """Equal areas: a path near a pole looks no larger than one at the horizon."""

    axis_names = (("azimuth", 10), ("elevation", 24))

    def forward(self, azimuth_deg: Array, elevation_deg: Array) -> tuple[Array, Array]:
        angles = np.linspace(-np.pi / 2, np.pi / 2, 2001)
        angle = np.interp(elevation_deg, self._elevation_deg(angles), angles)
        return azimuth_deg * np.cos(angle), 90 * np.sin(angle)

    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        angle = np.arcsin(y / 90)
        azimuth = x / np.cos(angle)
        return np.where(np.abs(azimuth) <= 180, azimuth, np.nan), self._elevation_deg(angle)

    def scale_labels(self) -> list[Label]:
        return [(az, -1.5, degrees(az), "center", "top") for az in range(-150, 151, 60)]

    def rim_labels(self) -> list[Label]:
        elevations = np.arange(-60, 61, 30)
        xs, ys = self.forward(np.full(5, -180), elevations)
        return [
            (x - 2 - el**2 / 400, y, degrees(el), "right", "center")
            for x, y, el in zip(xs, ys, elevations, strict=True)
        ]

    @staticmethod
    def _elevation_deg(angle: Array) -> Array:
        return np.degrees(np.arcsin(np.clip((2 * angle + np.sin(2 * angle)) / np.pi, -1, 1)))


class Polar(Projection):
    """Two discs, both seen from above, so that a floor bounce lies at its direct ray's azimuth."""

    limits = (214, 107)
    axis_names = (("azimuth round the rim, elevation on the rings", 17), ("", 0))
    _OFFSET = 109

    def forward(self, azimuth_deg: Array, elevation_deg: Array) -> tuple[Array, Array]:
        radius, turn = 90 - np.abs(elevation_deg), np.radians(azimuth_deg)
        center = np.where(elevation_deg >= 0, -self._OFFSET, self._OFFSET)
        return center + radius * np.cos(turn), radius * np.sin(turn)

    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        side = np.sign(x)
        x = x - side * self._OFFSET
        radius = np.hypot(x, y)
        return np.where(radius <= 90, np.degrees(np.arctan2(y, x)), np.nan), side * (radius - 90)

    def scale_labels(self) -> list[Label]:
        elevations = np.array([-60, -30, 30, 60])
        xs, ys = self.forward(np.full(4, 105), elevations)
        return [
            (x, y, degrees(el), "center", "center")
            for x, y, el in zip(xs, ys, elevations, strict=True)
        ]

    def rim_labels(self) -> list[Label]:
        labels: list[Label] = []
        for center, name in ((-self._OFFSET, "upper"), (self._OFFSET, "lower")):
            labels.append((center, -105, f"{name} hemisphere, seen from above", "center", "top"))
            for azimuth in range(-150, 181, 30):
                x, y = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
                text = degrees(azimuth)
                across = (94 + 2 * len(text)) * x
                labels.append((center + across, 98 * y, text, "center", "center"))
        return labels


PROJECTIONS = {"equirectangular": Projection(), "mollweide": Mollweide(), "polar": Polar()}
