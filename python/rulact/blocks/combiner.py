"""The beam-sweep combiner."""

from collections.abc import Sequence
from typing import Any

from rulact.acquire.combine import Combiner
from rulact.acquire.dwell import Dwell
from rulact.blocks.runtime.dwell_tags import DwellReader
from rulact.blocks.runtime.messages import view_pdu
from rulact.blocks.runtime.parameters import calibration_from
from rulact.core.geometry import Array


class beam_sweep_combiner(DwellReader):
    """Integrates tagged dwells, and publishes one `view` per orientation.

    The receiver, codebook and sample rate come with the controller's tags.
    """

    def __init__(
        self,
        *,
        channels: int = 1,
        vector: bool = True,
        signal: str = "pilot",
        pilot_hz: float = 10e3,
        max_offset_hz: float = 0.0,
        full_scale: float = 1.0,
        calibration: Any = None,
    ) -> None:
        settings: dict[str, Any] = {
            "signal": signal,
            "pilot_hz": pilot_hz,
            "max_offset_hz": max_offset_hz,
            "full_scale": full_scale,
            "calibration": calibration_from(calibration),
        }
        combiner = Combiner(**settings)
        super().__init__("beam_sweep_combiner", channels, vector)
        self._combiner, self.settings = combiner, settings
        self.add_output("view")

    def on_dwells(self, dwells: Sequence[Dwell], samples: Array) -> None:
        for view in self._combiner.add_many(dwells, samples):
            self.publish("view", view_pdu(view))
