"""Dividing a scan by a measurement of its own cables and antennas, so that delays are absolute."""

from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S, wavelength_m
from rulact.core.calibrate import gate
from rulact.core.calibrate.apply import divided
from rulact.core.delay.band import Band
from rulact.core.errors import InputError
from rulact.core.findings import caveat
from rulact.core.model.frequency_response import FrequencyResponse
from rulact.core.model.scan import Scan

EARLIEST = (
    0.05  # of a period: a through is late, or very little early if the analyser is calibrated
)
LONGEST_S = 500e-9  # 100 m of cable; steps that can show this much are never in doubt
# An over-the-air reference keeps what arrives this near to its direct path, and at least so many
# resolution cells. Longer keeps more of the antennas' ringing, and lets in more of the room.
GATE_S = 3e-9
GATE_CELLS = 2.0
LEAST_GATED_POINTS = 16


def apply_through(scan: Scan, through: FrequencyResponse) -> Scan:
    """The scan divided by a through that has one trace, or one for each element."""
    if scan.power_only or scan.covariances is not None or scan.carrier_hz is None:
        raise InputError("a through needs a scan of complex values at stated frequencies")
    if len(through.gains) not in (1, scan.elements):
        raise InputError(
            f"the through has {len(through.gains)} traces and the scan {scan.elements} elements: "
            "give one for all, or one for each"
        )
    hz = np.array([scan.carrier_hz]) if scan.frequencies_hz is None else scan.frequencies_hz
    scan = divided(scan, through.at(hz))
    step_hz = np.median(np.diff(through.frequencies_hz)) if not through.holds(hz).all() else 0.0
    if step_hz * LONGEST_S > 1:
        text = (
            "the through is interpolated, with its delay taken as "
            f"{1e9 * through.delays_s.max():.1f} ns. Its steps show only delays under "
            f"{1e9 / step_hz:.3g} ns: if the cables are longer, measure it at the scan's own "
            "frequencies"
        )
        scan = replace(scan, findings=(*scan.findings, caveat("coarse_through", text)))
    return scan if scan.delay_reference == "none" else replace(scan, delay_reference="absolute")


def without_air(reference: FrequencyResponse, distance_m: float) -> FrequencyResponse:
    """The through of antennas that faced each other at a distance, with the room gated out.

    The free-space loss is that at the band's middle, so that a path keeps one gain over the band.
    """
    band = Band(reference.frequencies_hz)
    if len(band) < LEAST_GATED_POINTS:
        raise InputError(
            f"an over-the-air reference needs {LEAST_GATED_POINTS} frequencies or more"
        )
    period = np.arange(band.size) - round(EARLIEST * band.size)
    delays_s, gains = gate.peaks(band, reference.gains, period)
    direct = gains[:, None] * band.waves(delays_s)
    if not direct.all():
        raise InputError("the reference has a trace of zeros: measure it again")
    wanted = np.abs(gate.nearby(band)) * band.step_s <= max(GATE_S, GATE_CELLS * band.resolution_s)
    ringing = gate.gated(band, reference.gains / direct - 1, wanted)
    loss = wavelength_m(band.center_hz) / (4 * np.pi * distance_m)
    air = loss * np.exp(-2j * np.pi * band.frequencies_hz * distance_m / SPEED_OF_LIGHT_M_S)
    return replace(reference, gains=direct * (1 + ringing) / air)
