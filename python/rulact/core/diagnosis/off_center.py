"""How the line sits on its head: a middle that moves as it turns, and a polarisation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.mounting import MOUNTINGS
from rulact.core.diagnosis.case import PRICE, Case, Suspect
from rulact.core.model.scan import Scan
from rulact.core.sparse import array_errors
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.refine import refine

REACH, STEP = 4.0, 0.16  # of the search, in wavelengths
CANDIDATES = 3
MOST_PATHS = 4
MOST_LINES = 12


def offsets(case: Case) -> Iterator[Suspect]:
    scan = case.scan
    frames = scan.geometry.head_frames
    for sign, end in ((1, "first"), (-1, "last")) if scan.concentric else ():
        half = sign * scan.spacing * (scan.elements - 1) / 2
        yield Suspect(
            "off_center",
            replace(scan, centers=half * scan.axes),
            PRICE,
            f"the line seems to turn about its {end} element, not its middle",
            f"State that with synth's --pivot {end}, or with offset_m or centers",
            offset_wavelengths=half * frames[0] @ scan.axes[0],
        )
    if not scan.power_only:
        for model in _loose(case):
            shifts = _likely_shifts(case, model, frames)
            yield from (_shifted(case, frames, shift) for shift in shifts)
            # Who has not stated the one has seldom stated the other.
            for wire in MOUNTINGS if shifts and scan.polarizations is None else ():
                yield _shifted(case, frames, shifts[0], wire)


def polarizations(case: Case) -> Iterator[Suspect]:
    scan = case.scan
    if scan.polarizations is not None or scan.element_pattern == "dipole":
        return
    frames = scan.geometry.head_frames
    for name, wire in MOUNTINGS.items():
        yield Suspect(
            "element_pattern",
            replace(scan, polarizations=np.array(wire) @ frames),
            PRICE,
            f"the elements seem polarised, with their electric field {name} on the head",
            f'State polarization = "{name}" (--polarization {name}), or polarizations',
        )


def _loose(case: Case) -> Iterator[Model]:
    """Paths that have a gain of their own in each orientation, which no offset can spoil."""
    if "own" in case.plain.nuisances and len(case.plain):
        yield case.plain
        if not case.short:
            return
    # With no phase between lines, the search finds the directions first.
    unlocked = Observation.of(replace(case.scan, phase_locked=False))
    models = case.grown(Model.empty(unlocked))
    for model in models[2:4] if case.short and len(models) > 2 else models[-1:]:
        free = refine(array_errors.freed(model, "own", 1.0), 8, 0.3, case.cancel).model
        yield free


def _likely_shifts(case: Case, model: Model, frames: Array) -> list[Array]:
    """The offsets at which the paths' gains in the orientations add up best."""
    strongest, lines = np.argsort(-model.loudness)[:MOST_PATHS], slice(MOST_LINES)
    gains = (model.line_gains * model.line_factors)[strongest, lines]
    slopes = np.einsum("rij,kj->kri", frames[lines], model.directions[strongest])
    responses = model.responses[strongest, :, lines]
    if not case.scan.phase_locked:
        if len(gains) < 2:
            return []
        # Each line's unknown phase cancels against the strongest path's.
        gains, slopes = gains[1:] * np.exp(-1j * np.angle(gains[0])), slopes[1:] - slopes[0]
        responses = responses[1:]
    ticks = np.arange(-REACH, REACH, STEP)
    waves = np.exp(-2j * np.pi * slopes[..., None] * ticks).astype(np.complex64)
    level = np.zeros((len(ticks),) * 3, np.float32)
    for gain, response, wave in zip(gains, responses, waves, strict=True):
        planes = (wave[:, 1, :, None] * wave[:, 2, None]).reshape(len(gain), -1)
        for basis in np.linalg.qr(response.T)[0].T:
            sums = (wave[:, 0].T * (basis * gain).astype(np.complex64)) @ planes
            level += (sums.real**2 + sums.imag**2).reshape(level.shape)
    points = np.stack(np.meshgrid(ticks, ticks, ticks, indexing="ij"), axis=-1).reshape(-1, 3)
    # Of offsets that the turning cannot tell apart, the least.
    level = level.ravel() * (1 - 0.01 * np.linalg.norm(points, axis=1))
    order = np.argpartition(-level, 400)[:400]
    order = order[np.argsort(-level[order])]
    found: list[Array] = []
    while len(order) and len(found) < CANDIDATES:
        found.append(points[order[0]])
        order = order[np.linalg.norm(points[order] - found[-1], axis=1) > 3 * STEP]
    return found


def _shifted(case: Case, frames: Array, shift: Array, wire: str | None = None) -> Suspect:
    scan = case.scan
    if wire:
        scan = replace(scan, polarizations=np.array(MOUNTINGS[wire]) @ frames)
    # On a turntable, height moves every line alike and cannot be seen.
    _, turning, ways = np.linalg.svd(np.hstack(frames - frames.mean(axis=0)).T, full_matrices=False)
    unseen = ways[turning < 0.05 * turning[0]]
    shift = shift - unseen.T @ unseen @ shift
    centers = shift @ frames + (0 if scan.centers is None else scan.centers)
    offset = np.einsum("rij,rj->i", frames, centers) / len(frames)

    def tuned(model: Model) -> Suspect:
        free = refine(array_errors.freed(model, "offset", 0.25), 6, 0.05, case.cancel).model
        nuisances = dict(free.nuisances)
        suspect = _shifted(case, frames, shift + nuisances.pop("offset").values, wire)
        return replace(suspect, start=replace(free, nuisances=nuisances))

    metadata = scan.metadata | {"head_frames": frames.tolist()}
    return Suspect(
        "off_center",
        replace(scan, centers=centers, metadata=metadata),
        (4 + bool(wire)) * PRICE,
        f"the line's middle seems to lie at {_spelt(scan, offset)} from where the axles cross"
        + ", give or take any length along the axle that turns" * bool(len(unseen)),
        "Measure that, and state it as offset_m, or as centers"
        + f'; state polarization = "{wire}" (polarizations) too' * bool(wire),
        tuned,
        offset_wavelengths=offset,
    )


def _spelt(scan: Scan, offset: Array) -> str:
    size, digits, unit = (scan.wavelength_m, 4, "m") if scan.wavelength_m else (1, 2, "wavelengths")
    values = ", ".join(f"{value:.{digits}f}" for value in np.round(offset * size, digits) + 0.0)
    return f"(forward, left, up) = ({values}) {unit}"
