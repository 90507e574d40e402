"""From a scan of one source to a calibration, with only the parameters that have evidence.

The fit starts with every block free and a phase for each orientation, in both element orders. It
then seeks the offset that ties those phases together, and narrows each prior as far as the
evidence allows.
"""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import Array, angles_deg, separation_deg, tangent_basis
from rulact.core.array.response import ArrayResponse
from rulact.core.calibrate.element_gains import GainFit, decide_order, validated
from rulact.core.calibrate.turning import tuning
from rulact.core.calibrate.turning.model import SourceModel, SourceScan
from rulact.core.calibrate.turning.offset_search import locked_fit
from rulact.core.findings import caveat
from rulact.core.model.calibration import Calibration
from rulact.core.model.offset import Offset, follows_head
from rulact.core.model.scan import Scan

_NO_OFFSET = {
    False: "the offset from the axles shows in full only where phase holds between orientations: "
    "measure it with a tape, and state it as offset_m",
    True: "no one offset from the axles explains the phases, so it is not measured in full: turn "
    "through more orientations, and keep the cables from flexing",
}


def turns_enough(scan: Scan, direction: Array) -> bool:
    """Whether a scan has the source at 4 angles to the axis, and is small enough to fit."""
    samples, angles = scan.element_samples, np.unique(np.round(20 * scan.axes @ direction))
    small = samples.size * sum(samples.shape) <= tuning.MOST_WORK
    return len(angles) >= 4 and small and bool(samples.any())


def calibrate_by_turning(
    scan: Scan, direction: Array, assume_reversed: bool, dead_below_db: float
) -> Calibration:
    """From the raw `samples` of one source, which lies towards the unit vector `direction`."""
    samples, geometry, bases = scan.element_samples, scan.geometry, _bases(scan, direction)
    noise = None if scan.noise_power is None else float(scan.noise_power.mean())
    power = float(np.mean(np.abs(samples) ** 2))
    data = (samples / np.sqrt(power), (noise or 0.0) / power)
    rest = (geometry.head_frames, direction)
    models = [
        _first_guess(SourceScan(*data, replace(geometry, axes=axes), *rest, bases[0])).refit()
        for axes in (scan.axes, -scan.axes)
    ]
    order = decide_order([model.residual_energy for model in models], samples.size, data[1])
    reversed_order = assume_reversed if order is None else order
    model = _likeliest_width(models[reversed_order], "pairs")
    locked = locked_fit(model, bases) if scan.phase_locked else None
    model = locked or model
    for _ in range(2):
        pairs = model.widths["pairs"]
        for name in tuning.WIDTHS:
            model = _likeliest_width(model, name)
        if model.widths["pairs"] == pairs:
            break

    size = np.linalg.norm(model.levels[0]) * np.sqrt(power)
    dof = samples.size - model.used_dof / 2
    gains = GainFit(model.values["gains"] * size, model.residual_energy * power, dof)
    found = _with_source(
        validated(samples, gains, noise, order, reversed_order, dead_below_db), model
    )
    offset = _offset(model, scan)
    unmeasured = not locked and (offset is None or len(offset.unmeasured))
    notes = [caveat("not_measured", _NO_OFFSET[scan.phase_locked])] if unmeasured else []
    coupled = any(model.widths[name] for name in ("impedances", "crosstalk", "pairs"))
    coupling = model.coupling.round(6) if coupled else None
    return replace(found, coupling=coupling, offset=offset, findings=(*found.findings, *notes))


def _bases(scan: Scan, direction: Array) -> list[Array]:
    """How the level may follow the pose: as stated, or else as by a wire across the line."""
    gains = ArrayResponse(scan.geometry, direction[None]).element_gains[0].T
    frames = scan.geometry.head_frames
    if scan.polarizations is not None:
        return [gains]
    across = np.argsort(np.abs(frames[0] @ scan.axes[0]))[:2]
    return [
        gains * [1, 0],
        *(gains * (frames[:, row] @ tangent_basis(direction).T) for row in across),
    ]


