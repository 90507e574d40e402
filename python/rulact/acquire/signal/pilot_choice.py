"""Decides which spectral line is the pilot, tracks it, and reports the other lines.

Of the lines within reach of the nominal frequency, the pilot has the highest score

    5 log10(power) - 30 log10(distance in bins + 0.1).

From dwell to dwell it is followed by gated nearest-neighbour association, which passes over lines
known to be other signals. Frequencies are in cycles per sample, and a bin is one cycle per dwell.
"""

import math

import numpy as np

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.signal.band import (
    LEAST_SAMPLES,
    SIDEBAND_BINS,
    Line,
    has_step,
    tone_weights,
    wrapped,
)
from rulact.acquire.signal.tone import ToneTracker, find_tone, hertz, mixer
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import Finding

SAME_BINS = 1.5  # lines closer than this are within the window's main lobe, and count as one
REPORTED = 10 ** (-25 / 10)  # of the pilot's power; a weaker line hardly biases the sums
IMAGE = 10 ** (-15 / 10)  # a receiver's IQ image is at least this far down
SURE_IMAGE = 10 ** (-22 / 10)  # a mirror line this far down is an image without further test
CLEAR_STRENGTH = 20.0  # times a noise bin, for a line to be reported: misses against false alarms
GATE = 1 / 8  # of the reach, per dwell: a wider gate follows faster drift, and jumps more easily
MOST_KNOWN = 64  # other signals that are remembered
# By how many noise bins a tone off the shared clock must beat the nominal frequency.
OFF_TONE_STRENGTH = 25.0
PATIENCE = 3  # views before that is an error: one may be a null of the pilot, or hold a glitch


