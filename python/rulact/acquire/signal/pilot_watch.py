"""Notices a pilot that is not where pilot_hz, or a shared clock, would put it."""

import numpy as np

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.signal.band import LEAST_SAMPLES, Line, has_step, tone_weights, wrapped
from rulact.acquire.signal.pilot_choice import PilotChoice
from rulact.acquire.signal.tone import find_tone, hertz, mixer
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import Finding

OFF_TONE_STRENGTH = 25.0
PATIENCE = 3  # views: one may be a null of the pilot, or hold a glitch


class PilotWatch:
    """Keeps count over one run."""

    def __init__(self, choice: PilotChoice) -> None:
        self._choice, self._off_views, self._lossy = choice, 0, False
        self._off: float | None = None

    def check_clock(self, samples: Array, others: list[Line]) -> None:
        """Look at a view's strongest dwell: a tone off the shared clock makes every phase wrong."""
        nominal, length = self._choice.nominal, len(samples)
        if len(others) > 4 or any(
            line.wide or abs(wrapped(line.cycles - nominal)) * length < 8 for line in others
        ):
            return  # what would be left of them could shift the peak
        for line in others:
            amplitudes = tone_weights(line.cycles, [nominal], length) @ samples
            samples = samples - np.outer(mixer(-line.cycles, length), amplitudes)
        tone = find_tone(samples, nominal, min(self._choice.reach, 2 / length))
        if tone is None or tone.strength - tone.strength_at_nominal <= OFF_TONE_STRENGTH:
            return
        if length < LEAST_SAMPLES or not has_step(samples, nominal, [tone.cycles]):
            self._off = tone.cycles

    def check_view(self, setup: ViewSetup, lossy: bool) -> list[Finding]:
        """After each view: an error for a pilot off the clock, a finding for one out of reach."""
        choice, off, self._off = self._choice, self._off, None
        off = choice.stray.cycles if choice.stray else off
        self._lossy |= lossy
        if off is None:
            return []
        self._off_views += 1
        if self._off_views < min(PATIENCE, setup.orientations):
            return []
        offset = wrapped(off - choice.nominal)
        if setup.phase_reference == "clock" and abs(offset) <= choice.reach:
            if self._lossy:
                return []  # a tone with pieces missing seems to be at another frequency
            raise InputError(
                f"the pilot is {offset * setup.sample_rate_hz:+.4g} Hz from pilot_hz, so the "
                'transmitter does not share the clock: set phase_reference to "none" or "antenna", '
                "or correct pilot_hz"
            )
        text = (
            f"there is no tone near pilot_hz, but there is one at "
            f"{hertz(off * setup.sample_rate_hz)}: if that is yours, set pilot_hz to it"
        )
        return [Finding("no_signal", text)] if setup.final or self._off_views > PATIENCE else []
