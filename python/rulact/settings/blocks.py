"""The keywords of each block."""

from typing import Any

from rulact.core import checks
from rulact.core.calibrate.element_gains import DEAD_BELOW_DB
from rulact.core.pipeline import FUSIONS
from rulact.design.orientations import MAX_DESIGNED
from rulact.settings.declare import REQUIRED, Settings, like, setting
from rulact.settings.sweep import BandSettings, CombiningSettings, SweepSettings


# fmt: off
class ChannelSettings(Settings):
    channels: int = setting(
        1, "1, or the elements of a digital receiver; one more with a reference antenna",
        low=1, high=checks.MAX_ELEMENTS + 1, shown=True)
    vector: bool = setting(
        True, "several channels share one vector port; if false, each has a port",
        local=True, label="One vector port", when="channels > 1")


class ControllerSettings(SweepSettings):
    orientations: Any = setting(
        7, f'a count from 3 to {MAX_DESIGNED}, a list of (x, y, z) axes, a design file, or '
        '"auto": turn until the picture holds',
        alias="axes", rig="scan", rig_kind=int | str | list, shown=True)
    max_orientations: int = setting(
        MAX_DESIGNED, 'where "auto" stops in a rich scene',
        low=3, high=MAX_DESIGNED, rig="scan", when="isinstance(axes, str) and axes == 'auto'")
    vector: bool = like(
        ChannelSettings, "vector", when="receiver == 'digital' or phase_reference == 'antenna'")
    positioner: Any = setting(
        None, "the driver that turns the array; with none, moves leave by the command port",
        tab="Rig")
    beamformer: Any = setting(
        None, "the driver that sets the beams; with none, they leave by the command port",
        tab="Rig")
    calibration: Any = setting(
        None, "a file from `calibrate`; in Python also a Calibration, or a gain per element",
        rig="array", grc="file_open", tab="Rig")
    autostart: bool = setting(
        True, "if false, wait for start on the control port", label="Start at once")


class CombinerSettings(CombiningSettings, ChannelSettings):
    calibration: Any = like(
        ControllerSettings, "calibration", help="replaces the controller's, as in a replay")


class FilterSettings(ChannelSettings):
    sample_rate_hz: float = like(SweepSettings, "sample_rate_hz")
    center_hz: float = like(BandSettings, "center_hz", when="", shown=True)
    bandwidth_hz: float = like(
        BandSettings, "bandwidth_hz", default=20e3, low=None, above=0, help="of that channel",
        shown=True)


class FusionSinkSettings(Settings):
    step_deg: float = setting(
        1.0, "of the picture's grid",
        low=checks.MIN_STEP_DEG, high=checks.MAX_STEP_DEG, label="Grid step", tab="Output")
    out_dir: Any = setting(
        "", "each save makes a new folder in this one; empty is the working folder",
        grc="dir_select", label="Output folder", tab="Output")
    auto_save: bool = setting(
        False, "save the scan, spectrum, picture and paths after every scan",
        label="Save every scan", tab="Output")


class ScanSinkSettings(Settings):
    path: Any = setting(
        "", "the scan's file, rewritten after each orientation; empty keeps none",
        alias="scan_path", grc="file_save", label="Scan file", tab="Output")
    overwrite: bool = setting(False, "replace a file that exists", tab="Output")


class ReceiverSettings(FusionSinkSettings, BandSettings, CombiningSettings, ControllerSettings):
    fusion: str = setting(
        "sparse", "sparse (or auto) fits paths, min takes any scan, and joint needs phase",
        choices={name: name.capitalize() for name in FUSIONS}, shown=True)
    scan_path: Any = like(ScanSinkSettings, "path", alias="path")
    overwrite: bool = like(ScanSinkSettings, "overwrite")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_band(self.sample_rate_hz, self.signal, self.pilot_hz)


