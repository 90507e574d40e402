"""The keys of a rig file's [source], by its type, and the keywords of our radio blocks."""

from rulact.core import checks
from rulact.settings.declare import REQUIRED, Settings, like, setting
from rulact.settings.sweep import SweepSettings

KRAKEN_CHANNELS = 5
SOCKETS = {"sub": "SUB", "pull": "PULL", "req": "REQ"}


# fmt: off
class SourceSettings(Settings):
    latency_s: float | None = like(
        SweepSettings, "latency_s", default=None,
        help=SweepSettings.declared()["latency_s"].help
        + "; in a rig file by default 0.1, plus a Pluto's or a Kraken's buffers")
    subarrays: int | None = setting(
        None, "how many of the first channels are summed into the beam; 1, or 2 for a Phaser",
        low=1, high=checks.MAX_ELEMENTS)
    conjugate: bool | None = setting(
        None, "for an oscillator above the signal; true by default only for a Phaser")


class ZeromqSettings(Settings):
    address: str = setting(REQUIRED, "of a sink whose vector length is the number of channels")
    socket: str = setting("sub", "the kind that matches the sink's", choices=SOCKETS)
    tags: bool = setting(False, "as the sink's Pass Tags")


class TunerSettings(Settings):
    frequency_hz: float | None = setting(
        None, "where to tune; by default pilot_hz below the carrier, or a Phaser's IF", above=0)
    gain_db: float = setting(20.0, "of every channel; automatic gain is turned off")


class PlutoSettings(TunerSettings):
    uri: str = setting(REQUIRED, 'such as "ip:192.168.2.1"')
    buffer_samples: int = setting(32768, "of each of libiio's buffers", low=1)
    isolate: bool = setting(
        True, "run the radio's library in a process of its own, so that it cannot hang or abort "
        "the scan")


class SoapySettings(TunerSettings):
    device: str = setting(REQUIRED, 'such as "driver=lime" or "addr=192.168.10.2"')
    antenna: str | None = setting(None, "the connector's name")
    clock_source: str | None = setting(None, 'such as "external"')
    stream_args: str = setting("", '"key=value,...", such as "alignPhase=true" on a LimeSDR')
    isolate: bool = like(PlutoSettings, "isolate", default=False)


class UsrpSettings(SoapySettings):
    channels: list[int] | None = setting(None, "the radio's, from the first element to the last")
    subdevices: str | None = setting(None, "UHD's subdevice specification")
    time_source: str | None = setting(None, 'such as "external"')
    lo_sources: list[str] | None = setting(None, "each channel's oscillator")
    lo_export: int | None = setting(None, "the channel that shares its oscillator", low=0)


class KrakenSettings(TunerSettings):
    host: str = setting(REQUIRED, "where Heimdall runs", shown=True)
    port: int = setting(5000, "of its samples", low=1, high=65535)
    control_port: int = setting(5001, "of its commands", low=1, high=65535)


class KrakenSourceSettings(KrakenSettings):
    """The keywords of the block."""

    frequency_hz: float = setting(REQUIRED, "where to tune", above=0, shown=True)
    channels: int = setting(
        KRAKEN_CHANNELS, "how many to put out", low=1, high=KRAKEN_CHANNELS, shown=True)
    sample_rate_hz: float = like(SweepSettings, "sample_rate_hz", default=2.4e6)
    timeout_s: float = setting(30.0, "how long Heimdall may be silent, or calibrate", above=0)
