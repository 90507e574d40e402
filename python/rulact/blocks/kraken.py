"""The KrakenSDR source."""

from rulact.blocks.frame_source import FrameSource
from rulact.hardware.heimdall import Heimdall
from rulact.settings.keywords import takes
from rulact.settings.radios import KrakenSourceSettings


class kraken_source(FrameSource):
    """The first `channels` channels of a KrakenSDR, a complex port each, from Heimdall at `host`.

    Only frames that Heimdall marks as aligned pass, and each break is tagged with `rx_time`.
    `gain_db` goes to the tuner's nearest step. `sample_rate_hz` is checked, not set.
    """

    @takes(KrakenSourceSettings)
    def __init__(self, settings: KrakenSourceSettings) -> None:
        radio = Heimdall(**settings.keywords())
        super().__init__("kraken_source", radio.frames, radio.channels)
