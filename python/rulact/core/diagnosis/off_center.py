"""Fault hypotheses: a line whose middle moves as it turns, and elements that are polarised."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.array.mounting import MOUNTINGS
from rulact.core.array.response import phasors
from rulact.core.diagnosis import tuning
from rulact.core.diagnosis.fitted_errors import spelt_offset
from rulact.core.diagnosis.hypothesis import Context, Hypothesis
from rulact.core.estimation.detection import strongest_apart
from rulact.core.estimation.solver import levenberg_marquardt
from rulact.core.sparse.blocks import CenterOffset, GainVariation, empty_model
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation


def offsets(context: Context) -> Iterator[Hypothesis]:
    scan = context.scan
    for element, end in ((-1, "first"), (0, "last")) if scan.concentric else ():
        yield Hypothesis(
            "off_center",
            replace(scan, centers=scan.geometry.offsets[element] * scan.axes),
            1,
            f"the line seems to turn about its {end} element, not its middle",
            f"State that with synth's --pivot {end}, or with offset_m or centers",
        )
    for model in () if scan.power_only else _with_varying_gains(context):
        shifts = _likely_shifts(context, model)
        yield from (_shifted(context, shift) for shift in shifts)
        if len(shifts) and scan.polarizations is None:
            # A scan that leaves out its offset has usually left out its polarisation too.
            yield from (_shifted(context, shifts[0], wire) for wire in MOUNTINGS)


def polarizations(context: Context) -> list[Hypothesis]:
    scan = context.scan
    return [
        Hypothesis(
            "element_pattern",
            replace(scan, polarizations=np.array(wire) @ scan.geometry.head_frames),
            1,
            f"the elements seem polarised, with their electric field {name} on the head",
            f'State polarization = "{name}" (--polarization {name}), or polarizations',
        )
        for name, wire in MOUNTINGS.items()
        if scan.polarizations is None and scan.element_pattern != "dipole"
    ]


def _with_varying_gains(context: Context) -> Iterator[Model]:
    """Fits whose paths have a gain in each orientation, and so are not spoilt by any offset."""
    if GainVariation in context.null.extras and len(context.null):
        yield context.null
        if not context.short:
            return
    # With no phase between lines, the search finds the directions first.
    models = context.coarse_fits(
        empty_model(Observation.of(replace(context.scan, phase_locked=False)))
    )
    for model in models[1:3] if context.short and len(models) > 1 else models[-1:]:
        yield levenberg_marquardt(model.with_free(GainVariation, 1.0), 8, 0.3, context.cancel).model


def _likely_shifts(context: Context, model: Model) -> Array:
    """The offsets at which the strongest paths' gains in the orientations add up best.

    An offset o turns path k's gain in orientation r by 2 pi o . look[k, r], where the look is the
    path's direction in the head's frame. That wraps many times, so a grid of offsets is scored.
    """
    paths, lines = np.argsort(-model.rms_amplitudes)[:4], slice(tuning.MOST_LINES)
    gains = (model.orientation_gains * model.orientation_factors)[paths, lines]
    looks = np.einsum(
        "rij,kj->kri", context.scan.geometry.head_frames[lines], model.directions[paths]
    )
    bases = model.response.element_gains[paths, :, lines].swapaxes(1, 2)
    if not context.scan.phase_locked:
        if len(gains) < 2:
            return np.empty((0, 3))
        # Each line's unknown phase cancels against the strongest path's.
        gains, looks = gains[1:] * np.exp(-1j * np.angle(gains[0])), looks[1:] - looks[0]
    ticks = np.arange(-tuning.LARGEST_OFFSET, tuning.LARGEST_OFFSET, tuning.OFFSET_STEP)
    scores = np.zeros((len(ticks), len(ticks) ** 2), np.float32)
    waves = phasors(-2 * np.pi * looks.swapaxes(1, 2)[..., None] * ticks)
    for gain, basis, (x, y, z) in zip(gains, bases[-len(gains) :], waves, strict=True):
        # The phase is a sum over the grid's three sides, so the whole grid is one matrix product.
        planes = (y[:, :, None] * z[:, None]).reshape(len(gain), -1)
        for column in np.linalg.qr(basis)[0].T:
            scores += np.abs((x.T * (column * gain).astype(np.complex64)) @ planes) ** 2
    shifts = np.stack(np.meshgrid(ticks, ticks, ticks, indexing="ij"), axis=-1).reshape(-1, 3)
    # Of offsets that the turning cannot tell apart, the least.
    scores = scores.ravel() * (1 - 0.01 * np.linalg.norm(shifts, axis=1))
    best = np.argpartition(-scores, 400)[:400]
    apart = strongest_apart(shifts[best], scores[best], 3 * tuning.OFFSET_STEP, tuning.CANDIDATES)
    return shifts[best[apart]]


def _shifted(context: Context, shift: Array, wire: str | None = None) -> Hypothesis:
    scan, frames = context.scan, context.scan.geometry.head_frames
    # On a turntable, height moves every line alike and cannot be seen.
    _, turning, sides = np.linalg.svd(
        np.hstack(frames - frames.mean(axis=0)).T, full_matrices=False
    )
    unseen = sides[turning < 0.05 * turning[0]]
    shift = shift - unseen.T @ unseen @ shift
    centers = scan.geometry.centers + shift @ frames
    wires = np.array(MOUNTINGS[wire]) @ frames if wire else scan.polarizations

    def refined(model: Model) -> Hypothesis:
        more, start = context.fitted_block(model, CenterOffset)
        return replace(_shifted(context, shift + more, wire), start=start)

    place = spelt_offset(scan, centers)
    fault = f"the line's middle seems to lie at {place} from where the axles cross"
    cure = "Measure that, and state it as offset_m, or as centers"
    return Hypothesis(
        "off_center",
        replace(scan, centers=centers, polarizations=wires, head_frames=frames),
        5 if wire else 4,  # three lengths, their search, and the wire
        f"{fault}, give or take any length along the axle that turns" if len(unseen) else fault,
        f'{cure}; state polarization = "{wire}" (polarizations) too' if wire else cure,
        refined,
    )