def _first_guess(scan: SourceScan) -> SourceModel:
    """Plain gains, at the range that suits them best: a long line's curvature wraps."""
    half = scan.geometry.offsets[-1]
    inverse_ranges = np.arange(1e-4, 0.4 / max(half, 2), min(0.3 / half**2, 0.03))[:64]
    directions = np.tile(scan.direction, (len(inverse_ranges), 1))
    waves = ArrayResponse(scan.geometry, directions, inverse_ranges).phasors()
    lefts, sizes, rights = np.linalg.svd(scan.samples * waves.conj(), full_matrices=False)
    best, root = sizes[:, 0].argmax(), np.sqrt(scan.geometry.elements)
    levels = lefts[best, :, 0] * sizes[best, 0] / root
    # The linear polarisation whose gains are most like the levels.
    fields = np.exp(1j * np.arange(0, np.pi, np.pi / 12)).view(float).reshape(-1, 2)
    gains = np.abs(fields @ scan.basis.T) + 1e-9
    likeliest = np.argmax(gains @ np.abs(levels) / np.linalg.norm(gains, axis=1))
    field = fields[likeliest] / max(np.sqrt(np.mean(gains[likeliest] ** 2)), 0.3)
    values = {
        "inverse_range": inverse_ranges[[best]],
        "gains": rights[best, 0] * root,
        "field": field + 0j,
        "size": np.abs(levels) - np.abs(scan.basis @ field),
        "phase": np.angle(levels) - np.angle(scan.basis @ field),
    }
    widths = {name: widths[-1] for name, widths in tuning.WIDTHS.items()}
    widths |= {"pairs": 0, "phase": tuning.FREE_PHASE, "gains": 3.0, "field": 3.0}
    return SourceModel(scan, scan.zeros | values, widths)


def _likeliest_width(model: SourceModel, name: str) -> SourceModel:
    (rows, elements), widths = model.scan.samples.shape, tuning.WIDTHS[name]
    too_many = name == "pairs" and rows * elements * len(model.values[name]) > tuning.MOST_WORK
    if too_many or (name == "phase" and model.widths[name] == tuning.FREE_PHASE):
        return model
    if name == "pairs" and rows <= min(elements, 12):
        widths = widths[:-1]  # so wide a prior could pass for any echo
    trials = [model if one == model.widths[name] else model.refit(**{name: one}) for one in widths]
    return max(
        trials, key=lambda one: one.evidence - (tuning.BLOCK_EVIDENCE if one.widths[name] else 0)
    )


def _offset(model: SourceModel, scan: Scan) -> Offset | None:
    """The offset, if enough of it was measured."""
    if model.offset_covariance is None or not follows_head(scan.geometry):
        return None
    variances, sides = np.linalg.eigh(model.offset_covariance)
    unmeasured, shift = sides.T[variances > tuning.MEASURED**2], model.values["offset"]
    if len(unmeasured) > (1 if model.widths["phase"] == tuning.FREE_PHASE else 2):
        return None
    whole = scan.geometry.on_head(scan.geometry.centers) + shift - shift @ unmeasured.T @ unmeasured
    parts = whole, model.scan.frames[0] @ scan.axes[0], unmeasured
    return Offset(*(part.round(4) + 0.0 for part in parts))


def _with_source(found: Calibration, model: SourceModel) -> Calibration:
    """With what the fit says of the source, where it says more than it was told."""
    record, findings, source = dict(found.metadata), found.findings, model.response.directions[0]
    if (inverse_range := max(float(model.values["inverse_range"][0]), 0)) > 0:
        record["range_wavelengths"] = 1 / inverse_range
    if model.widths["direction"]:
        azimuth, elevation = record["fitted_source_deg"] = [float(a) for a in angles_deg(source)]
        apart = separation_deg(source, model.scan.direction)
        # A near source is also displaced by any part of the offset that the turning cannot show.
        if apart > tuning.NOTED_DEG + np.degrees(tuning.REACHES[0] * inverse_range):
            text = (
                f"the source seems to be at azimuth {azimuth:.1f}, elevation {elevation:.1f}, "
                f"{apart:.1f} degrees from the direction given. The calibration allows for that; "
                "if the direction given is right, the positioner's zero is off"
            )
            findings += (caveat("pointing", text),)
    return replace(found, metadata=record, findings=findings)
