"""The faults that are worth a refit of a sweep.

Those of the array come from the narrowband test, at the sweep's strongest delay. The others show
only over delay: a leak at a delay of its own, unequal cables, no shared clock, and conjugation.
"""

from collections.abc import Iterator
from dataclasses import replace
from threading import Event

import numpy as np

from rulact.core.array.geometry import Array
from rulact.core.calibrate.gate import peaks
from rulact.core.delay.band import OVERSAMPLING, Band
from rulact.core.diagnosis import fitted_errors, gains, leak, off_center, sweep_signs, tuning
from rulact.core.diagnosis.gating import Gate
from rulact.core.diagnosis.hypothesis import Context, Hypothesis
from rulact.core.diagnosis.hypothesis_test import DESCRIPTION_FAULTS, promising_faults
from rulact.core.model.scan import Scan
from rulact.core.sparse.blocks import empty_model
from rulact.core.sparse.limits import refusal
from rulact.core.sparse.observation import Observation
from rulact.core.wideband.model import Model

_LINES, _CHANNELS = 0, 1


def hypotheses(model: Model, scatters: bool, cancel: Event | None) -> Iterator[Hypothesis]:
    """For a sweep with that fit, which `scatters` if it leaves diffuse power."""
    sweep, scan, gate = model.sweep, model.sweep.scan, Gate(model.sweep)
    # Absolute delays that run backwards come late in the period, and their waves bend wrongly.
    late = sweep.delays_s[sweep.relative_profile.argmax()] / sweep.band.period_s % 1 > 0.5
    misfit = late and sweep.is_absolute and sweep_signs.leaves_much(model)
    if misfit or sweep_signs.runs_backwards(model):
        yield _conjugated(scan)
    if not sweep_signs.is_testable(scan):
        return
    if sweep.is_locked:
        yield from _leaks(model)
    if (delays_s := _own_delays_s(model, _CHANNELS)) is not None:
        fault = "the array seems uncalibrated"
        centered = scan.at_carrier(sweep.band.center_hz)
        yield _with_cables(Hypothesis("uncalibrated", centered, 0, fault, gains.CURE), delays_s)
    if scan.delay_reference != "none" and (
        gate.is_scattered or _own_delays_s(model, _LINES) is not None
    ):
        yield _unclocked(scan)

    suspect = sweep_signs.is_suspect(model)
    polarized = scatters and len(model) > 0 and scan.polarizations is None
    if not (suspect or polarized) or refusal(gate.scan) or not gate.scan.measured.any():
        return
    context = Context(gate.scan, empty_model(Observation.of(gate.scan)), cancel)
    context.null = min(context.null_fits, key=context.cost)
    if suspect:
        yield from _array_faults(context, gate)
    if polarized:
        yield from _polarization(context)


def least_gain(model: Model) -> float:
    """In nats: by how much a fault must improve the sweep's score."""
    return max(tuning.SWEEP_EVIDENCE, tuning.SWEEP_GAIN * model.residual.size)


def _array_faults(context: Context, gate: Gate) -> Iterator[Hypothesis]:
    faults = [one for one in DESCRIPTION_FAULTS if one is not off_center.polarizations]
    faults += [gains.element_phases] if gate.is_scattered else [gains.element_phases, _unlocked]
    unequal = np.ptp(gate.channel_delays_s) > gate.sweep.band.resolution_s / 2
    least = max(tuning.EVIDENCE, tuning.GATE_GAIN * context.null.observation.count)
    for hypothesis, _, _, cost in promising_faults(context, faults):
        if context.cost(context.null) - cost > (tuning.EVIDENCE if hypothesis.evident else least):
            cabled = unequal and hypothesis.code == "uncalibrated"
            yield _with_cables(hypothesis, gate.channel_delays_s) if cabled else hypothesis


def _polarization(context: Context) -> Iterator[Hypothesis]:
    """The likeliest, unless the gate refutes it: it shows in steep paths, which come later."""
    fits = {
        one: context.coarse_fits(empty_model(Observation.of(one.scan)), to_the_end=True)
        for one in off_center.polarizations(context)
    }
    if fits:
        best = min(fits, key=lambda one: min(map(context.cost, fits[one])))
        if context.cost(fits[best][0]) < context.cost(context.null_fits[0]) + 2 * tuning.EVIDENCE:
            yield best