class CalibratorSettings(Settings):
    source: str = setting(
        "direction", "a transmitter in a known direction, or a splitter", shown=True,
        choices={"direction": "Transmitter at a known direction", "splitter": "Splitter"})
    azimuth_deg: float = setting(
        0.0, "towards the transmitter, from +x towards +y",
        low=-360, high=360, shown=True, when="source == 'direction'")
    elevation_deg: float = setting(
        0.0, "towards the transmitter, from the horizon",
        low=-90, high=90, shown=True, when="source == 'direction'")
    views: int = setting(
        0, "how many orientations to use; 0 means a whole scan, or one view of a splitter",
        low=0, high=2**16)
    autostart: bool = setting(
        True, "if false, wait for a message to the calibrate port", label="Calibrate at start")
    path: Any = setting(
        "", "written after each calibration; empty writes none",
        grc="file_save", label="Calibration file", shown=True)
    overwrite: bool = like(ScanSinkSettings, "overwrite")
    assume_reversed: bool = setting(
        False, "channel 0 is the last element; used only where the measurement cannot decide, "
        "as with a splitter")
    dead_below_db: float = setting(
        DEAD_BELOW_DB, "an element this far under the stronger ones is dead", low=3, high=100)


class LatencyProbeSettings(ChannelSettings):
    pilot_hz: float = like(CombiningSettings, "pilot_hz", when="", shown=True)
    quiet: bool = setting(False, "keep the result off the console", grc=False)


class RecorderSettings(ChannelSettings):
    path: Any = setting(
        REQUIRED, "NAME becomes NAME.sigmf-data and NAME.sigmf-meta; empty records nothing",
        grc="file_save", label="Recording", shown=True)
    overwrite: bool = like(ScanSinkSettings, "overwrite")
    combiner_settings: Any = setting(
        None, "the combiner's keywords, stored for replay; by default those of the combiner in "
        "the same flowgraph", grc=False)


class ReplaySettings(Settings):
    path: Any = setting(
        REQUIRED, "a .sigmf-meta or .sigmf-data file, or a SigMF archive",
        grc="file_open", label="Recording", shown=True)
    channels: int | None = like(
        ChannelSettings, "channels", default=None, help="if given, checked against the recording")
    vector: bool = like(ChannelSettings, "vector")
    real_time: bool = setting(False, "keep the recorded pace", label="Recorded pace")
    repeat: bool = setting(False, "start again at the end, until stopped")


class DesignSettings(Settings):
    """The arguments of `design_orientations` that GRC offers."""

    orientations: int = setting(
        7, "how many axes; fewer than 3 cannot span 3D", low=3, high=MAX_DESIGNED, shown=True)
    seed: int = setting(0, "of the solver's random starts", low=0)
    isotropic: bool = setting(
        True, "false gives the widest-spaced lines, though they may favour some directions")


class DisplaySettings(Settings):
    title: Any = setting("", "shown above the maps", grc="string")
    range_db: float = setting(
        30.0, "how far below the peak the colours reach", low=1, high=200, shown=True)
    markers: bool = setting(True, "mark the paths on the map", label="Path markers")
    whole_scans: bool = setting(
        False, "keep the last finished picture while the next scan runs", label="Whole scans only")
    update_s: float = setting(
        0.1, "the shortest time between frames", low=0.01, high=60, label="Update period")
    out_dir: Any = like(FusionSinkSettings, "out_dir")


class PublisherSettings(Settings):
    address: Any = setting(
        "tcp://127.0.0.1:5770", "PORT, HOST:PORT, tcp://HOST:PORT or ipc://PATH; tcp://*:5770 "
        "serves every network, and a port of * takes a free one", grc="string", shown=True)
    control_address: Any = setting(
        "tcp://127.0.0.1:5771", "where `remote` sends start, pause, stop and status; empty for "
        "none. Anyone who reaches it can move the rig", grc="string", shown=True)
    queue: int = setting(
        128, "the most messages held for a subscriber; a spectrum is 0.26 MB at 1 deg and 26 MB "
        "at 0.1 deg", low=8, high=100_000)
