"""The beam-sweep combiner."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from rulact.acquire.dwell import Dwell
from rulact.acquire.signal.combine import Combiner
from rulact.blocks.runtime.dwell_tags import DwellReader
from rulact.blocks.runtime.messages import make_pdu
from rulact.core.array.geometry import Array
from rulact.core.model.calibration import Calibration
from rulact.files.calibration_file import load_calibration
from rulact.settings.blocks import CombinerSettings
from rulact.settings.keywords import takes
from rulact.settings.sweep import CombiningSettings


class beam_sweep_combiner(DwellReader):
    """Integrates tagged dwells, and publishes one `view` per orientation.

    The receiver, codebook and sample rate come with the controller's tags.
    """

    @takes(CombinerSettings)
    def __init__(self, settings: CombinerSettings) -> None:
        own = settings.keywords(CombiningSettings)
        own["calibration"] = calibration_from(settings.calibration)
        super().__init__("beam_sweep_combiner", settings.channels, settings.vector)
        self._combiner, self.settings = Combiner(**own), own
        self.add_output("view")

    def on_dwells(self, dwells: Sequence[Dwell], samples: Array) -> None:
        for view in self._combiner.add_many(dwells, samples):
            self.publish("view", make_pdu("view", view.header(), view.values, view.beam_weights))


def calibration_from(value: Any) -> Calibration | None:
    """From a Calibration, its file, or one complex gain per element."""
    if value is None or isinstance(value, Calibration):
        return value
    if not isinstance(value, str | PathLike):
        return Calibration(value)
    return load_calibration(value) if value else None
