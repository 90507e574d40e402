"""The settings of positioners and beamformers: keywords, GRC variables and rig-file sections."""

from typing import Any

from rulact.design.mount import Mount
from rulact.settings.declare import REQUIRED, Settings, setting

_ON_HEAD = str | list


# fmt: off
class HeadSettings(Settings):
    """The fields of `Mount`, which checks them together. None leaves one at its default."""

    mounting: Any = setting(
        Mount.mounting, 'the array, first element to last, lies "along" the boom, "upright" '
        'across it, "across" it and level, or along (forward, left, up)',
        rig_kind=_ON_HEAD, shown=True)
    boresight: Any = setting(
        None, "where patches face, in the same terms; by default as near the boom as can be",
        rig_kind=_ON_HEAD)
    polarization: Any = setting(
        None, "the direction of the elements' electric field (a dipole's wire), in the same terms",
        rig_kind=_ON_HEAD)
    offset_m: Any = setting(
        None, "the line's middle from where the axles cross: (forward, left, up); needs "
        "carrier_hz", rig_kind=list)
    tilt_deg: float | None = setting(
        None, "makes the rig a turntable: the array is fixed this far above level (35.3 is "
        "best), and only the azimuth turns", low=-90, high=90, label="Turntable tilt")
    north_offset_deg: float | None = setting(
        Mount.north_offset_deg, "the compass azimuth that is read when the boom points along +x")
    azimuth_limits_deg: Any = setting(
        None, "(lowest, highest), within a rotator's own; by default those, or (0, 360)",
        rig_kind=list)
    elevation_limits_deg: Any = setting(
        None, "(lowest, highest); by default (0, 90)", rig_kind=list)
    azimuth_speed_deg_s: float | None = setting(
        Mount.azimuth_speed_deg_s, "for planning only", above=0)
    elevation_speed_deg_s: float | None = setting(
        Mount.elevation_speed_deg_s, "for planning only", above=0)
    planned_deg: Any = setting(
        (), "a planned route's angles, preferred to nearer ones", rig=False, grc=False)

    def head(self) -> dict[str, Any]:
        """The keywords for `Mount`."""
        values = self.keywords(HeadSettings)
        return {name: value for name, value in values.items() if value is not None}


class RotctldSettings(HeadSettings):
    host: str = setting("127.0.0.1", "where rotctld listens", rig_default=REQUIRED, shown=True)
    port: int = setting(4533, "rotctld's", low=1, high=65535, shown=True)
    tolerance_deg: float = setting(
        1.0, "a move ends when the readings stay this near the target",
        above=0, high=45, tab="Arrival")
    dead_band_deg: float = setting(
        4.0, "a head that rests this near for two seconds has arrived too; the angles reached are "
        "recorded", low=0, high=45, tab="Arrival")
    rest_s: float = setting(
        0.5, "how long the readings must be at rest", low=0, high=600, tab="Arrival")
    timeout_s: float = setting(
        5.0, "how long rotctld may be silent or gone; until then the link is made again",
        above=0, high=600, tab="Arrival")
    stall_s: float = setting(
        10.0, "how long the rotator may stand still short of its target", above=0, tab="Arrival")
    move_timeout_s: float = setting(
        180.0, "the longest that one move may take", above=0, tab="Arrival")


class ManualSettings(HeadSettings):
    step_deg: float = setting(
        1.0, "poses are rounded to this, and recorded so", low=0.01, high=45, label="Scale step")
    terminal: bool = setting(True, "Enter confirms a pose", rig=False, grc=False)


class _Driver(Settings):
    driver: Any = setting(REQUIRED, "your own positioner", shown=True)


class MountedSettings(HeadSettings, _Driver):
    """For GRC's variable: the driver, then how the array sits on it."""


class PhaserSettings(Settings):
    uri: str = setting(
        REQUIRED, 'the board\'s Raspberry Pi, such as "ip:phaser.local"', label="URI", shown=True)
    frequency_hz: float = setting(
        10.525e9, "what lands at 0 Hz in the stream: the carrier less the pilot",
        above=0, rig=False, label="Centre frequency", shown=True)
    if_hz: float = setting(
        2.2e9, "where the Pluto is tuned; the board's oscillator is set to match",
        above=0, label="IF")
    gain_code: int = setting(127, "of an element at full weight", low=1, high=127)
    element_order: Any = setting(
        range(1, 9), "the board's elements, from the array's first to its last; any left out are "
        "muted", rig_kind=list, grc="int_vector")
    timeout_s: float = setting(5.0, "of each exchange with the board", above=0, high=600)


class CustomSettings(Settings):
    driver: str = setting(REQUIRED, '"module:name" of your own class or function')
    options: dict | None = setting(None, "the keywords that it is called with", rig_default={})
