"""Fitting simulated scans, and comparing the fit with the scene."""

from rulact.core.array.geometry import beamwidth_deg
from rulact.core.pipeline import fuse
from rulact.core.spectrum.cube_response import cube_power
from rulact.core.spectrum.grid import Grid
from rulact.study.metrics import match_paths, roi_ssim


def fitted(scan, step_deg=15):
    return fuse(scan, "sparse", Grid.from_step(step_deg))


def matched(result, scene, scan):
    return match_paths(result.paths, scene.paths, beamwidth_deg(scan.elements, scan.spacing) / 2)


def finds_exactly(scene, scan):
    match = matched(fitted(scan), scene, scan)
    return match.recall == 1 and match.false == 0


def ssim_to_cube(result, scene, scan):
    grid = Grid(len(result.power) - 1)
    cube = cube_power(scene.directions, scene.gains, scan.elements, scan.spacing, grid)
    return roi_ssim(result, cube)
