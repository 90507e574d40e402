"""Each element's gain over a band, from a sweep of one source.

    sample[r, i, f] = level[r] gains[i, f] (coupling wave[r, :, f])[i] exp(-j 2 pi f delay[r])

Gated at its direct path, the sweep is a narrowband scan with few echoes. That is calibrated as any
other, which gives the order, the coupling, the offset and the gains at the band's middle. What the
sweep has beyond that model is the gains' course over frequency. It is kept at those delays at
which the orientations agree, since the array's errors turn with it and the room's echoes do not.
"""

from dataclasses import dataclass, replace

import numpy as np

from rulact.core.array.geometry import Array, unit_vector
from rulact.core.array.response import ArrayResponse
from rulact.core.calibrate import gate
from rulact.core.calibrate.element_gains import NOTED_MISFIT
from rulact.core.delay.band import OVERSAMPLING, Band
from rulact.core.delay.sweep import FrequencySweep
from rulact.core.errors import InputError
from rulact.core.findings import caveat
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan

MOST_MISSING = 0.2  # of an element's frequencies; an orientation with more is left out
LEAST_ORIENTATIONS = 4  # that can tell an echo from the array; fewer give gain and delay alone
# The orientations' mean counts at delays where it has this many times the power of their scatter.
# An echo reaches about 1. Less lets echoes into the gains, and more leaves ripple out of them.
AGREEMENT = 4.0
STORED_POINTS = 512  # about; a finer sweep is thinned to this, if its delays allow


