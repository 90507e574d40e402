"""An empty rectangular room, ray-traced by the image method."""

from itertools import product

import numpy as np

from rulact.channel.scene import Scene
from rulact.core.geometry import Array

SIZE_M = np.array([6.0, 4.5, 3.0])
TRANSMITTER_M = np.array([3.6, 2.1, 2.1])
RECEIVER_M = np.array([0.8, 3.2, 1.1])
WAVELENGTH_M = 0.0107  # 28 GHz
PERMITTIVITY = 5.3 - 0.4j  # relative; about that of concrete
MAX_BOUNCES = 2
RANGE_DB = 24.0


def room_scene() -> Scene:
    """The direct ray, and reflections within `RANGE_DB` of it, between isotropic antennas."""
    orders = np.array(list(product(range(-MAX_BOUNCES, MAX_BOUNCES + 1), repeat=3)))
    orders = orders[np.abs(orders).sum(axis=1) <= MAX_BOUNCES]
    # Image n along an axis lies in the nth copy of the room, and odd copies are mirrored.
    images_m = orders * SIZE_M + np.where(orders % 2, SIZE_M - TRANSMITTER_M, TRANSMITTER_M)
    rays_m = images_m - RECEIVER_M
    lengths_m = np.linalg.norm(rays_m, axis=1)
    directions = rays_m / lengths_m[:, None]
    cycles = lengths_m / WAVELENGTH_M
    free_space = np.exp(-2j * np.pi * cycles) / (4 * np.pi * cycles)
    gains = free_space * np.prod(_reflection(np.abs(directions)) ** np.abs(orders), axis=1)
    strongest_first = np.argsort(-np.abs(gains))
    kept = strongest_first[: np.sum(np.abs(gains) >= np.abs(gains).max() * 10 ** (-RANGE_DB / 20))]
    return Scene(directions[kept], gains[kept])


def _reflection(cosines: Array) -> Array:
    """Fresnel coefficients at the x, y and z surfaces, from the cosines of incidence on them.

    The polarisation is vertical, taken as TE at the walls and TM at the floor and ceiling.
    """
    inside = np.sqrt(PERMITTIVITY - 1 + cosines**2)
    outside = cosines * np.array([1, 1, PERMITTIVITY])
    return (outside - inside) / (outside + inside)
