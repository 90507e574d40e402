"""How far orientations="auto" turns, what it finds, and its seconds against the fixed seven.

Every scan runs through the flowgraph. Seconds are the default head's moves, the dwells and
latencies of the controller's defaults, and the CPU time of the fits that the rig waits for.
"""

import argparse
import time
import warnings

import numpy as np
from common import print_table

from rulact import cube_spectrum, random_scene, roi_ssim, simulate, synthesize
from rulact.acquire.control import auto_stop
from rulact.acquire.plan import SweepPlan
from rulact.channel.cdl import cdl_scene
from rulact.core.array.geometry import beamwidth_deg
from rulact.design.mount import Mount
from rulact.design.planning import route_for
from rulact.study.metrics import match_paths

FIRST_SEED = 10_000
CASES = {
    "3 paths, U = 8, 25 dB": (lambda seed: random_scene(3, seed), 8, 25),
    "The paper's scene, 25 dB": (lambda seed: random_scene(12, seed), 65, 25),
    **{
        f"{name.upper()}, 20 dB": (lambda seed, name=name: cdl_scene(name, seed), 65, 20)
        for name in ("cdl-a", "cdl-b", "cdl-c")
    },
}
testing_s: list[float] = []


def timed(scan, cancel, has_converged=auto_stop.has_converged):
    began_s = time.thread_time()
    enough = has_converged(scan, cancel)
    testing_s.append(time.thread_time() - began_s)
    return enough


def row(name: str, seeds: int) -> list[str]:
    make, elements, snr_db = CASES[name]
    view_s = SweepPlan(elements=elements, receiver="digital").view_duration_s
    moves_s, figures = route_for("auto", Mount()).moves_s, []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        scene, array = make(seed), {"elements": elements, "receiver": "digital"}
        testing_s.clear()
        scan = simulate(scene, orientations="auto", snr_db=snr_db, seed=seed, **array)
        count, result = scan.orientations, synthesize(scan, "sparse")
        match = match_paths(result.paths, scene.paths, beamwidth_deg(elements, scan.spacing) / 2)
        ssim = roi_ssim(result, cube_spectrum(scene, elements=elements))
        seconds = moves_s[: count - 1].sum() + count * view_s + sum(testing_s)
        figures.append([count, match.recall, ssim, seconds, sum(testing_s)])
    count, found, ssim, seconds, fits_s = np.mean(figures, axis=0)
    fixed_s = route_for(7, Mount()).moves_s.sum() + 7 * view_s
    cells = f"{count:.2f}", f"{found:.1%}", f"{ssim:.3f}", f"{seconds:.1f} ({fits_s:.1f})"
    return [name, str(seeds), *cells, f"{fixed_s:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--cdl-seeds", type=int, default=5)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    auto_stop.has_converged = timed
    counts = {name: args.cdl_seeds if "CDL" in name else args.seeds for name in CASES}
    heading = ["Scene", "Seeds", "Orientations", "Found", "ROI-SSIM", "Seconds (fits)", "Fixed 7"]
    print_table(heading, [row(name, seeds) for name, seeds in counts.items() if seeds])


if __name__ == "__main__":
    main()
