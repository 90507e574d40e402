"""The diagnosis of an estimate of independent emitters: what it leaves unexplained, and why."""

from collections.abc import Iterator

import numpy as np

from rulact.core.diagnosis.report import Report
from rulact.core.emitters import tuning
from rulact.core.emitters.listing import listed
from rulact.core.emitters.model import EmitterModel
from rulact.core.emitters.pursuit import most_paths
from rulact.core.estimation.linear import inverse
from rulact.core.findings import Finding
from rulact.core.model.scan import Scan

_NO_SIGNAL = Finding(
    "no_signal", "no emitter stands out of the noise: check the antennas, or lengthen the dwell"
)


def diagnose_emitters(scan: Scan, model: EmitterModel) -> Report:
    observation = model.observation
    if observation.live.sum() < 2:
        return Report([], np.empty((1, 0)), [_NO_SIGNAL])
    paths, unexplained = listed(model), _unexplained_share(model)
    noise = float(model.powers[:, len(model) :].mean())
    power = float(np.einsum("rii->ri", observation.covariances).real.mean())
    return Report(
        paths,
        np.diag([10 ** (path.power_db / 20) for path in paths]) if paths else np.empty((1, 0)),
        list(_findings(scan, model, unexplained)),
        float(10 * np.log10(max(noise, 1e-12) * observation.scale)),
        float(np.clip(1 - noise / power, 0, 1) * (1 - unexplained)),
    )


def _unexplained_share(model: EmitterModel) -> float:
    """The share of what the elements have in common that neither the paths nor chance explain."""
    covariances, root = model.observation.covariances, inverse(model.observation.whitening)
    chance = np.sum(np.einsum("rii->r", covariances).real ** 2) / model.observation.scan.snapshots
    shared = np.sum(np.abs(covariances) ** 2 * (1 - np.eye(covariances.shape[1]))) + 1e-30
    left = np.sum(np.abs(root @ model.residual @ root) ** 2)
    return float(np.clip((left - 2 * chance) / shared, 0, 1))


def _findings(scan: Scan, model: EmitterModel, unexplained: float) -> Iterator[Finding]:
    live = int(model.observation.live.sum())
    if silent := np.flatnonzero(scan.live & ~model.observation.live).tolist():
        text = (
            f"elements {silent}, counted from 0, hear nothing and are left out: check their cables"
        )
        yield Finding("dead_element", text)
    if model.pointing_rms > tuning.NOTED_POINTING and unexplained < 0.5:
        yield Finding(
            "spacing",
            f"the orientations disagree about each path by {np.degrees(model.pointing_rms):.0f} "
            "degrees: check the spacing, the mounting and the positioner, and that the emitters "
            "keep still",
        )
    left = f"{unexplained:.0%} of the covariances is left unexplained"
    if unexplained <= tuning.NOTED_SHARE:
        yield from () if len(model) else [_NO_SIGNAL]
    elif len(model) == most_paths(model) or (scan.calibrated and len(model)):
        yield Finding(
            "too_rich",
            f"{left}, so there may be more emitters and echoes than {live} elements can tell "
            "apart: listen to a narrower channel, with center_hz and bandwidth_hz",
        )
    else:
        yield Finding(
            "uncalibrated",
            f"{left}: calibrate the array and check the order of its cables, or else it hears "
            "more emitters and echoes than it can tell apart",
        )
