"""The keywords of the channel simulator, and of `simulate`."""

import math
from dataclasses import fields
from typing import Any

from rulact.channel.array_model import Impairments
from rulact.core import checks
from rulact.core.model.scan import DELAY_REFERENCES
from rulact.settings.blocks import ChannelSettings, ControllerSettings
from rulact.settings.declare import Settings, like, setting
from rulact.settings.drivers import HeadSettings
from rulact.settings.sweep import CombiningSettings, SweepSettings

_FLAW, _HEAD = "Impairments", "Head"


# fmt: off
class SimulatorSettings(Settings):
    scene: Any = setting(
        None, 'a file of paths, "room", "real-room", "cdl-a" to "cdl-e" or a Scene; with none, '
        'random paths',
        grc="file_open", shown=True)
    paths: int = setting(
        12, "how many random paths",
        low=1, high=checks.MAX_PATHS, label="Random paths", shown=True, when="not scene")
    seed: int = setting(0, "the same seed gives the same scan", low=0, shown=True)
    receiver: str = like(SweepSettings, "receiver")
    elements: int = like(SweepSettings, "elements")
    spacing: float = like(SweepSettings, "spacing")
    snr_db: float = setting(
        20.0, "per element, after a dwell is integrated",
        low=-100, high=math.inf, label="SNR", shown=True)
    sample_rate_hz: float = like(SweepSettings, "sample_rate_hz")
    pilot_hz: float = like(CombiningSettings, "pilot_hz", when="")
    carrier_offset_hz: float = setting(
        0.0, "of the transmitter; with one, the receiver's phase_reference cannot be clock",
        tab="Signal")
    signal: str = like(CombiningSettings, "signal")
    reference: bool = setting(
        False, "add a fixed antenna as the last channel", label="Reference antenna")
    vector: bool = like(ChannelSettings, "vector", when="receiver == 'digital' or reference")
    element_pattern: str = like(SweepSettings, "element_pattern", tab=_FLAW)
    orientation_phase: bool = setting(
        False, "each move brings a new unknown phase", label="Phase lost at moves", tab=_FLAW)
    phase_bits: int = setting(0, "of the phase shifters; 0 is exact", low=0, high=24, tab=_FLAW)
    gain_error_db: float = setting(0.0, "rms, per element", low=0, high=40, tab=_FLAW)
    phase_error_deg: float = setting(0.0, "rms, per element", low=0, high=3600, tab=_FLAW)
    pointing_error_deg: float = setting(0.0, "rms, per move", low=0, high=45, tab=_FLAW)
    slew_deg_s: float = setting(600.0, "how fast the array turns", above=0, tab=_FLAW)
    latency_s: float = setting(
        0.002, "how late a command shows in the stream; the receiver's must be no less",
        low=0, high=60, tab=_FLAW)
    real_time: bool = setting(
        False, "pace the stream, for displays; it takes a Throttle's place", local=True)
    carrier_hz: float | None = like(
        SweepSettings, "carrier_hz", default=None, tab=_HEAD,
        help="turns the scene's and the head's metres into wavelengths; by default the scene's")
    offset_m: Any = like(HeadSettings, "offset_m", tab=_HEAD)
    polarization: Any = like(
        HeadSettings, "polarization", tab=_HEAD, help='the direction of the elements\' electric '
        'field: "along" the line, "across", "upright", or (forward, left, up)')
    coupling_db: float | None = setting(
        None, "what an element passes to its neighbour", low=-200, high=-3, tab=_FLAW)
    dead_elements: Any = setting((), "counted from 0", tab=_FLAW)
    swapped_elements: Any = setting((), "two whose cables are swapped", tab=_FLAW)
    leak_db: float | None = setting(
        None, "a leak that bypasses the array, against the scene's power",
        low=-200, high=60, tab=_FLAW)
    offset_error_wavelengths: Any = setting(
        None, "an offset from the axles that the scan is not told of: (forward, left, up)",
        tab=_FLAW)

    @property
    def impairments(self) -> Impairments:
        return Impairments(**{key.name: getattr(self, key.name) for key in fields(Impairments)})


class FrequencySweepSettings(Settings):
    bandwidth_hz: float | None = setting(
        None, "sweep a band this wide about the carrier, as a network analyser does")
    frequencies: int | None = setting(
        None, "how many the sweep has; by default enough for the scene's delays",
        low=2, high=checks.MAX_FREQUENCIES)
    delay_reference: str | None = setting(
        None, "absolute makes each range c times the delay, common states no such thing, and "
        "none gives each orientation its own phase and delay; by default absolute where the "
        "scene is so", choices={name: name.capitalize() for name in DELAY_REFERENCES})


class SimulationSettings(
    FrequencySweepSettings, CombiningSettings, SweepSettings, SimulatorSettings
):
    """All three blocks' settings, and a frequency sweep's.

    Those named again have another default in a simulation.
    """

    orientations: Any = like(ControllerSettings, "orientations")
    max_orientations: int = like(ControllerSettings, "max_orientations")
    carrier_hz: float | None = like(SimulatorSettings, "carrier_hz")  # type: ignore[assignment]
    latency_s: float | None = like(  # type: ignore[assignment]
        SimulatorSettings, "latency_s", default=None,
        help="of both simulator and controller; by default each has its own")
    phase_reference: str | None = like(  # type: ignore[assignment]
        SweepSettings, "phase_reference", default=None,
        help="what keeps phase between dwells; by default the best that the simulated rig has")
    scans: int = like(SweepSettings, "scans", low=1, help="how many to make; the last is returned")
    full_scale: float = like(CombiningSettings, "full_scale", default=0.0)
    # No hardware can go silent here, and a busy host should not pass for it.
    stream_timeout_s: float = like(SweepSettings, "stream_timeout_s", default=600.0)