@dataclass(frozen=True, eq=False)
class DirectPath:
    """The strongest path of a `sweep`: R x U `delays_s`, and `gains` at the band's centre."""

    sweep: FrequencySweep
    delays_s: Array
    gains: Array

    @classmethod
    def of(cls, scan: Scan) -> "DirectPath":
        if scan.calibrated:
            raise InputError("this sweep has a calibration in it: give one that has none")
        if scan.missing is not None:
            shares = scan.missing.mean(axis=2).max(axis=1)
            if not (whole := np.flatnonzero(shares <= MOST_MISSING).tolist()):
                raise InputError(
                    "every orientation lacks a value, and calibration needs whole ones"
                )
            scan = scan.select(whole)
        sweep = FrequencySweep.of(scan)
        band, geometry = sweep.band, sweep.geometry
        # Each element has its own cable, and turning moves it by no more than the array's reach.
        profiles = band.profile(sweep.values.swapaxes(0, 1), sweep.indices)
        reach = OVERSAMPLING + round(2 * geometry.radius / band.center_hz / band.step_s)
        near = sweep.indices[profiles.argmax(axis=1), None] + np.arange(-reach, reach + 1)
        lines = [gate.peaks(band, line, near) for line in sweep.values]
        delays_s, gains = map(np.array, zip(*lines, strict=True))
        measured = sweep.weights @ band.taper / band.taper.sum()
        return cls(sweep, delays_s, gains / np.maximum(measured, 1 - 2 * MOST_MISSING))

    @property
    def scan(self) -> Scan:
        """The narrowband scan of this path alone."""
        sweep, taper = self.sweep, self.sweep.band.taper
        share = np.full(len(self.gains), np.sum(taper**2) / np.sum(taper) ** 2 * sweep.scale**2)
        center = sweep.scan.at_frequency(sweep.band.center_hz).as_samples()
        return replace(
            center.at_carrier(sweep.band.center_hz),
            samples=self.gains * sweep.amplitudes(self.delays_s),
            missing=None,
            noise_power=None if sweep.noise_power is None else sweep.noise_power * share,
            phase_locked=sweep.is_locked,
        )

    def over_band(self, found: Calibration) -> Calibration:
        """The calibration that was `found` from `scan`, with its gains at each frequency.

        The live elements' delays average 0, as the source's own is not known.
        """
        sweep, live = self.sweep, found.live
        models, cables_s, weights = self._models(found)
        # Where a value is missing, the model stands in for it.
        excess = (sweep.values / models - sweep.weights)[:, live]
        shapes = np.ones(models.shape[1:], complex)
        if found.metadata["source"] == "splitter":
            shapes[live] += np.tensordot(weights, excess, 1)
        elif (found.metadata["misfit"] or 0) > NOTED_MISFIT:
            found = _with_unresolved_echoes(found, sweep.band)
        elif len(excess) >= LEAST_ORIENTATIONS:
            # What all elements share is left alone: an echo from near the source looks the same.
            shapes[live] += self._agreed(excess - excess.mean(axis=1, keepdims=True), weights)
        cables_s = (cables_s - cables_s[live].mean()) * live
        hz = _stored_hz(np.asarray(sweep.scan.frequencies_hz), cables_s)
        gains = np.array([np.interp(hz, sweep.band.frequencies_hz, shape) for shape in shapes])
        gains *= np.exp(-2j * np.pi * np.outer(cables_s, hz - sweep.band.center_hz))
        return replace(found, gains=gains * found.gains[:, None], frequencies_hz=hz)

    def _models(self, found: Calibration) -> tuple[Array, Array, Array]:
        """R x U x F values of the path for elements of a gain and a delay each; those U delays;
        and each orientation's share of the power."""
        band, (waves, geometric_s) = self.sweep.band, self._source(found)
        centers = waves @ found.live_coupling.T * found.gains
        levels = np.sum(self.gains * centers.conj(), axis=1) / np.sum(np.abs(centers) ** 2, axis=1)
        levels[levels == 0] = 1e-9
        weights = np.abs(levels) ** 2 / np.sum(np.abs(levels) ** 2)
        own_s = self.delays_s - geometric_s
        # Each orientation's, from an offset that was not measured or from having no shared clock
        shared_s = np.median((own_s - np.median(own_s, axis=0))[:, found.live], axis=1)
        cables_s = weights @ (own_s - shared_s[:, None])
        models = found.live_coupling @ (waves[..., None] * band.waves(geometric_s))
        models *= (levels[:, None] * band.waves(shared_s))[:, None]
        models *= found.usable_gains[:, None] * band.waves(cables_s)
        return models, cables_s, weights

    def _source(self, found: Calibration) -> tuple[Array, Array]:
        """R x U: the source's wave at the band's centre, and its delay at each element."""
        facts, geometry = found.metadata, self.sweep.geometry
        if facts["source"] == "splitter":
            return np.ones(self.gains.shape), np.zeros(self.gains.shape)
        angles = facts.get("fitted_source_deg") or (facts["azimuth_deg"], facts["elevation_deg"])
        centers = found.centers(geometry)
        geometry = replace(
            geometry,
            axes=-geometry.axes if found.reversed_order else geometry.axes,
            centers=geometry.centers if centers is None else centers,
        )
        hz = self.sweep.band.center_hz + np.array([0.0, 1.0])
        inverse_range = 1 / facts.get("range_wavelengths", np.inf)
        response = ArrayResponse(geometry, unit_vector(*angles)[None], inverse_range, hz)
        waves, higher = response.steering[:, 0]
        return waves, -np.angle(higher / waves) / (2 * np.pi)

    def _agreed(self, excess: Array, weights: Array) -> Array:
        """The mean of R x N x F values, at the delays where it far outweighs their scatter."""
        band, mean = self.sweep.band, np.tensordot(weights, excess, 1)
        indices = gate.nearby(band)
        scatter = weights @ band.profile(excess - mean, indices)
        return gate.gated(band, mean, band.profile(mean[None], indices)[0] > AGREEMENT * scatter)


def _with_unresolved_echoes(found: Calibration, band: Band) -> Calibration:
    text = (
        f"this band cannot gate out echoes within {2e9 * band.resolution_s:.3g} ns of the direct "
        "path, and they can spoil the elements' delays as well as their gains: check the delays "
        "against the cables' lengths, or sweep a wider band"
    )
    findings = *found.findings, caveat("reflections", text)
    metadata = found.metadata | {"warnings": [finding.text for finding in findings]}
    return replace(found, findings=findings, metadata=metadata)


def _stored_hz(frequencies_hz: Array, delays_s: Array) -> Array:
    """Evenly thinned, but with each segment's ends, and at least 8 points to a delay's turn."""
    steps_hz = np.diff(frequencies_hz)
    count = max(STORED_POINTS, 8 * np.ptp(frequencies_hz) * np.abs(delays_s).max())
    stride = max(int(len(frequencies_hz) / count), 1)
    kept = np.arange(len(frequencies_hz)) % stride == 0
    long = steps_hz > stride * np.median(steps_hz)
    return frequencies_hz[kept | np.r_[True, long] | np.r_[long, True]]
