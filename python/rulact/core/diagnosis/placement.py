"""Elements that are not where the scan says: another spacing, or another pointing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from rulact.core.array.geometry import Array
from rulact.core.diagnosis.case import PRICE, Case, Suspect, values_of
from rulact.core.diagnosis.cones import Cones
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan
from rulact.core.sparse.mirror import plane_normal

SPACINGS = (0.1, 1.05)  # wavelengths
LARGEST_OFFSET_RAD = 0.55
CANDIDATES = 3
STILL_SHARE = 0.95


def spacing(case: Case) -> Iterator[Suspect]:
    scan = case.scan
    if plane_normal(scan) is not None:
        return  # a path's rise from the plane imitates any smaller spacing
    step = min(0.5 / scan.elements, 0.08)
    values = [scan.spacing] * (scan.spacing > SPACINGS[0])
    if case.short:
        values += list(np.arange(SPACINGS[0] + step / 2, SPACINGS[1], step))
    else:
        reach = max(SPACINGS[1], min(1.5 * scan.spacing, 2))
        lengths, levels = Cones(scan, reach).meetings(scan.axes)
        levels[(lengths < SPACINGS[0]) | (lengths > reach)] = -np.inf
        values += _best_apart(lengths, levels, step)
    if scan.wavelength_m and SPACINGS[0] < scan.spacing / scan.wavelength_m < 2:
        values.append(scan.spacing / scan.wavelength_m)
    yield from case.family(lambda value: _spaced(scan, max(value, 0.01)), values, step)


def rotator_offset(case: Case) -> Iterator[Suspect]:
    """About the elevation axle, or across it. One in azimuth turns the picture, and is unseen."""
    scan = case.scan
    frames = scan.geometry.head_frames
    step = min(0.25 / (scan.elements * scan.spacing), 0.15)
    angles = np.arange(1, LARGEST_OFFSET_RAD / step + 0.5) * step
    angles = np.concatenate([[0], angles, -angles])
    cones = None if case.short else Cones(scan, min(scan.spacing * 1.02, 2))
    for axle in (1, 2):
        values = list(angles[:: 1 if axle == 1 else len(angles)])
        if cones:
            levels = []
            for angle in angles:
                lengths, level = cones.meetings(_turn(frames, axle, angle).apply(scan.axes.copy()))
                levels.append(level[np.abs(lengths / scan.spacing - 1) < step].max(initial=-np.inf))
            values = [0.0, *_best_apart(angles, np.array(levels), step)[:2]]

        def make(angle: float, axle: int = axle) -> Suspect:
            return _pointed(scan, frames, axle, angle)

        yield from case.family(make, dict.fromkeys(values), step)


def standing_still(case: Case) -> list[Finding]:
    """Orientations that all measured the same, up to a phase."""
    values = values_of(case.scan) / case.plain.seen.scale
    if case.scan.power_only:
        values = values - values.mean(axis=1, keepdims=True)
    lines, channels = (np.sum(np.abs(values) ** 2, axis=axis) for axis in (1, 0))
    if max(lines.max(), channels.max()) >= 0.8 * lines.sum():
        return []
    share = np.linalg.norm(values, 2) ** 2 / lines.sum()
    if share < STILL_SHARE or min(values.shape) < 4:
        return []
    text = (
        f"every orientation measured the same ({share:.1%} of the energy), so the array seems not "
        "to turn, or a leak from the transmitter swamps it. Watch the rotator during a scan. The "
        "paths mean nothing"
    )
    return [Finding("not_turning", text)]


def _best_apart(values: Array, levels: Array, step: float) -> list[float]:
    found: list[float] = []
    while len(found) < CANDIDATES and levels.max(initial=-np.inf) > -np.inf:
        found.append(float(values[levels.argmax()]))
        levels = np.where(np.abs(values - found[-1]) < 1.1 * step, -np.inf, levels)
    return found


def _spaced(scan: Scan, value: float) -> Suspect:
    fault = f"the spacing seems to be {value:.3f} wavelengths, not {scan.spacing:.3g}"
    wavelength_m = scan.wavelength_m
    if wavelength_m and abs(scan.spacing / wavelength_m / value - 1) < 0.05:
        cure = f"{scan.spacing:.3g} is the spacing in metres: give it as spacing_m"
    elif wavelength_m:
        cure = (
            f"Measure it (at this carrier it would be {value * wavelength_m * 1e3:.1f} mm), and "
            "correct spacing_m or carrier_hz"
        )
    elif scan.spacing < SPACINGS[0]:
        cure = f"If {scan.spacing:.3g} is in metres, give it as spacing_m, with the carrier"
    else:
        cure = "Measure it, check the carrier, and correct spacing, which is in wavelengths"
    return Suspect("spacing", replace(scan, spacing=value), 1.5 * PRICE, fault, cure)


def _turn(frames: Array, axle: int, angle_rad: float) -> Rotation:
    """Forward rises about the head's left (1), and swings clockwise about its up (2)."""
    return Rotation.from_rotvec(-angle_rad * frames[:, axle])


def _pointed(scan: Scan, frames: Array, axle: int, angle_rad: float) -> Suspect:
    turn = _turn(frames, axle, angle_rad).as_matrix()
    changes = {
        name: np.einsum("rij,rj->ri", turn, vectors)
        for name in ("axes", "centers", "boresights", "polarizations")
        if (vectors := getattr(scan, name)) is not None
    }
    size = f"{abs(np.degrees(angle_rad)):.1f} degrees"
    if axle == 1:
        fault = f"the array seems to point {size} {'above' if angle_rad > 0 else 'below'} its poses"
        cure = "Check the rotator's elevation zero, or a turntable's tilt_deg, and the mounting"
    else:
        fault = f"the array seems turned {size} {'right' if angle_rad > 0 else 'left'} on its head"
        cure = "Square it to the elevation axle, or state its mounting as a vector"
    return Suspect("pointing", replace(scan, **changes), 1.5 * PRICE, fault, cure)
