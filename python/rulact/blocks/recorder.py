"""The SigMF recorder."""

from typing import Any

from rulact.acquire.dwell import Dwell
from rulact.blocks.combiner import beam_sweep_combiner, calibration_from
from rulact.blocks.runtime.dwell_tags import DwellReader
from rulact.core.array.geometry import Array
from rulact.settings.blocks import RecorderSettings
from rulact.settings.keywords import takes


class sigmf_recorder(DwellReader):
    """Records the controller's dwells to PATH.sigmf-data and PATH.sigmf-meta.

    `earlier` is a `Recording` of the same name to add to. `tuned_hz` is where the radio is tuned,
    if its stream does not say.
    """

    @takes(RecorderSettings)
    def __init__(
        self, settings: RecorderSettings, *, earlier: Any = None, tuned_hz: float = 0.0
    ) -> None:
        from rulact.files.sigmf.recording import Recorder  # sigmf is slow to import

        path = settings.path
        self._recorder = Recorder(path, settings.overwrite, earlier, tuned_hz) if path else None
        self._described = False
        if settings.combiner_settings:
            self._describe(settings.combiner_settings)
        super().__init__("sigmf_recorder", settings.channels, settings.vector)

    def on_dwell(self, dwell: Dwell, samples: Array) -> None:
        if self._recorder is None:
            return
        if not self._described:
            found = [b for b in self.chain() if isinstance(b, beam_sweep_combiner)]
            if len(found) != 1:
                self.log.warning(
                    "the recorder has no combiner_settings, so replay will use defaults"
                )
            self._describe(found[0].settings if len(found) == 1 else {})
        self._recorder.add(dwell, samples)

    def on_stop(self) -> None:
        if self._recorder is not None:
            self._recorder.close()

    def _describe(self, keywords: dict[str, Any]) -> None:
        self._described = True
        if self._recorder is not None:
            calibration = calibration_from(keywords.get("calibration"))
            self._recorder.describe_combiner(keywords | {"calibration": calibration})
