"""Turns a view's dwell values into what an ideal array would give: solves the beams, calibrates.

    digital         x = C^-1 y                y: U channel values; C = diag(gains) coupling
    analog, single  x = least squares of W x = y     W: the B x U weights really set
    analog-power    the powers stay, and the view carries W C as its `beam_weights`

The controller has already divided an analog sweep's weights by the gains of the calibration that
the setup names, so only a different calibration has gains left to apply.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.plan import grid_steps
from rulact.acquire.view import View
from rulact.core.array import codebook
from rulact.core.array.array_geometry import ArrayGeometry
from rulact.core.array.geometry import Array
from rulact.core.calibrate import apply as applied
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration

MOST_COVARIANCE_ELEMENTS = 128  # a larger array's views keep only their beam powers


class Corrector:
    """Applies the calibration that each view's setup names, or `calibration` in its place.

    With `raw` it applies none, and undoes what the controller put into the beams.
    """

    def __init__(self, calibration: Calibration | None, raw: bool = False) -> None:
        if calibration and calibration.wideband:
            raise InputError(
                "a calibration over a band is not applied to recorded or passing samples: give it "
                "to the controller, or to `synth` with a scan that has none"
            )
        self._replaces, calibration = raw or calibration is not None, None if raw else calibration
        self._own, self._own_fields = calibration, calibration.to_fields() if calibration else None
        self._recorded: tuple[Any, Calibration | None] = None, None

    def correct(self, view: View, weights_set: list[Array | None]) -> None:
        """In place. `weights_set` has each dwell's weights, or None where they were ideal."""
        setup = view.setup
        if (fields := setup.calibration) != self._recorded[0]:
            self._recorded = fields, Calibration.from_fields(fields) if fields else None
        recorded = self._recorded[1]
        calibration = self._own if self._replaces else recorded
        replaced = calibration is not recorded
        if replaced:
            view.setup = replace(setup, calibration=self._own_fields)
        if calibration:
            _place(view, calibration, afterwards=not recorded)
        if setup.receiver == "digital":
            _correct_digital(view, calibration)
            return
        coupled = calibration if calibration and calibration.coupling is not None else None
        exact = not replaced and not coupled and all(row is None for row in weights_set)
        weights: Any = None if exact else _weights(setup, weights_set)
        if replaced:
            new, old = (one.usable_gains if one else 1 for one in (calibration, recorded))
            weights = weights * new / old
        if setup.receiver == "analog-power":
            _keep_powers(view, weights @ coupled.live_coupling if coupled else weights)
            return
        _solve_samples(view, weights)
        if coupled:
            _correct_samples(view, coupled, gains=False)


def _place(view: View, calibration: Calibration, afterwards: bool) -> None:
    """Apply the calibration's element order and offset, and add its findings."""
    setup = view.setup
    calibration.require_elements(setup.elements)
    if calibration.reversed_order:
        view.axis = [-part for part in setup.axis]
    wire, frame = (None if v is None else np.array([v]) for v in (setup.polarization, setup.frame))
    geometry = ArrayGeometry(
        np.array([setup.axis]),
        setup.elements,
        setup.spacing,
        np.array([setup.center or [0.0] * 3]),
        setup.carrier_hz or None,
        polarizations=wire,
        stored_frames=frame,
    )
    if (centers := calibration.centers(geometry)) is not None:
        view.setup = replace(setup, center=centers[0].tolist())
    by_powers = afterwards and setup.receiver == "analog-power"
    view.findings += applied.calibration_findings(calibration, geometry, setup.receiver, by_powers)


def _weights(setup: ViewSetup, weights_set: list[Array | None]) -> Array:
    if setup.receiver == "single":
        ideal = np.eye(setup.elements)
    else:
        ideal = codebook.beam_weights(_steps(setup), setup.elements)
    return np.array([ideal[beam] if row is None else row for beam, row in enumerate(weights_set)])


def _steps(setup: ViewSetup) -> Array:
    if setup.grid_step_deg:
        return grid_steps(np.array(setup.aimed_axis), setup.spacing, setup.grid_step_deg)
    return np.array(setup.beam_steps) if setup.beam_steps else codebook.even_steps(setup.beams)


def _correct_digital(view: View, calibration: Calibration | None) -> None:
    if view.values.ndim == 1:
        if calibration:
            _correct_samples(view, calibration, gains=True)
        return
    covariance = view.values
    if calibration:
        covariance = applied.corrected_covariance(calibration, covariance)
    view.covariance = covariance if len(covariance) <= MOST_COVARIANCE_ELEMENTS else None
    powers = applied.covariance_powers(covariance)
    view.values = np.zeros_like(powers) if view.health["missing_pilot"] else powers
    view.beam_steps = codebook.even_steps(len(view.values)).tolist()


def _correct_samples(view: View, calibration: Calibration, gains: bool) -> None:
    view.values, growth = applied.corrected(calibration, view.values, gains)
    view.noise_power = view.noise_power and view.noise_power * growth


def _solve_samples(view: View, weights: Array | None) -> None:
    setup = view.setup
    if weights is None and setup.receiver == "single":
        return
    sums = view.values[None]
    view.values = codebook.samples_from_sums(sums, _steps(setup), setup.elements, weights)[0]
    if view.noise_power:
        # A beam's sum has U times the noise of an element.
        gain = codebook.noise_gain(setup.beams, setup.elements, weights)
        view.noise_power *= gain / setup.elements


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