class PilotChoice:
    """One run's pilot, within `reach` of `nominal`. A shared clock keeps it at `nominal`.

    `findings` and `wrong_views` (how many of the views before followed another tone) are the
    caller's to clear.
    """

    def __init__(self, setup: ViewSetup, nominal: float, reach: float) -> None:
        self.nominal, self.reach = nominal, reach
        self.tracker = ToneTracker(nominal, reach)
        self.findings: list[Finding] = []
        self.wrong_views = 0
        self._clock = setup.phase_reference == "clock"
        self._bin, self._rate = 1 / setup.dwell_samples, setup.sample_rate_hz
        self._scan, self._view, self._mirrored = setup.scan, setup.orientation, False
        self._left: tuple[float, int] | None = None  # where the pilot last jumped from, and when
        self._level = 0.0
        self._known: list[Line] = []

    @property
    def cycles(self) -> float:
        return self.nominal if self._clock or self.tracker.cycles is None else self.tracker.cycles

    @property
    def stray(self) -> Line | None:
        """While no pilot has been found, the strongest other tone."""
        tones = [line for line in self._known if not line.wide and not self._is_spur(line)]
        return tones[0] if tones and not self._level else None

    def follow(self, dwells: list[list[Line]], samples: Array, setup: ViewSetup) -> list[float]:
        """The pilot's frequency in each dwell, from the lines in each of K x N x C samples."""
        dwells = [[line for line in lines if not line.wide] for lines in dwells]
        new_scan, self._scan, self._view = setup.scan != self._scan, setup.scan, setup.orientation
        before, self._left = self.tracker.cycles, None if new_scan else self._left
        if before is not None and not self._clock:
            self._revise_choice(dwells)
        if before is None or not (self._clock or any(map(self._own, dwells))):
            self._choose(dwells, samples, new_scan)
        if self.tracker.cycles is None:
            return [self.nominal] * len(dwells)
        # A line that shares a dwell with the pilot is another signal, also while the pilot is weak.
        for lines in dwells:
            beside = [line for line in lines if self._bins(line.cycles, self.cycles) >= 0.5]
            self._known += beside if len(beside) < len(lines) else []
        self._known, found = self._distinct(self._known), []
        for lines in dwells:
            if line := self._own(lines):
                self._level = max(self._level, line.power)
                self.tracker.follow(line.cycles, line.strength / 2, setup.dwell_samples)
            found.append(self.cycles)
        if before is not None and self._bins(before, self.cycles) > SAME_BINS:
            self._left = None if self.wrong_views else (before, self._view)
        return found

    def others(self, dwells: list[list[Line]], pilots: list[float]) -> list[Line]:
        """The lines beside the pilot that would spoil its sums. Those near it are reported."""
        lines = []
        for own, pilot in zip(dwells, pilots, strict=True):
            nearest = min(own, key=lambda line: self._bins(line.cycles, pilot), default=None)
            is_pilot = nearest is not None and self._bins(nearest.cycles, pilot) < SAME_BINS
            lines += [line for line in own if not (is_pilot and line is nearest)]
        distinct, harmful = self._distinct(lines), []
        for line in distinct:
            near = self._in_reach(line) and not self._is_spur(line)
            # Close by, one odd dwell looks like a second tone, but not twice at one place.
            twins = sum(self._bins(one.cycles, line.cycles) < 0.2 for one in lines + self._known)
            if near and line.power > REPORTED * self._level:
                harmful.append(line)
                close = self._bins(line.cycles, self.cycles) <= 5
                clear = not close or (twins > 1 and line.power > IMAGE * self._level)
                if self._level and clear and line.strength > CLEAR_STRENGTH:
                    self._report(line)
            elif line.strength * self._bin > 0.5 and line.power > 1e-4 * self._level:
                harmful.append(line)  # it is stronger than the noise
        gate = GATE * self.reach / self._bin  # a tone this near to a known one is that one, moved
        unmoved = [
            old
            for old in self._known
            if not 0.6
            < min((self._bins(old.cycles, new.cycles) for new in distinct), default=0)
            < gate
        ]
        self._known = self._distinct(distinct + unmoved)
        return harmful

    def _revise_choice(self, dwells: list[list[Line]]) -> None:
        """Drop the tracked tone if the true pilot appears beside it, having been in a null."""
        lines = [line for own in dwells for line in own if not self._is_known(line)]
        lines = [line for line in lines if self._bins(line.cycles, self.cycles) > SAME_BINS]
        if not any(self._bins(one.cycles, self.cycles) < 0.5 for own in dwells for one in own):
            return
        places = [(self._left[0], 0.5, self._view - self._left[1])] if self._left else []
        if self.nominal:
            bins = min(GATE * self.reach / self._bin / 2, self._bins(self.cycles, self.nominal) / 5)
            places.append((self.nominal, bins, self._view))
        for place, bins, views in places:
            for line in lines:
                if self._bins(line.cycles, place) < bins and not self._is_spur(line):
                    self._known.append(Line(self.cycles, self._level, 0.0))
                    self.wrong_views, self._level = views, 0.0
                    self.tracker.restart(line.cycles)
                    return

    def _choose(self, dwells: list[list[Line]], samples: Array, new_scan: bool) -> None:
        """Choose a pilot, as none is tracked yet or the tracked one has gone."""
        held = self.tracker.cycles
        lines = [line for own in dwells for line in own if self._in_reach(line)]
        lines = [line for line in self._distinct(lines) if not self._is_spur(line)]
        if self._clock:
            lines = [line for line in lines if self._bins(line.cycles, self.nominal) < SAME_BINS]
        elif held is not None:
            lines = [line for line in lines if not self._is_known(line)]
        if not lines:
            return
        mirrors = {line: self._mirror(line, dwells, samples) for line in lines}
        best = max(
            lines, key=lambda one: self._score(one, self.nominal) - (10 if mirrors[one] else 0)
        )
        if mirror := mirrors[best]:
            self._report_image(best, mirror)
            best, self.nominal, self._mirrored = mirror, -self.nominal, True
        if held is not None and not new_scan:
            text = (
                f"the pilot seems to have jumped from {self._hz(held)} to {self._hz(best.cycles)}. "
                "If that was another transmitter, narrow max_offset_hz and scan again"
            )
            self.findings.append(Finding("drift", text))
        self.tracker.restart(best.cycles)

    def _own(self, lines: list[Line]) -> Line | None:
        """The line that continues the pilot, if one does."""
        at = self.cycles
        nearest = min(lines, key=lambda line: self._bins(line.cycles, at), default=None)
        if nearest is None:
            return None
        bins = self._bins(nearest.cycles, at)
        if bins < 0.5 or (bins < SAME_BINS and not self._is_known(nearest)):
            return nearest
        gate = 0 if self._clock else max(GATE * self.reach / self._bin, 4)
        moved = [line for line in lines if self._bins(line.cycles, at) < gate]
        moved = [line for line in moved if not self._is_known(line) and not self._is_spur(line)]
        return max(moved, key=lambda line: self._score(line, at), default=None)

    def _score(self, line: Line, center: float) -> float:
        """Nearness counts for more than power: ten times as far must be 60 dB stronger."""
        bins = self._bins(line.cycles, center) if self.nominal else 0.0
        return 5 * math.log10(line.power) - 30 * math.log10(bins + 0.1)

    def _mirror(self, line: Line, dwells: list[list[Line]], samples: Array) -> Line | None:
        """The far stronger tone whose IQ image this line is, if it is one."""
        if self._mirrored or self._bins(line.cycles, 0) < 4:
            return None
        slack = 0.1 + 4 / math.sqrt(line.strength)
        opposite = [
            one for own in dwells for one in own if self._bins(one.cycles, -line.cycles) < slack
        ]
        tone = max(opposite, key=lambda one: one.power, default=None)
        if tone is None or line.power > IMAGE * tone.power:
            return None
        places, length = (-tone.cycles, tone.cycles), samples.shape[1]
        weak, strong = (tone_weights(at, [], length) @ samples for at in places)
        if len(samples) == 1 and line.power < SURE_IMAGE * tone.power:
            return tone  # each channel of a digital array has a constant of its own
        # An image is the conjugate times a constant; another station comes from elsewhere.
        weak, strong = (part[0] if len(part) == 1 else part[:, 0] for part in (weak, strong))
        strong_enough = np.abs(strong) > 0.3 * np.abs(strong).max()
        strong_enough |= np.abs(weak) > 0.7 * np.abs(weak).max()
        weak, strong = weak[strong_enough], strong[strong_enough]
        return (
            tone
            if abs(weak @ strong) > 0.8 * np.linalg.norm(weak) * np.linalg.norm(strong)
            else None
        )

    def _distinct(self, lines: list[Line]) -> list[Line]:
        """The strongest at each frequency, strongest first."""
        kept: list[Line] = []
        for line in sorted(lines, key=lambda line: -line.power):
            if len(kept) < MOST_KNOWN and all(
                self._bins(line.cycles, k.cycles) > 0.6 for k in kept
            ):
                kept.append(line)
        return kept

    def _is_known(self, line: Line) -> bool:
        """Whether it is nearer to a known signal than to the pilot, and of a likely power."""
        bins = min(self._bins(line.cycles, self.cycles), GATE * self.reach / self._bin)
        return any(
            self._bins(line.cycles, other.cycles) < bins
            and (line.power < 30 * other.power or other.power > REPORTED * self._level)
            for other in self._known
        )

    def _is_spur(self, line: Line) -> bool:
        """Whether it is the receiver's DC spur."""
        return self._bins(line.cycles, 0) < SAME_BINS < self._bins(self.nominal, 0)

    def _in_reach(self, line: Line) -> bool:
        return abs(wrapped(line.cycles - self.nominal)) <= self.reach + self._bin / 2

    def _bins(self, one: float, other: float) -> float:
        return abs(wrapped(one - other)) / self._bin

    def _hz(self, cycles: float) -> str:
        return hertz(cycles * self._rate)

    def _report(self, line: Line) -> None:
        if self._bins(line.cycles, -self.cycles) < SAME_BINS and line.power < IMAGE * self._level:
            return  # the pilot's own image
        what = "a wide signal around" if line.wide else "another tone at"
        text = (
            f"the band has {what} {self._hz(line.cycles)}, "
            f"{10 * math.log10(line.power / self._level):+.0f} dB against the pilot at "
            f"{self._hz(self.cycles)}, and it is left out. If that one is yours, set pilot_hz to "
            "it; if not, a quieter frequency is safer"
        )
        if self._bins(line.cycles, self.cycles) < SIDEBAND_BINS:
            text += ". So close, it may also come of too short a latency_s, or of lost samples"
        self.findings.append(Finding("interference", text))

    def _report_image(self, image: Line, tone: Line) -> None:
        text = (
            f"the tone at {self._hz(image.cycles)} seems to be the receiver's IQ image of one "
            f"{10 * math.log10(tone.power / image.power):.0f} dB stronger at the mirror frequency, "
            f"{self._hz(tone.cycles)}, which is used instead: change the sign of pilot_hz. If the "
            "transmitter really is on the other side, the radio has I and Q swapped, and every "
            "direction comes out opposite until they are swapped back"
        )
        self.findings.append(Finding("interference", text))


class PilotWatch:
    """Notices, over one run, a pilot that is not where pilot_hz or a shared clock puts it."""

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
