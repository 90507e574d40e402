"""The beam-sweep combiner."""

from collections.abc import Sequence

from rulact.acquire.combine import Combiner
from rulact.acquire.dwell import Dwell
from rulact.blocks.runtime.dwell_tags import DwellReader
from rulact.blocks.runtime.messages import view_pdu
from rulact.blocks.runtime.parameters import calibration_from
from rulact.core.array.geometry import Array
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
            self.publish("view", view_pdu(view))
