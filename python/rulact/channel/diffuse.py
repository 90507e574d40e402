"""Diffuse scattering, as many weak rays."""

from dataclasses import replace

import numpy as np

from rulact.channel.scene import Scene, random_scene
from rulact.core import checks
from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S

RAYS = 3000
DECAYS = 8  # the rays end where their profile has fallen by 35 dB
MAX_SHARE = 0.99


def with_diffuse(scene: Scene, share: float, decay_s: float, seed: int = 0) -> Scene:
    """A scene that has delays, followed by rays that carry `share` of the new total power.

    They come from all directions alike. Their power delay profile is exp(-t / `decay_s`), from the
    first path on. They are spherical, and polarised at random, if the scene's own paths are.
    """
    if not (share := checks.number("the diffuse share", share, 0, MAX_SHARE)):
        return scene
    rays = random_scene(RAYS, seed, polarized=True)
    # Late rays are as dense as early ones. Few and strong, they would be resolved as paths.
    decays = np.linspace(0, DECAYS, RAYS)
    delays_s = np.min(np.asarray(scene.delays_s)) + decays * decay_s
    gains = rays.gains * np.exp(-decays / 2)
    added = {
        "directions": rays.directions,
        "gains": gains / np.linalg.norm(gains) * np.sqrt(share / (1 - share) * scene.power),
        "jones": rays.jones,
        "delays_s": delays_s,
        "ranges_m": SPEED_OF_LIGHT_M_S * delays_s,
    }
    own = {name: getattr(scene, name) for name in added if getattr(scene, name) is not None}
    joined = {name: np.concatenate([values, added[name]]) for name, values in own.items()}
    return replace(scene, ranges_wavelengths=None, **joined)
