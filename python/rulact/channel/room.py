"""A rectangular room with a screen across the direct ray, ray-traced by the image method."""

from itertools import product

import numpy as np

from rulact.channel.scene import Scene
from rulact.core.geometry import Array

SIZE_M = np.array([6.0, 4.5, 3.0])
TRANSMITTER_M = np.array([4.0, 2.3, 1.2])
RECEIVER_M = np.array([1.8, 1.0, 2.0])
WAVELENGTH_M = 0.0107  # 28 GHz
PERMITTIVITY = 5.3 - 0.4j  # relative; about that of concrete
MAX_BOUNCES = 2
SCREEN_LOSS_DB = 8.0
RANGE_DB = 18.0


def room_scene() -> Scene:
    """The rays within `RANGE_DB` of the strongest, between isotropic antennas."""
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
    gains[~orders.any(axis=1)] *= 10 ** (-SCREEN_LOSS_DB / 20)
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
