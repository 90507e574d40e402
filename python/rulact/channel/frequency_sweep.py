"""What a simulated sweep measures: its frequencies, and the delays of its scene's paths."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rulact.channel.scene import Scene
from rulact.core import checks
from rulact.core.array.geometry import SPEED_OF_LIGHT_M_S, Array
from rulact.core.errors import InputError
from rulact.core.findings import caveat, warn
from rulact.core.model.scan import DELAY_REFERENCES

RANDOM_DELAYS_S = 400e-9  # random paths' delays run up to this, unless ranges give them
MIN_BANDWIDTH_HZ = 1e4  # anything lower was meant in MHz or GHz
MARGIN_CELLS = 8  # resolution cells past the last path, for its main lobe and the array's extent
RANGE_TOLERANCE = 0.01  # between a path's range and c times its delay, for rounded tables
NEEDS_BANDWIDTH = "frequencies and delay_reference describe a sweep: give its bandwidth too"


def even_frequencies(scene: Scene, bandwidth_hz: float, count: int | None) -> Array:
    """From edge to edge of a band about the carrier of a scene that has its delays."""
    carrier_hz = scene.carrier_hz or scene.nominal_carrier_hz
    half_hz = _checked_bandwidth(bandwidth_hz) / 2
    if carrier_hz - half_hz < checks.MIN_CARRIER_HZ:
        raise InputError(
            f"a band {bandwidth_hz:g} Hz wide does not fit about a carrier of {carrier_hz:g} Hz: "
            "narrow it, or raise the carrier"
        )
    if count is None:
        count = enough_frequencies(bandwidth_hz, delay_span_s(scene))
    count = checks.whole("the number of frequencies", count, 2, checks.MAX_FREQUENCIES)
    return carrier_hz + np.linspace(-half_hz, half_hz, count)


def enough_frequencies(bandwidth_hz: Any, span_s: float) -> int:
    """So many that the delays fill half of 1 / step. The count is odd, to include the carrier."""
    count = 2 * (math.ceil(_checked_bandwidth(bandwidth_hz) * span_s) + MARGIN_CELLS) + 1
    if count > checks.MAX_FREQUENCIES:
        raise InputError(
            f"delays of up to {span_s:g} s need {count} frequencies over {bandwidth_hz:g} Hz, and "
            f"the limit is {checks.MAX_FREQUENCIES}: narrow the band, or check the delays' unit"
        )
    return count


def delay_span_s(scene: Scene) -> float:
    """From 0, or the earliest path if that is before it, to the latest path."""
    return float(np.ptp(np.append(np.asarray(scene.delays_s), 0)))


def checked_frequencies(frequencies_hz: Any) -> Array:
    listed = checks.numbers("frequencies_hz", frequencies_hz, float, 1)
    if listed.ndim != 1 or not np.isfinite(listed).all() or len(np.unique(listed)) < 2:
        raise InputError("frequencies_hz must list two or more different, finite frequencies")
    checks.number("frequencies_hz", listed.min(), checks.MIN_CARRIER_HZ)
    return listed


def carrier_within(frequencies_hz: Array, carrier_hz: float | None) -> float:
    """That carrier if it lies in the band, and else the band's middle."""
    low_hz, high_hz = float(frequencies_hz.min()), float(frequencies_hz.max())
    return carrier_hz if carrier_hz and low_hz <= carrier_hz <= high_hz else (low_hz + high_hz) / 2


def with_delays(
    scene: Scene, carrier_hz: float | None, delay_reference: str | None
) -> tuple[Scene, str]:
    """The scene with a carrier and every delay, and the delay reference that its sweep states.

    An unknown delay is range / c, or else 0. By default the reference is "absolute" if every
    range is c times the delay, and else "common". Asking for "absolute" gives plane waves that
    range, so that the statement is true.
    """
    scene = scene.at_carrier(carrier_hz or scene.carrier_hz or scene.nominal_carrier_hz)
    ranges_m = np.full(len(scene.gains), np.inf) if scene.ranges_m is None else scene.ranges_m
    flights_s = ranges_m / SPEED_OF_LIGHT_M_S
    stated_s = np.nan if scene.delays_s is None else scene.delays_s
    delays_s = np.where(np.isnan(stated_s), flights_s, stated_s)
    unknown = np.isinf(delays_s)
    delays_s[unknown] = 0
    agree = np.abs(flights_s - delays_s) <= RANGE_TOLERANCE * delays_s
    if delay_reference is None:
        delay_reference = "absolute" if agree.all() else "common"
    if checks.choice("delay_reference", delay_reference, DELAY_REFERENCES) == "absolute":
        if not np.all(agree | (np.isinf(ranges_m) & (delays_s > 0))):
            raise InputError(
                'this scene\'s delays are not "absolute": each must be above 0, and range / c '
                'where the path has a range. Use the delay reference "common"'
            )
        scene = replace(scene, ranges_m=SPEED_OF_LIGHT_M_S * delays_s)
    if unknown.any():
        text = (
            f"{unknown.sum()} of the scene's {len(unknown)} paths have neither a delay nor a "
            "range, and arrive at a delay of 0: give them a delay_ns"
        )
        warn(caveat("assumed_delay", text))
    return replace(scene, delays_s=delays_s), delay_reference


def clock_errors(rng: np.random.Generator, orientations: int, offsets_hz: Array) -> Array:
    """R x 1 x F: each orientation's own phase, and its own delay of up to 1 / the mean step."""
    phases, shares = rng.random((2, orientations, 1, 1))
    period_s = (len(offsets_hz) - 1) / np.ptp(offsets_hz)
    return np.exp(2j * np.pi * (phases - shares * period_s * offsets_hz))


def _checked_bandwidth(bandwidth_hz: Any) -> float:
    return checks.number("the bandwidth in Hz", bandwidth_hz, MIN_BANDWIDTH_HZ)
