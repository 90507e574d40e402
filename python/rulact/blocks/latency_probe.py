"""The latency probe."""

from rulact.acquire.dwell import Dwell
from rulact.acquire.latency import Latency, LatencyMeter
from rulact.blocks.runtime.dwell_tags import DwellReader
from rulact.core.geometry import Array


class latency_probe(DwellReader):
    """Times each change of beam, behind a controller with `latency_beams` and a latency of 0.

    The result is in `latency`, and on the console unless `quiet`.
    """

    def __init__(
        self, *, channels: int = 1, vector: bool = True, pilot_hz: float = 10e3, quiet: bool = False
    ) -> None:
        self._meter, self._quiet = LatencyMeter(pilot_hz), quiet
        super().__init__("latency_probe", channels, vector)
        self.latency: Latency | None = None

    def on_dwell(self, dwell: Dwell, samples: Array) -> None:
        latency = self._meter.add(dwell, samples)
        if latency is not None:
            self.latency = latency
            if not self._quiet:
                self.logger.info(f"set the controller's latency to {latency.latency_s:g} s")
