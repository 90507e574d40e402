"""From labelled dwells to views: screens the samples, integrates, calibrates."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.acquire.integrate import (
    PilotIntegrator,
    PilotlessIntegrator,
    Readings,
    check_signal,
    covariance_powers,
)
from rulact.acquire.plan import channel_count, grid_steps
from rulact.acquire.view import View
from rulact.channel.sample_stream import SIGNALS
from rulact.core import checks, codebook
from rulact.core.calibration import Calibration
from rulact.core.errors import InputError
from rulact.core.geometry import Array

NEAR_FULL_SCALE = 0.02


class Combiner:
    """`signal` is a "pilot" tone, "any" signal of one emitter, or several independent "emitters".

    `full_scale` is where the converter clips; 0 turns that check off. A `calibration` replaces
    the one that the dwells name, where that can be done after the fact.
    """

    def __init__(
        self,
        signal: str = "pilot",
        pilot_hz: float = 10e3,
        max_offset_hz: float = 0.0,
        full_scale: float = 1.0,
        calibration: Calibration | None = None,
    ) -> None:
        pilot_hz = checks.number("pilot_hz", pilot_hz)
        max_offset_hz = checks.number("max_offset_hz", max_offset_hz, 0)
        self._integrator: PilotIntegrator | PilotlessIntegrator = (
            PilotIntegrator(pilot_hz, max_offset_hz)
            if checks.choice("signal", signal, SIGNALS) == "pilot"
            else PilotlessIntegrator(several_emitters=signal == "emitters")
        )
        self._full_scale = checks.number("full_scale", full_scale, 0)
        self._signal, self._calibration = (signal, pilot_hz), calibration
        self._next_beam = -1
        self._weights: list[Array | None] = []
        self._health = dict.fromkeys(("clipped", "non_finite", "repeated", "missing_pilot"), 0)

    def add(self, dwell: Dwell, samples: Array) -> View | None:
        """Take a dwell's N x C samples. Returns the view that it completes, if any."""
        views = self.add_many([dwell], samples[None])
        return views[0] if views else None

    def add_many(self, dwells: Sequence[Dwell], samples: Array) -> list[View]:
        """Take K x N x C samples of one run, and return the views that they complete.

        The passes over the samples are made for all dwells at once: each NumPy call hands the
        interpreter to another block's thread, which costs more than a short dwell's sums.
        """
        in_order = samples if samples.flags.c_contiguous else samples.transpose(0, 2, 1)
        parts = (
            np.ascontiguousarray(in_order, np.complex64).view(np.float32).reshape(len(dwells), -1)
        )
        with np.errstate(all="ignore"):
            energies = (parts[:, None] @ parts[..., None]).ravel().tolist()
            sums = self._integrator.sums(dwells[0].setup, samples)
        limit = self._full_scale * (1 - NEAR_FULL_SCALE)
        may_clip = limit and not -limit < parts.min() <= parts.max() < limit
        views = []
        for index, dwell in enumerate(dwells):
            if dwell.beam == 0:
                self._begin(dwell.setup, samples.shape[2])
            if dwell.beam != self._next_beam:
                continue  # joined in the middle of a view
            self._next_beam += 1
            self._weights.append(dwell.weights)
            self._health["repeated"] += dwell.repeats
            if may_clip:
                self._count_clipping(parts[index])
            if math.isfinite(energies[index]):
                self._integrator.add(samples[index], dwell.start, energies[index], sums[index])
            else:
                self._add_mended(dwell, samples[index])
            if self._next_beam == dwell.setup.beams:
                views.append(self._view(dwell.setup, self._integrator.finish()))
                self._next_beam, self._health = -1, dict.fromkeys(self._health, 0)
        return views

    def _begin(self, setup: ViewSetup, channels: int) -> None:
        needed = channel_count(setup.receiver, setup.elements, setup.phase_reference == "antenna")
        if channels != needed:
            raise InputError(f"the combiner has {channels} channels and this sweep needs {needed}")
        check_signal(*self._signal, setup.receiver, setup.phase_reference, setup.sample_rate_hz)
        self._integrator.begin(setup)
        self._next_beam, self._weights = 0, []

    def _add_mended(self, dwell: Dwell, samples: Array) -> None:
        """Zero what is not finite, and scale the rest up so that the dwell's mean stays right."""
        good = np.isfinite(samples)
        self._health["non_finite"] += int(good.size - good.sum())
        share = np.maximum(good.mean(axis=0), 1 / len(samples))
        mended = np.where(good, samples, 0) / share
        sums = self._integrator.sums(dwell.setup, mended[None])[0]
        self._integrator.add(mended, dwell.start, float(np.vdot(mended, mended).real), sums)

    def _count_clipping(self, parts: Array) -> None:
        peak = max(float(parts.max()), -float(parts.min()))
        # A stream that goes well beyond the full scale is evidently not limited by it.
        if abs(peak / self._full_scale - 1) <= NEAR_FULL_SCALE:
            pinned = int(np.count_nonzero(np.abs(parts) >= peak * (1 - 1e-6)))
            self._health["clipped"] += pinned if pinned > 1 else 0

    def _view(self, setup: ViewSetup, readings: Readings) -> View:
        self._health["missing_pilot"] = int(readings.missing_pilot)
        view = View(setup, setup.axis, readings.values, readings.phase_locked, readings.noise_power)
        view.tone_hz, view.independent_emitters = readings.tone_hz, readings.independent_emitters
        view.health, view.warnings = self._health, setup.warnings + readings.warnings
        view.findings = list(setup.findings)
        recorded = Calibration.from_fields(setup.calibration) if setup.calibration else None
        calibration = self._calibration or recorded
        if self._calibration:
            view.setup = replace(setup, calibration=self._calibration.to_fields())
        if calibration:
            calibration.require_elements(setup.elements)
            if calibration.reversed_order:
                view.axis = [-part for part in setup.axis]
            if calibration.dead:
                view.warnings.append(f"dead elements, counted from 0: {calibration.dead}")
        if setup.receiver == "digital":
            _calibrate_digital(view, calibration)
            return view
        exact = all(weights is None for weights in self._weights)
        weights = None if exact else self._weights_set(setup)
        if self._calibration:
            if setup.receiver == "analog-power":
                raise InputError(
                    "beam powers cannot be calibrated afterwards: give the calibration to the "
                    "controller, which corrects the beams"
                )
            undone = recorded.usable_gains if recorded else 1
            weights = self._weights_set(setup) * self._calibration.usable_gains / undone
        (_keep_powers if setup.receiver == "analog-power" else _solve_samples)(view, weights)
        return view

    def _weights_set(self, setup: ViewSetup) -> Array:
        if setup.receiver == "single":
            ideal = np.eye(setup.elements)
        else:
            ideal = codebook.beam_weights(_steps(setup), setup.elements)
        return np.array([ideal[b] if row is None else row for b, row in enumerate(self._weights)])


