"""Fault hypotheses: elements that are not where the scan says, by their spacing or their pointing.

A short line is tried at every value of a grid. A long one would need too fine a grid, so its values
come from where the cones of its strongest beams meet.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np
from scipy.spatial.transform import Rotation

from rulact.core.array.geometry import Array
from rulact.core.diagnosis import tuning
from rulact.core.diagnosis.hypothesis import Context, Hypothesis
from rulact.core.estimation.detection import strongest_apart, table_peaks
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan


def spacing(context: Context) -> list[Hypothesis]:
    scan, (least, most) = context.scan, tuning.SPACINGS
    if scan.geometry.mirror_normal is not None:
        return []  # a path's rise from the plane imitates any smaller spacing
    step, values = min(0.5 / scan.elements, 0.08), [scan.spacing] if scan.spacing > least else []
    if context.short:
        values += list(np.arange(least + step / 2, most, step))
    else:
        most = max(most, min(1.5 * scan.spacing, 2))
        lengths, levels = next(_cone_meetings(scan, most, [scan.axes]))
        levels[(lengths < least) | (lengths > most)] = -np.inf
        values += list(lengths[strongest_apart(lengths, levels, 1.1 * step, tuning.CANDIDATES)])
    if scan.wavelength_m and least < scan.spacing / scan.wavelength_m < 2:
        values.append(scan.spacing / scan.wavelength_m)  # it may have been given in metres
    return context.family(lambda value: _spaced(scan, max(value, 0.01)), values, step)


def rotator_offset(context: Context) -> Iterator[Hypothesis]:
    """About the elevation axle, or across it. One in azimuth turns the picture, and is unseen."""
    scan = context.scan
    step = min(0.25 / (scan.elements * scan.spacing), 0.15)
    angles = np.arange(1, tuning.LARGEST_POINTING_RAD / step + 0.5) * step
    angles = np.concatenate([[0], angles, -angles])
    for axle, values in ((1, angles), (2, angles[:1])):
        if not context.short:
            turned = [_turned(scan, axle, angle, scan.axes) for angle in angles]
            meetings = _cone_meetings(scan, min(scan.spacing * 1.02, 2), turned)
            levels = [
                b[np.abs(a / scan.spacing - 1) < step].max(initial=-np.inf) for a, b in meetings
            ]
            values = np.append(0, angles[strongest_apart(angles, np.array(levels), 1.1 * step, 2)])
        yield from context.family(partial(_pointed, scan, axle), dict.fromkeys(values), step)


def standing_still(values: Array, power_only: bool = False) -> list[Finding]:
    """Orientations that all measured the same, up to a phase: their R rows have rank one."""
    if power_only:
        values = values - values.mean(axis=1, keepdims=True)
    lines, channels = (np.sum(np.abs(values) ** 2, axis=axis) for axis in (1, 0))
    if max(lines.max(), channels.max()) >= 0.8 * lines.sum() or min(values.shape) < 4:
        return []  # one loud row or column has rank one too
    if (share := np.linalg.norm(values, 2) ** 2 / lines.sum()) < tuning.STILL_SHARE:
        return []
    text = (
        f"every orientation measured the same ({share:.1%} of the energy), so the array seems not "
        "to turn, or a leak from the transmitter swamps it. Watch the rotator during a scan. The "
        "paths mean nothing"
    )
    return [Finding("not_turning", text)]


def _cone_meetings(scan: Scan, most: float, trials: list[Array]) -> Iterator[tuple[Array, Array]]:
    """For each trial of R x 3 axes: |k| where three cones meet, and the lines' log power there.

    A path is a vector k, spacing times direction, and each line's beams peak at k . axis cycles.
    So |k| is the spacing, which is sought up to `most`.
    """
    size = 1 << (16 * scan.elements - 1).bit_length()
    powers = scan.beam_spectra(size)[:10]
    # Logarithms, so that a few strong cones crossing do not pass for a path.
    levels, turns = np.log(powers + powers.mean() + 1e-300), np.arange(-1, 3)[:, None]
    cones = [turns - table_peaks(level, 8) / size for level in levels]
    cones = [cycles[np.abs(cycles) <= most] for cycles in cones]
    triples = np.array(list(combinations(range(len(levels)), 3)))
    triples = triples[np.argsort(-np.abs(np.linalg.det(scan.axes[triples])))[:3]]
    meetings = [np.reshape(list(product(*(cones[r] for r in lines))), (-1, 3)) for lines in triples]
    for axes in trials:
        points = np.vstack(
            [*map(np.matmul, meetings, np.linalg.pinv(axes[triples]).swapaxes(1, 2))]
        )
        entries = np.rint(axes[: len(levels)] @ points.T * -size).astype(np.intp) % size
        yield np.linalg.norm(points, axis=1), np.take_along_axis(levels, entries, 1).sum(axis=0)


def _spaced(scan: Scan, value: float) -> Hypothesis:
    fault = f"the spacing seems to be {value:.3f} wavelengths, not {scan.spacing:.3g}"
    wavelength_m = scan.wavelength_m
    if wavelength_m and abs(scan.spacing / wavelength_m / value - 1) < 0.05:
        cure = f"{scan.spacing:.3g} is the spacing in metres: give it as spacing_m"
    elif wavelength_m:
        cure = (
            f"Measure it (at this carrier it would be {value * wavelength_m * 1e3:.1f} mm), and "
            "correct spacing_m or carrier_hz"
        )
    elif scan.spacing < tuning.SPACINGS[0]:
        cure = f"If {scan.spacing:.3g} is in metres, give it as spacing_m, with the carrier"
    else:
        cure = "Measure it, check the carrier, and correct spacing, which is in wavelengths"
    return Hypothesis("spacing", replace(scan, spacing=value), 1, fault, cure)


def _turned(scan: Scan, axle: int, angle_rad: float, vectors: Array) -> Array:
    """R vectors on a head that rises about its left (axle 1), or swings right about its up (2)."""
    return Rotation.from_rotvec(-angle_rad * scan.geometry.head_frames[:, axle]).apply(
        vectors.copy()
    )


def _pointed(scan: Scan, axle: int, angle_rad: float) -> Hypothesis:
    changes: dict = {
        name: _turned(scan, axle, angle_rad, vectors)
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
    return Hypothesis("pointing", replace(scan, **changes), 1, fault, cure)
