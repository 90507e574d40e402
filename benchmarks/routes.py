"""What the routes of each kind of rig cost in slew, and how many paths they find."""

import warnings

import numpy as np
from common import print_table

from rulact import Scene
from rulact.channel.measure import measure
from rulact.core.array.geometry import beamwidth_deg, normalized, separation_deg
from rulact.core.sparse_fusion import fuse
from rulact.core.spectrum.grid import Grid
from rulact.design import criteria, facing
from rulact.design.mount import Mount, Route
from rulact.design.planning import route_for

SCENES, PATHS, ELEMENTS, SNR_DB = 100, 3, 8, 20


def found_share(route: Route, pattern: str = "isotropic") -> str:
    """Of equally strong paths from anywhere, those with an estimate within half a beamwidth."""
    found, boresights = [], route.mount.boresight_at(route.angles_deg)
    for seed in range(SCENES):
        rng = np.random.default_rng(seed)
        directions = normalized(rng.standard_normal((PATHS, 3)))
        scene = Scene(directions, np.exp(2j * np.pi * rng.random(PATHS)))
        keys = {"element_pattern": pattern, "boresights": boresights} if pattern == "patch" else {}
        scan = measure(scene, route.axes, ELEMENTS, snr_db=SNR_DB, seed=seed, **keys)
        paths = fuse(scan, Grid.from_step(10)).paths[:PATHS]
        misses = separation_deg(
            directions[:, None], np.reshape([p.direction for p in paths], (-1, 3))
        )
        found.append(misses.min(axis=1, initial=180) < beamwidth_deg(ELEMENTS, scan.spacing) / 2)
    return f"{np.mean(found):.1%}"


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for mount in (Mount(), Mount((0, 180), (0, 60)), Mount(tilt_deg=35.3)):
        route = route_for("auto", mount)
        slews = [route.moves_s[: count - 1].sum() for count in (4, 5, 7, 32)]
        worst = max(criteria.widening(route.axes[:count]) for count in range(4, 33))
        seconds = [f"{value:.1f}" for value in (*slews, route_for(7, mount).moves_s.sum())]
        rows.append([mount, *seconds, f"{worst:.2f}"])
    print_table(["Auto on", "4", "5", "7", "32", "Fixed 7 (s)", "Widening"], rows)

    routes = [route_for(7, Mount(tilt_deg=tilt)) for tilt in (None, 35.3, 30, 40, 20)]
    print_table(
        ["Mount", "Widening", "Found"],
        ([r.mount, f"{criteria.widening(r.axes):.2f}", found_share(r)] for r in routes),
    )

    rows = []
    for mount in (Mount(mounting="upright"), Mount((0, 360), (-90, 90), mounting="upright")):
        for plan in ("isotropic", "patch"):
            route = route_for(7, mount, plan)
            share = facing.visible_share(mount.boresight_at(route.angles_deg))
            rows.append([mount, plan, f"{share:.0%}", found_share(route, "patch")])
    print_table(["Patches on", "Planned as", "Heard by three", "Found"], rows)


if __name__ == "__main__":
    main()