def _steps(setup: ViewSetup) -> Array:
    if setup.grid_step_deg:
        return grid_steps(np.array(setup.aimed_axis), setup.spacing, setup.grid_step_deg)
    return np.array(setup.beam_steps) if setup.beam_steps else codebook.even_steps(setup.beams)


def _calibrate_digital(view: View, calibration: Calibration | None) -> None:
    if calibration:
        factors = (calibration.gains != 0) / calibration.usable_gains
        is_covariance = view.values.ndim == 2
        view.values = view.values * (
            np.outer(factors, factors.conj()) if is_covariance else factors
        )
        if view.noise_power:
            view.noise_power *= float(np.mean(np.abs(factors) ** 2))
    if view.values.ndim == 2:
        view.covariance, view.snapshots = view.values, view.setup.dwell_samples
        view.values = covariance_powers(view.values)
        view.beam_steps = codebook.even_steps(len(view.values)).tolist()


def _solve_samples(view: View, weights: Array | None) -> None:
    setup = view.setup
    if weights is None and setup.receiver == "single":
        return
    sums = view.values[None]
    view.values = codebook.samples_from_sums(sums, _steps(setup), setup.elements, weights)[0]
    if view.noise_power:
        gain = setup.beams if weights is None else np.sum(np.abs(weights) ** 2) / setup.elements
        view.noise_power /= float(gain)


def _keep_powers(view: View, weights: Array | None) -> None:
    setup, steps = view.setup, _steps(view.setup)
    gain = 1.0 if weights is None else float(np.mean(np.abs(weights) ** 2))
    view.values = view.values / gain
    view.beam_weights = None if weights is None else weights / math.sqrt(gain)
    if view.noise_power:
        view.noise_power /= gain * setup.elements
    if setup.grid_step_deg:
        # These steps differ by orientation and a scan has one set, so resample the exact pattern.
        lags = codebook.lags_from_powers(
            view.values[None], steps, setup.elements, view.beam_weights
        )
        steps = codebook.even_steps(lags.shape[1])
        view.values = np.maximum((codebook.beam_weights(steps, len(steps)) @ lags[0]).real, 0)
        view.beam_weights = view.noise_power = None
    view.beam_steps = steps.tolist()
