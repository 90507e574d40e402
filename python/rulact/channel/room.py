"""A rectangular room with a screen across the direct ray, ray-traced by the image method."""

from itertools import product

import numpy as np

from rulact.channel.scene import Scene
from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S, Array, normalized, tangent_basis

SIZE_M = np.array([6.0, 4.5, 3.0])
TRANSMITTER_M = np.array([4.0, 2.3, 1.2])
RECEIVER_M = np.array([1.8, 1.0, 2.0])
CORNERS_M = np.array([-RECEIVER_M, SIZE_M - RECEIVER_M])  # from the array
WIRE = np.array([0.0, -0.5, 0.75**0.5])  # the transmitting dipole leans 30 degrees
WAVELENGTH_M = 0.0107  # 28 GHz
PERMITTIVITY = 5.3 - 0.4j  # relative; about that of concrete
MAX_BOUNCES = 2
SCREEN_LOSS_DB = 8.0
RANGE_DB = 18.0
REVERBERATION_S = 11.5e-9  # Sabine's 4 V / (c S a), for walls that absorb a = 0.8 of the power


def room_scene() -> Scene:
    """The rays within `RANGE_DB` of the strongest, as plane waves between isotropic antennas."""
    orders, directions, lengths_m = _rays()
    # The polarisation is vertical, taken as TE at the walls and TM at the floor and ceiling.
    reflections = _fresnel(np.abs(directions), np.array([1, 1, PERMITTIVITY]))
    gains = _free_space(lengths_m) * np.prod(reflections ** np.abs(orders), axis=1)
    kept = _screen_and_rank(gains, orders)
    return Scene(directions[kept], gains[kept], delays_s=lengths_m[kept] / SPEED_OF_LIGHT_M_S)


def real_room_scene() -> Scene:
    """The same room with spherical waves from a short dipole, polarised by each reflection."""
    orders, directions, lengths_m = _rays()
    fields = np.array([_reflected(*ray) for ray in zip(orders, directions, strict=True)])
    east, up = tangent_basis(directions)
    jones = np.column_stack([np.sum(fields * up, axis=1), np.sum(fields * east, axis=1)])
    gains = _free_space(lengths_m) * np.linalg.norm(jones, axis=1)
    kept = _screen_and_rank(gains, orders)
    carrier_hz = SPEED_OF_LIGHT_M_S / WAVELENGTH_M
    delays_s = lengths_m / SPEED_OF_LIGHT_M_S
    return Scene(directions, gains, None, lengths_m, jones, carrier_hz, delays_s).select(kept)


def _rays() -> tuple[Array, Array, Array]:
    """Each image's signed count of reflections along x, y and z, its direction and its range."""
    orders = np.array(list(product(range(-MAX_BOUNCES, MAX_BOUNCES + 1), repeat=3)))
    orders = orders[np.abs(orders).sum(axis=1) <= MAX_BOUNCES]
    # Image n along an axis lies in the nth copy of the room, and odd copies are mirrored.
    images_m = orders * SIZE_M + np.where(orders % 2, SIZE_M - TRANSMITTER_M, TRANSMITTER_M)
    rays_m = images_m - RECEIVER_M
    lengths_m = np.linalg.norm(rays_m, axis=1)
    return orders, rays_m / lengths_m[:, None], lengths_m


def _free_space(lengths_m: Array) -> Array:
    cycles = lengths_m / WAVELENGTH_M
    return np.exp(-2j * np.pi * cycles) / (4 * np.pi * cycles)


def _screen_and_rank(gains: Array, orders: Array) -> Array:
    """Weaken the direct ray in place, and give the rays to keep, strongest first."""
    gains[~orders.any(axis=1)] *= 10 ** (-SCREEN_LOSS_DB / 20)
    strongest_first = np.argsort(-np.abs(gains))
    return strongest_first[: np.sum(np.abs(gains) >= np.abs(gains).max() * 10 ** (-RANGE_DB / 20))]


def _reflected(order: Array, direction: Array) -> Array:
    """The dipole's field after the ray's reflections, farthest from the receiver first."""
    walls = [
        ((copy * SIZE_M[axis] - RECEIVER_M[axis]) / direction[axis], axis)
        for axis, count in enumerate(order)
        for copy in range(min(count + 1, 1), max(count + 1, 1))
    ]
    travel = np.where(order % 2, direction, -direction)
    field = WIRE - travel * (travel @ WIRE) + 0j
    for _, axis in sorted(walls, reverse=True):
        normal = np.eye(3)[axis]
        across, onward = normalized(np.cross(travel, normal)), travel * (1 - 2 * normal)
        te, tm = _fresnel(abs(travel[axis]), np.array([1, PERMITTIVITY]))
        in_plane = field @ np.cross(across, travel) * np.cross(across, onward)
        field, travel = te * (field @ across) * across + tm * in_plane, onward
    return field


def _fresnel(cosines: Array, factors: Array) -> Array:
    """Reflection coefficients: TE where the factor is 1, and TM where it is the permittivity."""
    inside = np.sqrt(PERMITTIVITY - 1 + cosines**2)
    outside = cosines * factors
    return (outside - inside) / (outside + inside)
