"""The latency probe."""

from rulact.acquire.dwell import Dwell
from rulact.acquire.timing.latency import Latency, LatencyMeter
from rulact.blocks.runtime.dwell_tags import DwellReader
from rulact.core.array.geometry import Array
from rulact.settings.blocks import LatencyProbeSettings
from rulact.settings.keywords import takes


class latency_probe(DwellReader):
    """Times each change of beam, behind a controller with `latency_beams` and a latency of 0.

    The result is in `latency`, and on the console unless `quiet`.
    """

    @takes(LatencyProbeSettings)
    def __init__(self, settings: LatencyProbeSettings) -> None:
        self._meter, self._quiet = LatencyMeter(settings.pilot_hz), settings.quiet
        super().__init__("latency_probe", settings.channels, settings.vector)
        self.latency: Latency | None = None

    def on_dwell(self, dwell: Dwell, samples: Array) -> None:
        latency = self._meter.add(dwell, samples)
        if latency is not None:
            self.latency = latency
            if not self._quiet:
                self.log.warning("set the controller's latency to %g s", latency.latency_s)