def _unlocked(context: Context) -> Iterator[Hypothesis]:
    scan = replace(context.scan, phase_locked=False)
    if context.scan.phase_locked and not refusal(scan):
        cure = f"So {fitted_errors.lock_cure(scan)}"
        yield Hypothesis("phase_lock", scan, scan.orientations, fitted_errors.UNLOCKED, cure)


def _unclocked(scan: Scan) -> Hypothesis:
    return Hypothesis(
        "phase_lock",
        replace(scan, phase_locked=False, delay_reference="none"),
        2 * scan.orientations,
        "each orientation seems to have a delay and a phase of its own",
        'Check the clock and the trigger, or set delay_reference to "none"',
    )


def _conjugated(scan: Scan) -> Hypothesis:
    return Hypothesis(
        "conjugated",
        scan,
        0,
        "the samples seem conjugated, so that delays run backwards and directions are reversed",
        "Read them with --conjugate (in MATLAB transpose with .' since ' also conjugates)",
        mend=lambda other: replace(other, samples=other.measured.conj()),
    )


def _leaks(model: Model) -> Iterator[Hypothesis]:
    """What the paths leave alike in all orientations, at one delay."""
    sweep, band = model.sweep, model.sweep.band
    residual = model.residual.reshape(sweep.values.shape)
    still = band.profile(residual.mean(axis=0)[None], sweep.indices)[0]
    peak = sweep.indices[[still.argmax()]]
    least = max(tuning.LEAK_SHARE * band.profile(residual, peak).mean(), tuning.LEAST_LEAK)
    if still.max() < least:
        return
    delays_s, sizes = peaks(band, sweep.values.mean(axis=0), peak)
    powers = np.abs(sizes) ** 2
    delay_s = np.average(delays_s, weights=powers)

    def mend(scan: Scan) -> Scan:
        wave = Band(np.asarray(scan.frequencies_hz)).waves(delay_s)
        measured = np.maximum(np.count_nonzero(scan.measured, axis=(0, 2)), 1)
        leaked = np.sum(scan.measured @ wave.conj(), axis=0) / measured
        return replace(scan, samples=scan.measured - np.outer(leaked, wave))

    fault = leak.spelt(powers.mean() / max(1 - powers.mean(), 1e-6))
    fault += f", with a delay of {delay_s * 1e9:.1f} ns"
    yield Hypothesis("leak", sweep.scan, 2 * len(sizes), fault, leak.CURE, mend=mend)


def _own_delays_s(model: Model, axis: int) -> Array | None:
    """How much later each line or channel is than the paths predict, if that surely matters."""
    if not len(model):
        return None
    sweep, band = model.sweep, model.sweep.band
    values = model.rig.matched(sweep.values.reshape(model.signal.shape))
    products = (values * model.signal.conj()).reshape(sweep.values.shape).sum(axis=1 - axis)
    delays_s, _ = peaks(band, products, np.arange(-2 * OVERSAMPLING, 2 * OVERSAMPLING + 1))
    moved = products * band.waves(-delays_s)
    gain = 2 * np.sum(np.abs(moved.sum(axis=1)) - np.abs(products.sum(axis=1))) / model.level
    return delays_s - np.median(delays_s) if gain > least_gain(model) else None


def _with_cables(hypothesis: Hypothesis, delays_s: Array) -> Hypothesis:
    """And with the channels' U delays undone, which leaves their phases at its carrier alone."""

    def mend(scan: Scan) -> Scan:
        offsets_hz = np.asarray(scan.frequencies_hz) - hypothesis.scan.carrier_hz
        turns = np.exp(2j * np.pi * np.outer(delays_s, offsets_hz))
        return hypothesis.applied_to(replace(scan, samples=scan.measured * turns))

    spread_ns = 1e9 * np.ptp(delays_s[hypothesis.scan.live])
    fault = f"{hypothesis.fault}, and its cables differ by up to {spread_ns:.2g} ns"
    return replace(hypothesis, unknowns=hypothesis.unknowns + len(delays_s), fault=fault, mend=mend)
