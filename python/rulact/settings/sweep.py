"""What a scan measures, and how its samples are combined."""

from typing import Any

from rulact.core import checks
from rulact.core.array.geometry import DEFAULT_SPACING
from rulact.core.array.patterns import PATTERNS
from rulact.core.errors import InputError
from rulact.settings.declare import REQUIRED, Settings, setting

RECEIVERS = {
    "analog": "Analog",
    "analog-power": "Analog (power only)",
    "digital": "Digital",
    "single": "Single antenna",
}
PHASE_REFERENCES = {"clock": "Shared clock", "antenna": "Reference antenna", "none": "None"}
SIGNALS = {"pilot": "Pilot tone", "any": "Any (one emitter)", "emitters": "Independent emitters"}
_ANALOG = "receiver.startswith('analog') and codebook == "


def channel_count(receiver: str, elements: int, reference: bool) -> int:
    return (elements if receiver == "digital" else 1) + reference


# fmt: off
class SweepSettings(Settings):
    """`SweepPlan` takes these in this order, so a new one goes last.

    Its line here makes it a keyword of the blocks and of `simulate`, a flag, a field of each
    view's setup and so of a recording, and with a `rig` section a key of rig files.
    """

    elements: int = setting(
        65, "how many antennas the line has",
        low=2, high=checks.MAX_ELEMENTS, rig="array", rig_default=REQUIRED, shown=True)
    spacing: float = setting(
        DEFAULT_SPACING, "between elements, in wavelengths; from 0.5 on, some directions are "
        "ambiguous", above=0, high=checks.MAX_SPACING, unit="λ", shown=True)
    receiver: str = setting(
        "analog", "analog takes a beam per dwell, analog-power only its power, digital all "
        "elements at once, and single an element per dwell",
        choices=RECEIVERS, rig="array", rig_default=REQUIRED, shown=True)
    sample_rate_hz: float = setting(
        100e3, "of the stream", above=0, rig="source", rig_default=REQUIRED, shown=True)
    dwell_samples: int = setting(
        1024, "how many samples are integrated for each beam",
        low=1, high=checks.MAX_MATRIX_ENTRIES, rig="scan", rig_default=4096, tab="Sweep")
    phase_reference: str = setting(
        "clock", "what keeps phase between dwells: a clock shared with the transmitter, a fixed "
        "antenna on the last channel, or none",
        choices=PHASE_REFERENCES, rig="signal", rig_default="none", shown=True)
    latency_s: float = setting(
        0.005, "the longest that a change takes to show in the stream, the radio's buffers "
        "included", low=0, tab="Sweep")
    settle_s: float = setting(0.0, "a further wait after each move", low=0, rig="scan", tab="Sweep")
    scans: int = setting(
        1, "how many to make; 0 runs until stopped", low=0, high=2**31, local=True)
    check_drift: bool = setting(
        False, "measure the first orientation again after each scan", rig="scan")
    phase_locked: bool = setting(
        True, "false if a move changes the receiver's phase, as a flexing cable does",
        label="Phase survives moves", rig="signal", tab="Rig")
    element_pattern: str = setting(
        "isotropic", "how an element's gain depends on direction",
        choices={name: name.capitalize() for name in PATTERNS}, rig="array", tab="Rig")
    carrier_hz: float = setting(
        0.0, "the transmitter's frequency, which turns wavelengths into metres and tunes a rig "
        "file's radio; 0 if unknown", low=0, rig="signal", tab="Rig")
    beam_steps: Any = setting(
        None, "an analog sweep's own phase steps, in radians; by default the fewest that are exact",
        label="Phase steps (rad)", tab="Sweep", when=_ANALOG + "'beam_steps'")
    grid_step_deg: float = setting(
        0.0, "sweep a beam per point of a grid this fine, as the paper does; 0 does not",
        low=0, label="Beam grid", tab="Sweep", when=_ANALOG + "'grid_step_deg'")
    beam_weights: Any = setting(
        None, "an analog sweep's own weights, beams x elements",
        local=True, tab="Sweep", when=_ANALOG + "'beam_weights'")
    first_orientation: int = setting(
        0, "where the first scan begins, to go on with an interrupted one",
        low=0, local=True, grc=False)
    reply_timeout_s: float = setting(
        120.0, "how long a command on the message port may go unanswered",
        above=0, local=True, tab="Sweep")
    stream_timeout_s: float = setting(
        10.0, "how long the stream may be silent",
        above=0, alias="timeout_s", local=True, rig="source", tab="Sweep")


class BandSettings(Settings):
    center_hz: float = setting(
        0.0, "of the channel to listen to, from the tuned frequency",
        rig="signal", label="Channel centre", tab="Signal", when="bandwidth_hz or center_hz")
    bandwidth_hz: float = setting(
        0.0, "of that channel; 0 listens to the whole band, with no filter",
        low=0, rig="signal", label="Channel width", tab="Signal")

    def check_band(self, sample_rate_hz: float, signal: str, pilot_hz: float) -> None:
        half = self.bandwidth_hz / 2
        channel = f"the channel from {self.center_hz - half:g} to {self.center_hz + half:g} Hz"
        if self.center_hz and not half:
            raise InputError("center_hz chooses a channel only with bandwidth_hz: give both")
        if abs(self.center_hz) + half > sample_rate_hz / 2:
            raise InputError(
                f"{channel} is not within the stream's +-{sample_rate_hz / 2:g} Hz: narrow "
                "bandwidth_hz, and give center_hz as an offset from the tuned frequency")
        if half and signal == "pilot" and abs(pilot_hz - self.center_hz) > half:
            raise InputError(
                f"{channel} leaves out the pilot at {pilot_hz:g} Hz: correct center_hz or signal")


class CombiningSettings(Settings):
    """`Combiner` takes these in this order, so a new one goes last."""

    signal: str = setting(
        "pilot", "a pilot tone, any signal from one emitter, or several independent emitters",
        choices=SIGNALS, alias="kind", rig="signal", tab="Signal")
    pilot_hz: float = setting(
        10e3, "where the tone lies in the stream; keep it off 0 Hz, where radios have a spur",
        rig="signal", tab="Signal", when="signal == 'pilot'")
    max_offset_hz: float = setting(
        0.0, "how far from there to look for a transmitter that is not locked to the radio; 0 "
        "means 80% of pilot_hz", low=0, rig="signal", label="Tone search", tab="Signal",
        when="signal == 'pilot'")
    full_scale: float = setting(
        1.0, "where samples clip; 0 for no check, as with the simulator",
        low=0, rig="source", label="Clipping level", tab="Signal")

    def check_sweep(self, receiver: str, phase_reference: str, sample_rate_hz: float) -> None:
        """Refuse a signal that such a sweep cannot measure."""
        referenced = self.signal == "any" and phase_reference == "antenna"
        if self.signal == "pilot":
            checks.number("pilot_hz", self.pilot_hz, -sample_rate_hz / 2, sample_rate_hz / 2)
        elif receiver in ("analog", "single") and not referenced:
            raise InputError(
                f'with no pilot, the "{receiver}" receiver keeps phase only for one emitter and a '
                'reference antenna; use the receiver "analog-power" or "digital"')
